import dataclasses
import json

import numpy as np
import pytest
from command_line import followspot
from small_sites import BENCH, HALL, changed, rerouted

from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.hall.world import World
from followspot_core.simulation.intervals import MeanInterval
from followspot_core.simulation.result import Score
from followspot_core.simulation.summary import comparison, notes
from followspot_core.site import Obstacle
from followspot_core.site.world import Change

SMALL = rerouted(changed(HALL, "ceiling", zones=(4, 3)), stops=((50, 5), (52, 7)), dwell=3)
ASKEW = changed(SMALL, "world", mount_error=0.05)


def test_laps_are_one_run_cut_into_parts():
    moving = ["reactive", "follow", "ideal"]
    laps = simulate(SMALL, duration=4, laps=3, policies=moving)
    whole = simulate(SMALL, duration=12, policies=moving)
    for policy in moving:
        assert laps.traces[policy].snr_db == pytest.approx(whole.traces[policy].snr_db, abs=1e-3)
        assert sum(lap[policy].moves for lap in laps.laps) == whole.table[policy].moves > 0
        middle = np.percentile(whole.traces[policy].snr_db[40:80], 5)
        assert laps.laps[1][policy].p5_snr_db == pytest.approx(middle, abs=1e-3)


def static(site, **options):
    return simulate(site, policies=["static"], **options)


def test_static_learns_the_hall_as_built_from_its_tuning_laps():
    site = rerouted(ASKEW, pose_error=0.0)
    drawn, tuned, knowing = (
        static(site, **options).table["static"].stopped_snr_db
        for options in ({}, {"tuning_laps": 1}, {"hindsight": True})
    )
    assert drawn < knowing - 2
    assert tuned == pytest.approx(knowing, abs=0.2)


def test_static_is_one_placement_for_all_laps():
    run = static(rerouted(ASKEW, docking_error=0.1), laps=3)
    assert run.tuning_laps == 2
    assert not np.ptp(run.traces["static"].offsets, axis=0).any()


def test_static_is_tuned_on_no_visit_that_it_is_scored_on(monkeypatch):
    site, asked, tables = rerouted(ASKEW, docking_error=0.1, pose_error=0.0), [], World.tables

    def spy(world, receiver, poses, *rest):
        asked.append(poses[:, 0, :2])
        return tables(world, receiver, poses, *rest)

    monkeypatch.setattr(World, "tables", spy)
    run = static(site, laps=3, stops_only=True)
    tuned, scored = (
        np.unique(points.round(6), axis=0)
        for points in (np.concatenate(asked), run.poses[run.stopped[:, 0], 0, :2])
    )
    assert len(tuned) == 4  # two stops, on two laps
    assert np.linalg.norm(tuned[:, None] - scored, axis=2).min() > 1e-4


@pytest.mark.parametrize("live_csi", [False, True])
def test_static_knows_of_no_change_during_the_run(live_csi):
    site = changed(changed(BENCH, "radio", direct_path="clear"), "world", live_csi=live_csi)
    middle = np.add(site.radio.controller, site.receivers[0].position)[:2] / 2
    rack = Obstacle("rack", tuple(middle), (2.0, 2.0, site.ceiling.height - 0.2))
    filled = changed(site, "world", changes=(Change(4, add=(rack,)),))
    still, changing, knowing = (
        static(s, laps=2 - live_csi, hindsight=h).traces["static"].offsets
        for s, h in ((site, False), (filled, False), (filled, True))
    )
    assert np.array_equal(still, changing)
    assert not np.array_equal(still, knowing)


def test_the_command_prints_the_tuned_static_for_stops():
    flags = "--site", "hall", "--duration", 30, "--policies", "static", "--json"
    result = json.loads(followspot("simulate", *flags, "--tuning-laps", 2, "--stops-only").stdout)
    run = static(HALL, duration=30, tuning_laps=2, stops_only=True)
    assert (result["tuning_laps"], result["stops_only"]) == (2, True)
    assert result["policies"]["static"] == pytest.approx(dataclasses.asdict(run.table["static"]))
    assert "for the stops alone, from the true channel of 2 laps" in " ".join(notes(run))


def test_a_static_for_stops_alone_trades_driving_for_them():
    site = rerouted(SMALL, stops=((30, 5), (52, 12)), dwell=1)
    overall, standing = (
        simulate(site, policies=["static"], hindsight=True, stops_only=only).table["static"]
        for only in (False, True)
    )
    assert standing.stopped_snr_db > overall.stopped_snr_db
    assert standing.driving_snr_db < overall.driving_snr_db


def test_the_interval_is_students():
    estimate = MeanInterval.of([1.0, 2.0, 3.0])
    assert (estimate.mean, estimate.margin) == pytest.approx((2, 4.303 / 3**0.5), abs=1e-3)
    assert MeanInterval.of([4.0]) == MeanInterval(4.0, None)
    assert MeanInterval.of([None, None]) == MeanInterval(None, None)


def test_moving_is_called_futile_only_when_the_seeds_agree():
    def verdict(*leads):
        held = Score(20.0, None, 15.0, 0.0, 0.0, 0.0, 0)
        follows = [dataclasses.replace(held, stopped_snr_db=20 + lead) for lead in leads]
        return comparison([{"static": held, "follow": follow} for follow in follows])

    assert "adds little" in verdict(0.2, 0.3, 0.4)
    assert "loses signal" in verdict(-2.4, -2.5, -2.6)
    assert "adds little" not in verdict(-2.0, 0.3, 2.6)


def test_json_has_means_and_intervals_overall_and_for_each_lap():
    flags = ("--site", "bench", "--seed", 4, "--seeds", 3, "--laps", 2, "--duration", 1)
    result = json.loads(
        followspot("simulate", *flags, "--policies", "follow, none,static", "--json").stdout
    )
    assert (result["seed"], result["seeds"], result["duration_s"]) == (4, [4, 5, 6], 2)
    bare = [simulate(BENCH, s, policies=["none"]).table["none"].stopped_snr_db for s in (4, 5, 6)]
    assert len(result["laps"]) == 2
    for scores in (result, *result["laps"]):
        assert list(scores["policies"]) == ["none", "static", "follow"]
        assert [seed["none"]["stopped_snr_db"] for seed in scores["by_seed"]] == pytest.approx(bare)
        assert scores["policies"]["none"]["stopped_snr_db"] == pytest.approx(np.mean(bare))
        margins = scores["ci95"]["policies"]["none"]
        assert margins["stopped_snr_db"] == pytest.approx(2.484 * np.std(bare, ddof=1), rel=1e-3)
        assert margins["driving_snr_db"] is None
        # Both have the true CSI, so seed by seed they differ by far less than the seeds do.
        lead, alone = scores["ci95"]["follow_over_static"], scores["ci95"]["policies"]["follow"]
        assert lead["stopped_snr_db"] < alone["stopped_snr_db"] / 3


def test_the_table_has_a_row_for_each_lap_and_policy():
    flags = ("--site", "bench", "--seeds", 2, "--laps", 2, "--policies", "none")
    text = followspot("simulate", *flags).stdout
    assert "seeds 0 to 1, 2 laps of 10 s" in text
    rows = [line.split() for line in text.splitlines() if " none " in line]
    assert [(row[0], row[3]) for row in rows] == [("1", "±"), ("2", "±"), ("all", "±")]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--policies", "folow"], "choose from none, static"), (["--laps", 9999], "fewer --laps")],
)
def test_bad_flags_are_refused(flags, cause):
    assert cause in followspot("simulate", *flags, code=2).stderr
