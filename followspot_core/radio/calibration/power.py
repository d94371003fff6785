"""The fit to power alone: phase retrieval from many starts, then robust Gauss-Newton in dB.

Power cannot tell a channel from its conjugate or from a rotation of it. Neither changes which
placement is best.
"""

import numpy as np

from followspot_core.arrays import ComplexArray, FloatArray
from followspot_core.radio.calibration.design import Estimate, robust_weights, zone_priors

_FLOOR = 0.01  # added to every power, so that a deep fade cannot dominate the fit
_STARTS, _PROJECTIONS, _POLISHED = 24, 150, 3
_CHI2_MEDIAN = 0.455


def fit_power(design: FloatArray, power: FloatArray, zones: int) -> Estimate:
    """`power` (T,) is scaled to a median of 1."""
    fits = []
    for start in _starts(design, power):
        prior = np.append(1e3, np.full(len(start) - 1, np.mean(np.abs(start[1:]) ** 2) + 1e-9))
        noise = float(np.median(linearise(design, power, start)[0] ** 2)) / _CHI2_MEDIAN
        fits.append(refine(design, power, zones, Estimate(start, prior, noise + 1e-9), 15))
    return refine(design, power, zones, min(fits, key=lambda fit: fit[1])[0], 15)[0]


def _starts(design: FloatArray, power: FloatArray) -> list[ComplexArray]:
    """Relaxed averaged reflections between the model's range and the measured amplitudes."""
    count, unknowns = design.shape
    rng = np.random.default_rng(0)
    ordinary = np.minimum(power, 2 * np.quantile(power, 0.95))
    amplitude = np.sqrt(ordinary)[:, None].astype(np.float32)
    gram = design.T @ design
    ridge = np.append(0.0, np.full(unknowns - 1, 0.02 * np.diag(gram)[1:].mean()))
    solve = np.linalg.solve(gram + np.diag(ridge), design.T).astype(np.float32)
    model = design.astype(np.float32)

    def onto_model(fields: ComplexArray) -> ComplexArray:
        return (model @ (solve @ fields.view(np.float32))).view(np.complex64)

    def onto_readings(fields: ComplexArray) -> ComplexArray:
        return fields * (amplitude / (np.abs(fields) + 1e-9))

    # From nearly one phase, as a strong direct path gives, to any phase at all.
    phases = rng.normal(size=(count, _STARTS)) * np.geomspace(0.1, 10, _STARTS)
    fields = (amplitude * np.exp(1j * phases)).astype(np.complex64)
    for relaxation in np.linspace(0.95, 0.5, _PROJECTIONS).tolist():
        measured = onto_readings(fields)
        reflected = fields + onto_model(2 * measured - fields) - measured
        fields = relaxation * reflected + (1 - relaxation) * measured
    fields = onto_readings(fields)
    misfit = np.abs(np.abs(onto_model(fields)) - amplitude).mean(axis=0)
    # The plain fit with a little quadrature added is the safe choice in a line of sight.
    plain = solve @ (amplitude[:, 0] + 0.1j * amplitude.std() * phases[:, -1] / 10)
    return [plain, *(solve @ fields[:, misfit.argsort()[:_POLISHED]].astype(complex)).T]


def linearise(
    design: FloatArray, power: FloatArray, coefficients: ComplexArray
) -> tuple[FloatArray, FloatArray]:
    """Residuals (T,) of log power, and the Jacobian (T, 2N) by real, then imaginary parts."""
    heard = design @ coefficients.real + 1j * (design @ coefficients.imag)
    predicted = np.abs(heard) ** 2 + _FLOOR
    slope = (2 * heard / predicted)[:, None]
    return np.log((power + _FLOOR) / predicted), np.hstack(
        [design * slope.real, design * slope.imag]
    )


def refine(
    design: FloatArray, power: FloatArray, zones: int, estimate: Estimate, rounds: int
) -> tuple[Estimate, float]:
    """A better estimate, and its negative log evidence by Laplace's approximation."""
    z, prior, noise = estimate.coefficients, estimate.prior, estimate.noise
    count, unknowns = design.shape
    for _ in range(rounds):
        errors, jacobian = linearise(design, power, z)
        weights = robust_weights(errors**2, noise)
        precision = np.tile(2 / prior, 2)
        weighted = jacobian * np.sqrt(weights / noise)[:, None]
        hessian = weighted.T @ weighted + np.diag(precision)
        covariance = np.linalg.inv(hessian)
        pull = jacobian.T @ (weights * errors) / noise - precision * np.append(z.real, z.imag)
        step = covariance @ pull
        trials = z + np.outer([0, 0.03, 0.1, 0.25, 0.5, 1], step[:unknowns] + 1j * step[unknowns:])
        misses = np.log((power + _FLOOR) / (np.abs(trials @ design.T) ** 2 + _FLOOR)) ** 2
        best = (misses @ weights / (2 * noise) + np.abs(trials) ** 2 @ (1 / prior)).argmin()
        z = trials[best]

        determined = (1 - np.diag(covariance) * precision).reshape(2, -1).mean(axis=0)
        prior = zone_priors(np.abs(z) ** 2, determined, zones)
        free = max(weights.sum() - 2 * determined.sum(), 1.0)
        noise = max(float(misses[best] @ weights) / free * 1.1, 1e-10)
    misfit = np.log1p(misses[best] / (4 * noise)).sum() * 2.5 + count / 2 * np.log(noise)
    complexity = np.linalg.slogdet(hessian)[1] / 2 + (np.abs(z) ** 2 / prior + np.log(prior)).sum()
    return Estimate(z, prior, noise), float(misfit + complexity)
