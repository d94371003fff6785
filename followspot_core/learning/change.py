"""Telling a changed channel from an outlier, by how well readings were predicted.

A cost is minus the log density of a reading, in nats. Each rival to the belief is judged by its
Bayes factor: the belief's cost of the latest readings, less the rival's.
"""

import math
import statistics
from collections import deque

import numpy as np

from followspot_core.arrays import Array, IntArray
from followspot_core.radio.measured.surveys import Survey
from followspot_core.site import Site

_FOR_A_SHIFT = 5  # readings
FOR_A_RESTART = 12
_MOST_COST = 5.5  # of one reading, so that no outlier raises an alarm alone
_SURPRISE = 2.8
_USUAL = 1.2  # a reading, on average
_POOR = 2.7  # a reading, on average
_SHIFT_ODDS = 2.5
_FOR_A_DRIFT = 20  # readings
_DRIFT_DB = 3.0


def _mean_cost(costs: Array) -> Array:
    """Minus the log of the mean likelihood over the last axis."""
    least = costs.min(axis=-1)
    mean: Array = least - np.log(np.exp(least[..., None] - costs).mean(axis=-1))
    return mean


class ChangeDetector:
    def __init__(self) -> None:
        self._costs: deque[float] = deque(maxlen=FOR_A_RESTART)
        self._of_this_visit = 0

    def observe(self, costs: Array) -> None:
        """Each chain's cost (K,) of a new reading."""
        self._costs.append(min(float(_mean_cost(costs)), _MOST_COST))
        self._of_this_visit += 1

    @property
    def count(self) -> int:
        return len(self._costs)

    def new_visit(self) -> None:
        self._of_this_visit = 0

    @property
    def calm(self) -> bool:
        """Whether the readings have been much as predicted."""
        return sum(self._costs) <= _USUAL * len(self._costs)

    @property
    def uneasy(self) -> bool:
        """Whether the last reading was a surprise."""
        return bool(self._of_this_visit) and self._costs[-1] > _SURPRISE

    @property
    def to_test_for_shift(self) -> int:
        """How many of the latest readings: none, unless two of them were surprises."""
        latest = list(self._costs)[::-1][: min(self._of_this_visit, _FOR_A_SHIFT)]
        return len(latest) if sum(cost > _SURPRISE for cost in latest) >= 2 else 0

    def shifted(self, costs: Array) -> int:
        """For how many readings the antenna has been elsewhere, or 0.

        `costs` (readings, draws) are those of the latest readings, were there a new visit.
        """
        rival = _mean_cost(np.cumsum(np.minimum(costs[::-1], _MOST_COST), axis=0))
        odds = self._latest(len(costs)) - rival
        since = int(odds[1:].argmax()) + 2
        return since if odds[since - 1] > _SHIFT_ODDS else 0

    @property
    def lost(self) -> bool:
        """Whether the belief has predicted poorly for a while."""
        return sum(self._costs) > _POOR * FOR_A_RESTART

    def loses_to(self, rival: "ChangeDetector", odds: float) -> bool:
        """Whether a `rival` belief predicted the latest readings better by `odds` nats."""
        count = min(len(self._costs), len(rival._costs))
        return bool(self._latest(count)[-1] - rival._latest(count)[-1] > odds)

    def _latest(self, count: int) -> Array:
        """Sums of the last 1 to `count` costs."""
        return np.cumsum(np.array(self._costs)[::-1][:count])


class Drift:
    """The same question for a survey, which has no belief to judge by: only its own prediction."""

    def __init__(self, survey: Survey, site: Site) -> None:
        self._survey = survey
        self._tx_power_dbm = site.radio.tx_power_dbm
        self._errors: deque[float] = deque(maxlen=_FOR_A_DRIFT)

    def observe(self, slots: IntArray, power_dbm: float) -> None:
        """A reading at the surveyed place, with the panels at rest at `slots` (M,)."""
        zones, allowed = np.arange(len(slots)), self._survey.allowed
        if allowed is not None and not allowed[zones, slots].all():
            return  # the survey predicts nothing here
        heard = self._survey.direct + self._survey.reflected[zones, slots].sum()
        self._errors.append(power_dbm - self._tx_power_dbm - 20 * math.log10(abs(heard) or 1e-30))

    @property
    def warning(self) -> str:
        """Empty while they agree. The median keeps a passing vehicle from raising it."""
        error = statistics.median(self._errors) if len(self._errors) >= _FOR_A_DRIFT // 2 else 0.0
        if abs(error) <= _DRIFT_DB:
            return ""
        return (
            f"readings are {abs(error):.0f} dB {'above' if error > 0 else 'below'} the surveyed "
            f"CSI of {self._survey.name}; survey it again"
        )
