import numpy as np
import pytest
from draws import usually
from small_sites import BENCH, HALL, WORKSHOP, changed, rerouted

from followspot_core.planning.display.snr_map import snr_map
from followspot_core.planning.ordering import first_wave
from followspot_core.planning.panels import Panels
from followspot_core.planning.planner import Planner
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.radio.model import ChannelModel
from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.hall.world import World
from followspot_core.site import Obstacle, Receiver
from followspot_core.site.world import WorldRoute
from followspot_core.tracking.track import Track
from followspot_core.tracking.vehicle import Pose, Route

HOP = rerouted(HALL, stops=((50, 5), (56, 8)), dwell=4)
ROOM = changed(changed(BENCH, "ceiling", zones=(6, 5)), receivers=(), vehicles=HALL.vehicles)


def follow(site, **options):
    run = simulate(site, policies=["follow"], **options)
    return run, run.traces["follow"]


def placed_for(pose):
    planner = Planner(ROOM)
    planner.observe_pose("agv1", pose, 0)
    return planner.step(0)


def mean_snr(slots, points):
    paths = ChannelModel(ROOM).paths(points, ROOM.ceiling.slot_positions[None])
    return np.mean(
        110 + 20 * np.log10(np.abs(paths.reflected[:, np.arange(30), slots].sum(axis=1)))
    )


@pytest.mark.parametrize("stages", [{}, {"speed": 0.25}, {"max_moving": 8}])
def test_panels_are_in_place_on_arrival_and_still_during_the_stay(stages):
    def claim(seed):  # now and then a late move of one panel is worth its landing late
        run, trace = follow(changed(HOP, "stages", **stages), seed=seed, duration=12)
        stay = run.stopped[:, 0] & (run.times > 6)
        assert stay.sum() > 30
        assert np.ptp(trace.offsets[stay], axis=0).any(axis=1).sum() <= ("speed" in stages)
        assert trace.travel_m > 3

    usually(claim)


@pytest.mark.parametrize("length", [6.0, 6.1, 6.2, 6.3, 6.4])
def test_a_planner_that_runs_late_still_has_the_panels_in_place_on_arrival(length):
    period, transit = 0.55, 0.2  # between its steps, and from a step to the stages
    planner, stages = Planner(ROOM), Panels(ROOM)
    planner.observe_route("agv1", Route(((7.5 - length, 0.5), (7.5, 0.5)), speed=1), 0)
    for now in np.arange(0, length - transit, period):
        planner.observe_pose("agv1", Pose(7.5 - length + now, 0.5, 0, 0.001), now)
        stages.command(planner.step(now), now + transit)
    assert stages.at_rest(length)
    stop = np.array([(7.5, 0.5, 0.5)])
    assert mean_snr(stages.targets, stop) > mean_snr(placed_for(Pose(7.5, 0.5, 0, 0.001)), stop) - 1


def test_dearer_travel_means_less_of_it():
    travel = [follow(changed(HOP, "planning", move_cost=c))[1].travel_m for c in (0.3, 3, 1e6)]
    assert travel[0] > travel[1] > travel[2] == 0


def test_a_still_scene_causes_no_motion_even_when_travel_is_free():
    site = changed(rerouted(HALL, stops=((41, 15),), pose_error=0.03), "planning", move_cost=0)
    # Its first place is one noisy pose. In one hall of five that is bettered, and panels move.
    assert np.median([follow(site, seed=seed, duration=60)[1].travel_m for seed in range(9)]) == 0


def test_jitter_never_makes_a_standing_vehicle_depart():
    site, departures = rerouted(HALL, stops=((41, 15),), pose_error=0.03), 0
    for seed in range(10):
        track = Track(0.05)
        for arrival, _, pose in World(site, seed).reports(0, 60):
            track.observe_pose(pose, arrival)
            departures += arrival > 3 and track.driving(arrival)
    assert departures == 0


def test_an_uncertain_pose_gives_a_broader_placement():
    sharp, broad = (placed_for(Pose(7.5, 0.5, 0, sigma)) for sigma in (0.001, 0.3))
    centre = np.array([(7.5, 0.5, 0.5)])
    around = centre + np.random.default_rng(0).normal(0, (0.3, 0.3, 0), (500, 3))
    assert mean_snr(sharp, centre) > mean_snr(broad, centre) + 0.5
    assert mean_snr(broad, around) > mean_snr(sharp, around) + 0.5


def test_it_prepares_for_a_vehicle_that_is_about_to_block_a_machine():
    routes = {"forklift1": WorldRoute(((12, 0), (12, 4.6)), dwell=4)}
    site = changed(WORKSHOP, "world", routes=routes)
    # The lathe always wants the panels; the press needs them only once it is blocked.
    press, lathe = site.receivers[:2]
    site = changed(site, receivers=(press, changed(lathe, required_snr_db=None)))
    table = simulate(site, duration=9, policies=["none", "follow"]).table
    assert table["none"].outage > 0.15
    assert table["follow"].outage == 0


def test_moves_that_fade_a_receiver_together_are_made_in_turn():
    swing = np.sin(np.linspace(0, np.pi, 9))[None, :, None] * np.array([-0.25, -0.25, 0.0]) + 0j
    heard, nothing = np.ones((1, 9), complex), np.zeros((1, 9))
    assert sorted(first_wave(heard, swing, nothing, np.zeros(1))[:2]) == [False, True]
    assert first_wave(heard, swing, nothing, np.array([0.2])).all()  # it never needs more
    cancelling = swing[..., :2] * (2, -1.9)
    assert first_wave(heard, cancelling, nothing, np.zeros(1)).all()  # only together are they safe


def test_a_move_that_would_fade_a_receiver_waits_for_the_one_that_makes_up_for_it():
    site = changed(BENCH, "ceiling", zones=(2, 1))
    site = changed(site, receivers=(Receiver("served", (7, 1, 1)), Receiver("other", (5, 1, 1))))
    planner, served, other = Planner(site), np.zeros((2, 6), complex), np.zeros((2, 6), complex)
    served[0, :2], served[1, 5] = (0.45, -0.45), 0.9  # the short move hurts, the long one helps

    def tell(now):
        for name, table in (("served", (1, served)), ("other", (0.1, other))):
            planner.observe_channel(CsiUpdate.whole(name, *table), now)
        return list(planner.step(now))

    assert tell(0) == [0, 0]
    other[0, 1] = other[1, 5] = 0.6
    assert tell(1) == [0, 5]
    assert list(planner.step(1.2)) == [0, 5]
    assert list(planner.step(2)) == [1, 5]


def test_stages_keep_to_their_speed_acceleration_and_power_limit():
    stages = Panels(changed(HALL, "stages", speed=0.5, max_moving=4))
    rng, offsets = np.random.default_rng(0), []
    for tick in range(1500):
        if tick in (0, 30):
            stages.command(rng.integers(6, size=30), tick / 100)
        offsets.append(stages.offsets(tick / 100))
    velocity = np.diff(offsets, axis=0) * 100
    speed = np.linalg.norm(velocity, axis=2)
    assert speed.max() == pytest.approx(0.5)
    assert np.linalg.norm(np.diff(velocity, axis=0), axis=2).max() * 100 == pytest.approx(2)
    assert (speed > 0.03).sum(axis=1).max() == 4
    assert speed.sum() / 100 == pytest.approx(stages.travel_m, rel=1e-3)
    assert np.array_equal(offsets[-1], HALL.ceiling.slot_offsets[stages.targets])


def test_the_map_shows_a_racks_shadow():
    rack = Obstacle("rack", (10, 5), (1, 8, 4.9))
    clear = changed(HALL, "radio", direct_path="clear")
    xs, ys, open_hall = snr_map(clear, np.zeros((30, 2)), 1.0)
    loss = open_hall - snr_map(changed(clear, obstacles=(rack,)), np.zeros((30, 2)), 1.0)[2]
    assert (xs[0], ys[-1], loss.shape) == (0.5, 19.5, (20, 100))
    assert loss[1:5, 12:15].mean() > 10
    assert abs(loss[15:19, 12:15].mean()) < 0.5
