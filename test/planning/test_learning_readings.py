"""Which placement each reading, or its absence, is taken to describe."""

import numpy as np
import pytest
from draws import usually
from listening_hall import AT_THE_SPOT, FIXED, Hall, misleading
from small_sites import changed, every_sum

(SEED,) = misleading(1)


def mismatches(hall):
    """dB between each level that was learnt from and the truth of its placement."""
    truth, (record,) = hall.every_dbm() - hall.site.radio.tx_power_dbm, hall.planner.records
    return np.abs([o.level_db - truth[tuple(o.slots)] for o in record.chains.observations])


@pytest.mark.parametrize(
    ("delay", "stamped", "lag"), [(0.5, False, 0.5), (1.5, False, 1.5), (2.0, True, 0.0)]
)
def test_late_readings_are_matched_to_the_placement_that_they_describe(delay, stamped, lag):
    errors = mismatches(
        Hall(changed(FIXED, "planning", reading_lag=lag), SEED, delay, stamped).run(30)
    )
    assert len(errors) >= 5
    assert errors.max() < 2


def test_a_lag_that_is_not_declared_does_mismatch():
    def claim(seed):
        assert mismatches(Hall(seed=seed, delay=2.0).run(15)).max() > 2

    usually(claim, misleading(4))


def test_a_slow_radio_is_waited_for():
    hall = Hall(seed=SEED)
    hall.spoil = lambda name, dbm: None if round(hall.now * 10) % 20 else dbm
    errors = mismatches(hall.run(40))
    assert len(errors) >= 5
    assert errors.max() < 2


def test_stages_that_do_not_follow_teach_only_where_they_are_and_are_not_pestered():
    hall = Hall(seed=SEED)
    hall.jammed = dict.fromkeys(range(6), (0.05, 0.0))
    (record,) = hall.run(30).planner.records
    assert {tuple(o.slots) for o in record.chains.observations} == {(1,) * 6}
    assert len(hall.placements) <= 4
    hall.jammed = {}
    assert hall.run(5).settle().gap() < 3


def test_nothing_is_learnt_while_a_panel_hangs_between_slots_unexplained():
    hall = Hall(seed=SEED)
    hall.jammed = {2: (0.025, 0.0)}
    assert not hall.run(10).planner.records


def test_nothing_is_learnt_while_a_stage_homes():
    hall = Hall(seed=SEED).run(5)
    before = len(mismatches(hall))
    hall.planner.set_homing(True)
    hall.spoil = lambda name, dbm: dbm - 8
    assert len(mismatches(hall.run(6))) == before
    hall.planner.set_homing(False)
    hall.spoil = lambda name, dbm: dbm
    errors = mismatches(hall.run(10))
    assert len(errors) > before
    assert errors.max() < 2


def test_the_others_are_learnt_around_a_stuck_panel():
    gaps = []
    for seed in misleading(2):
        hall = Hall(seed=seed)
        hall.jammed = {4: (0.02, 0.0)}
        hall.run(0.1).planner.set_stuck([4])
        hall.settle()
        direct, reflected = hall.table()
        reflected[4] = hall.gains("press", np.array([[[0.02, 0.0]]]))[1][4]
        sums = 20 * np.log10(every_sum(direct, reflected))
        assert len({slots[4] for slots in hall.placements}) == 1
        gaps.append(sums.max() - sums[hall.placements[-1]])
    assert np.mean(gaps) < 2


def test_silence_counts_as_a_weak_signal():
    def claim(seed):
        hall = Hall(AT_THE_SPOT, seed)
        floor = round(hall.every_dbm()[hall.run(0.1).placements[0]] + 2)
        hall = Hall(changed(AT_THE_SPOT, "planning", sensitivity_dbm=floor), seed)
        for tick in range(-9, 1):  # so it is known to report, and how often
            hall.planner.observe_reading("press", floor + tick % 2, tick / 10)
        hall.spoil = lambda name, dbm: dbm if dbm >= floor else None
        heard = [o for record in hall.run(35).planner.records for o in record.chains.observations]
        silent = [tuple(o.slots) for o in heard if o.silent]
        assert silent
        assert all(hall.every_dbm()[slots] < floor + 1 for slots in silent)
        assert hall.gap() < 3

    usually(claim, misleading(4, AT_THE_SPOT))


def test_a_radio_that_is_switched_off_costs_neither_what_was_learnt_nor_endless_travel():
    hall = Hall(seed=SEED).settle()
    gap, hall.spoil = hall.gap(), lambda name, dbm: None
    travel = hall.run(40).stages.travel_m
    assert "readings have stopped" in hall.view().warning
    assert hall.view().measured_snr_db is None
    assert hall.run(30).stages.travel_m == travel
    assert hall.gap() < gap + 1
    assert not any(o.silent for o in hall.planner.records[0].chains.observations)
    hall.spoil = lambda name, dbm: dbm
    assert hall.run(3).view().warning == ""
