"""The Gaussian posterior of one round of a fit: exact for a small design, matrix-free beyond.

Its precision matrix is J'J + diag(precision), where J has P copies of the design side by side, with
the rows of each scaled by a column of `gains` (T, P).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from followspot_core.arrays import FloatArray
from followspot_core.radio.calibration.design_matrix import DesignMatrix

_MOST_ITERATIONS, _TOLERANCE = 60, 1e-2
_NEGLIGIBLE = 1e-5  # squared standard errors, for each unknown
_CAVITY_ROUNDS = 30


def posterior(
    design: DesignMatrix, gains: FloatArray, precision: FloatArray
) -> "ExactPosterior | SparsePosterior":
    kind = SparsePosterior if design.dense is None else ExactPosterior
    return kind(design, gains, precision)


class ExactPosterior:
    """`variances` (N, P) are the marginal ones."""

    def __init__(self, design: DesignMatrix, gains: FloatArray, precision: FloatArray) -> None:
        self._jacobian = design.jacobian(gains, 0, design.count)
        prior = np.diag(np.tile(precision, gains.shape[1]))
        self._hessian = self._jacobian.T @ self._jacobian + prior
        self._covariance = np.linalg.inv(self._hessian)
        self.variances: FloatArray = np.diag(self._covariance).reshape(-1, design.unknowns).T

    def solve(self, pull: NDArray[Any]) -> NDArray[Any]:
        """The covariance times `pull` (N, P)."""
        step: NDArray[Any] = (self._covariance @ pull.T.ravel()).reshape(-1, len(pull)).T
        return step

    def leverages(self) -> FloatArray:
        """(T,): how much of its own prediction each row decides."""
        leverages: FloatArray = ((self._jacobian @ self._covariance) * self._jacobian).sum(axis=1)
        return leverages

    def log_determinant(self) -> float:
        return float(np.linalg.slogdet(self._hessian)[1])


class SparsePosterior:
    """The same by conjugate gradients, with the spreads from the cavity (TAP) equations.

    Those are exact in the limit of many zones that move independently. They only set how strongly
    the fit is regularised; the solution itself holds for any design.
    """

    def __init__(self, design: DesignMatrix, gains: FloatArray, precision: FloatArray) -> None:
        self._design, self._gains, self._precision = design, gains, precision[:, None]
        columns, squares = design.column_variances[:, None], gains**2
        self._diagonal = self._precision + columns * squares.sum(axis=0)
        self.variances: FloatArray = 1 / self._diagonal
        for _ in range(_CAVITY_ROUNDS):
            # The variance of a row's prediction from the other rows, over that of its noise.
            self._doubt: FloatArray = squares @ (columns * self.variances).sum(axis=0)
            self.variances = 1 / (self._precision + columns * (1 / (1 + self._doubt) @ squares))

    def solve(self, pull: NDArray[Any]) -> NDArray[Any]:
        """To a relative `_TOLERANCE`, which suffices: each round solves for what the last left."""
        step, rest = np.zeros_like(pull), pull
        direction = rest / self._diagonal
        first = size = np.vdot(rest, direction).real
        for _ in range(_MOST_ITERATIONS):
            if size <= max(_TOLERANCE**2 * first, _NEGLIGIBLE * len(pull)):
                break
            rows = (self._design.heard(direction) * self._gains).sum(axis=1, keepdims=True)
            pushed = self._design.gathered(rows * self._gains) + self._precision * direction
            length = size / np.vdot(direction, pushed).real
            step, rest = step + length * direction, rest - length * pushed
            size, before = np.vdot(rest, rest / self._diagonal).real, size
            direction = rest / self._diagonal + size / before * direction
        return step

    def leverages(self) -> FloatArray:
        return self._doubt / (1 + self._doubt)

    def log_determinant(self) -> float:
        rows = np.log1p(self._doubt) - self.leverages()
        return float(rows.sum() - np.log(self.variances).sum())
