"""The vehicles of a fleet, as their messages describe them. Times are those of receipt."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, field

from followspot_core.errors import InputError, LimitError
from followspot_core.limits import MAX_VEHICLES
from followspot_core.site.fleet import Vda5050
from followspot_core.site.schema import Point3
from followspot_core.tracking.vda5050.orders import Node, Orders
from followspot_core.tracking.vda5050.payload import Fields, read_payload
from followspot_core.tracking.vehicle import Pose, Route

KINDS = ("state", "visualization", "order", "connection", "factsheet")
_GONE = ("OFFLINE", "CONNECTIONBROKEN", "HIBERNATING")
_MOST_KNOWN = 8 * MAX_VEHICLES  # with those on other floors, and those that are offline
_FARTHEST = 1e7
_SPEED_OVER = 0.5  # seconds
_SLOWEST, _FASTEST = 0.05, 10.0


@dataclass
class Member:
    """`pose` is None unless the vehicle is online, localised and on our map."""

    name: str
    heard: float
    pose: Pose | None = None
    size: Point3 | None = None
    map_id: str = ""
    offline: bool = False
    heard_live: bool = False
    speed: float | None = None  # while driving, from poses: vendors disagree on `velocity`
    way: list[Node] = field(default_factory=list)
    orders: Orders = field(default_factory=Orders)
    state: Fields | None = None
    anchor: tuple[float, Pose] | None = None


class FleetRoster:
    def __init__(self, settings: Vda5050) -> None:
        self._settings = settings
        self._members: dict[tuple[str, str], Member] = {}

    @property
    def present(self) -> list[Member]:
        return [member for member in self._members.values() if member.pose]

    @property
    def elsewhere(self) -> Counter[str]:
        """How many vehicles are on each of the other maps."""
        online = (member for member in self._members.values() if not member.offline)
        return Counter(m.map_id for m in online if not self._is_our_map(m.map_id))

    def observe(
        self, topic: str, payload: bytes, now: float, retained: bool = False
    ) -> Member | None:
        """Take one message. Returns the vehicle if it gave a new pose; InputError if it is bad."""
        *_, maker, serial, kind = ["", "", *topic.split("/")]
        kind = kind.lower()
        if kind not in KINDS or not payload:  # an empty one only clears a retained message
            return None
        fields = read_payload(payload)
        member = self._member(maker, serial, now)
        if kind == "order":
            member.orders.add(fields)
        elif kind == "factsheet":
            member.size = _size(fields.child("physicalParameters")) or member.size
        elif kind == "connection":
            if not (retained and member.heard_live):  # brokers may repeat an old one
                self._set_offline(member, fields.word("connectionState") in _GONE)
        elif not (retained and (member.offline or member.heard_live)):
            member.heard, member.offline, member.heard_live = now, False, not retained
            member.state = fields if kind == "state" else member.state
            self._update_way(member, kind == "state")
            return member if self._locate(member, fields, now) else None
        self._update_way(member, kind == "order")
        return None

    def reconnected(self) -> None:
        """Retained messages now tell of what happened while we were away."""
        for member in self._members.values():
            member.heard_live = False

    def expire(self, now: float) -> None:
        for member in self._members.values():
            if now - member.heard > self._settings.silent_after:
                self._set_offline(member, True)

    def route(self, member: Member) -> Route | None:
        """From where the vehicle is to its next stop, in the site frame."""
        transform = self._settings.transform
        way = list(itertools.takewhile(lambda node: self._is_our_map(node.map_id), member.way))
        places = [(n.x, n.y) for n in way if n.x is not None and n.y is not None]
        if member.pose is None or not way or way[-1].x is None or way[-1].y is None:
            return None
        if max(abs(value) for place in places for value in place) * transform.scale > _FARTHEST:
            return None
        points = ((member.pose.x, member.pose.y), *(transform.apply(*place) for place in places))
        length = sum(itertools.starmap(math.dist, itertools.pairwise(points)))
        yaw = None if way[-1].theta is None else way[-1].theta + transform.yaw
        return Route(points, yaw, length / member.speed if member.speed else None)

    def _member(self, maker: str, serial: str, now: float) -> Member:
        """By the topic: the header's serial number may differ from message to message."""
        if (maker, serial) not in self._members:
            if not serial or len(maker + serial) > 200 or not (maker + serial).isprintable():
                raise InputError("the topic has no usable serial number")
            if len(self._members) >= _MOST_KNOWN:
                self._members = {k: m for k, m in self._members.items() if not m.offline}
            if len(self._members) >= _MOST_KNOWN:
                raise LimitError(f"the broker has more than the limit of {_MOST_KNOWN} vehicles")
            taken = any(member.name == serial for member in self._members.values())
            self._members[maker, serial] = Member(f"{maker}/{serial}" if taken else serial, now)
        return self._members[maker, serial]

    def _set_offline(self, member: Member, offline: bool) -> None:
        member.offline = offline
        if offline:
            member.pose, member.state, member.way, member.heard_live = None, None, [], False

    def _update_way(self, member: Member, changed: bool) -> None:
        if changed and member.state is not None:
            member.way = member.orders.way_ahead(member.state)

    def _locate(self, member: Member, fields: Fields, now: float) -> bool:
        place = fields.child("agvPosition", "mobileRobotPosition")
        member.map_id = place.text("mapId") or member.map_id
        lost = place.flag("positionInitialized", "localized") is False
        if lost or not self._is_our_map(member.map_id):
            member.pose = member.anchor = None
            return False
        if "x" not in place and "y" not in place:
            return False  # the position is optional
        x, y, theta = place.number("x"), place.number("y"), place.number("theta")
        transform = self._settings.transform
        if x is None or y is None or (theta is None and "theta" in place):
            raise InputError(f"the position of {member.name!r} is not finite")
        if max(abs(x), abs(y)) * transform.scale > _FARTHEST:
            raise InputError(f"the position of {member.name!r} is absurdly far away")
        if member.pose is None and len(self.present) >= MAX_VEHICLES:
            raise LimitError(f"{member.name!r} is past the limit of {MAX_VEHICLES} vehicles")
        # The range is a bound on the error, taken here as two standard deviations.
        sigma = min(abs(place.number("deviationRange") or 0.0) * transform.scale / 2, 100.0)
        member.pose = Pose(*transform.apply(x, y), (theta or 0.0) + transform.yaw, sigma or None)
        _update_speed(member, member.pose, now)
        return True

    def _is_our_map(self, map_id: str) -> bool:
        ours = self._settings.map_id
        return not (ours and map_id) or map_id.lower() == ours.lower()


def _update_speed(member: Member, pose: Pose, now: float) -> None:
    then, was = member.anchor = member.anchor or (now, pose)
    if now - then >= _SPEED_OVER:
        speed = math.dist((was.x, was.y), (pose.x, pose.y)) / (now - then)
        if _SLOWEST < speed < _FASTEST:
            member.speed = speed if member.speed is None else 0.7 * member.speed + 0.3 * speed
        member.anchor = now, pose


def _size(physical: Fields) -> Point3 | None:
    length, width = physical.number("length") or 0.0, physical.number("width") or 0.0
    height = physical.number("heightMax", "maximumHeight", "heightMin", "minimumHeight") or 0.0
    return (length, width, height) if all(0 < v <= 100 for v in (length, width, height)) else None
