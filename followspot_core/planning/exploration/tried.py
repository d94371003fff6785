"""What the placements of one visit have measured. It goes by readings alone, and by no belief."""

import math
from collections.abc import Sequence

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.learning.evidence import CLEAN_NOISE_DB
from followspot_core.placement.objective import worth_db

_MOST = 256  # placements
_LEAST_VARIANCE = CLEAN_NOISE_DB**2 / 4  # levels wander, so repeats do not pin one down
_CLEAR = 3.0  # standard deviations
_LEAST_CLEAR_DB = 2.0
_OUTDATED = 2  # placements in a row that measure otherwise than before


def clear_db(variance: float) -> float:
    """The least difference between two levels that is not noise, given its `variance`."""
    return max(_CLEAR * math.sqrt(variance), _LEAST_CLEAR_DB)


class Tried:
    """`levels` maps each placement to its level in dBm, and the variance of that."""

    def __init__(self) -> None:
        self.levels: dict[tuple[int, ...], tuple[float, float]] = {}
        self._surprises = 0

    @property
    def outdated(self) -> bool:
        """Whether placements no longer measure as they did, so that the channel has changed."""
        return self._surprises >= _OUTDATED

    def note(self, slots: IntArray, dbm: float, variance: float, returned: bool) -> None:
        """`returned` says that the panels have been elsewhere since the last note."""
        placement, variance = tuple(slots.tolist()), max(variance, CLEAN_NOISE_DB**2)
        if old := self.levels.pop(placement, None):
            surprise = abs(dbm - old[0]) > clear_db(variance + old[1])
            if returned:
                self._surprises = self._surprises + 1 if surprise else 0
            if not (returned and surprise):
                share = old[1] / (old[1] + variance)
                dbm = old[0] + share * (dbm - old[0])
                variance = max(share * variance, _LEAST_VARIANCE)
        if len(self.levels) >= _MOST:
            del self.levels[next(iter(self.levels))]
        self.levels[placement] = dbm, variance

    def of(self, slots: IntArray) -> tuple[float, float] | None:
        return self.levels.get(tuple(slots.tolist()))

    def outdone(self, slots: IntArray) -> bool:
        """Whether another placement measured clearly better."""
        held = self.of(slots)
        return held is not None and any(
            level - held[0] > clear_db(variance + held[1])
            for level, variance in self.levels.values()
        )


def leads(
    ledgers: Sequence[Tried], needed: Sequence[float], held: IntArray
) -> tuple[IntArray, FloatArray]:
    """Placements (C, M) that all `ledgers` have, and what each is surely worth (C,) over `held`.

    `needed` are their receivers' required powers in mW. Empty unless all have measured `held`.
    """
    key = tuple(held.tolist())
    common = [
        p for p in ledgers[0].levels if all(p in t.levels and key in t.levels for t in ledgers)
    ]
    worths = np.zeros(len(common))
    for tried, need in zip(ledgers, needed, strict=True) if common else ():
        level, variance = tried.levels[key]
        doubts = [clear_db(tried.levels[p][1] + variance) for p in common]
        others = np.array([tried.levels[p][0] for p in common])
        others -= np.divide(doubts, math.sqrt(len(ledgers)))  # their errors are independent
        worths += worth_db(10 ** (others / 10), need) - worth_db(np.array(10 ** (level / 10)), need)
    return np.array(common, np.int64).reshape(len(common), len(held)), worths
