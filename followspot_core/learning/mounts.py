"""The phase errors of the mounts, as the drawing leaves them and as other places have found them.

A mount that is off by e lengthens its path by e . (incoming + outgoing), for unit vectors towards
the two antennas. So its error is nearly the same for any two places that it sees in nearly the
same direction, and a panel that is only grazed keeps the phase that the drawing gives it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import ComplexArray, FloatArray
from followspot_core.site import Site
from followspot_core.site.schema import Point3

_NEAREST_PLACES = 4


@dataclass(frozen=True, eq=False)
class Sighting:
    """Mean `phasors` (M,) of the zones' phase errors at `point`, where they were `seen` (M,)."""

    point: Point3
    phasors: ComplexArray
    seen: FloatArray


def directions(site: Site, points: FloatArray) -> FloatArray:
    """(..., M, 3) unit vectors from each mount to `points` (..., 3)."""
    rays = points[..., None, :] - site.ceiling.centres
    units: FloatArray = rays / (np.linalg.norm(rays, axis=-1, keepdims=True) + 1e-9)
    return units


def mean_phasors(
    site: Site, points: FloatArray, powers: FloatArray, sightings: Sequence[Sighting]
) -> ComplexArray:
    """(S, M) at `points` (S, 3), where the zones' paths have `powers` (S, M).

    Each place knows its phases only against each other, so a point follows one place alone: the
    one that leaves most of its power coherent.
    """
    outgoing = directions(site, points)
    incoming = directions(site, np.array(site.radio.source, float))
    decay = (math.tau * site.planning.mount_error / site.radio.wavelength) ** 2 / 2
    # The access point's own error counts as far as it differs between the zones that matter.
    typical = powers @ incoming / (powers.sum(axis=1, keepdims=True) + 1e-300)
    exposure = ((incoming + outgoing) ** 2 + (incoming - typical[:, None]) ** 2).sum(axis=-1)
    drawn: ComplexArray = np.exp(-decay * exposure).astype(complex)
    if not sightings:
        return drawn
    places = np.array([sighting.point for sighting in sightings])
    near = np.linalg.norm(places[:, None] - points, axis=2).min(axis=1).argsort()[:_NEAREST_PLACES]
    alike = np.einsum("pmi,smi->psm", directions(site, places[near]), outgoing)
    shares = np.exp(-2 * decay * (1 - alike)) * np.array([sightings[p].seen for p in near])[:, None]
    found = np.array([sightings[p].phasors for p in near])[:, None]
    options = np.concatenate([drawn[None], shares * found + (1 - shares) * drawn])
    chosen = (np.abs(options) ** 2 * powers).sum(axis=2).argmax(axis=0)
    phasors: ComplexArray = options[chosen, np.arange(len(points))]
    return phasors
