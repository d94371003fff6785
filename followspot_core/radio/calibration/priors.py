"""What both fits learn beside the coefficients: each zone's strength, and which rows to trust."""

from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import ComplexArray, FloatArray, IntArray

MEAN_PRIOR = 1e3  # the variance of coefficient 0, for readings scaled to 1
_POOLING = 2.0  # how many coefficients' worth each zone's prior borrows from the others
_TAILS = 4.0  # degrees of freedom of the Student-t noise that lets outliers go


@dataclass(frozen=True, eq=False)
class FitState:
    """`coefficients` (N,), the prior variance of each, and the variance of the noise."""

    coefficients: ComplexArray
    prior: FloatArray
    noise: float


def zone_priors(energy: FloatArray, determined: FloatArray, zone_of: IntArray) -> FloatArray:
    """Each coefficient's prior variance (N,), by MacKay's update, one value a zone.

    A few panels carry most of the signal. Learning which keeps noise out of the others.
    `energy` (N,) is each squared coefficient, `determined` (N,) its share fixed by the data.
    """
    totals, counts = (np.bincount(zone_of, x[1:]) for x in (energy, determined))
    typical = np.median(totals / (counts + 1e-9)) + 1e-12
    variances = (totals + _POOLING * typical) / (counts + _POOLING)
    return np.append(MEAN_PRIOR, variances[zone_of])


def robust_weights(squared_errors: FloatArray, noise: float) -> FloatArray:
    """Near 1 for an ordinary residual, near 0 for an outlier."""
    return np.minimum(1.0, (_TAILS + 3) / (_TAILS + squared_errors / noise)) ** 2
