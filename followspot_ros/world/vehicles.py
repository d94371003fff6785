"""The simulated vehicles' poses, odometry, TF and plans, on the topics that the site names."""

import math
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry, Path
from rclpy.time import Time

from followspot_core.simulation.hall.itinerary import Itinerary
from followspot_core.simulation.hall.pose_reports import PoseReport
from followspot_core.simulation.hall.world import PLAN_PERIOD, World
from followspot_core.site import Vehicle
from followspot_core.tracking.carried_fix import frame_offset
from followspot_ros.messages.poses import amcl_message, odometry_message, path_message
from followspot_ros.messages.transforms import tf_message_type, transform_message
from followspot_ros.runtime.node import LATCHED, SiteNode

_MOST_BEHIND = 3  # reports sent at once, after a stall or a jump of the clock


class SimulatedVehicles:
    def __init__(self, node: SiteNode, world: World) -> None:
        self._speakers = [_Speaker(node, v, world.itineraries[v.name]) for v in world.vehicles]
        self._sent = self._planned = -math.inf

    def publish(self, t: float) -> None:
        """Send what has fallen due by `t`, the seconds since the world began."""
        if t < self._sent:
            self._sent = self._planned = -math.inf
        plans_due = t // PLAN_PERIOD > self._planned
        for speaker in self._speakers:
            speaker.send_reports(self._sent, t)
            if plans_due:
                speaker.send_plan(t)
        self._sent, self._planned = t, t // PLAN_PERIOD


class _Speaker:
    def __init__(self, node: SiteNode, vehicle: Vehicle, itinerary: Itinerary) -> None:
        self._node, self._vehicle, self._itinerary = node, vehicle, itinerary
        self._frame, self._odom_frame = node.site.frame, f"{vehicle.name}/odom"
        reporting = itinerary.reporter.route.reporting
        # There is no broker here, so a state goes out as the message that has a velocity.
        self._states = reporting == "vda5050"
        kind = Odometry if self._states else PoseWithCovarianceStamped
        wheels = None if reporting in ("amcl", "vda5050") else vehicle.odom_topic
        self._poses = self._publisher(kind, vehicle.pose_topic, LATCHED)
        self._plans = self._publisher(Path, vehicle.plan_topic, 1)
        self._odometry = self._publisher(Odometry, wheels, 10)
        self._tree: Any = tf_message_type(vehicle.name) if vehicle.tf else None
        self._tf = self._publisher(self._tree, vehicle.tf.topic if vehicle.tf else None, 100)

    def _publisher(self, kind: Any, topic: str | None, qos: Any) -> Any:
        return self._node.create_publisher(kind, topic, qos) if topic else None

    def send_plan(self, t: float) -> None:
        if self._plans and (route := self._itinerary.plan(t)):
            self._plans.publish(path_message(route, self._frame, self._node.stamp()))

    def send_reports(self, since: float, t: float) -> None:
        now = self._node.now()
        for report in self._itinerary.reporter.between(since, t)[-_MOST_BEHIND:]:
            measured = max(now - (t - report.arrival) - report.pose.age, 0.0)
            self._send(report, Time(nanoseconds=round(measured * 1e9)).to_msg())

    def _send(self, report: PoseReport, stamp: Any) -> None:
        wheels, name = report.odometry, self._vehicle.name
        if self._odometry:
            self._odometry.publish(odometry_message(wheels, self._odom_frame, name, stamp))
        if self._poses and report.fix and self._states:
            self._poses.publish(odometry_message(report.fix, self._frame, name, stamp))
        elif self._poses and report.fix:
            self._poses.publish(amcl_message(report.fix, self._frame, stamp))
        if self._vehicle.tf:
            drift, odom = frame_offset(report.pose, wheels), self._odom_frame
            links = (self._frame, odom, drift), (odom, self._vehicle.tf.frame, wheels)
            transforms = [transform_message(a, b, p.x, p.y, p.yaw, stamp) for a, b, p in links]
            self._tf.publish(self._tree(transforms=transforms))
