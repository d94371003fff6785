"""Whether readings can be what they claim to be, and the likely cause if not.

These are warnings, never refusals: on any dB scale that rises with power, the best placement is
the same.
"""

from collections import deque

import numpy as np

from followspot_core.arrays import ComplexArray, FloatArray

_WINDOW, _FEWEST = 32, 3  # live readings
_STRONGEST_DBM = 10.0  # more than any receiver's input is made for
_WEAKEST_DBM = -174.0  # thermal noise in 1 Hz
_PLACEHOLDERS = (-256, -255, -128, -127)  # what drivers give in place of a level
_APART_DB = 20.0


class ReadingsCheck:
    """Judges the latest live readings of one receiver. A level that stands still is no fault."""

    def __init__(self) -> None:
        self._latest: deque[float] = deque(maxlen=_WINDOW)

    def observe(self, power_dbm: float) -> None:
        self._latest.append(power_dbm)

    @property
    def warning(self) -> str:
        """Empty while all is well."""
        levels = np.array(self._latest.copy(), float)
        levels = levels[np.isfinite(levels)]
        return power_warning(levels) if len(levels) >= _FEWEST else ""


def power_warning(levels: FloatArray) -> str:
    """Why the finite `levels` (T,) cannot be received powers in dBm; empty if they can."""
    typical = float(np.median(levels))
    if not levels.any():
        return "every reading is 0 dBm, which is what a driver gives when it has no level"
    if levels.min() >= 0 and typical < 1:
        return (
            f"readings of about {np.median(levels[levels > 0]):.2g} and none below 0 look like "
            "milliwatts or another linear unit, not dBm; give 10 log10(mW)"
        )
    if 127 < typical < 256:
        return (
            f"{typical:+.0f} dBm is no received power: it looks like an unsigned byte; "
            f"subtract 256, which gives {typical - 256:.0f} dBm"
        )
    if typical > _STRONGEST_DBM or (typical > 0 and levels.min() >= 0):
        return (
            f"{typical:+.0f} dBm is no received power: if the minus sign was dropped, or this is a "
            "loss, the worst placement will pass for the best; another dB scale that rises with "
            "power does no harm to the placement"
        )
    if typical < _WEAKEST_DBM and typical not in _PLACEHOLDERS:
        return (
            f"{typical:.0f} dBm is below thermal noise: if these are tenths or hundredths of a "
            "dBm, divide them"
        )
    return _strays(levels, typical)


def _strays(levels: FloatArray, typical: float) -> str:
    """Single readings that cannot be powers, among others that can."""
    apart = levels[np.abs(levels - typical) > _APART_DB]
    stand_ins = np.append(
        apart[np.isin(apart, (0, 127, 255, *_PLACEHOLDERS))],
        levels[levels == typical] if typical in _PLACEHOLDERS and np.ptp(levels) > 60 else [],
    )
    if len(stand_ins):
        return (
            f"{stand_ins[0]:g} dBm, in {len(stand_ins)} of {len(levels)} readings, looks like a "
            "stand-in for a lost reading; leave those out"
        )
    if typical < -_APART_DB and len(high := apart[apart > _STRONGEST_DBM]):
        return (
            f"{high[0]:+g} dBm is no received power: {len(high)} of {len(levels)} readings seem "
            "to have lost their minus sign"
        )
    return ""


def complex_warning(values: ComplexArray) -> str:
    """Why the finite `values` (T,) cannot be real and imaginary parts; empty if they can."""
    re, im = values.real, values.imag
    if re.min() < 0 < re.max():
        return ""  # no magnitude does that, and a level in dBm hardly ever
    if not im.any():
        return (
            "the imaginary part is 0 throughout, so these look like magnitudes or powers; "
            "give those as power_dbm"
        )
    # Many paths spread a sum about evenly over both axes. An angle has a scale of its own.
    in_db = re.max() < -_APART_DB and re.min() > _WEAKEST_DBM
    is_angle = np.abs(im).max() <= 360 and np.ptp(im) > 0.1
    if is_angle and len(values) >= _WINDOW // 2 and np.ptp(im) > (5 if in_db else 50) * np.ptp(re):
        return "re and im look like a magnitude and a phase; convert them, or name them so"
    return ""
