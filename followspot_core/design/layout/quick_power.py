"""A quick estimate of what a place gets once the panels are set for it, with no phase known.

Each panel's best slot adds a `steered` amplitude in phase with the rest at the carrier. Across the
band those drift apart by their paths' lengths. Whatever is not steered adds in power.
"""

import math

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.design.layout.rays import Direct
from followspot_core.radio.aperture import phasor
from followspot_core.radio.echoes import delay_spread
from followspot_core.site import Site
from followspot_core.site.radio import SPEED_OF_LIGHT

_DIRECTIONS = phasor(np.arange(13) / 13)
_MOST_TONES = 24
_USUAL_DETOUR = 60.0  # metres


def steerable_share(gains: Array) -> FloatArray:
    """(...) the mean, over directions in the plane, of the most that a slot (..., L) adds there."""
    best = [(gains * direction).real.max(axis=-1) for direction in _DIRECTIONS]
    share: FloatArray = np.maximum(np.mean(best, axis=0), 0).astype(float)
    return share


class QuickPower:
    """For U places. `field` (U, F) and `loose` (U,) are the direct path's two parts."""

    def __init__(self, site: Site, direct: Direct) -> None:
        band = site.radio.bandwidth_hz
        count = min(math.ceil(band * _USUAL_DETOUR / SPEED_OF_LIGHT) + 1, _MOST_TONES)
        self._turns = ((np.arange(count) + 0.5) / count - 0.5) * band / SPEED_OF_LIGHT
        self._length = direct.length
        # Panels can line up with only as much of the echoes as holds still across the band.
        coherent = direct.scattered * (np.pi / 4) / (1 + 2 * band * delay_spread(site))
        self.field = np.sqrt(direct.steady + coherent)[:, None] * np.ones(count)
        self.loose = direct.scattered - coherent

    def fields(self, steered: FloatArray, length: FloatArray) -> Array:
        """(..., U, F) of links (..., U)."""
        delays = phasor((length - self._length)[..., None] * self._turns)
        fields: Array = steered.astype(np.float32)[..., None] * delays
        return fields

    def power(self, fields: Array, loose: FloatArray) -> FloatArray:
        """(..., U) with the panels' summed `fields` (..., U, F) and `loose` power (..., U)."""
        power: FloatArray = (np.abs(self.field + fields) ** 2).mean(axis=-1) + self.loose + loose
        return power
