"""What is found of a radio from its readings alone."""

import numpy as np
import pytest
from draws import usually

from followspot_core.learning.habits import RadioHabits
from followspot_core.learning.noise import Noise, Reading


def readings(levels, rates=None):
    rates = [None] * len(levels) if rates is None else rates
    pairs = enumerate(zip(np.round(levels), rates, strict=True))
    return [Reading(tick / 10, float(dbm), rate) for tick, (dbm, rate) in pairs]


def studied(stretches):
    noise = Noise()
    for stretch in stretches:
        noise.study(stretch, continued=False)
    return noise


def wandering(rng, count, db, correlation):
    levels = [rng.normal(0, db)]
    while len(levels) < count:
        levels.append(correlation * levels[-1] + rng.normal(0, db * (1 - correlation**2) ** 0.5))
    return np.array(levels)


@pytest.mark.parametrize(("db", "correlation"), [(0.5, 0), (2.3, 0.3), (4.2, 0.6)])
def test_noise_is_found_whatever_each_placement_s_level_and_despite_lost_readings(db, correlation):
    rng, found = np.random.default_rng(0), []
    for _ in range(5):
        stretches = [rng.uniform(-70, -50) + wandering(rng, 40, db, correlation) for _ in range(10)]
        stretches[3][7] = -128
        noise = studied(map(readings, stretches))
        found.append((noise.db, noise.correlation, noise.jump_db))
    spread, kinship, jump = np.mean(found, axis=0)
    assert spread == pytest.approx(np.hypot(db, 12**-0.5), rel=0.15)
    assert kinship == pytest.approx(correlation, abs=0.12)
    assert jump == 0


def test_a_noisier_radio_is_listened_to_for_longer_and_its_variance_is_the_true_one():
    rng, waits, ratios = np.random.default_rng(0), [], []
    for _ in range(5):
        clean, noisy = (
            studied([readings(wandering(rng, 400, *k))]) for k in ((0.5, 0), (2.3, 0.3))
        )
        waits.append((clean.listen_for(0.1), noisy.listen_for(0.1)))
        levels, variances = np.array(
            [noisy.level(readings(wandering(rng, 12, 2.3, 0.3))) for _ in range(200)]
        ).T
        ratios.append(levels.var() / variances[0])
    assert np.median(waits, axis=0)[0] < 0.4 < 1 < np.median(waits, axis=0)[1]
    assert np.median(ratios) == pytest.approx(1, abs=0.4)


def test_two_levels_are_told_from_noise_and_count_as_their_midpoint():
    rng = np.random.default_rng(0)
    noise = studied([readings(-60 - 4.5 * (np.arange(200) // 20 % 2) + rng.normal(0, 0.5, 200))])
    assert (noise.jump_db, noise.jump_period) == pytest.approx((4.5, 2), abs=0.6)
    assert noise.db < 0.8
    level, variance = noise.level(readings([-50] * 20 + [-54] * 4))
    assert (level, variance < 0.2) == (-52, True)
    assert noise.level(readings([-50] * 20))[1] > 3  # which of the two it was is not known


def test_one_change_of_the_channel_is_neither_noise_nor_a_habit():
    rng = np.random.default_rng(0)
    noise = studied([readings(-60 - 10 * (np.arange(300) > 150) + rng.normal(0, 0.5, 300))])
    assert (noise.jump_db, noise.db < 0.8) == (0, True)


@pytest.mark.parametrize("backoff", [0, 4.5])
def test_a_weaker_top_rate_is_told_from_rates_that_merely_rise_with_the_level(backoff):
    def claim(seed):
        rng, stretches = np.random.default_rng(seed), []
        for dbm, choices in [(-70, (26, 39)), (-64, (39, 52)), (-60, (52, 65)), (-52, (65,))]:
            rates = rng.choice(choices, 20)
            stretches.append(
                readings(dbm - backoff * (rates == 65) + rng.normal(0, 0.5, 20), rates)
            )
        noise = studied(stretches)
        found = [noise.level(stretch)[0] for stretch in stretches]
        assert found == pytest.approx([-70, -64, -60, -52], abs=0.7)
        assert noise.db < 0.8

    usually(claim)


def test_of_a_level_that_is_repeated_only_each_refresh_is_fresh():
    habits, values = RadioHabits(), [-60, -61, -63, -62, -62, -60, -60, -60, -61]
    fresh = [habits.hear(values[tick // 30], tick / 10, False) for tick in range(270)]
    assert (habits.period, habits.refresh) == pytest.approx((0.1, 3))
    later = [reading for reading in fresh[90:] if reading]
    assert [reading.power_dbm for reading in later] == values[3:]
    assert [reading.time for reading in later] == pytest.approx(range(9, 27, 3), abs=0.15)


def test_a_quick_radio_s_chance_repeats_are_fresh():
    habits, levels = RadioHabits(), np.random.default_rng(0).normal(-60, 0.5, 200).round()
    fresh = [habits.hear(dbm, tick / 10, False) for tick, dbm in enumerate(levels)]
    assert all(fresh[30:])


@pytest.mark.parametrize("moving", [False, True])
def test_a_level_is_frozen_only_if_motion_does_not_change_it_and_thaws_at_once(moving):
    habits = RadioHabits()
    for tick in range(100):
        habits.hear(-55, tick / 10, moving)
    assert habits.frozen == moving
    habits.hear(-56, 10, moving)
    assert not habits.frozen
