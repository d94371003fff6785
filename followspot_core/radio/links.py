"""The links to a site's access points, and the one scale on which they are compared.

Each link has its own frequency, tones and transmit power. Where links meet, a gain is *levelled*:
its square is the received power over `radio.tx_power_dbm`, whichever access point sends.
"""

import math
from functools import cached_property

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.radio.aimed import AimedPropagation
from followspot_core.radio.band import tones
from followspot_core.radio.propagation import Propagation
from followspot_core.site import Site
from followspot_core.site.schema import Point3


class Link:
    """To one access point. `site` has that one alone, and `boost` levels its amplitude gains."""

    def __init__(self, site: Site, access_point: int) -> None:
        self.name = site.radio.listed[access_point].name
        self.site = site.for_link(access_point)
        self.boost = 10 ** ((self.site.radio.tx_power_dbm - site.radio.tx_power_dbm) / 20)

    @cached_property
    def propagation(self) -> Propagation:
        return (AimedPropagation if any(self.site.ceiling.heads) else Propagation)(self.site)

    @cached_property
    def tones(self) -> FloatArray:
        return tones(self.site)

    def bare_db(self, point: Point3) -> float:
        """The modelled power at `point` without panels or vehicles, levelled."""
        (power,), _ = self.propagation.sightlines(np.array([point], float))
        return 10 * math.log10(float(power) * self.boost**2 + 1e-40)


def links_of(site: Site) -> tuple[Link, ...]:
    """In the order of the site's list."""
    return tuple(Link(site, index) for index in range(len(site.radio.listed)))


def levelled(gains: Array, boost: float, count: int, axis: int) -> Array:
    """One link's `gains`, with `count` tones along `axis` so that they stack with another's.

    The added tones are empty and the others stronger, which leaves every mean power exact.
    """
    own = gains.shape[axis]
    if own == count and boost == 1:
        return gains
    widths = [(0, (count - own) * (each == axis)) for each in range(gains.ndim)]
    padded: Array = np.pad(gains * (boost * math.sqrt(count / own)), widths)
    return padded
