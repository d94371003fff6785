"""Learning with radios that are noisy, slow, frozen or misleading, and within a travel budget."""

import numpy as np
import pytest
from listening_hall import AT_THE_SPOT, FIXED, Hall
from small_sites import changed

from followspot_core.planning.exploration.budget import TravelBudget
from followspot_core.planning.exploration.resting import Hold
from followspot_core.radio.measured.surveys import Survey


def travel_by_stage(hall):
    offsets = hall.site.ceiling.slot_offsets[np.array(hall.placements)]
    return np.linalg.norm(np.diff(offsets, axis=0), axis=2).sum(axis=0)


def test_a_frozen_level_is_held_warned_of_and_not_learnt_until_it_thaws():
    hall = Hall(AT_THE_SPOT, 3)
    hall.spoil = lambda name, dbm: -55
    moves = len(hall.run(70).placements)
    assert "ignores the panels" in hall.view().warning
    assert (len(hall.run(15).placements), hall.planner.records) == (moves, [])
    hall.spoil = lambda name, dbm: dbm
    assert len(hall.run(8).placements) > moves
    assert hall.planner.records


def test_a_level_that_ignores_the_panels_is_held_and_looked_at_again_later(monkeypatch):
    monkeypatch.setattr("followspot_core.planning.exploration.stay._FIRST_LOOK", 20.0)
    hall = Hall(AT_THE_SPOT, 3)
    hall.spoil = lambda name, dbm: round(hall.rng.normal(-55, 0.5))
    while not hall.run(2).view().warning:
        assert hall.now < 60
    assert "another access point" in hall.view().warning
    moves = len(hall.placements)
    assert (len(hall.run(15).placements), hall.planner.records) == (moves, [])
    assert len(hall.run(8).placements) > moves
    assert hall.view().warning


def test_it_returns_to_what_measured_clearly_better_whatever_it_believes():
    hall = Hall()
    hall = Hall(surveys=[Survey("press", None, *hall.table())])
    best = round(hall.every_dbm().max())

    def spoil(name, dbm):
        return dbm if hall.stages.offsets(hall.now).any() and not hall.jammed else best + 4

    hall.spoil, hall.jammed = spoil, dict.fromkeys(range(6), (0.0, 0.0))
    hall.run(6).jammed = {}
    assert hall.settle().placements[-1] == (0,) * 6 != hall.placements[0]


def test_a_level_that_refreshes_slowly_is_credited_to_the_right_placement():
    hall, held = Hall(), {}
    hall.spoil = lambda name, dbm: held.setdefault(int(hall.now // 3), dbm)
    (record,) = hall.run(30).planner.records
    truth = hall.every_dbm() - FIXED.radio.tx_power_dbm
    errors = [abs(o.level_db - truth[tuple(o.slots)]) for o in record.chains.observations[1:]]
    assert len(errors) >= 4
    assert max(errors) < 2.5
    assert hall.view().radio.refresh_s == pytest.approx(3, abs=0.2)


def test_with_a_noisy_radio_the_panels_come_to_rest_and_the_noise_is_shown():
    hall = Hall(seed=4)
    hall.spoil = lambda name, dbm: dbm + round(hall.rng.normal(0, 2.3))
    moves = len(hall.run(90).placements)
    assert len(hall.run(40).placements) <= moves + 3
    assert hall.view().radio.noise_db == pytest.approx(2.4, abs=0.4)
    assert hall.view().radio.listen_s > 0.8


@pytest.mark.parametrize(("step", "alarms"), [(0, 0), (-8, 100), (8, 100)])
def test_a_hold_ends_for_a_lasting_change_and_not_for_noise_or_an_outlier(step, alarms):
    rng, raised = np.random.default_rng(0), 0
    for _ in range(100):
        levels, hold = rng.normal(0, 1, 100) + step * (np.arange(100) >= 95), Hold()
        levels[50] = -30
        raised += any(hold.changed(level, 1.0, 2.3) for level in levels)
    assert raised == pytest.approx(alarms, abs=6)


@pytest.mark.parametrize("budget", [0, 0.3])
def test_no_stage_travels_more_than_its_budget_for_learning(budget):
    travel = travel_by_stage(Hall(changed(FIXED, "planning", travel_budget=budget), 4).run(25))
    assert budget / 3 <= travel.max() <= budget


def test_travel_counts_against_the_budget_for_an_hour():
    budget = TravelBudget(10, 2)
    budget.spend(np.array([4.0, 0]), 0)
    budget.spend(np.array([1.0, 2]), 1000)
    left = [budget.left(now).tolist() for now in (3599, 3700, 4700)]
    assert left == [[5, 8], [9, 8], [10, 10]]
