"""The hall as built, its changes and its radios, none of which the planner is told of."""

import numpy as np
import pytest
from small_sites import BENCH, HALL, changed, rerouted

from followspot_core.errors import InputError, SiteError
from followspot_core.planning.planner import Planner
from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.hall.as_built import as_built
from followspot_core.simulation.hall.radios import Radios
from followspot_core.simulation.hall.world import World
from followspot_core.simulation.surveys import simulated_surveys, with_everything_surveyed
from followspot_core.site import Dock, Obstacle, Receiver, find_site, load_site
from followspot_core.site.world import Change, SimulatedReadings

ERRORS = {"mount_error": 0.05, "aim_error": 0.035, "controller_error": 0.05}
SHORT = rerouted(HALL, stops=((50, 5), (52, 7)), dwell=2)


def wall(site, name="rack"):
    """Stands between the controller and the first receiver."""
    middle = np.add(site.radio.controller, site.receivers[0].position)[:2] / 2
    return Obstacle(name, tuple(middle), (2.0, 2.0, site.ceiling.height - 0.2))


def heard_by(readings, levels_dbm):
    """What the bench's radio reports at each tick, with None for silence."""
    site = changed(BENCH, "world", readings=readings)
    radios = Radios(World(site), seed=0)
    gains = 10 ** ((np.array(levels_dbm, float) - site.radio.tx_power_dbm) / 10)
    return [radios.listen(np.array([gain])).get("press") for gain in gains]


def test_a_site_without_errors_is_built_as_drawn():
    assert as_built(HALL, 3) is HALL


@pytest.mark.parametrize("pitch", [(0.3, 0.3), None])
def test_errors_have_their_stated_size_on_a_ceiling_of_zones(pitch):
    site = changed(changed(HALL, "ceiling", zones=(20, 10), pitch=pitch), "world", **ERRORS)
    drawn, built = site.ceiling, as_built(site, 1).ceiling
    shifts = built.slot_positions - drawn.slot_positions
    assert shifts.std(axis=(0, 1)) == pytest.approx([0.05] * 3, rel=0.15)
    assert shifts.std(axis=1).max() < 1e-9  # a stage's slots move together
    assert built.axes[:, 2, :2].std(axis=0) == pytest.approx([0.035] * 2, rel=0.15)
    controllers = [as_built(site, seed).radio.controller for seed in range(40)]
    assert np.subtract(controllers, site.radio.controller).std() == pytest.approx(0.05, rel=0.2)


def test_an_error_in_aim_does_not_spin_a_flat_panel():
    axes = as_built(changed(HALL, "world", aim_error=0.01), 0).ceiling.axes
    assert np.abs(axes - HALL.ceiling.axes).max() < 0.05
    assert np.abs(axes @ axes.transpose(0, 2, 1) - np.eye(3)).max() < 1e-9


def test_a_vanishing_error_leaves_the_channel_as_drawn():
    drawn, built = (
        World(changed(BENCH, "world", mount_error=error)).csi(0)["press"][1] for error in (0, 1e-9)
    )
    assert np.abs(built - drawn).max() < 1e-2 * np.abs(drawn).max()


def test_errors_change_what_is_heard_and_no_policy_but_ideal_knows():
    drawn, built = (
        simulate(site, duration=4).traces for site in (SHORT, changed(SHORT, "world", **ERRORS))
    )
    for policy in ("static", "reactive", "follow"):
        assert np.array_equal(drawn[policy].offsets, built[policy].offsets)
        assert np.abs(drawn[policy].snr_db - built[policy].snr_db).mean() > 1
    assert built["ideal"].snr_db.mean() == pytest.approx(drawn["ideal"].snr_db.mean(), abs=2)


def test_a_change_is_the_same_hall_with_other_obstacles_from_its_time_on():
    clear = changed(BENCH, "radio", direct_path="clear")
    changes = Change(5, add=(wall(clear),)), Change(7, remove=("rack",))
    run = simulate(changed(clear, "world", changes=changes), duration=6, policies=["none"])
    before, during = (
        simulate(site, duration=1, policies=["none"]).table["none"].stopped_snr_db
        for site in (clear, changed(clear, obstacles=(wall(clear),)))
    )
    assert during < before - 3
    expected = np.where((run.times >= 5) & (run.times < 7), during, before)
    assert run.traces["none"].snr_db[:, 0] == pytest.approx(expected, abs=1e-3)


def test_an_added_obstacle_replaces_its_namesake():
    low, full = (Obstacle("rack", (1, 1), (1, 1, height)) for height in (1, 3))
    world = changed(BENCH, "world", changes=(Change(1, add=(full,)),), live_csi=False).world
    assert world.scenes((low,)) == [(low,), (full,)]


def test_a_survey_has_seen_no_change():
    site = with_everything_surveyed(changed(BENCH, "world", live_csi=False))
    later = changed(site, "world", changes=(Change(0, add=(wall(site),)),))
    (one,), (other,) = (simulated_surveys(World(each), 0) for each in (site, later))
    assert np.array_equal(one.reflected, other.reflected)


def test_only_docks_with_csi_are_surveyed():
    site = changed(SHORT, docks=(Dock("in", (50, 5)),))
    assert simulated_surveys(World(site), 0) == ()
    assert [dock.csi is not None for dock in with_everything_surveyed(site).docks] == [True, True]


def test_a_survey_that_hears_nothing_names_the_sensitivity():
    site = changed(BENCH, "world", live_csi=False, readings=SimulatedReadings(sensitivity_dbm=0))
    with pytest.raises(InputError, match=r"press cannot be surveyed.*sensitivity_dbm"):
        simulated_surveys(World(with_everything_surveyed(site)), 0)


def test_readings_are_whole_db_with_noise_by_default():
    readings = np.array(heard_by(SimulatedReadings(), [-60.3] * 2000))
    assert np.array_equal(readings, readings.round())
    assert readings.mean() == pytest.approx(-60.3, abs=0.05)
    assert readings.std() == pytest.approx(np.hypot(0.5, 12**-0.5), rel=0.1)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [-50, -50, -70, -70, -70]),
        ({"delay": 0.2}, [None, None, -50, -50, -70]),
        ({"period": 0.2, "delay": 0.1}, [None, -50, None, -70, None]),
        ({"averaging": 0.2}, [-50, -50, -53, -70, -70]),
        ({"sensitivity_dbm": -65}, [-50, -50, None, None, None]),
        ({"refresh": 0.3}, [-50, -50, -50, -70, -70]),
        ({"freeze_at": 0.1}, [-50] * 5),
        ({"step_db": 4}, [-52, -52, -72, -72, -72]),
    ],
)
def test_readings_come_late_averaged_or_not_at_all(keys, expected):
    assert heard_by(SimulatedReadings(noise_db=0, **keys), [-50.2] * 2 + [-70.2] * 3) == expected


@pytest.fixture
def told(monkeypatch):
    """The readings that the planner is given, which it does not act on."""
    readings = []
    monkeypatch.setattr(
        Planner, "observe_reading", lambda _, *reading, **__: readings.append(reading)
    )
    return readings


def test_a_learning_planner_is_told_the_true_power_mid_move_too(told):
    site = changed(SHORT, receivers=(Receiver("press", (40, 12, 1)),))
    site = changed(site, "world", readings=SimulatedReadings(noise_db=0, step_db=0, delay=0.3))
    site = changed(changed(site, "planning", learn=True), "radio", bandwidth_hz=20e6)
    run, world = simulate(site, duration=6, policies=["follow"]), World(site)
    trace = run.traces["follow"]
    between_slots = np.abs(trace.offsets[:, :, None] - site.ceiling.slot_offsets).max(axis=3)
    assert (between_slots.min(axis=2) > 0.01).any()
    true_dbm = site.radio.tx_power_dbm + 10 * np.log10(
        world.powers(run.times, run.poses, trace.offsets)
    )
    assert trace.snr_db == pytest.approx(true_dbm - site.radio.noise_dbm, abs=0.01)
    for u, name in enumerate(run.receivers):
        readings = [dbm for who, dbm, now in told if who == name and now > run.times[2] + 0.05]
        assert readings == pytest.approx(true_dbm[:-3, u], abs=0.01)


def test_a_planner_that_does_not_learn_is_sent_no_readings(told):
    simulate(BENCH, duration=1, policies=["follow"])
    assert told == []


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("aim_error: 2", "for 2 degrees write 0.035"),
        ("mount_error: 5", "world.mount_error: must be at most 1"),
        ("readings: {backoff_db: 4}", "world.readings.backoff_db: needs `backoff_above_dbm`"),
        ("readings: {period: 0.01}", "world.readings.period: must be at least 0.1"),
        ("readings: {sensitivity_dbm: 90}", "sensitivity_dbm: must be at most 0"),
        ("changes: [{time: 3}]", "needs `add` or `remove`"),
        ("changes: [{time: 3, remove: [a]}, {time: 2, remove: [b]}]", r"\[1\].time: must be later"),
        ("changes: [{time: 3, remove: [rack]}]", "no obstacle is named 'rack'"),
    ],
)
def test_bad_world_keys_are_named(tmp_path, keys, cause):
    (path := tmp_path / "site.yaml").write_text(
        f"{find_site('bench').read_text()}\nworld:\n  {keys}"
    )
    with pytest.raises(SiteError, match=cause):
        World(load_site(path))


@pytest.mark.parametrize("policy", ["reactive", "follow"])
def test_a_policy_knows_only_the_poses_that_have_arrived(policy):
    """The vehicle sets off at 6 s, which a link that is 2 s late tells after the run's end."""
    site = rerouted(SHORT, dwell=6, plans=False, pose_error=0.0)
    prompt, late = (
        simulate(rerouted(site, link_delay=delay), duration=5, policies=[policy]).traces[policy]
        for delay in (0, 2)
    )
    assert np.ptp(prompt.offsets[25:], axis=0).any()
    assert not np.ptp(late.offsets[25:], axis=0).any()
