"""Whether a radio's level answers to the panels at all.

Over a run of placements the levels either spread as the belief expected, or only as far as the
radio's noise takes them. The odds between the two are in nats.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.learning.chains import Chains

_FEWEST, _LONGEST = 5, 20  # placements in a run
_EVERY = 5  # placements between the starts of runs
_SURE = 4.5
_SURE_LATER = 9.0  # of a level that has answered before, and of which many runs are tested
_SUSPECT = 2.0
_NOISE_DOUBT = np.array([1.0, 2.5])  # times the variance that the radio's noise was put at
_SLIGHT_DB = 0.35  # panels that are aimed elsewhere still stir a level this much


@dataclass
class _Run:
    """`belief` is from before its first placement. `expected` has each draw's level under each."""

    belief: Chains
    sure: float
    expected: list[FloatArray] = field(default_factory=list)
    heard: list[tuple[float, float]] = field(default_factory=list)
    odds: float = 0.0

    def note(self, slots: IntArray, level_db: float, variance: float) -> None:
        self.expected.append(self.belief.draws.levels_db(slots[None])[:, 0])
        self.heard.append((level_db, variance))
        if len(self.heard) >= _FEWEST:
            levels, variances = np.array(self.heard).T
            noise = _NOISE_DOUBT * np.median(variances) + _SLIGHT_DB**2
            answered = noise[:, None] + np.var(self.expected, axis=0, ddof=1)
            self.odds = _evidence(levels, noise) - _evidence(levels, answered.ravel())


class Response:
    """`answers` becomes True once the level has clearly followed the panels."""

    def __init__(self) -> None:
        self.count, self.answers = 0, False
        self._runs: list[_Run] = []
        self._same: tuple[float, Chains] | None = None

    def note(self, belief: Chains, slots: IntArray, level_db: float, variance: float) -> None:
        """The level under a new placement, which `belief` has not been told of."""
        if self.count % _EVERY == 0:
            self._runs.append(_Run(belief, _SURE_LATER if self.answers else _SURE))
        self.count += 1
        for run in self._runs:
            run.note(slots, level_db, variance)
        self.answers |= any(run.odds < -_SURE for run in self._runs)
        self._runs = [r for r in self._runs if r.odds >= -_SURE and len(r.heard) <= _LONGEST]
        if self._same is None or self._same[0] != level_db:
            self._same = level_db, belief

    def before_ignored(self) -> Chains | None:
        """The belief from before the level stopped answering, if it surely has."""
        if not any(run.odds > run.sure for run in self._runs):
            return None
        return next(run.belief for run in self._runs if run.odds > _SUSPECT)

    def before_suspected(self) -> Chains | None:
        """The same on less evidence, for a level that has not answered yet."""
        suspects = (run.belief for run in self._runs if run.odds > _SUSPECT and not self.answers)
        return next(suspects, None)

    def before_frozen(self) -> Chains | None:
        """The belief from before the level took its present value."""
        return self._same[1] if self._same else None


def _evidence(levels: FloatArray, variances: FloatArray) -> float:
    """The log of the mean likelihood of `variances`, for `levels` about a mean of their own."""
    logs = -((len(levels) - 1) * np.log(variances) + len(levels) * levels.var() / variances) / 2
    return float(logs.max() + math.log(np.exp(logs - logs.max()).mean()))
