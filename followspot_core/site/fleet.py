"""The `fleet` section: the broker to listen to, and what its vehicles carry."""

import fnmatch
from dataclasses import dataclass
from functools import cached_property

from followspot_core.site.broker import Broker
from followspot_core.site.floor import Transform, Vehicle
from followspot_core.site.schema import Invalid, Point2, Point3, key, later

_DEFAULT_ANTENNA = (0.0, 0.0, 0.5)


@dataclass(frozen=True)
class MapTransform:
    """Where the fleet map's origin and x axis lie in the site frame; `scale` is metres a unit."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    scale: float = key(1.0, above=0)

    def apply(self, x: float, y: float) -> Point2:
        return self._rigid.apply(x * self.scale, y * self.scale)

    @cached_property
    def _rigid(self) -> Transform:
        return Transform("", self.x, self.y, self.yaw)


@dataclass(frozen=True)
class Vda5050(Broker):
    topic_prefix: str | None = None
    map_id: str | None = None
    transform: MapTransform = MapTransform()
    silent_after: float = key(90.0, above=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        levels = (self.topic_prefix or "").split("/")
        if any("#" in level or ("+" in level and level != "+") for level in levels):
            raise Invalid("give the levels before the version, as in uagv", "topic_prefix")

    def is_our_map(self, map_id: str) -> bool:
        return not (self.map_id and map_id) or map_id.lower() == self.map_id.lower()

    @property
    def topic_filters(self) -> tuple[str, ...]:
        prefix = (self.topic_prefix or "").rstrip("/")
        return (f"{prefix}/#",) if prefix else ("uagv/#", "vda5050/#")


@dataclass(frozen=True)
class VehicleRule:
    """For the vehicles whose serial number fits the shell pattern `match`."""

    match: str = "*"
    antenna: Point3 | None = None
    size: Point3 | None = key(None, above=0, at_most=100)
    required_snr_db: float | None = key(None, at_least=-100, at_most=200)
    required_dbm: float | None = later(None, at_least=-200, at_most=50)


@dataclass(frozen=True)
class Fleet:
    vda5050: Vda5050
    vehicles: tuple[VehicleRule, ...] = (VehicleRule(antenna=_DEFAULT_ANTENNA),)

    def vehicle(self, name: str, factsheet_size: Point3 | None = None) -> Vehicle:
        """By the first rule that fits. A vehicle that none fits only blocks."""
        spellings = name.lower(), name.lower().rpartition("/")[2]  # `maker/serial`, or the serial
        fitting = (r for r in self.vehicles if fnmatch.filter(spellings, r.match.lower()))
        rule = next(fitting, VehicleRule())
        size = factsheet_size or rule.size or Vehicle(name).size
        return Vehicle(name, size=size, antenna=rule.antenna, required_snr_db=rule.required_snr_db)
