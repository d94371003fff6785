"""How much weaker a radio sends at its higher rates, so that a better link does not read lower."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from followspot_core.arrays import FloatArray

_MOST_PAIRS = 64
_LEAST_DB = 1.5
_SURE = 3.0  # standard errors
_RIDGE = 0.01


class Backoff:
    """`steps` maps a rate, in Mbit/s, to the dB by which it and all higher ones are weaker.

    Only readings of one unchanged channel are compared, since rate and level also rise together.
    """

    def __init__(self) -> None:
        self.steps: dict[float, float] = {}
        self._drops: dict[tuple[float, float], tuple[float, float]] = {}  # weights and their sums

    def db(self, rate_mbps: float | None) -> float:
        return sum(step for rate, step in self.steps.items() if (rate_mbps or 0) >= rate)

    def study(self, rates: Sequence[float | None], levels: FloatArray, noise_db: float) -> None:
        """Readings of one channel, as they came."""
        seen = sorted({rate for rate in rates if rate})
        groups = {rate: levels[[r == rate for r in rates]] for rate in seen}
        for pair in pairwise(seen):
            if pair in self._drops or len(self._drops) < _MOST_PAIRS:
                slow, fast = groups[pair[0]], groups[pair[1]]
                weight = len(slow) * len(fast) / (len(slow) + len(fast))
                weights, total = self._drops.get(pair, (0.0, 0.0))
                drop = float(slow.mean() - fast.mean())
                self._drops[pair] = weights + weight, total + weight * drop
        if len(seen) > 1:
            self.steps = self._fitted(noise_db)

    def _fitted(self, noise_db: float) -> dict[float, float]:
        """Least squares, dropping the weakest step until all that are left are clear."""
        pairs, (weights, totals) = np.array(list(self._drops)), np.array([*self._drops.values()]).T
        rates = np.unique(pairs[:, 1])
        while len(rates):
            spans = 1.0 * ((pairs[:, :1] < rates) & (rates <= pairs[:, 1:]))
            inverse = np.linalg.inv((spans.T * weights) @ spans + _RIDGE * np.eye(len(rates)))
            steps = inverse @ spans.T @ totals
            clear = steps / np.maximum(_SURE * noise_db * np.sqrt(inverse.diagonal()), _LEAST_DB)
            if clear.min() >= 1:
                return dict(zip(rates.tolist(), steps.tolist(), strict=True))
            rates = np.delete(rates, clear.argmin())
        return {}
