"""The `radio` section: the access points, and how their signals are modelled."""

import dataclasses
import re
from dataclasses import dataclass
from typing import Literal

from followspot_core.site.schema import Invalid, Point3, key, later

SPEED_OF_LIGHT = 299_792_458.0
_MOST_ACCESS_POINTS = 64


def mac_address(text: str) -> str | None:
    """As `02:00:00:00:05:0a`, whatever its case and separators. None if it is no MAC address."""
    digits = re.sub(r"[:.\- ]", "", text.lower())
    return ":".join(re.findall("..", digits)) if re.fullmatch("[0-9a-f]{12}", digits) else None


@dataclass(frozen=True)
class AccessPoint:
    """`bssid` is always a tuple once built. Frequency and power default to the radio's."""

    name: str
    position: Point3
    bssid: tuple[str, ...] | str = ()
    frequency_hz: float | None = key(None, at_least=1e8, at_most=3e11)
    tx_power_dbm: float | None = key(None, at_least=-100, at_most=100)

    def __post_init__(self) -> None:
        given = (self.bssid,) if isinstance(self.bssid, str) else self.bssid
        for text in given:
            if mac_address(text) is None:
                raise Invalid(f"{text!r} is no MAC address, such as 02:00:00:00:00:01", "bssid")
        object.__setattr__(self, "bssid", tuple(map(mac_address, given)))


@dataclass(frozen=True)
class Radio:
    """`controller` is the position of a single access point, as a short form of `access_points`."""

    controller: Point3 | None = None
    frequency_hz: float = key(2.6e9, at_least=1e8, at_most=3e11)
    model: Literal["paper", "factory"] = "paper"
    tx_power_dbm: float = key(30.0, at_least=-100, at_most=100)
    noise_dbm: float = key(-80.0, at_least=-200, at_most=50)
    direct_path: Literal["blocked", "clear"] = "blocked"
    clutter: Literal["dense_low", "sparse_low", "dense_high", "sparse_high"] = "dense_low"
    bandwidth_hz: float = later(0.0, at_least=0, at_most=1e10)
    access_points: tuple[AccessPoint, ...] = later(())

    def __post_init__(self) -> None:
        if self.controller is not None and self.access_points:
            raise Invalid("give `access_points` or `controller`, not both", "access_points")
        if self.controller is None and not self.access_points:
            cause = "this key is required, unless `controller` gives the position of the only one"
            raise Invalid(cause, "access_points")
        if len(self.access_points) > _MOST_ACCESS_POINTS:
            cause = f"{len(self.access_points)} is past the limit of {_MOST_ACCESS_POINTS}"
            raise Invalid(cause, "access_points")
        if self.bandwidth_hz > min(each.frequency_hz or self.frequency_hz for each in self.listed):
            cause = f"{self.bandwidth_hz / 1e6:g} MHz is more than the carrier's frequency"
            raise Invalid(cause, "bandwidth_hz")
        owners: dict[str, str] = {}
        for index, each in enumerate(self.access_points):
            for bssid in each.bssid:
                if owners.setdefault(bssid, each.name) != each.name:
                    cause = f"{bssid} is already a BSSID of {owners[bssid]}"
                    raise Invalid(cause, "access_points", index, "bssid")

    @property
    def listed(self) -> tuple[AccessPoint, ...]:
        """The access points, by whichever key they were given."""
        if self.controller is None:
            return self.access_points
        return (AccessPoint("access point", self.controller),)

    @property
    def source(self) -> Point3:
        """Where the access point is, in a site that `Site.for_link` gave. Else the first one."""
        return self.listed[0].position

    def key_of(self, index: int) -> tuple[str | int, ...]:
        """The site key that gives an access point's position, for messages."""
        listed = ("access_points", index, "position")
        return ("radio", *(listed if self.access_points else ("controller",)))

    def only(self, index: int) -> "Radio":
        """With that access point alone, at its frequency and power."""
        if not self.access_points:
            return self
        chosen = self.access_points[index]
        return dataclasses.replace(
            self,
            access_points=(dataclasses.replace(chosen, frequency_hz=None, tx_power_dbm=None),),
            frequency_hz=chosen.frequency_hz or self.frequency_hz,
            tx_power_dbm=self.tx_power_dbm if chosen.tx_power_dbm is None else chosen.tx_power_dbm,
        )

    def moved(self, positions: list[Point3]) -> "Radio":
        """With the access points at `positions`, one for each."""
        if not self.access_points:
            return dataclasses.replace(self, controller=positions[0])
        pairs = zip(self.access_points, positions, strict=True)
        moved = tuple(dataclasses.replace(each, position=position) for each, position in pairs)
        return dataclasses.replace(self, access_points=moved)

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.frequency_hz

    @property
    def shortest_wavelength(self) -> float:
        """Of any access point."""
        return SPEED_OF_LIGHT / max(each.frequency_hz or self.frequency_hz for each in self.listed)

    @property
    def budget_db(self) -> float:
        """The SNR over a channel that loses nothing."""
        return self.tx_power_dbm - self.noise_dbm
