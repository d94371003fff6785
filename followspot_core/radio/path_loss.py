"""Path loss laws, as amplitude gains over `distance` metres."""

import numpy as np

from followspot_core.arrays import FloatArray

PAPER_RICIAN_FACTOR = 15.0

# Loss at 1 m and 1 GHz, loss per decade, and shadowing, in dB: InF-SL, -DL, -SH and -DH.
_FACTORY = {
    "sparse_low": (33.0, 25.5, 5.7),
    "dense_low": (18.6, 35.7, 7.2),
    "sparse_high": (32.4, 23.0, 5.9),
    "dense_high": (33.63, 21.9, 4.0),
}


def paper_clear(distance: FloatArray) -> FloatArray:
    """30 + 22 log d dB: the paper's law for every link with a line of sight."""
    return 10 ** (-30 / 20) * distance**-1.1


def paper_blocked(distance: FloatArray) -> FloatArray:
    """32.6 + 36.7 log d dB: the paper's law for a direct path without a line of sight."""
    return 10 ** (-32.6 / 20) * distance**-1.835


def factory_clear(distance: FloatArray, frequency_hz: float) -> FloatArray:
    """3GPP TR 38.901, indoor factory with a line of sight: 31.84 + 21.5 log d + 19 log f dB."""
    return float(10 ** (-31.84 / 20) * (frequency_hz / 1e9) ** -0.95) * distance**-1.075


def factory_blocked(distance: FloatArray, frequency_hz: float, clutter: str) -> FloatArray:
    """The same without a line of sight: a + b log d + 20 log f dB, by the kind of `clutter`.

    The loss is never less than in the clear case, and `dense_low` never less than `sparse_low`.
    """
    at_one_metre, slope, _ = _FACTORY[clutter]
    gain = 10 ** (-at_one_metre / 20) * distance ** (-slope / 20) / (frequency_hz / 1e9)
    if clutter == "dense_low":
        return np.minimum(gain, factory_blocked(distance, frequency_hz, "sparse_low"))
    return np.minimum(gain, factory_clear(distance, frequency_hz))


def factory_shadowing_db(case: str) -> float:
    """The standard deviation of log-normal shadowing, for `clear` or a kind of clutter."""
    return 4.3 if case == "clear" else _FACTORY[case][2]
