"""What makes one layout better than another: the worst margin first, and the mean second.

A place with no requirement has no margin to widen. It comes first only while it is in outage.
Beyond that it counts in the mean, where the weakest of such places has some extra weight. With
lanes the weak places have much more, since the mean alone would leave a far aisle with nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray
from followspot_core.design.service_points import ServicePoint

_SOFTNESS = 1.0  # dB; places this close to the worst share its weight
_LANE_SOFTNESS = 3.0  # about as far as fading takes a vehicle that drives
_FADE = 3.0  # dB over the outage level that a mean needs, to stay out of outage
# What a dB is worth, beside a dB of the worst margin.
_MEAN = 0.25
_WEAKEST = _MEAN / 4
_WEAK_LANES = 2 * _MEAN
_UNASKED = _MEAN / 4
_METRES_A_STOP = 10.0  # of lane, which weigh as much in the mean as a stop or a machine


@dataclass(frozen=True, eq=False)
class Merit:
    """For U places with `needs` in dB. Only those that are `preferred` can come first."""

    needs: FloatArray
    weights: FloatArray
    required: BoolArray
    preferred: BoolArray
    lanes: bool = False

    def __call__(self, snr_db: FloatArray) -> FloatArray:
        """(...) of levels (..., U)."""
        margins = snr_db - self.needs
        total: FloatArray = margins @ self.weights
        if (first := self.preferred & self.required).any():
            total += worst(margins[..., first])
        if (others := self.preferred & ~self.required).any():
            weakest = worst(margins[..., others])
            total -= np.logaddexp(0, _FADE - weakest)
            if self.lanes:
                total += _WEAK_LANES * worst(margins[..., others], _LANE_SOFTNESS)
            else:
                total += _WEAKEST * weakest
        return total


def mean_weights(places: Sequence[ServicePoint]) -> FloatArray:
    """(U,) what a dB at each place is worth."""
    metres = np.array([place.metres or _METRES_A_STOP for place in places])
    counted = np.array([place.counted for place in places])
    weights = np.zeros(len(places))
    for shares, worth in ((metres * counted, _MEAN), (metres * ~counted, _UNASKED)):
        weights += worth * shares / (shares.sum() or 1)
    return weights


def worst(margins: FloatArray, softness: float = _SOFTNESS) -> FloatArray:
    """(...) a soft least of (..., U), so that a panel which helps one of two equals has worth."""
    least = margins.min(axis=-1)
    near = np.exp((least[..., None] - margins) / softness).sum(axis=-1)
    result: FloatArray = least - softness * np.log(near)
    return result
