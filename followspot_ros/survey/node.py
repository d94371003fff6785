"""The survey's node. While its beacon is heard the planner yields, so a kill hands back too."""

from collections.abc import Sequence
from typing import Any

from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Int32MultiArray

from followspot_core.commands.options import format_zones
from followspot_core.errors import InputError
from followspot_core.planning.association import UNLISTED
from followspot_core.site.parsing.scalars import quote
from followspot_core.stages.report import StageState
from followspot_ros.messages.poses import message_age
from followspot_ros.messages.radio import newest_reading
from followspot_ros.messages.stages import targets_message
from followspot_ros.peers.beacon import Beacon, site_mismatch, zones_without_driver
from followspot_ros.peers.topic import Peers
from followspot_ros.runtime.access_points import AccessPoints
from followspot_ros.runtime.any_qos import Subscriptions
from followspot_ros.runtime.node import LATCHED, SiteNode


class SurveyNode(SiteNode):
    """The survey's steps call these methods from the main thread."""

    def __init__(self, **options: Any) -> None:
        super().__init__("survey", **options)
        self.heard: dict[str, complex] = {}
        self._slots: Sequence[int] = ()
        self._listening_since: float | None = None
        self._access_points = AccessPoints(self.site.radio, self.get_logger().warning)
        self._surveyed: dict[str, int] = {}  # the access point of each receiver's soundings
        self._targets = self.create_publisher(Int32MultiArray, "targets", LATCHED)
        self._peers = Peers(self, "survey", self._on_beacon)
        Subscriptions(self).add("readings", [PointCloud2], self._on_readings, 256)

    def obstacle(self) -> str:
        """Why the survey cannot have the stages; empty once it can."""
        peers = self._peers.alive()
        if site_mismatch(self.site.fingerprint, peers):
            return "the running system has another site; give its file as --site"
        if missing := zones_without_driver(self.site, peers):
            return f"no driver is heard for zones {format_zones(missing)}; is bringup running?"
        if any(peer.role == "survey" for peer in peers):
            return "another survey is running"
        if any(peer.role == "planner" and not peer.paused for peer in peers):
            return "the planner has not handed over"
        return ""

    def command(self, slots: Sequence[int]) -> None:
        self._slots, self._listening_since = slots, None
        self._targets.publish(targets_message(self.site, slots))

    def unsettled(self) -> str:
        """Why the panels are not at rest where they were sent; empty once they are."""
        if obstacle := self.obstacle():
            return obstacle
        late: dict[str, list[int]] = {}
        for stage in (stage for peer in self._peers.alive() for stage in peer.stages):
            wanted = self._slots[stage.zone]
            if (stage.state, stage.slot, stage.target) != (StageState.IDLE.name, wanted, wanted):
                late.setdefault(stage.state.lower(), []).append(stage.zone)
        return "; ".join(f"zones {format_zones(zones)}: {state}" for state, zones in late.items())

    def listen(self) -> None:
        """Fill `heard` with each receiver's first reading taken from now on."""
        self.heard = {}
        self._listening_since = self.now()

    def _on_readings(self, message: Any) -> None:
        name, since = message.header.frame_id, self._listening_since
        row = newest_reading(message, self._access_points)
        if row.value is None or row.access_point == UNLISTED:
            raise InputError(f"{quote(name)} is not connected to an access point of the site")
        said = row.access_point
        if said is not None and self._surveyed.setdefault(name, said) != said:
            raise InputError(f"{quote(name)} has roamed, and a survey is of one access point")
        if since is not None and message_age(message, since) <= 0:
            self.heard = {name: row.value} | self.heard

    def _on_beacon(self, beacon: Beacon) -> None:
        # A driver that was discovered late has missed the command.
        slots = self._slots
        if slots and not self.obstacle() and any(s.target != slots[s.zone] for s in beacon.stages):
            self._targets.publish(targets_message(self.site, slots))

    def close(self) -> None:
        self._peers.announce(leaving=True)
