"""The planner's end of a fleet: vehicles come and go, unlike those of the site file."""

import time
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry
from std_msgs.msg import String

from followspot_core.errors import InputError, LimitError
from followspot_core.limits import MAX_VEHICLES
from followspot_core.planning.planner import Planner
from followspot_core.site import Vehicle
from followspot_core.tracking.vehicle import Pose, Route
from followspot_ros.any_qos import Subscriptions
from followspot_ros.fleet.messages import FLEET_TOPIC, ODOM_TOPIC, Entry, entries_from_message
from followspot_ros.inbox import Inbox
from followspot_ros.node import SiteNode
from followspot_ros.pose_messages import check_fresh, pose_from_message


class FleetInputs:
    """Without a `fleet` section, only vehicles that the site file names are taken."""

    def __init__(
        self, node: SiteNode, subscriptions: Subscriptions, inbox: Inbox[Planner], max_age: float
    ) -> None:
        self._node, self._inbox, self._max_age = node, inbox, max_age
        self._named = {vehicle.name: vehicle for vehicle in node.site.vehicles}
        self._entries: dict[str, Entry] = {}
        self._vehicles: dict[str, Vehicle] = {}
        self._heard: dict[str, float] = {}
        subscriptions.add(ODOM_TOPIC, [Odometry], self._on_odometry, 2 * MAX_VEHICLES)
        node.create_subscription(String, FLEET_TOPIC, self._on_fleet, 1)
        node.every(1.0, self._expire)

    def _on_odometry(self, message: Any) -> None:
        name, now = message.child_frame_id, self._node.now()
        vehicle = self._vehicles.get(name) or self._describe(name)
        pose = pose_from_message(message, self._node.site.frame, vehicle.transform)
        check_fresh(message, now, self._max_age)
        if name not in self._vehicles and len(self._vehicles) >= MAX_VEHICLES:
            raise LimitError(f"{name!r} is past the limit of {MAX_VEHICLES} vehicles")
        self._vehicles[name], self._heard[name] = vehicle, time.monotonic()
        self._inbox.put(("pose", name), partial(_locate, vehicle, pose, now), ODOM_TOPIC)

    def _describe(self, name: str) -> Vehicle:
        fleet = self._node.site.fleet
        if name in self._named:
            return self._named[name]
        if fleet is None or not name or len(name) > 256:
            raise InputError(f"child_frame_id {name[:60]!r} is no vehicle of this site")
        return fleet.vehicle(name, self._entries[name].size if name in self._entries else None)

    def _on_fleet(self, message: Any) -> None:
        with self._node.dropping(FLEET_TOPIC):
            before, self._entries = self._entries, entries_from_message(message)
            for name in before.keys() - self._entries.keys():
                self._remove(name)
            for name in self._entries.keys() & self._vehicles.keys():
                self._vehicles[name], self._heard[name] = self._describe(name), time.monotonic()
                direct = partial(_direct, self._vehicles[name], self._entries[name].route)
                self._inbox.put(("route", name), partial(direct, self._node.now()), FLEET_TOPIC)

    def _expire(self) -> None:
        """For when the fleet node has died, or another program publishes the poses."""
        fleet, now = self._node.site.fleet, time.monotonic()
        for name, heard in list(self._heard.items()):
            if fleet and now - heard > fleet.vda5050.silent_after + 2:
                self._remove(name)

    def _remove(self, name: str) -> None:
        self._heard.pop(name, None)
        if self._vehicles.pop(name, None) is not None:
            # Under the pose's key, so that a pose still waiting cannot bring it back.
            forget = partial(_forget, name, self._named.get(name))
            self._inbox.put(("pose", name), forget, FLEET_TOPIC)


def _locate(vehicle: Vehicle, pose: Pose, now: float, planner: Planner) -> None:
    planner.add_vehicle(vehicle)
    planner.observe_pose(vehicle.name, pose, now)


def _direct(vehicle: Vehicle, route: Route | None, now: float, planner: Planner) -> None:
    planner.add_vehicle(vehicle)
    planner.observe_route(vehicle.name, route, now)


def _forget(name: str, named: Vehicle | None, planner: Planner) -> None:
    planner.remove_vehicle(name)
    if named is not None:  # it stays known, without a place
        planner.add_vehicle(named)
