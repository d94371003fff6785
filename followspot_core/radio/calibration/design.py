"""The linear model behind every fit: a sounding hears `design @ coefficients`.

Soundings reveal only the mean sum and the differences between a zone's slots. So coefficient 0 is
that mean, and each zone has L-1 more, on an orthonormal basis of the differences.
"""

from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import ComplexArray, FloatArray, IntArray

_POOLING = 2.0  # how many coefficients' worth each zone's prior borrows from the others
_TAILS = 4.0  # degrees of freedom of the Student-t noise that lets outliers go


@dataclass(frozen=True, eq=False)
class Estimate:
    """`coefficients` (N,), the prior variance of each, and the variance of the noise."""

    coefficients: ComplexArray
    prior: FloatArray
    noise: float


def design_matrix(slots: IntArray, slot_count: int) -> FloatArray:
    """(T, N) for placements (T, M), with N = M(L-1)+1."""
    rows = _differences(slot_count)[slots].reshape(len(slots), -1)
    return np.column_stack([np.ones(len(slots)), rows])


def reflected_table(coefficients: ComplexArray, zones: int, slot_count: int) -> ComplexArray:
    """(M, L), adding up to zero in each zone."""
    return coefficients[1:].reshape(zones, slot_count - 1) @ _differences(slot_count).T


def zone_priors(energy: FloatArray, determined: FloatArray, zones: int) -> FloatArray:
    """Each coefficient's prior variance (N,), by MacKay's update, one value a zone.

    A few panels carry most of the signal. Learning which keeps noise out of the others.
    `energy` (N,) is each squared coefficient, `determined` (N,) its share fixed by the data.
    """
    energy, determined = (x[1:].reshape(zones, -1) for x in (energy, determined))
    totals, counts = energy.sum(axis=1), determined.sum(axis=1)
    typical = np.median(totals / (counts + 1e-9)) + 1e-12
    variances = (totals + _POOLING * typical) / (counts + _POOLING)
    return np.append(1e3, np.repeat(variances, energy.shape[1]))


def robust_weights(squared_errors: FloatArray, noise: float) -> FloatArray:
    """Near 1 for an ordinary residual, near 0 for an outlier."""
    return np.minimum(1.0, (_TAILS + 3) / (_TAILS + squared_errors / noise)) ** 2


def _differences(slot_count: int) -> FloatArray:
    """(L, L-1): the cosine basis, less its constant."""
    angles = np.outer(np.arange(slot_count) + 0.5, np.arange(1, slot_count)) * np.pi / slot_count
    basis: FloatArray = np.cos(angles) * np.sqrt(2 / slot_count)
    return basis
