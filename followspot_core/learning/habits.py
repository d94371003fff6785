"""What a receiver's readings tell of its radio: how often they really refresh, and their noise."""

import math
from collections import deque

from followspot_core.learning.noise import WILD_DB, Noise, Reading

_GAPS = 32  # between changes of the level
_SHORT_GAP = 0.15  # their quantile; the longer ones hide a refresh that gave the same value
_UNTIL_KNOWN = 4.0  # seconds taken for a refresh, until two changes have been timed
_OVERDUE = 1.15  # refreshes without a change, after which one is taken to have given the same value
_SLOWEST = 30.0
_FROZEN_AFTER = 6.0  # seconds of motion with no change, and at least three refreshes


class RadioHabits:
    """Of one radio, standing or driving. Times are seconds.

    Readings come every `period`, which is NaN at first. Many radios repeat their last level, and
    measure a new one only every `refresh`. `noise` is learnt while the channel holds still.
    """

    def __init__(self) -> None:
        self.noise = Noise()
        self.period = math.nan
        self._gaps: deque[float] = deque(maxlen=_GAPS)
        self._short_gap = math.nan
        self._time = self._changed = self._fresh = -math.inf
        self._level = math.nan
        self._stirred = 0.0

    @property
    def refresh_known(self) -> bool:
        return bool(self._gaps)

    @property
    def refresh(self) -> float:
        refresh = self._short_gap if self._gaps else _UNTIL_KNOWN
        return self.period if refresh < 1.5 * self.period else min(refresh, _SLOWEST)

    @property
    def frozen(self) -> bool:
        """Whether the level has stayed exactly the same through motion that should change it."""
        return self._stirred > max(_FROZEN_AFTER, 3 * self.refresh if self._gaps else 0.0)

    def hear(
        self, power_dbm: float, time: float, moving: bool, rate_mbps: float | None = None
    ) -> Reading | None:
        """The reading if it is a fresh measurement, or None if it only repeats one.

        `moving` says whether the antenna or the panels are in motion.
        """
        before, gap = self._time, time - self._time
        if 0 < gap < math.inf:  # a long silence says little of the rate
            known = not math.isnan(self.period)
            self.period = 0.8 * self.period + 0.2 * min(gap, 3 * self.period) if known else gap
            self._stirred += moving * min(gap, 3 * self.period)
        step, self._level, self._time = abs(power_dbm - self._level), power_dbm, time
        if step:
            self._stirred = 0.0
        if 0 < step < WILD_DB:  # a stand-in for a lost reading is no refresh
            if self._changed > -math.inf and time > self._changed:
                self._gaps.append(time - self._changed)
                self._short_gap = sorted(self._gaps)[int(_SHORT_GAP * len(self._gaps))]
            self._changed = time
        if not self.refresh > self.period:
            self._fresh = time
        elif step:  # it was measured at some time since the reading before
            self._fresh, time = time, max(before, time - self.period) if self._gaps else time
        elif time - self._fresh > _OVERDUE * self.refresh + self.period / 2:
            self._fresh = max(self._fresh + self.refresh, time - self.refresh)
            time = self._fresh - self.period
        else:
            return None
        return Reading(time, power_dbm, rate_mbps)
