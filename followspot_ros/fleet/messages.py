"""The `_fleet` topic: who is in the fleet, how large each is, and where it is going."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from std_msgs.msg import String

from followspot_core.errors import InputError
from followspot_core.site.schema import Point3
from followspot_core.tracking.vehicle import Route

FLEET_TOPIC, ODOM_TOPIC = "_fleet", "fleet/odom"


class Entry(NamedTuple):
    size: Point3 | None
    route: Route | None


def fleet_message(entries: Mapping[str, Entry]) -> Any:
    return String(data=json.dumps(entries, default=vars, separators=(",", ":")))


def entries_from_message(message: Any) -> dict[str, Entry]:
    try:
        return {
            name: Entry(size and _size(*size), route and _route(**route))
            for name, (size, route, *_) in json.loads(message.data).items()
        }
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(f"it does not describe a fleet: {error}") from error


def _size(length: float, width: float, height: float) -> Point3:
    return float(length), float(width), float(height)


def _route(points: Any, stop_yaw: float | None, eta: float | None, **_later: Any) -> Route:
    return Route(tuple((float(x), float(y)) for x, y in points), stop_yaw, eta)
