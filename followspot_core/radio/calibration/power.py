"""The fit to power alone: phase retrieval from many starts, then robust Gauss-Newton in dB.

Power cannot tell a channel from its conjugate or from a rotation of it. Neither changes which
placement is best.
"""

from collections.abc import Callable

import numpy as np

from followspot_core.arrays import ComplexArray, FloatArray
from followspot_core.radio.calibration.design_matrix import DesignMatrix
from followspot_core.radio.calibration.posterior import posterior
from followspot_core.radio.calibration.priors import (
    MEAN_PRIOR,
    FitState,
    robust_weights,
    zone_priors,
)

_FLOOR = 0.01  # added to every power, so that a deep fade cannot dominate the fit
_STARTS, _PROJECTIONS, _POLISHED, _ROUNDS = 24, 150, 3, 15
_CHI2_MEDIAN = 0.455
STEPS = _PROJECTIONS + (_POLISHED + 2) * _ROUNDS


def fit_power(design: DesignMatrix, power: FloatArray, step: Callable[[], None]) -> FitState:
    """`power` (T,) is scaled to a median of 1. Calls `step` STEPS times."""
    fits = []
    for start in _starts(design, power, step):
        strength = np.mean(np.abs(start[1:]) ** 2) + 1e-9
        prior = np.append(MEAN_PRIOR, np.full(len(start) - 1, strength))
        noise = float(np.median(linearise(design, power, start)[0] ** 2)) / _CHI2_MEDIAN
        fits.append(refine(design, power, FitState(start, prior, noise + 1e-9), _ROUNDS, step))
    return refine(design, power, min(fits, key=lambda fit: fit[1])[0], _ROUNDS, step)[0]


def _starts(
    design: DesignMatrix, power: FloatArray, step: Callable[[], None]
) -> list[ComplexArray]:
    """Relaxed averaged reflections between the model's range and the measured amplitudes."""
    rng = np.random.default_rng(0)
    ordinary = np.minimum(power, 2 * np.quantile(power, 0.95))
    amplitude = np.sqrt(ordinary)[:, None].astype(np.float32)
    gram = design.gram(np.ones((design.count, 1)))
    ridge = np.append(0.0, np.full(design.unknowns - 1, 0.02 * np.diag(gram)[1:].mean()))
    inverse = np.linalg.inv(gram + np.diag(ridge)).astype(np.float32)

    def solve(fields: ComplexArray) -> ComplexArray:
        return (inverse @ design.gathered(fields).view(np.float32)).view(np.complex64)

    def onto_readings(fields: ComplexArray) -> ComplexArray:
        return fields * (amplitude / (np.abs(fields) + 1e-9))

    # From nearly one phase, as a strong direct path gives, to any phase at all.
    phases = rng.normal(size=(design.count, _STARTS)) * np.geomspace(0.1, 10, _STARTS)
    fields = (amplitude * np.exp(1j * phases)).astype(np.complex64)
    for relaxation in np.linspace(0.95, 0.5, _PROJECTIONS).tolist():
        measured = onto_readings(fields)
        reflected = fields + design.heard(solve(2 * measured - fields)) - measured
        fields = relaxation * reflected + (1 - relaxation) * measured
        step()
    found = solve(onto_readings(fields))
    misfit = np.abs(np.abs(design.heard(found)) - amplitude).mean(axis=0)
    # The plain fit with a little quadrature added is the safe choice in a line of sight.
    plain = solve((amplitude + 0.01j * amplitude.std() * phases[:, -1:]).astype(np.complex64))
    return list(np.hstack([plain, found[:, misfit.argsort()[:_POLISHED]]]).T.astype(complex))


def linearise(
    design: DesignMatrix, power: FloatArray, coefficients: ComplexArray
) -> tuple[FloatArray, FloatArray]:
    """Residuals (T,) of log power, and its slopes (T, 2) by the sum's real and imaginary part."""
    heard = design.heard(coefficients)
    predicted = np.abs(heard) ** 2 + _FLOOR
    slope = 2 * heard / predicted
    return np.log((power + _FLOOR) / predicted), np.column_stack([slope.real, slope.imag])


def refine(
    design: DesignMatrix,
    power: FloatArray,
    estimate: FitState,
    rounds: int,
    step: Callable[[], None],
) -> tuple[FitState, float]:
    """A better estimate, and its negative log evidence by Laplace's approximation."""
    z, prior, noise = estimate.coefficients, estimate.prior, estimate.noise
    lengths = np.array([0, 0.03, 0.1, 0.25, 0.5, 1])[:, None]
    for _ in range(rounds):
        # Turned so that the parts which the readings fix well and badly are the real and imaginary.
        z = z * np.exp(-0.5j * np.angle(np.sum(design.heard(z) ** 2)))
        errors, slopes = linearise(design, power, z)
        weights = robust_weights(errors**2, noise)
        belief = posterior(design, slopes * np.sqrt(weights / noise)[:, None], 2 / prior)
        pull = design.gathered(slopes * (weights * errors / noise)[:, None])
        move = belief.solve(pull - np.column_stack([z.real, z.imag]) * (2 / prior)[:, None])
        change = move[:, 0] + 1j * move[:, 1]
        trials, heard = z + lengths * change, design.heard(z) + lengths * design.heard(change)
        misses = np.log((power + _FLOOR) / (np.abs(heard) ** 2 + _FLOOR)) ** 2
        best = (misses @ weights / (2 * noise) + np.abs(trials) ** 2 @ (1 / prior)).argmin()
        z = trials[best]

        determined = 1 - belief.variances.mean(axis=1) * 2 / prior
        prior = zone_priors(np.abs(z) ** 2, determined, design.zone_of)
        free = max(weights.sum() - 2 * determined.sum(), 1.0)
        noise = max(float(misses[best] @ weights) / free * 1.1, 1e-10)
        step()
    misfit = np.log1p(misses[best] / (4 * noise)).sum() * 2.5 + design.count / 2 * np.log(noise)
    complexity = belief.log_determinant() / 2 + (np.abs(z) ** 2 / prior + np.log(prior)).sum()
    return FitState(z, prior, noise), float(misfit + complexity)
