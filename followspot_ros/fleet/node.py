"""The fleet node: VDA 5050 from a broker in, `fleet/odom` out."""

import dataclasses
import math
import time
from collections.abc import Iterator, Mapping
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.time import Time
from std_msgs.msg import String

from followspot_core.errors import InputError
from followspot_core.limits import MAX_VEHICLES
from followspot_core.tracking.vda5050.broker import FleetListener
from followspot_core.tracking.vda5050.fleet_tracker import QUIET_AFTER, FleetTracker
from followspot_core.tracking.vehicle import Pose
from followspot_ros.fleet.messages import FLEET_TOPIC, ODOM_TOPIC, Entry, FleetNews, fleet_message
from followspot_ros.messages.poses import set_pose, set_twist
from followspot_ros.runtime.broker_health import BrokerHealth
from followspot_ros.runtime.node import SiteNode
from followspot_ros.runtime.status import Level, Status

_LIST_EVERY = 1.0
_REMEMBERED = 300.0  # seconds for which a vehicle that was lost keeps its own diagnostic


class FleetNode(SiteNode):
    def __init__(self, name: str = "fleet", **options: Any) -> None:
        super().__init__(name, **options)
        if self.site.fleet is None:
            raise InputError("the site has no `fleet` section")
        self._settings = self.site.fleet.vda5050
        self._tracker = FleetTracker(self._settings)
        self._odometry = Odometry()  # filled anew for each pose, as making one is slow
        self._odometry.header.frame_id = self.site.frame
        self._listed: object = None
        self._list_due = 0.0
        self._heard = -math.inf
        self._connections = 0
        self._lost: dict[str, float] = {}  # when each was last served without its link

        self._odom = self.create_publisher(Odometry, ODOM_TOPIC, 2 * MAX_VEHICLES)
        self._fleet = self.create_publisher(String, FLEET_TOPIC, 10)
        self._listener = FleetListener(
            self._settings, self.create_guard_condition(self._read).trigger
        )
        self._broker = BrokerHealth(self.get_logger(), self._settings, self._listener, self._health)
        self.every(0.25, self._list)

    def _read(self) -> None:
        if self._listener.connections != self._connections:
            self._connections = self._listener.connections
            self._tracker.reconnected()
        poses = {}
        for message in self._listener.take():
            self._heard = message.at
            with self.dropping("mqtt"):
                member = self._tracker.observe(
                    message.topic, message.payload, message.at, message.retained
                )
                if member is not None and member.pose is not None:
                    poses[member.name] = member.pose
        if poses:
            self._fleet.publish(fleet_message(FleetNews(poses)))
            self._publish_odometry(poses)

    def _publish_odometry(self, poses: Mapping[str, Pose]) -> None:
        now = self.now()
        for name, pose in poses.items() if self._odom.get_subscription_count() else ():
            self._odometry.header.stamp = Time(seconds=max(now - pose.age, 0.0)).to_msg()
            self._odometry.child_frame_id = name
            set_pose(self._odometry.pose, pose)
            set_twist(self._odometry.twist.twist, pose)
            self._odom.publish(self._odometry)

    def _list(self) -> None:
        now = time.monotonic()
        if reckoned := {m.name: m.pose for m in self._tracker.advance(now) if m.pose}:
            self._fleet.publish(fleet_message(FleetNews(reckoned)))  # a guess is no odometry
        self._lost |= {member.name: now for member in self._tracker.lost(now)}
        present = self._tracker.present
        listing = [(member.name, member.size, member.load, member.way) for member in present]
        if listing != self._listed or now >= self._list_due:
            self._listed, self._list_due = listing, now + _LIST_EVERY
            entries = {m.name: Entry(m.size, m.route(), m.load) for m in present}
            poses = {
                m.name: dataclasses.replace(m.pose, age=now - m.measured) for m in present if m.pose
            }
            self._fleet.publish(fleet_message(FleetNews(poses, entries)))

    def _link_statuses(self) -> Iterator[Status]:
        now, limit = time.monotonic(), self._settings.silent_after
        self._lost = {name: at for name, at in self._lost.items() if now - at < _REMEMBERED}
        silences = {member.name: now - member.heard for member in self._tracker.lost(now)}
        present = {member.name for member in self._tracker.present}
        for name in sorted(self._lost.keys() | silences.keys()):
            if name in silences:
                words = (
                    f"link lost: last heard {silences[name]:.0f} s ago; served where its order "
                    f"will have taken it, for {max(limit - silences[name], 0):.0f} s more"
                )
                yield Status(f"vehicle {name}", Level.WARN, words)
            elif name in present:
                yield Status(f"vehicle {name}", Level.OK, "tracked: its link is back")
            else:
                yield Status(f"vehicle {name}", Level.WARN, "link lost: no longer served")

    def _health(self) -> tuple[Level, str]:
        present, elsewhere = self._tracker.present, self._tracker.elsewhere
        if time.monotonic() - self._heard > QUIET_AFTER:
            topics = " or ".join(self._settings.topic_filters)
            return (
                Level.WARN,
                f"silent: connected, but nothing comes on {topics}; check topic_prefix",
            )
        if not present and elsewhere:
            maps = ", ".join(map(repr, sorted(elsewhere)[:5]))
            return Level.WARN, f"all vehicles are on another map ({maps}); check map_id"
        if not present:
            return Level.WARN, "connected, but no vehicle is online and localised"
        if len({member.map_id.lower() for member in present} - {""}) > 1:
            return Level.WARN, "vehicles of several maps are taken as one floor; set map_id"
        return Level.OK, "connected"

    def statuses(self) -> Iterator[Status]:
        values = {
            "vehicles": len(self._tracker.present),
            "vehicles without a link": len(self._tracker.lost(time.monotonic())),
            "vehicles on other maps": self._tracker.elsewhere.total(),
            "messages": self._listener.received,
            "shed": self._listener.shed,
            "dropped": self.drops.total,
        }
        yield self._broker.status(values)
        yield from self._link_statuses()

    def close(self) -> None:
        self._listener.close()
