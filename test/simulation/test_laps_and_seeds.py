import dataclasses
import json

import numpy as np
import pytest
from command_line import followspot
from small_sites import BENCH, HALL, changed, rerouted

from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.intervals import MeanInterval
from followspot_core.simulation.result import Score
from followspot_core.simulation.summary import comparison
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


def test_static_learns_the_hall_as_built_from_earlier_laps():
    site = rerouted(ASKEW, pose_error=0.0)
    honest, knowing = (
        [lap["static"].stopped_snr_db for lap in run.laps]
        for run in (simulate(site, laps=2, policies=["static"], hindsight=h) for h in (False, True))
    )
    assert honest[0] < knowing[0] - 2
    assert honest[1] == pytest.approx(knowing[1], abs=0.2)


def test_static_does_not_know_where_the_vehicle_will_stop():
    site = rerouted(ASKEW, pose_error=0.1)
    honest, knowing = (
        simulate(site, laps=3, policies=["static"], hindsight=h).laps[1:] for h in (False, True)
    )
    pairs = zip(honest, knowing, strict=True)
    assert sum(k["static"].stopped_snr_db - h["static"].stopped_snr_db for h, k in pairs) > 2


def test_static_knows_of_a_change_from_the_next_lap_on():
    site = changed(changed(BENCH, "radio", direct_path="clear"), "world", live_csi=False)
    middle = np.add(site.radio.controller, site.receivers[0].position)[:2] / 2
    rack = Obstacle("rack", tuple(middle), (2.0, 2.0, site.ceiling.height - 0.2))
    filled = changed(site, "world", changes=(Change(14, add=(rack,)),))
    still, changing = (simulate(s, laps=3, policies=["static", "ideal"]) for s in (site, filled))
    assert np.array_equal(*(run.traces["static"].offsets[:200] for run in (still, changing)))
    behind = [lap["ideal"].stopped_snr_db - lap["static"].stopped_snr_db for lap in changing.laps]
    assert behind[2] < 0.05 < behind[1]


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
        static = Score(20.0, None, 15.0, 0.0, 0.0, 0.0, 0)
        follows = [dataclasses.replace(static, stopped_snr_db=20 + lead) for lead in leads]
        return comparison([{"static": static, "follow": follow} for follow in follows])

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
