"""Lines through points on the floor."""

import math
from collections.abc import Sequence

import numpy as np

from followspot_core.site.schema import Point2


def length_of(path: Sequence[Point2]) -> float:
    return float(sum(map(math.dist, path, path[1:])))


def along(path: Sequence[Point2], share: float) -> Point2:
    """The point that is `share` of the way along."""
    metres = np.cumsum([0, *map(math.dist, path, path[1:])])
    x, y = (float(np.interp(share * metres[-1], metres, part)) for part in np.transpose(path))
    return x, y


def cut(path: Sequence[Point2], longest: float) -> list[tuple[Point2, ...]]:
    """Parts of equal length, each with the corners that it has."""
    metres = np.cumsum([0, *map(math.dist, path, path[1:])])
    marks = np.linspace(0, metres[-1], math.ceil(metres[-1] / longest - 1e-9) + 1)
    xs, ys = (np.interp(marks, metres, part).tolist() for part in np.transpose(path))
    ends, corners = list(zip(xs, ys, strict=True)), np.searchsorted(metres, marks)
    return [
        (ends[k], *path[corners[k] : corners[k + 1]], ends[k + 1]) for k in range(len(marks) - 1)
    ]
