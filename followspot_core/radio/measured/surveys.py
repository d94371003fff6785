"""Surveyed CSI for fixed machines and docks."""

from dataclasses import dataclass
from pathlib import Path

from followspot_core.arrays import BoolArray, ComplexArray
from followspot_core.errors import FileError
from followspot_core.radio.stored.csi import SQRT_MW, read_csi
from followspot_core.radio.stored.provenance import check_layout
from followspot_core.site import Dock, Receiver, Site


@dataclass(frozen=True, eq=False)
class Survey:
    """Gains for a `dock`, or without one for the fixed receiver `name`.

    Fitted CSI gives the right sum for each placement, but its terms are not the physical paths.
    It holds only while each zone is at a slot that is `allowed` (M, L); None allows all.
    It holds only for the link to one `access_point`, by its index in the site.
    """

    name: str
    dock: Dock | None
    direct: complex
    reflected: ComplexArray
    allowed: BoolArray | None = None
    access_point: int = 0


def load_surveys(site: Site) -> tuple[Survey, ...]:
    things: tuple[Receiver | Dock, ...] = (*site.receivers, *site.docks)
    return tuple(_load(site, thing, thing.csi) for thing in things if thing.csi)


def surveyed_link(site: Site, thing: Receiver | Dock) -> int | None:
    """The access point of its survey, or None if the site leaves that open."""
    names = [each.name for each in site.radio.listed]
    if thing.csi_access_point is not None:
        return names.index(thing.csi_access_point)
    return 0 if len(names) == 1 else None


def _load(site: Site, thing: Receiver | Dock, path: Path) -> Survey:
    name, dock = thing.name, thing if isinstance(thing, Dock) else None
    if (link := surveyed_link(site, thing)) is None:
        raise FileError(
            f"{path}: the site has several access points; give {name} a `csi_access_point`, "
            "the name of the one that it was on during this survey"
        )
    csi, ceiling = read_csi(path), site.ceiling
    check_layout(path, csi.layout, ceiling)
    _, zones, slots = csi.reflected.shape
    if (zones, slots) != (ceiling.zone_count, ceiling.slot_count):
        raise FileError(
            f"{path}: it is from another ceiling: it has {zones} zones of {slots} slots, "
            f"and this site has {ceiling.zone_count} of {ceiling.slot_count}"
        )
    # A dock's file is named after the vehicle that stood there.
    if name not in csi.receivers and (len(csi.receivers) > 1 or (csi.receivers[0] and not dock)):
        raise FileError(f"{path}: it has no CSI for {name!r}, only for {list(csi.receivers)}")
    index = csi.receivers.index(name) if name in csi.receivers else 0
    scale = 10 ** (-site.radio.only(link).tx_power_dbm / 20) if csi.unit == SQRT_MW else 1.0
    direct, reflected = complex(csi.direct[index]) * scale, csi.reflected[index] * scale
    allowed = None if csi.allowed is None else csi.allowed[index]
    return Survey(name, dock, direct, reflected, allowed, link)
