"""Whether the scene changed, or the radio froze, during a survey, judged in time order."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from followspot_core.arrays import ComplexArray, FloatArray, IntArray
from followspot_core.radio.calibration.design_matrix import DesignMatrix

_SPLITS = 16
_CERTAIN = 5.0  # standard deviations
_STEADY_DRAWS = 96
_SHORTEST_FREEZE, _CHANCE = 20, 1e-9


def find_change(
    residuals: FloatArray | ComplexArray, design: DesignMatrix, gains: FloatArray
) -> int | None:
    """The row near which the channel changed, or None. `gains` are as for `DesignMatrix.gram`.

    Three things give a change away at a split: the residuals before it are offset, or larger or
    smaller than the rest, or pull the coefficients one way while the rest pull back.
    """
    from scipy.linalg import cho_solve, cholesky, solve_triangular

    count, sizes = len(residuals), np.abs(residuals)
    if count < 2 * _SPLITS or sizes.max() < 1e-4:
        return None
    clipped = residuals * np.minimum(1.0, (5 * np.median(sizes) + 1e-12) / np.maximum(sizes, 1e-30))
    own = [clipped.real, clipped.imag] if np.iscomplexobj(residuals) else [clipped]
    # Beside the residuals goes pure noise, which shows what pull a steady scene would have.
    noise = np.random.default_rng(0).normal(size=(count, _STEADY_DRAWS))
    series = np.column_stack([*own, noise])
    gram = design.gram(gains)
    gram[np.diag_indices_from(gram)] += 1e-10 * gram.diagonal().max()  # power has a free phase
    factor = cholesky(gram, lower=True, overwrite_a=True, check_finite=False)

    gathered = np.vstack([design.gathered(series * gain[:, None]) for gain in gains.T])
    fitted = np.split(cho_solve((factor, True), gathered, check_finite=False), gains.shape[1])
    for gain, part in zip(gains.T, fitted, strict=True):
        series -= gain[:, None] * design.heard(part)  # what the priors left of the fit's directions
    series -= series.mean(axis=0)
    parts, steady = series[:, : len(own)], series[:, len(own) :]
    parts /= parts.std() + 1e-30
    steady /= steady.std(axis=0) + 1e-30
    ranks = (np.searchsorted(np.sort(sizes), sizes) / count - 0.5) * np.sqrt(12)
    offsets = np.column_stack([parts, ranks - ranks.mean()])

    splits = np.linspace(0, count, _SPLITS + 1)[:-1].astype(int).tolist()
    early, scores = np.zeros_like(gathered), []
    for start, split in itertools.pairwise(splits):
        early += design.jacobian(gains, start, split).T @ series[start:split]
        pulls = (solve_triangular(factor, early, lower=True, check_finite=False) ** 2).sum(axis=0)
        pull, usual = pulls[: len(own)].mean(), pulls[len(own) :]
        deviation = usual.std() / math.sqrt(len(own)) + 1e-9
        shift = np.abs(offsets[:split].sum(axis=0)).max() / math.sqrt(split * (1 - split / count))
        scores.append(max(shift, (pull - usual.mean()) / deviation))
    return int(splits[1 + int(np.argmax(scores))]) if max(scores) > _CERTAIN else None


def find_freeze(slots: IntArray, readings: NDArray[Any]) -> tuple[int, int] | None:
    """The first and last row of a run of one reading too long for chance, as the panels moved."""
    moves = np.flatnonzero((slots[1:] != slots[:-1]).any(axis=1))
    same = readings[moves + 1] == readings[moves]
    edges = np.flatnonzero(np.diff(np.concatenate([[0], same, [0]]))).reshape(-1, 2)
    if not len(edges):
        return None
    start, stop = edges[np.ptp(edges, axis=1).argmax()].tolist()
    length = stop - start
    repeats = (same.sum() - length + 1) / (len(same) - length + 2)  # the chance of one, elsewhere
    if length < _SHORTEST_FREEZE or len(same) * repeats**length > _CHANCE:
        return None
    return int(moves[start]), int(moves[stop - 1]) + 1
