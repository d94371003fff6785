"""The fit to complex readings: robust ridge regression whose priors are learnt from the data."""

from collections.abc import Callable

import numpy as np

from followspot_core.arrays import ComplexArray
from followspot_core.radio.calibration.design_matrix import DesignMatrix
from followspot_core.radio.calibration.posterior import posterior
from followspot_core.radio.calibration.priors import (
    MEAN_PRIOR,
    FitState,
    robust_weights,
    zone_priors,
)

ROUNDS = 25


def fit_complex(design: DesignMatrix, readings: ComplexArray, step: Callable[[], None]) -> FitState:
    """`readings` (T,) are scaled to a median size of 1. Calls `step` ROUNDS times."""
    centre = np.median(readings.real) + 1j * np.median(readings.imag)
    spread = np.abs(readings - centre) ** 2
    noise = float(np.median(spread)) + 1e-12
    prior = np.append(MEAN_PRIOR, np.full(design.unknowns - 1, noise / (design.zone_of[-1] + 1)))
    weights = robust_weights(spread, 2 * noise)
    z, residuals = np.zeros(design.unknowns, np.complex128), readings - centre
    z[0] = centre
    for _ in range(ROUNDS):
        belief = posterior(design, np.sqrt(weights / noise)[:, None], 1 / prior)
        pull = design.gathered(weights * residuals) / noise - z / prior
        z = z + belief.solve(pull[:, None])[:, 0]
        residuals = readings - design.heard(z)
        # Each error as it would be had its own row been left out, so no outlier hides by fitting.
        slack = np.maximum(1 - belief.leverages(), 1e-6)
        errors = np.abs(residuals) ** 2 / (
            slack * (slack + (1 - slack) / np.maximum(weights, 1e-9))
        )
        determined = 1 - belief.variances[:, 0] / prior
        prior = zone_priors(np.abs(z) ** 2, determined, design.zone_of)
        noise = max(
            float(np.median(errors)) / np.log(2), 1e-12 * float(prior[1:].max(initial=1e-3))
        )
        weights = robust_weights(errors, noise)
        step()
    return FitState(z, prior, noise)
