"""What a fleet tells us about a vehicle, whichever protocol it came by."""

import math
from dataclasses import dataclass

from followspot_core.errors import InputError


@dataclass(frozen=True)
class Pose:
    """A vehicle's place on the floor, in the site frame.

    `sigma` is the standard deviation of x and of y in metres, or None where the source gives none.
    """

    x: float
    y: float
    yaw: float = 0.0
    sigma: float | None = None

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, (self.x, self.y, self.yaw, self.sigma or 0.0))):
            raise InputError("the pose is not finite")


@dataclass(frozen=True)
class Route:
    """The way ahead, as (x, y) points in the site frame. The last one is the next stop.

    `stop_yaw` is the heading at that stop and `eta` the seconds until it, where they are known.
    """

    points: tuple[tuple[float, float], ...]
    stop_yaw: float | None = None
    eta: float | None = None

    def __post_init__(self) -> None:
        if not self.points:
            raise InputError("the route has no points")
        numbers = [value for point in self.points for value in point]
        if not all(map(math.isfinite, (*numbers, self.stop_yaw or 0.0, self.eta or 0.0))):
            raise InputError("the route is not finite")
