"""The shortest slide that turns a panel's phase all the way round.

A step s of a panel shortens its path by s . (u + v), where u and v are the unit vectors to the two
antennas. A longer slide offers no new phase, and costs time in every trial and wear in every move.
"""

import math
from collections.abc import Sequence

import numpy as np

from followspot_core.design.layout.mounting import Rules
from followspot_core.design.layout.rays import Sightlines
from followspot_core.design.layout.shortlist import best_mirrors
from followspot_core.design.service_points import ServicePoint
from followspot_core.site import Site
from followspot_core.site.schema import Point2

_BEST_MOUNTS = 30  # for each place
_SERVED = 0.75  # the share of those whose slots are to span a full turn
_LONGEST = 3.0  # wavelengths between slots, for panels that lie nearly level


def shortest_pitch(
    site: Site, places: Sequence[ServicePoint], lines: Sightlines, rules: Rules
) -> Point2:
    """Metres between slots, to the millimetre. Slots matter at stops, so lanes count only alone."""
    standing = [u for u, place in enumerate(places) if place.kind != "passing"]
    counts, needed = np.array(site.ceiling.slots), []
    for u in standing or range(len(places)):
        centres = lines.candidates[best_mirrors(site, lines, u, rules, _BEST_MOUNTS)[0]]
        link = site.for_link(int(lines.links[u])).radio
        towards = np.array([link.source, places[u].position])[:, None] - centres
        units = towards / (np.linalg.norm(towards, axis=2, keepdims=True) + 1e-9)
        slopes = np.abs(units.sum(axis=0)[:, :2]) * (counts > 1)
        # From the first slot to the last, and one more step to come round to the first again.
        rates = slopes @ (counts - 1) + slopes.max(axis=1)
        needed.append(link.wavelength / np.maximum(rates, 1 / _LONGEST))
    pitch = math.ceil(1000 * np.quantile(np.concatenate(needed), _SERVED)) / 1000
    return pitch, pitch
