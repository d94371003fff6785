"""The fit to complex readings: robust ridge regression whose priors are learnt from the data."""

import numpy as np

from followspot_core.arrays import ComplexArray, FloatArray
from followspot_core.radio.calibration.design import Estimate, robust_weights, zone_priors

_ROUNDS = 25


def fit_complex(design: FloatArray, readings: ComplexArray, zones: int) -> Estimate:
    """`readings` (T,) are scaled to a median size of 1."""
    spread = np.abs(readings - np.median(readings.real) - 1j * np.median(readings.imag)) ** 2
    noise = float(np.median(spread)) + 1e-12
    prior = np.append(1e3, np.full(design.shape[1] - 1, noise / zones))
    weights = robust_weights(spread, 2 * noise)
    for _ in range(_ROUNDS):
        weighted = design.T * weights
        covariance = np.linalg.inv(weighted @ design + np.diag(noise / prior))
        coefficients = covariance @ (weighted @ readings)
        # Each error as it would be had its own row been left out, so no outlier hides by fitting.
        slack = np.maximum(1 - ((design @ covariance) * weighted.T).sum(axis=1), 1e-6)
        errors = np.abs(readings - design @ coefficients) ** 2 / (
            slack * (slack + (1 - slack) / np.maximum(weights, 1e-9))
        )
        determined = 1 - np.diag(covariance) * noise / prior
        prior = zone_priors(np.abs(coefficients) ** 2, determined, zones)
        noise = max(
            float(np.median(errors)) / np.log(2), 1e-12 * float(prior[1:].max(initial=1e-3))
        )
        weights = robust_weights(errors, noise)
    return Estimate(coefficients, prior, noise)
