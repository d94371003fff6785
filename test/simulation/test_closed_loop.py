import json

import numpy as np
import pytest
from click.testing import CliRunner
from command_line import followspot
from oracles import heard_at_the_start
from small_sites import BENCH, HALL, WORKSHOP, changed, rerouted

from followspot_core.commands.simulate import command
from followspot_core.simulation.baselines import true_tables
from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.hall.world import World
from followspot_core.simulation.result import Score, Trace
from followspot_core.simulation.static import static_slots
from followspot_core.simulation.surveys import with_everything_surveyed
from followspot_core.site import find_site

TIMES = np.arange(0, 2000, 0.1)


def test_follow_gains_on_the_reference_hall():
    """One seed. The targets are means over ten, in benchmarks/following.py."""
    run = simulate(HALL)
    none, static, reactive, follow, ideal = run.table.values()
    assert static.stopped_snr_db > none.stopped_snr_db + 10
    assert follow.stopped_snr_db > static.stopped_snr_db + 2
    assert follow.stopped_snr_db > ideal.stopped_snr_db - 2.5
    assert follow.driving_snr_db > static.driving_snr_db + 1.5
    assert follow.travel_m < 0.2 * reactive.travel_m
    laps_a_year = 365.25 * 86_400 / (run.times[-1] - run.times[0])
    yearly = follow.travel_m / HALL.ceiling.zone_count * laps_a_year / 1000
    assert follow.busiest_km_a_year > follow.stage_km_a_year == pytest.approx(yearly, rel=0.05)
    assert (run.traces["ideal"].snr_db >= run.traces["static"].snr_db - 1e-3).all()


def test_surveyed_docks_bring_follow_near_ideal():
    site = rerouted(HALL, stops=((50, 5), (54, 8), (57, 4)), dwell=4)
    ideal, modelled = (
        simulate(site, policies=[name]).table[name].stopped_snr_db for name in ("ideal", "follow")
    )
    surveyed = simulate(with_everything_surveyed(site), policies=["follow"]).table["follow"]
    assert ideal - surveyed.stopped_snr_db < 1
    assert surveyed.stopped_snr_db > modelled + 0.3


def test_follow_halves_the_outage_in_the_workshop():
    table = simulate(WORKSHOP, policies=["static", "follow"]).table
    assert table["follow"].outage < table["static"].outage / 2


def test_static_is_the_brute_force_optimum_of_a_small_ceiling():
    world, times = World(changed(HALL, "ceiling", zones=(5, 1))), np.arange(0, 220, 0.5)
    direct, reflected = (part[:, 0, 0] for part in true_tables(world, world.true_poses(times)))
    placements = np.indices((6,) * 5).reshape(5, -1).T
    sums = direct[:, None] + sum(reflected[:, m, placements[:, m]] for m in range(5))
    best = placements[np.log(np.abs(sums)).mean(axis=0).argmax()]
    assert list(static_slots(world, times, 0, hindsight=True)) == list(best)


def test_the_planner_does_not_know_the_fading():
    site = rerouted(HALL, pose_error=0.0)
    one, other = (
        simulate(site, s, duration=15, policies=["follow"]).traces["follow"] for s in (1, 2)
    )
    assert np.array_equal(one.offsets, other.offsets)
    assert np.abs(one.snr_db - other.snr_db).mean() > 0.3


def test_the_live_world_is_the_simulated_one():
    run, world = simulate(WORKSHOP, 4, duration=12, policies=["follow"]), World(WORKSHOP, 4)
    trace = run.traces["follow"]
    for tick in (0, 100):
        times = run.times[[tick]]
        (powers,) = world.powers(times, world.true_poses(times), trace.offsets[[tick]])
        assert 80 + 10 * np.log10(powers) == pytest.approx(trace.snr_db[tick], abs=0.01)


def test_csi_adds_up_to_what_is_heard_and_a_panel_reflects_mid_move():
    world, slots = World(BENCH), np.arange(8) % 6
    (direct, reflected), offsets = world.csi(0)["press"], BENCH.ceiling.slot_offsets[slots]
    heard = np.array([heard_at_the_start(world, offsets * f) for f in np.linspace(0, 1, 101)])
    assert heard[-1] / (direct + reflected[np.arange(8), slots].sum()) == pytest.approx(1, 1e-4)
    assert np.abs(np.diff(heard)).max() < 0.2 * np.abs(heard - heard[0]).max()


def test_poses_come_late_and_with_the_stated_error():
    world = World(rerouted(HALL, pose_error=0.03, pose_delay=0.3))
    errors = (world.reported_poses(TIMES + 0.3) - world.true_poses(TIMES))[..., :2]
    assert errors.std() == pytest.approx(0.03, rel=0.15)


def test_scores_split_time_by_whether_a_receiver_stands():
    trace = Trace(None, np.array([[20.0], [30.0], [5.0], [9.0]]), 3.0, 2)
    score = Score.of(trace, np.array([[True], [True], [False], [False]]), np.array([8.0]), 0.1)
    assert (score.stopped_snr_db, score.driving_snr_db) == (25, 7)
    assert (score.outage, score.outage_s) == (0.25, 0.1)


def test_json_is_the_same_for_a_seed_and_has_every_policy():
    first, again, other = (
        CliRunner().invoke(command, ["--site", "bench", "--json", "--seed", seed]).output
        for seed in "112"
    )
    policies = json.loads(followspot("simulate", "--site", "bench", "--json").stdout)["policies"]
    assert list(policies) == ["none", "static", "reactive", "follow", "ideal"]
    assert policies["follow"]["driving_snr_db"] is None
    assert policies["follow"]["stopped_snr_db"] == pytest.approx(
        policies["ideal"]["stopped_snr_db"]
    )
    assert first[first.index('"policies"') :] == again[again.index('"policies"') :]
    assert first[first.index('"policies"') :] != other[other.index('"policies"') :]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--duration", "nan"], "duration"),
        (["--duration", "1e9"], "limit"),
        (["--report", "nowhere/report.html"], "no folder"),
        (["--site", "empty.yaml"], "empty.yaml: there is nothing to simulate"),
        (["--site", "empty.yaml", "--report", "empty.yaml"], "is the site file"),
    ],
)
def test_bad_input_is_refused_before_the_run(tmp_path, arguments, cause):
    (tmp_path / "empty.yaml").write_text(find_site("bench").read_text().split("receivers:")[0])
    assert cause in followspot("simulate", *arguments, code=2, cwd=tmp_path).stderr
