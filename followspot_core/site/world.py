"""The `world` section: what the simulator plays. The planner never reads it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from followspot_core.site.schema import Invalid, Point2, key


@dataclass(frozen=True)
class WorldRoute:
    stops: tuple[Point2, ...]
    speed: float = key(1.0, above=0)
    dwell: float = key(10.0, at_least=0)
    pose_error: float = key(0.01, at_least=0)

    def __post_init__(self) -> None:
        if not self.stops:
            raise Invalid("a route needs at least one stop", "stops")


@dataclass(frozen=True)
class WorldSettings:
    routes: Mapping[str, WorldRoute] = field(default_factory=dict)
