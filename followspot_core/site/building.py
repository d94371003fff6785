"""The `building` section: walls and roof, and a Nav2 map of what stands on the floor."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

from followspot_core.errors import FollowSpotError
from followspot_core.site.maps.floor_plan import FloorPlan
from followspot_core.site.maps.nav2_map import read_map
from followspot_core.site.schema import Invalid, Point2, key

# A map says nothing of heights. This one is above a vehicle's antenna and below most panels, so
# what is mapped shadows the floor without shutting out the ceiling. `check` says when it is used.
_USUAL_OBSTACLE_HEIGHT = 2.0


@dataclass(frozen=True)
class Building:
    """Walls enclose `size` from the ceiling's origin, under a `roof` at `height`.

    The occupied cells of `map` are obstacles of `obstacle_height`.
    """

    size: Point2 | None = key(None, above=0, at_most=10_000)
    height: float | None = key(None, above=0, at_most=1_000)
    roof: Literal["concrete", "metal"] = "concrete"
    map: Path | None = None
    obstacle_height: float | None = key(None, above=0, at_most=1_000)

    def __post_init__(self) -> None:
        if self.size and self.height is None:
            raise Invalid("walls need the height of their roof", "height")
        if self.roof != "concrete" and self.height is None:
            raise Invalid(f"a {self.roof} roof needs its height", "height")
        if self.obstacle_height and not self.map:
            raise Invalid(
                "this is the height of a map's obstacles; name the `map`", "obstacle_height"
            )
        if self.obstacle_height and self.height and self.obstacle_height > self.height:
            cause = f"{self.obstacle_height:g} m is above the roof at {self.height:g} m"
            raise Invalid(cause, "obstacle_height")

    @cached_property
    def floor_plan(self) -> FloorPlan | None:
        """Read once, and shared by every copy of the site that keeps this building."""
        if self.map is None:
            return None
        usual = min(_USUAL_OBSTACLE_HEIGHT, self.height or math.inf)
        try:
            return FloorPlan(read_map(self.map), self.obstacle_height or usual)
        except FollowSpotError as error:
            raise Invalid(str(error), "map") from error
