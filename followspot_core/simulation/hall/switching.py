"""Radios that switch between two states at random: of transmit power, or of antenna."""

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray

_SWITCHES = 512  # after which the pattern repeats


class Switching:
    """For `count` radios. Each state lasts `period` seconds on average, and has no memory."""

    def __init__(self, period: float, count: int, rng: np.random.Generator) -> None:
        self._ends = rng.exponential(period, (count, _SWITCHES)).cumsum(axis=1)

    def second(self, times: FloatArray) -> BoolArray:
        """(T, U) whether each radio is in its second state."""
        states = [np.searchsorted(ends, times % ends[-1]) % 2 for ends in self._ends]
        return np.array(states, bool).reshape(len(self._ends), len(times)).T
