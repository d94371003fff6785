"""How the heads turn: trajectories that chase the wanted aims within each head's limits."""

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray
from followspot_core.kinematics import Heads
from followspot_core.stages.trajectory import Trajectory

TICK = 0.1  # seconds between a trajectory's points
CHASE = 8  # ticks for which it chases; then it brakes
STILL = np.radians(0.02)  # a smaller turn is not made
_SLACK = 0.98  # of the limits, for rounding on the way to the motors


class Turning:
    """The course that the heads were last asked to take, from which the next one starts."""

    def __init__(self, heads: Heads) -> None:
        self._heads = heads
        self._start, self._aims = 0.0, np.array([heads.rest, heads.rest])
        self.moving: BoolArray = np.zeros(len(heads), bool)

    def at(self, time: float) -> FloatArray:
        """(H, 2) where the heads should be."""
        return between(self._aims, (time - self._start) / TICK)

    def reset(self, which: BoolArray, aims: FloatArray) -> None:
        """The heads `which` (H,) stand at `aims` (H, 2), whatever they were asked."""
        self._aims[:, which] = np.clip(aims, self._heads.low, self._heads.high)[which]

    def chase(self, wanted: FloatArray, free: BoolArray, now: float) -> Trajectory | None:
        """Towards `wanted` (CHASE + 1, H, 2), a TICK apart from `now`. None if no head moves.

        Heads that are not `free` (H,) brake.
        """
        heads, aim = self._heads, self.at(now)
        step = self.at(now + TICK / 2) - self.at(now - TICK / 2)
        if now - self._start < TICK / 2:  # the course has no past yet
            step = self.at(self._start + TICK) - self.at(self._start)
        away = np.abs(wanted - aim).max(axis=(0, 2)) > STILL
        self.moving = (away & free) | (np.abs(step).max(axis=1) > STILL)
        course, step = [aim], step * self.moving[:, None]
        if self.moving.any():
            longest, change = heads.speed * TICK * _SLACK, heads.acceleration * TICK**2 * _SLACK
            chasing = (self.moving & free)[:, None]
            while len(course) <= CHASE or step.any():
                tick, asked = len(course), 0 * step
                if tick <= CHASE:
                    gap = wanted[tick - 1] - aim
                    asked = (wanted[tick] - wanted[tick - 1] + _closing(gap, change)) * chasing
                # It must be able to stop before either end of its range.
                low, high = (_closing(end - aim, change) for end in (heads.low, heads.high))
                asked = np.clip(asked, np.maximum(low, -longest), np.minimum(high, longest))
                step = np.clip(asked, step - change, step + change)
                aim = np.clip(aim + step, heads.low, heads.high)
                course.append(aim)
        self._start, self._aims = now, np.array([*course, aim])
        if not self.moving.any():
            return None
        zones = tuple(heads.zones[self.moving].tolist())
        times = np.arange(len(self._aims), dtype=np.float64) * TICK
        return Trajectory(zones, times, self._aims[:, self.moving])


def between(points: FloatArray, place: float) -> FloatArray:
    """On the straight lines through two or more `points`, at the fractional index `place`."""
    place = min(max(place, 0.0), len(points) - 1.0)
    before = min(int(place), len(points) - 2)
    point: FloatArray = points[before] + (points[before + 1] - points[before]) * (place - before)
    return point


def _closing(gap: FloatArray, change: FloatArray) -> FloatArray:
    """The longest step towards `gap` from which steps that shrink by `change` still stop there."""
    size = np.abs(gap)
    step: FloatArray = np.sign(gap) * np.minimum(
        size, np.sqrt(change**2 / 4 + 2 * change * size) - change / 2
    )
    return step
