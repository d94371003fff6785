import re

import numpy as np
import pytest
from drive_logs import along, dip, drive, rayleigh_db

from followspot_core.coverage.analysis import analyse
from followspot_core.coverage.log import Log

AISLE = [(0, 0), (60, 0)]


def found(*drives):
    return analyse(Log(drives), -67)


def span(stretch):
    return sorted(stretch.points[[0, -1], 0])


@pytest.mark.parametrize(("step", "held"), [(0.1, 1), (1.0, 1), (0.1, 30)])
def test_fading_alone_makes_no_stretch(step, held):
    points = along([(0, 0), (300, 0)], step)
    for seed in range(3):
        levels = (-62 + rayleigh_db(points, seed))[np.arange(len(points)) // held * held]
        result = found(drive(points, levels, step))
        assert result.share_below > 0.15
        assert not result.weak
        assert not result.notes


@pytest.mark.parametrize("step", [0.1, 1.0])
def test_fading_does_not_split_a_stretch(step):
    points = along(AISLE, step)
    for seed in range(5):
        levels = dip(points, 15, 45, weak=-71) + rayleigh_db(points, seed)
        (stretch,) = found(drive(points, levels, step)).weak
        assert span(stretch) == pytest.approx([15, 45], abs=1 + 3 * step)
        assert stretch.length_m == pytest.approx(30, abs=1.5 + 4 * step)
        assert stretch.level_dbm == pytest.approx(-71, abs=1 + 2 * step)


def test_good_ground_between_two_stretches_keeps_them_apart():
    points = along(AISLE, 0.1)
    levels = np.minimum(dip(points, 10, 20, weak=-73), dip(points, 25, 40, weak=-80))
    worse, other = found(drive(points, levels + rayleigh_db(points, 0))).weak
    assert span(worse) + span(other) == pytest.approx([25, 40, 10, 20], abs=1)


def test_a_long_stop_in_a_null_is_no_stretch_but_is_named():
    points = along(AISLE, 0.1)
    stop = np.random.default_rng(0).normal((30, 0), 0.03, (3000, 2))
    levels = np.insert(-57 + rayleigh_db(points, 1), 300, np.full(3000, -85))
    result = found(drive(np.insert(points, 300, stop, axis=0), levels))
    assert not result.weak
    assert "the worst with -8" in result.notes[0]
    assert "(30.0," in result.notes[0]


@pytest.mark.parametrize("step", [0.2, 4.0])
def test_laps_in_both_directions_give_one_stretch_of_its_true_length(step):
    rng, drives = np.random.default_rng(2), []
    for lap in range(20):
        points = along(AISLE[:: (-1) ** lap], step, rng.uniform(0, step)) + rng.normal(0, 0.2, 2)
        drives.append(drive(points, dip(points) + rayleigh_db(points, 3), step))
    result = found(*drives)
    (stretch,) = result.weak
    assert stretch.length_m == pytest.approx(10, abs=2)
    assert result.route_m == pytest.approx(60, rel=0.1)


def test_a_pass_that_is_weak_where_the_others_are_not_is_named():
    there = along(AISLE, 0.1)
    fine = drive(there, -50 + rayleigh_db(there, 0))
    result = found(fine, fine, drive(there[::-1], dip(there[::-1]), receiver="tugger"))
    assert not result.weak
    (note,) = result.notes
    assert re.search(r"1 of them.* tugger, with -78 dBm from \(2[89]\.\d, 0.0\) to \(2[01]\.", note)


def test_a_stretch_follows_a_corner_and_never_crosses_to_the_next_aisle():
    corners = [(0, 0), (30, 0), (30, 3), (0, 3)]
    points = along(corners, 0.1)
    (turn,) = found(drive(points, dip(points, 20, 31))).weak
    assert turn.length_m == pytest.approx(23, abs=1.5)
    sides = found(drive(points, dip(points, 10, 20))).weak
    assert sorted(tuple(np.unique(side.points[:, 1])) for side in sides) == [(0,), (3,)]


def test_every_branch_of_a_weak_crossing_is_reported():
    ways = along([(-20, 0), (20, 0)], 0.1), along([(0, -20), (0, 20)], 0.1)
    result = found(*(drive(p, np.where(np.abs(p).max(axis=1) < 10, -80, -50)) for p in ways))
    assert sum(stretch.length_m for stretch in result.weak) == pytest.approx(40, abs=4)


def test_a_lap_that_is_weak_throughout_is_one_stretch():
    points = along([(0, 0), (20, 0), (20, 10), (0, 10), (0, 0), (20, 0)], 0.1)
    (stretch,) = found(drive(points, np.full(len(points), -80))).weak
    assert stretch.length_m == pytest.approx(60, abs=2.5)  # the corners are cut
    assert (stretch.points[0] == stretch.points[-1]).all()


def test_a_lost_link_is_a_gap_that_splits_no_stretch_and_makes_none():
    points = along(AISLE, 0.1)
    levels = dip(points, 10, 30)
    levels[180:220] = levels[450:480] = np.nan
    result = found(drive(points, levels))
    (stretch,) = result.weak
    assert span(stretch) == pytest.approx([10, 30], abs=1)
    assert [(gap.time_s, gap.duration_s) for gap in result.gaps] == [
        pytest.approx((17.9, 4.1)),
        pytest.approx((44.9, 3.1)),
    ]
    assert all(gap.tracked for gap in result.gaps)


def test_nothing_is_claimed_of_the_way_through_a_silence():
    points = along(AISLE, 0.1)
    whole = drive(points, dip(points, 10, 50))
    result = found(whole.rows((points[:, 0] < 20) | (points[:, 0] > 40)))
    assert [stretch.length_m for stretch in result.weak] == pytest.approx([10, 10], abs=1.5)
    (gap,) = result.gaps
    assert not gap.tracked
    assert gap.duration_s == pytest.approx(20, abs=0.3)


def test_a_missed_reading_and_a_night_off_are_no_gaps():
    points = along(AISLE, 1.0)
    log = drive(points, np.full(60, -55), 1.0)
    log.levels[10], log.times[30:] = np.nan, log.times[30:] + 40_000
    assert not found(log).gaps


def test_a_handover_has_its_place_and_both_levels():
    points = along(AISLE, 0.1)
    served_by = (points[:, 0] > 33).astype(int)
    log = drive(points, np.where(served_by, -52, -66), served_by=served_by, names=("west", "east"))
    (handover,) = found(log).handovers
    assert (handover.access_points, handover.levels_dbm) == (("west", "east"), (-66, -52))
    assert handover.point == pytest.approx((33, 0), abs=0.2)


def test_a_scan_is_judged_by_its_strongest_access_point():
    points = along(AISLE, 0.1).repeat(3, axis=0)
    served_by = np.arange(len(points)) % 3
    levels = np.where(served_by == 1, dip(points), -88)
    result = found(drive(points, levels, served_by=served_by, names=("a", "b", "c")))
    (stretch,) = result.weak
    assert (stretch.level_dbm, result.handovers) == (-78, ())
    assert span(stretch) == pytest.approx([20, 30], abs=1)


def test_rows_in_no_order_still_give_the_stretch_and_a_note():
    points = np.random.default_rng(0).permutation(along(AISLE, 0.1))
    result = found(drive(points, dip(points)))
    (stretch,) = result.weak
    assert span(stretch) == pytest.approx([20, 30], abs=1.5)
    assert "too far apart" in result.notes[0]


def test_a_level_that_steps_on_every_lap_is_not_taken_for_fading():
    points = along([(0, 0), (30, 0)] * 8, 1.0)
    (stretch,) = found(drive(points, dip(points, 10, 20), 1.0)).weak
    assert span(stretch) == pytest.approx([10, 20], abs=1.5)


@pytest.mark.filterwarnings("error")
def test_a_receiver_that_never_had_a_link_is_one_gap():
    points = along(AISLE, 0.5)
    result = found(
        drive(points, dip(points)), drive(points + 9, np.full(120, np.nan), receiver="b")
    )
    assert [(gap.receiver, gap.duration_s) for gap in result.gaps] == [("b", pytest.approx(11.9))]
    assert len(result.weak) == 1


def test_a_single_row_is_a_log():
    result = found(drive(np.zeros((1, 2)), [-90]))
    assert (result.weak, result.gaps, result.route_m, result.share_below) == ((), (), 0, 1)
