"""Whether what the planner is told can be true of its site. Each check raises InputError."""

from collections.abc import Iterable, Mapping

from followspot_core.errors import InputError
from followspot_core.limits import MAX_METRES_OUTSIDE
from followspot_core.site import Site
from followspot_core.site.schema import Point2
from followspot_core.tracking.vehicle import Pose

_MOST_DOUBT = 1e3


def check_pose(site: Site, pose: Pose) -> None:
    check_near(site, [(pose.x, pose.y)], "pose")
    if not 0 <= (pose.sigma or 0) <= _MOST_DOUBT:
        raise InputError(f"the pose's uncertainty must be 0 to {_MOST_DOUBT:g} m")


def check_near(site: Site, points: Iterable[Point2], what: str) -> None:
    if any(site.ceiling.distance_outside(*point) > MAX_METRES_OUTSIDE for point in points):
        km = MAX_METRES_OUTSIDE / 1000
        raise InputError(f"the {what} is over {km:g} km from the ceiling; is it in metres?")


def check_zones(site: Site, zones: Iterable[int]) -> None:
    count = site.ceiling.zone_count
    for zone in zones:
        if not 0 <= zone < count:
            raise InputError(f"there is no zone {zone}; the site has 0 to {count - 1}")


def check_offsets(site: Site, offsets: Mapping[int, Point2]) -> None:
    check_zones(site, offsets)
    if not all(abs(value) < MAX_METRES_OUTSIDE for offset in offsets.values() for value in offset):
        raise InputError("a panel's offset is not finite, or is far outside the hall")
