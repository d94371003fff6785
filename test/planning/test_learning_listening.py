import math

import numpy as np
import pytest
from listening_hall import FIXED
from small_sites import changed

from followspot_core.errors import InputError
from followspot_core.planning.exploration.listening import HeardLevel, Listener, Stillness
from followspot_core.planning.planner import Planner


def radio_that_heard(readings, sensitivity_dbm=None):
    """Ten a second, from time 0."""
    radio = Listener(sensitivity_dbm)
    for tick, dbm in enumerate(readings):
        radio.hear(dbm, tick / 10, 0.0)
    return radio


def test_an_observation_is_the_median_of_the_readings_since_the_start_and_is_given_once():
    radio = radio_that_heard([-40, -41] * 20)
    assert radio.take(0, 3.9)  # a new radio is first listened to at length
    for tick, dbm in enumerate([-40, -60, -62, -60], start=40):
        radio.hear(dbm, tick / 10, 0.0)
    assert radio.take(4.05, 4.3) == HeardLevel(-60)
    assert radio.take(4.05, 4.4) is None


def test_a_radio_that_was_never_heard_is_silent_only_if_its_sensitivity_is_known():
    assert Listener(None).take(0, 100) is None
    assert Listener(-90).take(0, 0.5) is None
    assert Listener(-90).take(0, 100) == HeardLevel(-90, silent=True)


@pytest.mark.parametrize("at", [0, 3])
def test_a_stand_in_for_a_lost_reading_does_not_set_how_weak_silence_is(at):
    readings = [-60, -60, -60, -70, -70, -70, -65]
    readings.insert(at, -128)
    assert radio_that_heard(readings).take(1, 10) == HeardLevel(-70, silent=True)


@pytest.mark.parametrize("age", [-1, math.nan, math.inf])
def test_a_reading_from_the_future_or_of_no_age_is_refused(age):
    planner = Planner(FIXED)
    with pytest.raises(InputError, match="age"):
        planner.observe_reading("press", -60, 0, age)
    assert planner.scene(0).receivers[0].measured_snr_db is None


def test_jitter_is_no_move_but_another_slot_is_however_near():
    still = Stillness(changed(FIXED, "ceiling", pitch=(0.001, 0.001)))
    still.update(np.zeros((6, 2)), [], 0)
    still.update(np.full((6, 2), 1e-4), [], 1)
    assert (list(still.slots), still.since) == ([0] * 6, 0)
    still.update(np.full((6, 2), 0.001), [], 2)
    assert (list(still.slots), still.since) == ([4] * 6, 2)


def test_readings_from_before_a_panel_came_into_its_slot_do_not_count():
    still = Stillness(FIXED)
    still.update(np.full((6, 2), 0.007), [], 0)
    assert still.slots is None
    still.update(np.full((6, 2), 0.005), [], 1)
    assert (list(still.slots), still.since) == ([0] * 6, 1)


@pytest.mark.parametrize(
    ("dbm", "cause"), [(60, "minus sign"), (1e-6, "milliwatts"), (-6000, "hundredths")]
)
def test_implausible_readings_are_named(dbm, cause):
    planner = Planner(FIXED)
    for tick in range(20):
        planner.observe_reading("press", dbm, tick / 10)
        planner.step(tick / 10)
    assert cause in planner.scene(2).receivers[0].warning
