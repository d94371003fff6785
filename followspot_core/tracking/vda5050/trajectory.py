"""The NURBS curves of edges and planned paths."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np

from followspot_core.site.schema import Point2
from followspot_core.tracking.vda5050.payload import Fields

_MOST_CONTROL_POINTS = 1000
_HIGHEST_DEGREE = 20
_SPACING = 0.25  # metres between samples
_FEWEST_SAMPLES, _MOST_SAMPLES = 8, 200
_LARGEST = 1e12


@dataclass(frozen=True)
class EdgeCurve:
    """In the fleet's own coordinates. Each of `controls` is x, y and a weight."""

    degree: int
    knots: tuple[float, ...]
    controls: tuple[tuple[float, float, float], ...]


def read_trajectory(fields: Fields) -> EdgeCurve | None:
    """None if there is none, or it is no curve: a straight line is then the best guess."""
    controls = []
    for point in fields.children("controlPoints"):
        x, y, weight = point.number("x"), point.number("y"), point.number("weight")
        weight = 1.0 if weight is None else weight
        if (
            x is None
            or y is None
            or weight < 1 / _LARGEST
            or max(abs(x), abs(y), weight) > _LARGEST
        ):
            return None
        controls.append((x, y, weight))
    count, degree = len(controls), int(fields.number("degree") or 1)
    if not (1 <= degree <= _HIGHEST_DEGREE and degree < count <= _MOST_CONTROL_POINTS):
        return None
    spans = count - degree
    uniform = (min(max(index / spans, 0.0), 1.0) for index in range(-degree, count + 1))
    knots = tuple(fields.numbers("knotVector") or uniform)
    if len(knots) != count + degree + 1 or list(knots) != sorted(knots):
        return None
    usable = knots[count] - knots[degree] > 1 / _LARGEST and knots[-1] - knots[0] < _LARGEST
    return EdgeCurve(degree, knots, tuple(controls)) if usable else None


@functools.lru_cache(maxsize=1024)
def sample(curve: EdgeCurve, scale: float) -> tuple[Point2, ...]:
    """Points along it from end to end, for a map of `scale` metres a unit."""
    # Importing this takes as long as a node's whole start, and most fleets send no curves.
    from scipy.interpolate import BSpline

    polygon = sum(math.dist(a[:2], b[:2]) for a, b in itertools.pairwise(curve.controls))
    count = min(max(math.ceil(polygon * scale / _SPACING), _FEWEST_SAMPLES), _MOST_SAMPLES)
    knots, controls = np.array(curve.knots), np.array(curve.controls)
    inner = knots[curve.degree : len(controls) + 1]
    at = np.union1d(np.linspace(inner[0], inner[-1], count + 1), inner)  # corners lie at knots
    controls[:, :2] *= controls[:, 2:]  # a rational curve is a plain one in one more dimension
    points = BSpline(knots, controls, curve.degree)(at)
    return tuple((x / weight, y / weight) for x, y, weight in points.tolist() if weight > 0)
