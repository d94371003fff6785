"""When a simulated vehicle speaks, and what it says, for each of a route's ways of `reporting`."""

import bisect
import dataclasses
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray
from followspot_core.site.floor import Transform
from followspot_core.site.world_route import WorldRoute
from followspot_core.tracking.carried_fix import CarriedFix
from followspot_core.tracking.vehicle import Pose

_TICK = 0.1  # seconds between a vehicle's looks at its sensors
_BLOCK = 200  # ticks worked out at once
_ROUNDING = 1e-9
_INSTANT = 1e-3  # seconds over which a velocity is taken
_VEER = 0.5  # radians a metre by which odometry veers, for an `odometry_error` of 1


class Driven(Protocol):
    def reported_poses(self, times: FloatArray) -> FloatArray: ...
    def steered_poses(self, times: FloatArray) -> FloatArray: ...
    def stopped(self, times: FloatArray) -> BoolArray: ...


@dataclass(frozen=True)
class PoseReport:
    """`pose` is what the planner makes of it. On the wire there is the localiser's `fix`, if it
    has a new one, and `odometry` in a frame that drifts."""

    arrival: float
    pose: Pose
    fix: Pose | None
    odometry: Pose


class PoseReporter:
    """Any caller sees the same reports, but asking in order of time is much the quickest."""

    def __init__(self, route: WorldRoute, motion: Driven) -> None:
        self.route, self._motion = route, motion
        self._rewind()

    def _rewind(self) -> None:
        self._ticks = self._speak()
        self._kept: list[PoseReport] = []
        self._reached: float = -math.inf
        self._forgotten: float = -math.inf

    def between(self, since: float, until: float) -> list[PoseReport]:
        """Those that arrive in (since, until]."""
        since, until = since + _ROUNDING, until + _ROUNDING
        if since < self._forgotten:
            self._rewind()
        while self._reached <= until:
            self._reached, report = next(self._ticks)
            if report is not None:
                self._kept.append(report)
            if len(self._kept) > 2 * _BLOCK and self._kept[_BLOCK].arrival <= since:
                self._forgotten = self._kept[_BLOCK].arrival
                del self._kept[: _BLOCK + 1]
        first, last = (bisect.bisect(self._kept, t, key=_arrival) for t in (since, until))
        return self._kept[first:last]

    def _speak(self) -> Iterator[tuple[float, PoseReport | None]]:
        route, carried = self.route, CarriedFix()
        said: tuple[float, Pose, bool] | None = None
        for time, fix, odometry, velocity, driving in self._sense():
            due = said is None or self._due(time - said[0], said[1], odometry, said[2] != driving)
            if due:
                said = time, odometry, driving
            if route.reporting == "vda5050":
                fix = dataclasses.replace(fix, velocity=velocity, driving=driving, periodic=True)
            pose = fix if due else None
            if route.reporting in ("odometry", "tf"):
                if due:
                    carried.observe_fix(fix, time)
                pose = carried.observe_odometry(odometry, time)
            if pose and route.reporting == "tf":
                pose = dataclasses.replace(pose, sigma=None, velocity=None)
            arrival = time + route.link_delay
            yield (
                arrival,
                PoseReport(arrival, pose, fix if due else None, odometry) if pose else None,
            )

    def _due(self, elapsed: float, then: Pose, now: Pose, started_or_stopped: bool) -> bool:
        route = self.route
        if route.reporting == "stream":
            return True
        if route.reporting == "vda5050":
            return started_or_stopped or elapsed >= route.state_period - _ROUNDING
        # AMCL holds each axis of the odometry against its threshold.
        moved = max(abs(now.x - then.x), abs(now.y - then.y))
        turned = abs(math.remainder(now.yaw - then.yaw, math.tau))
        return moved > route.update_distance or turned > route.update_angle

    def _sense(self) -> Iterator[tuple[float, Pose, Pose, tuple[float, float], bool]]:
        """Each tick's time, localised pose, odometry, velocity, and whether it drives."""
        route, motion = self.route, self._motion
        sigma, age = max(route.pose_error, 1e-6), route.link_delay  # a sigma of 0 means "unknown"
        last_x, last_y, first_yaw = motion.steered_poses(np.zeros(1))[0].tolist()
        east, north, turn, scale = 0.0, 0.0, -first_yaw, 1 + route.odometry_error
        for start in itertools.count(0, _BLOCK):
            times = np.arange(start, start + _BLOCK, dtype=np.float64) * _TICK
            steered = motion.steered_poses(times)
            velocities = (steered - motion.steered_poses(times - _INSTANT))[:, :2] / _INSTANT
            driving = ~motion.stopped(np.maximum(times - route.pose_delay, 0))
            columns = times, motion.reported_poses(times), steered, velocities, driving
            rows = zip(*(column.tolist() for column in columns), strict=True)
            for time, reported, (x, y, yaw), (vx, vy), drives in rows:
                turn += _VEER * route.odometry_error * math.hypot(x - last_x, y - last_y)
                drift = Transform("", yaw=turn)
                step = drift.apply(scale * (x - last_x), scale * (y - last_y))
                east, north, last_x, last_y = east + step[0], north + step[1], x, y
                odometry = Pose(east, north, yaw + turn, None, age, drift.apply(vx, vy))
                fix = Pose(reported[0], reported[1], reported[2], sigma, age)
                yield time, fix, odometry, (vx, vy), drives


def _arrival(report: PoseReport) -> float:
    return report.arrival
