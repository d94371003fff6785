"""The shortest slide that turns a panel's phase all the way round.

A step s of a panel shortens its path by s . (u + v), where u and v are the unit vectors to the two
antennas. A longer slide offers no new phase, and costs time in every trial and wear in every move.
"""

import math

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.design.layout.aims import Aims
from followspot_core.site import Site
from followspot_core.site.schema import Point2

_SERVED = 0.75  # the share of what the panels add whose slots are to span a full turn
_LONGEST = 3.0  # wavelengths between slots, for panels that lie nearly level


def first_pitch(site: Site) -> Point2:
    """About right for a tilted panel. It serves until there is a layout to go by."""
    pitch = round(site.radio.wavelength / max(site.ceiling.slots), 4)
    return pitch, pitch


def shortest_pitch(site: Site, aims: Aims, chosen: list[int], weights: FloatArray) -> Point2:
    """Metres between slots, to the millimetre, for the `chosen` aims' links of `weights` (N, U)."""
    counts, towards = (
        np.array(site.ceiling.slots),
        aims.ends[chosen] - aims.centres[chosen, None, None],
    )
    units = towards / (np.linalg.norm(towards, axis=3, keepdims=True) + 1e-9)
    slopes = np.abs(units.sum(axis=2)[..., :2]) * (counts > 1)
    # From the first slot to the last, and one more step to come round to the first again.
    rates = np.maximum(slopes @ (counts - 1) + slopes.max(axis=2), 1 / _LONGEST).ravel()
    order = np.argsort(-rates)
    served = np.cumsum(weights.ravel()[order])
    rate = rates[order[np.searchsorted(served, _SERVED * served[-1])]]
    wavelength = max(site.radio.only(index).wavelength for index in range(len(site.radio.listed)))
    pitch = math.ceil(1000 * wavelength / rate) / 1000
    return pitch, pitch
