"""The cap on what each stage travels in an hour for the sake of learning."""

from collections import deque

import numpy as np

from followspot_core.arrays import FloatArray

_HOUR = 3600.0
_BIN = 60.0  # seconds of moves that are remembered as one, until the last of them is an hour old


class TravelBudget:
    def __init__(self, metres: float, zones: int) -> None:
        self._metres, self._zones = metres, zones
        self._bins: deque[tuple[float, FloatArray]] = deque()

    def left(self, now: float) -> FloatArray:
        """(M,) metres."""
        while self._bins and now - self._bins[0][0] > _HOUR + _BIN:
            self._bins.popleft()
        return self._metres - sum((spent for _, spent in self._bins), np.zeros(self._zones))

    def spend(self, metres: FloatArray, now: float) -> None:
        if not self._bins or now - self._bins[-1][0] > _BIN:
            self._bins.append((now, np.zeros(self._zones)))
        self._bins[-1][1][:] += metres
