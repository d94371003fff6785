import numpy as np
import pytest

from followspot_core.radio.measured.plausibility import ReadingsCheck, complex_warning

LEVELS = np.round(np.random.default_rng(0).normal(-55, 5, 40))


def warning_after(levels):
    check = ReadingsCheck()
    for level in levels:
        check.observe(float(level))
    return check.warning


@pytest.mark.parametrize(
    ("levels", "cause"),
    [
        (-LEVELS, "minus sign was dropped"),
        (LEVELS + 256, "unsigned byte"),
        (10 ** (LEVELS / 10), "milliwatts"),
        (LEVELS * 10, "tenths"),
        (LEVELS * 0, "no level"),
        ([*LEVELS, 0], "0 dBm, in 1 of 32 readings, looks like a stand-in"),
        ([*LEVELS, -128, -128], "stand-in"),
        ([*LEVELS, 55], "lost their minus sign"),
    ],
    ids=range(8),
)
def test_live_readings_get_their_likely_cause_until_they_are_mended(levels, cause):
    assert cause in warning_after(levels)
    assert warning_after([*levels, *LEVELS]) == ""


@pytest.mark.parametrize(
    "levels", [[], [45], [-60] * 50, LEVELS - 70, LEVELS + 55, [*LEVELS, -95, np.nan]], ids=range(6)
)
def test_steady_weak_relative_and_fading_levels_pass(levels):
    assert warning_after(levels) == ""


def test_polar_values_under_re_and_im_are_noticed():
    rng = np.random.default_rng(1)
    heard = 1e-3 * (1.5 + rng.normal(size=200) + 1j * rng.normal(size=200))
    for real in (heard, heard + 0.1, 1e5 * (heard - 0.01), 1e4 * (heard - 0.01)):
        assert complex_warning(real) == ""
    assert "magnitudes" in complex_warning(np.abs(heard) + 0j)
    assert "a phase" in complex_warning(np.abs(heard) + 1j * np.angle(heard))
    assert "a phase" in complex_warning(20 * np.log10(abs(heard)) + 1j * np.angle(heard, deg=True))
