"""The frequencies at which a band's mean power is taken."""

import math

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.radio.echoes import delay_spread
from followspot_core.site import Site
from followspot_core.site.radio import SPEED_OF_LIGHT

_MOST_TONES = 32
_ECHO_SPREADS = 5


def tones(site: Site) -> FloatArray:
    """(F,) hertz from the carrier: the centres of equal parts of the band, or 0 alone."""
    count = min(tones_needed(site), _MOST_TONES)
    spread: FloatArray = ((np.arange(count) + 0.5) / count - 0.5) * site.radio.bandwidth_hz + 0.0
    return spread


def tones_needed(site: Site) -> int:
    """F tones cannot tell a delay of F / bandwidth from none.

    So F exceeds the longest detour by way of a panel, and the delay by which an echo has died.
    """
    if not site.radio.bandwidth_hz:
        return 1
    detour = 2 * np.linalg.norm(site.ceiling.centres - site.radio.source, axis=1).max()
    delay = max(float(detour) / SPEED_OF_LIGHT, _ECHO_SPREADS * delay_spread(site))
    return math.ceil(site.radio.bandwidth_hz * delay) + 1
