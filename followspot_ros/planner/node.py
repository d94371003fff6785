"""The planner node. Callbacks convert and hand over; one worker thread owns the Planner."""

import threading
import time
from collections.abc import Iterator
from typing import Any

from sensor_msgs.msg import JointState, PointCloud2
from std_msgs.msg import Int32MultiArray, String
from trajectory_msgs.msg import JointTrajectory

from followspot_core.planning.association import UNLISTED
from followspot_core.planning.planner import Planner
from followspot_ros.fleet.inputs import FleetInputs
from followspot_ros.messages.poses import check_fresh, message_age
from followspot_ros.messages.radio import csi_from_message, newest_reading
from followspot_ros.messages.scene import EMPTY_SCENE, SCENE_TOPIC, scene_message
from followspot_ros.messages.stages import (
    aims_from_message,
    aims_message,
    offsets_from_message,
    targets_message,
)
from followspot_ros.peers.beacon import Beacon
from followspot_ros.peers.topic import Peers
from followspot_ros.planner.health import (
    driver_status,
    heads_status,
    homing_zones,
    learning_status,
    receiver_status,
    stuck_zones,
)
from followspot_ros.planner.memory import MemoryKeeper
from followspot_ros.planner.vehicle_inputs import VehicleInputs
from followspot_ros.runtime.access_points import AccessPoints
from followspot_ros.runtime.any_qos import Subscriptions
from followspot_ros.runtime.inbox import Inbox
from followspot_ros.runtime.node import LATCHED, SiteNode
from followspot_ros.runtime.status import Level, Status

_STEP_EVERY, _LEAST_WAIT = 0.1, 0.01
_SCENE_EVERY = 0.2
_CLOCK_STEP = 0.5  # a smaller jump back is a clock being corrected, not a bag starting again
_CSI_QUEUE = 1024  # partial tables add up, so none may be lost before the inbox


class PlannerNode(SiteNode):
    def __init__(self, name: str = "planner", **options: Any) -> None:
        super().__init__(name, **options)
        self._max_age = self.setting(
            "max_message_age",
            5.0,
            "Seconds. A message whose stamp is older is dropped. 0 accepts any stamp.",
        )
        self._memory = MemoryKeeper(self) if self.site.planning.learn else None
        records, aims = (self._memory.records, self._memory.aims) if self._memory else ((), ())
        self._planner = Planner(self.site, records=records, aim_records=aims)
        self._inbox: Inbox[Planner] = Inbox()
        self._access_points = AccessPoints(self.site.radio, self.get_logger().warning)
        self._scene = EMPTY_SCENE
        self._slots: tuple[int, ...] | None = None
        self._driven: set[int] = set()
        self._stuck: set[int] = set()
        self._homing: set[int] = set()
        self._unlocated = frozenset(range(self.site.ceiling.zone_count) if self._memory else ())
        self._clock_was = 0.0
        self._closing = False

        self._targets = self.create_publisher(Int32MultiArray, "targets", LATCHED)
        self._aims = self.create_publisher(JointTrajectory, "aims", 1)
        self._scenes = self.create_publisher(String, SCENE_TOPIC, 1)
        self._peers = Peers(self, "planner", self._on_beacon)
        self._vehicles = self._subscribe()
        self._worker = threading.Thread(target=self._work, name="solver", daemon=True)
        self._worker.start()

    def _subscribe(self) -> list[VehicleInputs]:
        subscriptions = Subscriptions(self)
        subscriptions.add("csi", [PointCloud2], self._on_csi, _CSI_QUEUE)
        subscriptions.add("readings", [PointCloud2], self._on_readings, 50)
        subscriptions.add("joint_states", [JointState], self._on_joint_states, 20)
        FleetInputs(self, subscriptions, self._inbox, self._max_age)
        return [
            VehicleInputs(self, vehicle, subscriptions, self._inbox, self._max_age)
            for vehicle in self.site.vehicles
        ]

    def _on_csi(self, message: Any) -> None:
        now, ceiling = self.now(), self.site.ceiling
        update = csi_from_message(message)
        update.check(ceiling.zone_count, ceiling.slot_count)  # before it can replace a good one
        check_fresh(message, now, self._max_age)
        key = ("csi", update.receiver, update.cells(ceiling.slot_count).tobytes())
        self._inbox.put(key, lambda p: p.observe_channel(update, now), "csi", urgent=True)

    def _on_readings(self, message: Any) -> None:
        now, name = self.now(), message.header.frame_id
        check_fresh(message, now, self._max_age)
        row = newest_reading(message, self._access_points)
        if row.access_point != UNLISTED and self._unlocated - self._stuck:
            return  # it would be learnt, and kept, for slots that the panels may not be at
        age = self._age(message, now)
        self._inbox.put(
            ("reading", name),
            lambda p: p.observe_reading(
                name, row.dbm, now, age, row.access_point, rate_mbps=row.rate_mbps
            ),
            "readings",
        )

    def _on_joint_states(self, message: Any) -> None:
        now, offsets = self.now(), offsets_from_message(self.site, message)
        check_fresh(message, now, self._max_age)
        key = ("joints", *offsets)  # each driver reports its own zones
        self._inbox.put(key, lambda p: p.observe_stages(offsets, now), "joint_states")
        self._unlocated = self._unlocated.difference(offsets)
        if aims := aims_from_message(self.site, message):
            measured = now - self._age(message, now)
            self._inbox.put(
                ("aims", *aims), lambda p: p.observe_aims(aims, measured), "joint_states"
            )

    def _age(self, message: Any, now: float) -> float:
        """Where any stamp is accepted, an old one says nothing of a message's age."""
        return max(message_age(message, now), 0.0) if self._max_age else 0.0

    def _on_beacon(self, beacon: Beacon) -> None:
        # Drivers ignore latched targets, so one that starts late or was cut off needs a repeat.
        slots = self._slots
        ours = slots is not None and beacon.site == self.site.fingerprint and not beacon.leaving
        if ours and slots and any(stage.target != slots[stage.zone] for stage in beacon.stages):
            self._inbox.put("repeat", lambda _: self._publish_targets(), "_peers")

    def _work(self) -> None:
        scene_due = began = 0.0
        while not self._closing:
            # Heads slow down when their aims come late, so a step's own time counts as waiting.
            spent = 0.0 if self._planner.aims is None else time.monotonic() - began
            for source, action in self._inbox.take(max(_STEP_EVERY - spent, _LEAST_WAIT)):
                with self.dropping(source):
                    action(self._planner)
            began = time.monotonic()
            with self.dropping("planning"):
                self._follow_clock()  # after the inbox, which may hold input from before a jump
                self._step()
                if time.monotonic() >= scene_due:
                    scene_due = time.monotonic() + _SCENE_EVERY * 0.95
                    self._scene = self._planner.scene(self.now())
                    self._scenes.publish(scene_message(self._scene))
                if self._memory:
                    self._memory.offer(self._planner)

    def _follow_clock(self) -> None:
        was, self._clock_was = self._clock_was, self.now()
        if self._clock_was < was - _CLOCK_STEP:
            self.get_logger().info("time went backwards: forgetting poses, plans and CSI")
            self._planner.reset()
            self._planner.set_stuck(self._stuck)

    def _step(self) -> None:
        drivers = [d for d in self._peers.alive("driver") if d.site == self.site.fingerprint]
        self._driven.update(stage.zone for driver in drivers for stage in driver.stages)
        stuck = stuck_zones(drivers, self._driven)
        if stuck != self._stuck:
            self._planner.set_stuck(stuck)
            self._stuck = stuck
        self._homing = homing_zones(drivers)
        self._planner.set_homing(bool(self._homing))
        self._peers.announce(paused=bool(self._peers.alive("survey")))
        if self._peers.own.paused:
            return
        now = self.now()
        self._planner.aim(now)
        if self._planner.aims is not None:
            self._aims.publish(aims_message(self._planner.aims, now))
        placement = self._planner.step(now)
        if placement is not None and tuple(placement.tolist()) != self._slots:
            self._slots = tuple(placement.tolist())
            self._publish_targets()

    def _publish_targets(self) -> None:
        if self._slots is not None and not self._peers.own.paused:
            self._targets.publish(targets_message(self.site, self._slots))

    def statuses(self) -> Iterator[Status]:
        if self._peers.own.paused:
            yield Status("targets", Level.OK, "paused: a survey has the stages")
        elif self._slots is None:
            yield Status("targets", Level.WARN, "waiting for a pose or CSI")
        else:
            yield Status("targets", Level.OK, "planning")
        yield driver_status(self.site, self._peers.alive(), self._stuck)
        yield from map(receiver_status, self._scene.receivers)
        yield from self._access_points.statuses()
        if self._scene.heads:
            yield heads_status(self._scene.heads, self.site.planning.learn)
        if self._memory:
            yield learning_status((self._unlocated | self._homing) - self._stuck)
            yield self._memory.status
        for vehicle in self._vehicles:
            yield from vehicle.statuses()

    def close(self) -> None:
        self._closing = True
        self._inbox.put("close", lambda _: None, urgent=True)
        self._worker.join()
        if self._memory:
            self._memory.close(self._planner)
        self._peers.announce(leaving=True)
