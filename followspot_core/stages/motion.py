"""Rest-to-rest moves with a trapezoidal speed profile."""

import numpy as np

from followspot_core.arrays import FloatArray

Floats = float | FloatArray


def travel_time(distance: Floats, speed: Floats, acceleration: Floats) -> FloatArray:
    """Seconds for a move of `distance`."""
    peak = _peak_speed(distance, speed, acceleration)
    seconds: FloatArray = np.divide(distance, peak) + peak / acceleration
    return seconds


def distance_covered(
    elapsed: Floats, distance: Floats, speed: Floats, acceleration: Floats
) -> FloatArray:
    """How far such a move has got after `elapsed` seconds."""
    peak = _peak_speed(distance, speed, acceleration)
    ramp, braking_starts = peak / acceleration, np.divide(distance, peak)
    t = np.minimum(np.maximum(elapsed, 0.0), braking_starts + ramp)
    rising, braking = np.minimum(t, ramp), np.maximum(t - braking_starts, 0.0)
    covered: FloatArray = (rising**2 - braking**2) * acceleration / 2 + peak * (t - rising)
    return covered


def _peak_speed(distance: Floats, speed: Floats, acceleration: Floats) -> FloatArray:
    # Short moves never reach `speed`; the tiny term spares a move of zero a division by zero.
    peak: FloatArray = np.minimum(speed, np.sqrt(np.multiply(distance, acceleration) + 1e-200))
    return peak
