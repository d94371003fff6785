"""The `_fleet` topic: the fleet node's news for the planner.

It repeats the poses of `fleet/odom` in batches. One Odometry message a pose would cost the
planner half its time at 2,000 poses a second.
"""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from std_msgs.msg import String

from followspot_core.errors import InputError
from followspot_core.site.schema import Point3
from followspot_core.tracking.vehicle import Pose, Route

FLEET_TOPIC, ODOM_TOPIC = "_fleet", "fleet/odom"


class Entry(NamedTuple):
    size: Point3 | None
    route: Route | None


class FleetNews(NamedTuple):
    """New `poses`, and now and then the `entries` of every vehicle that is present."""

    poses: Mapping[str, Pose]
    entries: Mapping[str, Entry] | None = None


def fleet_message(news: FleetNews) -> Any:
    return String(data=json.dumps(news, default=vars, separators=(",", ":")))


def news_from_message(message: Any) -> FleetNews:
    try:
        poses, entries, *_ = json.loads(message.data)
        return FleetNews(
            {name: Pose(p["x"], p["y"], p["yaw"], p["sigma"]) for name, p in poses.items()},
            None if entries is None else {name: _entry(*entry) for name, entry in entries.items()},
        )
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"it does not describe a fleet: {error}") from error


def _entry(size: Any, route: Any, *_later: Any) -> Entry:
    points = tuple((float(x), float(y)) for x, y in route["points"]) if route else ()
    return Entry(
        (float(size[0]), float(size[1]), float(size[2])) if size else None,
        Route(points, route["stop_yaw"], route["eta"]) if route else None,
    )
