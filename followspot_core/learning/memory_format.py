"""The memory file's format.

It is a NumPy `.npz` with no pickles. `about` is JSON with the version, the ceiling, the heads and
each place's small values; `<index>.<name>` are its arrays. The archive's checksums reveal damage.

Each place names its link by all that it depends on, so a site may rename, reorder and add access
points. Version 1 had one link, whose text stood in place of the ceiling's.
"""

import json
import math
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from followspot_core.arrays import Array
from followspot_core.errors import FileError
from followspot_core.files.atomic import atomic_path
from followspot_core.learning.aims import AimRecord
from followspot_core.learning.chains import Chains
from followspot_core.learning.evidence import Observation, Visit
from followspot_core.learning.parameters import state_rows
from followspot_core.learning.places import MOST_BYTES, Record
from followspot_core.learning.prior import Prior
from followspot_core.radio.stored.provenance import layout_of
from followspot_core.site import Site

VERSION = 2
_PRIOR_ARRAYS = "rows", "turns", "rest", "gain_spread", "phase_spread", "echoes", "delays", "slopes"


@dataclass(frozen=True)
class Contents:
    """`strays` counts the places that were left out, since the site no longer has their link."""

    records: list[Record]
    strays: int = 0
    aims: Sequence[AimRecord] = ()


def ceiling_text(site: Site, radio: str = "") -> str:
    # What was learnt of a simulated hall must never steer the real one.
    return layout_of(site.ceiling) + radio + ("" if site.has_real_stages else " emulated")


def link_texts(site: Site) -> list[str]:
    """For each access point, all that a learnt channel depends on, of what the site says."""
    texts = []
    for link in map(site.for_link, range(len(site.radio.listed))):
        numbers = *link.radio.source, link.radio.frequency_hz, link.radio.bandwidth_hz, *link.atoms
        texts.append(ceiling_text(site, " radio " + " ".join(f"{n + 0.0:.12g}" for n in numbers)))
    return texts


def write(
    path: Path, site: Site, records: Sequence[Record], aims: Sequence[AimRecord] = ()
) -> None:
    arrays: dict[str, Any] = {}
    places, links = [], link_texts(site)
    for index, record in enumerate(records):
        chains, prior = record.chains, record.chains.prior
        taken, clear = chains.observations, np.ones(len(prior.rows) + 1)
        own = {name: getattr(prior, name) for name in _PRIOR_ARRAYS} | {
            "state": chains.state,
            "slots": np.array([o.slots for o in taken], np.int16),
            "readings": np.array([(o.level_db, o.visit, o.count, o.silent) for o in taken], float),
            "shadows": np.array(
                [clear if o.shadows is None else o.shadows for o in taken], np.float32
            ),
        }
        arrays |= {f"{index}.{name}": array for name, array in own.items()}
        places.append(
            {
                "link": links[record.link],
                "point": record.point,
                "machine": record.machine,
                "survey": record.survey,
                "stay": record.stay,
                "first_levels": record.first_levels,
                "visits": [
                    (v.offset.real, v.offset.imag, v.spread, v.radio) for v in chains.visits
                ],
                "sampler": (chains.step, chains.noise_scale),
                "prior": (
                    prior.direct.real,
                    prior.direct.imag,
                    prior.wavenumber,
                    prior.unit,
                    prior.level_spread_db,
                ),
            }
        )
    said = {"version": VERSION, "ceiling": ceiling_text(site), "places": places}
    about = json.dumps(said | {"heads": [asdict(aim) for aim in aims]})
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez(file, about=np.frombuffer(about.encode(), np.uint8), **arrays)


def read(path: Path, site: Site) -> Contents:
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > 2 * MOST_BYTES:
                    raise ValueError("it is too large")
                # NumPy may stop short of a member's end, where its checksum is tested.
                if name := archive.testzip():
                    raise ValueError(f"bad checksum of {name}")
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                return _contents(site, json.loads(arrays["about"].tobytes()), arrays)
        except FileError:
            raise
        except Exception as error:  # zipfile, zlib, NumPy and json each have their own
            raise FileError(f"is damaged, or is no memory file ({error!s:.100})") from error


def _contents(site: Site, about: Mapping[str, Any], arrays: Mapping[str, Array]) -> Contents:
    version, ceiling, links = about["version"], about["ceiling"], link_texts(site)
    if version not in (1, VERSION):
        raise FileError(
            f"has format version {version!r:.20}, and this release reads 1 to {VERSION}"
        )
    if ceiling not in (links if version == 1 else [ceiling_text(site)]):
        raise FileError(f"is from another ceiling or radio ({ceiling!s:.200})")
    records = []
    for index, place in enumerate(about["places"]):
        if (link := ceiling if version == 1 else place["link"]) in links:
            records.append(_record(site, index, links.index(link), place, arrays))
    aims = [_aim(head) for head in about.get("heads", ())]
    return Contents(records, len(about["places"]) - len(records), aims)


def _aim(head: Mapping[str, Any]) -> AimRecord:
    one, other, spread, factor = map(float, [*head["offset"], head["spread"], head["factor"]])
    first, second = map(float, head["settled"] or (0, 0))
    if not (math.hypot(one, other, first, second, spread) < 1 and 0 < factor < math.inf):
        raise ValueError(f"the aim of zone {head['zone']} does not hold together")
    settled = (first, second) if head["settled"] else None
    return AimRecord(int(head["zone"]), (one, other), spread, factor, settled)


def _record(
    site: Site, index: int, link: int, place: Mapping[str, Any], arrays: Mapping[str, Array]
) -> Record:
    own = {
        name: arrays[f"{index}.{name}"]
        for name in (*_PRIOR_ARRAYS, "state", "slots", "readings", "shadows")
    }
    real, imaginary, wavenumber, unit, level_spread_db = map(float, place["prior"])
    prior = Prior(
        **{name: own[name] for name in _PRIOR_ARRAYS},
        direct=complex(real, imaginary),
        wavenumber=wavenumber,
        unit=unit,
        level_spread_db=level_spread_db,
    )
    visits = tuple(
        Visit(complex(x, y), float(spread), str(radio)) for x, y, spread, radio in place["visits"]
    )
    observations = tuple(
        Observation(
            slots.astype(np.int64),
            level,
            int(visit),
            count,
            bool(silent),
            shadows.astype(float),
        )
        for slots, (level, visit, count, silent), shadows in zip(
            own["slots"], own["readings"].tolist(), own["shadows"], strict=True
        )
    )
    zones, slots = site.ceiling.zone_count, site.ceiling.slot_count
    step, noise_scale = map(float, place["sampler"])
    chains = Chains(prior, visits, observations, own["state"], step, noise_scale)
    if not (
        prior.rows.shape == (zones, slots)
        and own["state"].dtype == np.complex64
        and len(own["state"]) == state_rows(prior, len(visits))
        and 0 <= own["slots"].min() <= own["slots"].max() < slots
        and all(np.isfinite(array).all() for array in own.values())
        and np.isfinite(chains.energies()).all()
    ):
        raise ValueError(f"place {index} does not hold together")
    x, y, z = map(float, place["point"])
    first_levels = {str(name): float(level) for name, level in place["first_levels"].items()}
    return Record(
        (x, y, z),
        str(place["machine"]),
        str(place["survey"]),
        chains,
        float(place["stay"]),
        first_levels,
        link,
    )
