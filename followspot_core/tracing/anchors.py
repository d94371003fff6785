"""The few places to trace, from which all the others are reached by moving the paths' end.

They lie on a fixed lattice or at the site's own places, so that runs whose vehicles differ by
centimetres ask for the same traces.
"""

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.site import Site
from followspot_core.tracing.geometry import Geometry

REACH = 1.25  # metres; no point is further from its anchor
_LATTICE = 0.25
_STRIDE = 6  # lattice steps between anchors along a straight aisle
_APART = 1.0
_SAME_STOP = 0.35
_FEW = 32  # so few distinct places each get an anchor


def choose_anchors(
    site: Site, scene: Geometry, points: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Anchors (A, 3) where antennas stand, and those where they only pass. None is in an obstacle.

    A stop is a place that appears many times in `points` (P, 3).
    """
    places, counts = np.unique(points.round(2), axis=0, return_counts=True)
    stands = (counts >= max(3 * np.median(counts), 5)) | (len(places) <= _FEW)
    fixed = np.array([receiver.position for receiver in site.receivers]).reshape(-1, 3)
    docks = np.array([dock.position for dock in site.docks]).reshape(-1, 2)
    anchors = [place for place in fixed if _distance(place, places) < _SAME_STOP]
    anchors = [place for place in anchors if not scene.sealed(place[None])[0]]

    def offer(choices: list[FloatArray], apart: float) -> None:
        """Add the first choice that rays can reach, unless an anchor is near it already."""
        for choice in choices:
            if _distance(choice, np.reshape(anchors, (-1, 3))) <= apart:
                return
            if not scene.sealed(choice[None])[0]:
                anchors.append(choice)
                return

    stops = places[stands]
    for stop in stops:
        if _distance(stop, np.reshape(anchors, (-1, 3))) > _SAME_STOP:
            middle = stops[np.linalg.norm(stops - stop, axis=1) <= _SAME_STOP].mean(axis=0)
            near = docks[np.linalg.norm(docks - middle[:2], axis=1) < _LATTICE]
            offer([*(np.append(dock, stop[2]) for dock in near), _snapped(middle), middle], 0)
    standing = len(anchors)
    cells, first = np.unique(_snapped(places), axis=0, return_index=True)
    on_stride = (np.rint(cells[:, :2] / _LATTICE) % _STRIDE == 0).sum(axis=1)
    for index in np.argsort(-on_stride, kind="stable"):
        offer([cells[index], places[first[index]]], _APART)
    chosen = np.reshape(anchors, (-1, 3))
    return chosen[:standing], chosen[standing:]


def _snapped(points: FloatArray) -> FloatArray:
    step = np.array([_LATTICE, _LATTICE, 0.01])
    snapped: FloatArray = np.rint(points / step) * step
    return snapped


def _distance(point: FloatArray, others: FloatArray) -> float:
    return float(np.linalg.norm(others - point, axis=1).min(initial=np.inf))
