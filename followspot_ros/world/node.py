"""The world node: simulated vehicles that speak as Nav2 does, and simulated radios."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sensor_msgs.msg import JointState, PointCloud2
from std_msgs.msg import Empty

from followspot_core.arrays import FloatArray
from followspot_core.errors import InputError
from followspot_core.kinematics import Heads
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.simulation.hall import world
from followspot_core.simulation.hall.radios import Radios
from followspot_core.simulation.hall.roaming import Roaming
from followspot_ros.messages.poses import message_age
from followspot_ros.messages.radio import csi_message, table_message
from followspot_ros.messages.scene import SIMULATED_TOPIC
from followspot_ros.messages.stages import aims_from_message, offsets_from_message
from followspot_ros.runtime.node import LATCHED, SiteNode
from followspot_ros.runtime.status import Level, Status
from followspot_ros.world.vehicles import SimulatedVehicles

_LEAST_GAP, _MOST_AGE = 0.02, 0.3  # seconds between a head's reports, and since its last one
_REAL_STAGES = "simulated input steers real stages; in a real hall use --no-world or world:=false"


class WorldNode(SiteNode):
    def __init__(self, name: str = "world", **options: Any) -> None:
        super().__init__(name, **options)
        seed = self.setting("seed", 0, "Seeds the fading and all errors, as in `simulate`.")
        if seed < 0:
            raise InputError(f"parameter seed: must be 0 or more, not {seed}")
        self._world = world.World(self.site, seed)
        self._radios, self._roaming = Radios(self._world, seed), Roaming(self._world)
        self._offsets = np.zeros((self.site.ceiling.zone_count, 2))
        self._heads = Heads(self.site)
        self._aims = self.site.ceiling.rest_aims.copy()
        self._rates, self._stamps = np.zeros(self._aims.shape), np.full((len(self._aims), 1), -1e9)
        self._started: float | None = None

        simulates = bool(self._world.vehicles or self._world.receivers)
        self._steers_real_stages = simulates and self.site.has_real_stages
        if self._steers_real_stages:
            self.get_logger().warning(_REAL_STAGES)
        if simulates:
            self.create_publisher(Empty, SIMULATED_TOPIC, LATCHED).publish(Empty())
        self._vehicles = SimulatedVehicles(self, self._world)
        depth = max(10, len(self._world.receivers))
        self._csi = self.create_publisher(PointCloud2, "csi", depth)
        self._readings = self.create_publisher(PointCloud2, "readings", depth)
        self.create_subscription(JointState, "joint_states", self._on_joint_states, 10)
        self.create_timer(world.POSE_PERIOD, lambda: self._vehicles.publish(self._time()))
        self.create_timer(world.CSI_PERIOD, self._send_csi)
        if self._world.receivers:
            self.create_timer(world.READING_PERIOD, self._send_readings)

    def _time(self) -> float:
        now = self.now()
        if self._started is None or now < self._started:
            self._started = now
        return now - self._started

    def _on_joint_states(self, message: Any) -> None:
        with self.dropping("joint_states"):
            for zone, offset in offsets_from_message(self.site, message).items():
                self._offsets[zone] = offset
            time = self.now() - message_age(message, self.now())
            for zone, aim in aims_from_message(self.site, message).items():
                if (elapsed := time - self._stamps[zone, 0]) > _LEAST_GAP or elapsed < 0:
                    self._rates[zone] = (aim - self._aims[zone]) / elapsed
                    self._aims[zone], self._stamps[zone] = aim, time

    def _present_aims(self) -> FloatArray | None:
        """(H, 2). A head has turned on since its last report, by as much as its beam is wide."""
        ages = self.now() - self._stamps
        aims: FloatArray = self._aims + self._rates * ages * (np.abs(ages) < _MOST_AGE)
        return aims[self._heads.zones] if len(self._heads) else None

    def _send_csi(self) -> None:
        tables = self._world.csi(self._time(), self._roaming.links, self._present_aims())
        for name, (direct, reflected) in tables.items():
            self._csi.publish(csi_message(CsiUpdate.whole(name, direct, reflected), self.stamp()))

    def _send_readings(self) -> None:
        times = np.array([self._time()])
        poses, roaming, radios = self._world.true_poses(times), self._roaming, self._radios
        joints = self._heads.joined(self._offsets, self._present_aims())
        powers = roaming.listen(self._world.link_powers(times, poses, joints[None])[0])
        for name, reading in radios.listen(powers, roaming.links).items():
            columns = {"power_dbm": reading}
            if self.site.radio.access_points:
                columns["access_point"] = radios.access_points[name]
            if name in radios.rates_mbps:
                columns["rate_mbps"] = radios.rates_mbps[name]
            self._readings.publish(table_message(name, self.stamp(), columns))

    def statuses(self) -> Iterator[Status]:
        counts = f"{len(self._world.vehicles)} vehicles and {len(self._world.receivers)} receivers"
        values = {"handovers": str(self._roaming.handovers)}
        if self._steers_real_stages:
            yield Status("simulation", Level.WARN, _REAL_STAGES, values)
        else:
            yield Status("simulation", Level.OK, f"simulating {counts}", values)
