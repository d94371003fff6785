"""The simulator's heads, which follow the planner's trajectories as a driver makes real ones."""

from collections import deque

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.kinematics import Heads
from followspot_core.planning.aiming.turning import between
from followspot_core.stages.trajectory import Trajectory

_QUEUED = 0.3  # seconds of motion that are in the firmware already when a trajectory changes


class SimulatedHeads:
    """Ask for times in order. A head closes any gap to its trajectory at its top speed."""

    def __init__(self, heads: Heads) -> None:
        self._heads, self._aims, self._time = heads, heads.rest, 0.0
        self._sent: deque[tuple[float, Trajectory | None]] = deque([(-np.inf, None)])

    def command(self, trajectory: Trajectory | None, now: float) -> None:
        self._sent.append((now, trajectory))

    def at(self, time: float) -> FloatArray | None:
        """(H, 2), or None if the site has no heads."""
        while len(self._sent) > 1 and self._sent[1][0] + _QUEUED <= time + 1e-6:
            self._sent.popleft()
        (start, trajectory), wanted = self._sent[0], self._aims.copy()
        if trajectory is not None:
            place = np.interp(time - start, trajectory.times, np.arange(len(trajectory.times)))
            named = np.searchsorted(self._heads.zones, trajectory.zones)
            wanted[named] = between(trajectory.aims, float(place))
        most, self._time = self._heads.speed * (time - self._time), time
        self._aims = self._aims + np.clip(wanted - self._aims, -most, most)
        return self._aims if len(self._heads) else None
