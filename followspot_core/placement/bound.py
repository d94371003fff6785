"""Upper bounds on the weakest receiver's amplitude."""

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.placement.exact import exact
from followspot_core.placement.problem import Problem

_DIRECTIONS = 24
_MIXES = np.array([0.15, 0.3, 0.5])


def own_optima(problem: Problem) -> tuple[IntArray, FloatArray]:
    """Each receiver's best placement (U, M) and its amplitude (U,) there; each is a bound."""
    wishes = np.array(list(map(exact, problem.direct, problem.reflected)))
    chosen = np.take_along_axis(problem.reflected, wishes[..., None], axis=2)
    return wishes, np.abs(problem.direct + chosen.sum(axis=(1, 2)))


def joint_bound(problem: Problem, optima: FloatArray, reached: float, budget: float) -> float:
    """Tighten min(optima) by making the weakest receivers share one placement.

    A sum whose phase is within pi/K of a direction is no larger than its projection on it over
    cos(pi/K). So once each receiver is given one of K directions, any weighted mean of their
    projections bounds the minimum, and that mean is maximised zone by zone. Every combination
    of directions that could beat `reached` is kept, while `budget` (in table entries) lasts.
    """
    _, zones, slots = problem.reflected.shape
    bound = float(optima.min())
    cost = _DIRECTIONS * len(_MIXES) * zones * slots
    turns = np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS) / np.cos(np.pi / _DIRECTIONS)
    tables, values = np.empty((slots, 0, zones)), np.empty(0)
    for receiver in np.argsort(optima, kind="stable"):
        budget -= cost * max(1, len(values))
        if budget < 0:
            break
        paths = problem.reflected[receiver].T + problem.direct[receiver] / zones
        new = (paths[:, None] * turns[:, None]).real  # (L, K, M)
        new_values = new.max(axis=0).sum(axis=1)
        new, new_values = new[:, new_values > reached], new_values[new_values > reached]
        if len(values) and len(new_values):
            new, new_values = _combine(tables, values, new, new_values, reached)
        if not len(new_values):
            return reached
        tables, values = new, new_values
        bound = min(bound, float(values.max()) * (1 + 1e-12))
    return max(bound, reached)


def _combine(
    old: FloatArray, old_values: FloatArray, new: FloatArray, new_values: FloatArray, floor: float
) -> tuple[FloatArray, FloatArray]:
    """Every pair of an old and a new table (L, *, M), mixed as tightly as _MIXES allows."""
    mixed = np.empty((len(_MIXES) + 1, len(old_values), len(new_values)))
    mixed[0] = old_values[:, None]
    for row, mix in enumerate(_MIXES, 1):
        sums = old[:, :, None] + new[:, None] * (mix / (1 - mix))
        mixed[row] = sums.max(axis=0).sum(axis=2) * (1 - mix)
    values = np.minimum(mixed.min(axis=0), new_values)
    i, j = np.nonzero(values > floor)
    weights = np.append(0.0, _MIXES)[mixed.argmin(axis=0)[i, j], None]
    return old[:, i] * (1 - weights) + new[:, j] * weights, values[i, j]
