"""How much of its present power a receiver must keep, so as not to lose its required SNR."""

import math

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.learning.evidence import CLEAN_NOISE_DB

SAFETY_DB = 0.5
_OTHER_SCALE = 1e3  # readings this far from the belief say nothing of an SNR
_ALL_OF_IT = 0.99


def floors(needed: float, believed: FloatArray, measured: tuple[float, float] | None) -> FloatArray:
    """(K,) shares of the `believed` power gains (K,), now and to come. 0 if it lacks `needed`.

    `measured` is the present power gain in dB, and its variance.
    """
    level, margin = believed[0], 10 ** (SAFETY_DB / 10)
    if measured and 1 / _OTHER_SCALE < 10 ** (measured[0] / 10) / level < _OTHER_SCALE:
        level = 10 ** (measured[0] / 10)
        margin *= 10 ** (max(math.sqrt(measured[1]) - CLEAN_NOISE_DB, 0) / 10)
    # One that has all but its requirement must not lose it either.
    if not needed or level * margin < needed:
        return np.zeros(len(believed))
    # A level under the belief may mean that paths cancel, so the paths are taken to be no weaker.
    spare = math.sqrt(min(level / believed[0], 1)) - np.sqrt(needed * margin / believed)
    shares: FloatArray = np.minimum((1 - spare) ** 2, _ALL_OF_IT)
    return shares
