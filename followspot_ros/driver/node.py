"""The driver node: a StageBank behind `targets`, `aims`, `enable` and `joint_states`."""

import dataclasses
import math
import time
from collections.abc import Iterator
from typing import Any

from rclpy.duration import Duration
from sensor_msgs.msg import JointState
from std_msgs.msg import Int32MultiArray
from trajectory_msgs.msg import JointTrajectory

from followspot_core.commands.options import format_zones, parse_zones
from followspot_core.stages.advice import stage_warnings
from followspot_core.stages.bank import StageBank
from followspot_core.stages.report import StageReport, StageState, aims_at_one_time
from followspot_ros.driver.enable_service import EnableService
from followspot_ros.messages.stages import (
    Aims,
    Offsets,
    joint_state_message,
    slots_from_message,
    trajectory_from_message,
)
from followspot_ros.peers.beacon import (
    HELD,
    Beacon,
    StageNews,
    site_mismatch,
    zones_in_conflict,
    zones_without_driver,
)
from followspot_ros.peers.topic import Peers
from followspot_ros.runtime.node import SiteNode
from followspot_ros.runtime.status import Level, Status
from followspot_ros.wear.recorder import WearRecorder

_LISTEN_FIRST = 1.2  # seconds in which to hear a rival or a missed stop before anything moves
_LISTEN_FOR_HOSTS = 3.5  # while other zones have no driver: DDS repeats discovery after 3 s
_OUT_OF_TOUCH = 2.0  # seconds without any beacon
_HEAD_START = 0.02  # seconds at most, as other hosts hear of a stop only after it
_REPORT_EVERY, _BUSY_REPORT_EVERY = 0.05, 0.09
_MANY_HEADS = 40  # from which reports would take time that their queues need
_REPEAT_JOINTS_EVERY = 0.25
_MAY_MOVE = "motion is enabled, so run `followspot disable` before going near it"


class DriverNode(SiteNode):
    def __init__(self, name: str = "driver", **options: Any) -> None:
        super().__init__(name, **options)
        zones = self.setting("zones", "", "The zones to drive, as in 0-14,20. Empty means all.")
        self._zones = parse_zones(zones, self.site.ceiling.zone_count)
        self._conflicts: dict[int, str] | None = None  # None while listening first
        self._last_beacon = math.inf  # while none is expected
        self._slots: tuple[int, ...] | None = None
        self._faults: dict[int, str] = {}
        self._published: tuple[Offsets, Aims] = {}, {}
        self._joints_due = self._measured = 0.0

        self._joints = self.create_publisher(JointState, "joint_states", 10)
        self._peers = Peers(self, "driver", self._on_beacon)
        # Volatile on purpose: a latched target may be older than the planner's death.
        self.create_subscription(Int32MultiArray, "targets", self._on_targets, 10)
        self.create_subscription(JointTrajectory, "aims", self._on_aims, 1)
        self._enable = EnableService(
            self, self._peers, self._zones, self._set_enabled, lambda: self._faults
        )
        heads = sum(self.site.ceiling.heads[zone] is not None for zone in self._zones)
        self.every(_REPORT_EVERY if heads < _MANY_HEADS else _BUSY_REPORT_EVERY, self._report)

        for warning in stage_warnings(self.site):
            self.get_logger().warning(warning)
        self._bank = StageBank(self.site, self._zones)
        self._listen_first()
        self._wear = WearRecorder(self, self._bank.reports)
        self._bank.start()

    @property
    def ready(self) -> bool:
        """Every stage has answered or failed, and may move as far as other hosts are concerned."""
        connecting = any(r.state is StageState.CONNECTING for r in self._bank.reports())
        return self._conflicts is not None and not connecting

    def _unheard_zones(self) -> set[int]:
        return zones_without_driver(self.site, self._peers.alive()) - set(self._zones)

    def _listen_first(self) -> None:
        self._listening_since, self._conflicts = time.monotonic(), None
        self._bank.set_inhibited(self._zones)

    def _listen_if_returning(self) -> None:
        """When a link comes back, old targets or an old start may arrive ahead of a later stop."""
        if time.monotonic() - self._last_beacon > _OUT_OF_TOUCH:
            self._last_beacon = math.inf
            self._listen_first()

    def _on_targets(self, message: Any) -> None:
        self._listen_if_returning()
        with self.dropping("targets"):
            slots = slots_from_message(self.site, message)
            self._bank.set_targets(slots)
            self._slots = slots

    def _on_aims(self, message: Any) -> None:
        self._listen_if_returning()
        with self.dropping("aims"):
            self._bank.set_aims(*trajectory_from_message(message, self.now()))

    def _set_enabled(self, enabled: bool) -> None:
        # The log, the beacon and the reply wake threads that the stop bytes would queue behind.
        self._bank.set_enabled(enabled).wait(_HEAD_START)
        self.get_logger().info("motion enabled" if enabled else "motion disabled")

    def _on_beacon(self, beacon: Beacon) -> None:
        now = time.monotonic()  # first, so that a stall within this callback counts as silence
        self._listen_if_returning()
        self._last_beacon = math.inf if beacon.leaving else now
        self._enable.hear(beacon)
        self._hold_conflicts()

    def _hold_conflicts(self) -> None:
        if self._conflicts is None:
            patience = _LISTEN_FOR_HOSTS if self._unheard_zones() else _LISTEN_FIRST
            if time.monotonic() - self._listening_since < patience:
                return
        conflicts = zones_in_conflict(self.site.fingerprint, self._zones, self._peers.alive())
        if conflicts != self._conflicts:
            self._bank.set_inhibited(conflicts)
            self._conflicts = conflicts
            for cause in set(conflicts.values()):
                held = format_zones(zone for zone in conflicts if conflicts[zone] == cause)
                self.get_logger().error(f"holding zones {held}: {cause}")
            self.publish_diagnostics()

    def _reports(self) -> list[StageReport]:
        """A stage whose cable is plugged back in homes at once, so its cure warns of that."""
        return [
            dataclasses.replace(report, cure="; ".join(filter(None, (report.cure, _MAY_MOVE))))
            if report.state is StageState.FAULT and self._bank.is_enabled(report.zone)
            else report
            for report in self._bank.reports()
        ]

    def _report(self) -> None:
        if self._enable.is_starting:
            self._listen_if_returning()
        self._hold_conflicts()
        self._enable.advance(listening=self._conflicts is None)
        reports = self._reports()
        self._publish_joints(reports)
        self._peers.announce(stages=tuple(map(self._news, reports)))

        faults = {r.zone: _trouble(r) for r in reports if r.state is StageState.FAULT}
        if faults != self._faults:
            for zone, trouble in sorted(faults.items() - self._faults.items()):
                self.get_logger().error(f"zone {zone}: {trouble}")
            self._faults = faults
            self.publish_diagnostics()

    def _publish_joints(self, reports: list[StageReport]) -> None:
        now, stamp = time.monotonic(), self.get_clock().now()
        offsets = {r.zone: r.offset for r in reports if r.offset is not None}
        self._measured, aims = aims_at_one_time(reports, now, not_before=self._measured)
        if offsets and ((offsets, aims) != self._published or now >= self._joints_due):
            # Simulated time starts at 0, and a stamp cannot be earlier.
            age = min(round((now - self._measured) * 1e9), stamp.nanoseconds)
            stamp -= Duration(nanoseconds=age)
            self._joints.publish(joint_state_message(offsets, stamp.to_msg(), aims))
            self._published, self._joints_due = (offsets, aims), now + _REPEAT_JOINTS_EVERY

    def _news(self, report: StageReport) -> StageNews:
        state = HELD if report.zone in (self._conflicts or ()) else report.state.name
        target = self._slots[report.zone] if self._slots else None
        return StageNews(report.zone, state, target, report.slot)

    def statuses(self) -> Iterator[Status]:
        yield from self._wear.statuses()
        peers = self._peers.alive()
        if mismatch := site_mismatch(self.site.fingerprint, peers):
            yield Status("hosts", Level.ERROR, mismatch)
        elif older := next((peer for peer in peers if peer.is_older), None):
            cure = "so a late enable can still start it; upgrade it"
            yield Status("hosts", Level.WARN, f"{older.label} is of an older release, {cure}")
        elif not any(peer.role == "planner" for peer in peers):
            yield Status("hosts", Level.WARN, "no planner is heard")
        else:
            yield Status("hosts", Level.OK, "in touch with the planner")
        for report in self._reports():
            yield _stage_status(report, (self._conflicts or {}).get(report.zone))

    def halt(self) -> None:
        self._bank.close()

    def close(self) -> None:
        self._peers.announce(leaving=True)
        self._wear.close()


def _trouble(report: StageReport) -> str:
    return "; ".join(filter(None, (report.cause, report.cure)))


def _stage_status(report: StageReport, conflict: str | None) -> Status:
    level, message = Level.OK, report.state.name.lower()
    if conflict:
        level, message = Level.ERROR, conflict
    elif report.state is StageState.FAULT:
        level, message = Level.ERROR, _trouble(report)
    elif report.state in (StageState.DISABLED, StageState.CONNECTING):
        level = Level.WARN
        if report.state is StageState.DISABLED:
            message = "disabled: call the enable service, or run `followspot enable`"
    elif report.state is StageState.IDLE and report.slot is not None:
        message = f"at slot {report.slot}"
    if report.open_loop:
        message += " (open loop: the position is not read back)"
    values = {
        "state": report.state.name.lower(),
        "protocol": report.protocol,
        "slot": "" if report.slot is None else report.slot,
        "target": "" if report.target is None else report.target,
        "travel_m": f"{report.travel_m:.3f}",
        "moves": report.moves,
        "turned_deg": f"{report.turned_deg:.1f}",
        "firmware": report.firmware,
        "cause": report.cause,
        "cure": report.cure,
    }
    return Status(f"zone {report.zone}", level, message, values, hardware=report.port)
