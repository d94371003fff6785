"""When a receiver has been learnt for long enough, and what then wakes its learning again.

The sampler's draws always leave some trial looking worthwhile, and more so with a noisy radio.
So learning comes in bouts of bounded length.
"""

import math

import numpy as np

from followspot_core.learning.evidence import CLEAN_NOISE_DB
from followspot_core.learning.prior import Prior

_TRIALS = 50  # that a clean radio would make in the time of one bout
_UNKNOWNS = 40  # for which that is enough
_FEWEST_PLACEMENTS = 18  # however slow the radio
_LONGEST_TRIAL = 5.0  # times a clean radio's; more is a pause
_SETTLED = 8  # observations of one placement, after which more teach nothing
_TO_COMPARE = 2
_SLACK_DB, _ALARM_DB = 1.0, 1.5
_ALARM = 4.0  # standard deviations
_OF_ONE = 0.6  # of an alarm, so that no outlier raises one alone


class Bout:
    """`trial` is the seconds that one takes with a clean radio.

    A place whose `prior` spreads its power over many unknown paths gets longer.
    """

    def __init__(self, trial: float, prior: Prior) -> None:
        self._trial, self._size = trial, max(_unknowns(prior) / _UNKNOWNS, 1.0)
        self._seconds = 0.0
        self._placements = 0

    @property
    def over(self) -> bool:
        return (
            self._seconds >= _TRIALS * self._trial * self._size
            and self._placements >= _FEWEST_PLACEMENTS * self._size
        )

    def spend(self, seconds: float, new: bool) -> None:
        """On one more observation, which may be of a `new` placement."""
        self._seconds += min(seconds, _LONGEST_TRIAL * self._trial)
        self._placements += new


def _unknowns(prior: Prior) -> float:
    """As many equal ones as matter as much. A zone has one for its path, and one for each slot."""
    slots = prior.rows.shape[1]
    paths, rests = (np.abs(prior.rows) ** 2).mean(axis=1), prior.rest**2
    return float((paths + rests).sum() ** 2 / (paths**2 + rests**2 / slots).sum())


class Hold:
    """Watches the level under one placement for a lasting change, by Page's cumulative sums."""

    def __init__(self) -> None:
        self._count, self._mean = 0, 0.0
        self._sums = [0.0, 0.0]

    @property
    def settled(self) -> bool:
        return self._count >= _SETTLED

    @property
    def in_doubt(self) -> bool:
        """Whether the latest observations may be the start of a change."""
        return any(self._sums)

    def changed(self, level_db: float, variance: float, wander_db: float) -> bool:
        """Take an observation. `wander_db` is how far the radio's single readings stray."""
        alarm = _ALARM_DB + _ALARM * max(math.sqrt(variance), CLEAN_NOISE_DB)
        off, slack = level_db - self._mean, _SLACK_DB + wander_db / 2
        if self._count >= _TO_COMPARE:
            self._sums = [
                max(total + min(sign * off - slack, _OF_ONE * alarm), 0.0)
                for sign, total in zip((1, -1), self._sums, strict=True)
            ]
        if not self.settled and not self.in_doubt:
            self._count += 1
            self._mean += off / self._count
        return max(self._sums) > alarm
