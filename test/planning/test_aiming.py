"""Which receiver each head serves, and how it turns."""

from dataclasses import replace

import numpy as np
import pytest
from aisle_hall import DRAWN, Aisle, beam_spots
from small_sites import BENCH, changed

from followspot_core.errors import InputError
from followspot_core.kinematics import Heads
from followspot_core.planning.aiming.turning import CHASE, Turning
from followspot_core.planning.planner import Planner
from followspot_core.site import Receiver
from followspot_core.site.radio import AccessPoint
from followspot_core.tracking.vehicle import Route

AGV = DRAWN.vehicles[0]
OVER_AISLE_2 = [0, 1, 2, 3, 4]


def with_two(first=None, second=None):
    other = replace(AGV, name="agv2", pose_topic=None, plan_topic=None, required_snr_db=second)
    return changed(DRAWN, vehicles=(replace(AGV, required_snr_db=first), other))


def up(x, y=4.0):
    return lambda t: (x, y + t)


def test_the_beams_stay_on_a_driving_vehicle_and_the_other_heads_rest():
    hall = Aisle().run(8, agv1=up(17))
    for tick in range(40, 80):
        misses = beam_spots(DRAWN, hall.log[tick]) - up(17)((tick + 1) / 10)
        assert np.hypot(*misses[OVER_AISLE_2].T).max() < 0.05  # a step behind would be 0.1
    assert np.flatnonzero(hall.turning().any(axis=0)).tolist() == OVER_AISLE_2


def test_a_head_is_still_while_its_vehicle_stands_and_goes_to_rest_when_it_has_gone():
    rng = np.random.default_rng(0)
    hall = Aisle().run(12, agv1=lambda t: np.add((17, min(4 + t, 7)), rng.normal(0, 0.01, 2)))
    assert not hall.turning(50).any()
    assert hall.planner.aims is None
    assert np.abs(beam_spots(DRAWN, hall.log[-1])[OVER_AISLE_2] - (17, 7)).max() < 0.1
    hall.planner.remove_vehicle("agv1")
    assert not hall.run(10).turning(100).any()
    assert hall.run(8).log[-1] == pytest.approx(DRAWN.ceiling.rest_aims)


def test_heads_turn_ahead_to_where_only_the_plan_says_that_a_vehicle_will_come():
    def serving_on_the_straight(route):
        hall = Aisle()
        hall.planner.observe_route("agv1", route, 0.0)
        hall.run(1.6, agv1=lambda t: (23, 6 + 2 * t))
        return hall.owners[-1][2] == "agv1"  # this head sees aisle 2, and not aisle 3

    # By a passage under the rack between them.
    assert serving_on_the_straight(Route(((23, 10), (17, 10), (17, 14))))
    assert not serving_on_the_straight(None)


def test_a_vehicle_that_falls_silent_is_served_where_it_was_last_heard():
    hall = Aisle().run(3, agv1=up(17)).run(20)
    assert np.abs(beam_spots(DRAWN, hall.log[-1])[OVER_AISLE_2] - (17, 7)).max() < 0.1


@pytest.mark.parametrize("needy", ["agv1", "agv2"])
def test_the_worse_margin_gets_more_heads(needy):
    site = with_two(*((40, 20) if needy == "agv1" else (20, 40)))
    owners = Aisle(site).run(1, agv1=lambda _: (17, 7), agv2=lambda _: (17, 11)).owners[-1]
    assert [owners[zone] for zone in OVER_AISLE_2].count(needy) >= 4


def test_two_alike_share_the_heads_and_no_head_flaps():
    rng = np.random.default_rng(0)
    ways = {
        name: lambda t, y=y: np.add((17, y + t / 2), rng.normal(0, 0.02, 2))
        for name, y in (("agv1", 5), ("agv2", 8))
    }
    owners = np.array(Aisle(with_two()).run(12, **ways).owners)[10:, OVER_AISLE_2]
    assert min((owners == name).sum(axis=1).min() for name in ways) >= 2
    assert (owners[1:] != owners[:-1]).sum(axis=0).max() <= 1


def test_no_head_turns_for_a_receiver_with_margin_to_spare():
    site = changed(DRAWN, vehicles=(replace(AGV, required_snr_db=-30),))
    assert not Aisle(site).run(2, agv1=up(17)).turning().any()


def test_no_more_stages_move_at_once_than_the_supply_allows():
    hall = Aisle(changed(with_two(), "stages", max_moving=3))
    hall.run(8, agv1=up(17), agv2=lambda _: (29, 9))
    assert hall.turning().sum(axis=1).max() == 3
    assert np.abs(beam_spots(DRAWN, hall.log[-1])[8] - (29, 9)).max() < 0.1


def test_a_stuck_head_serves_nobody_until_it_is_free():
    hall = Aisle()
    hall.planner.set_stuck([1])
    assert not hall.run(2, agv1=up(17)).turning()[:, 1].any()
    hall.planner.set_stuck([])
    assert hall.run(1, agv1=up(17)).turning()[:, 1].any()


def test_a_head_that_did_not_follow_is_asked_again_from_where_it_is():
    planner = Planner(changed(DRAWN, receivers=(Receiver("press", (17, 7, 1)),)))
    rest, starts = DRAWN.ceiling.rest_aims[0], []
    for now in np.arange(60) / 10:  # its driver is disabled
        planner.observe_aims({0: tuple(rest)}, now)
        planner.step(now)
        if now > 2 and planner.aims and 0 in planner.aims.zones:
            starts.append(planner.aims.aims[0, 0])
    assert np.abs(starts - rest).max(axis=1).min() < 1e-9


def test_fixed_panels_mix_with_heads_that_have_no_slide():
    mounts = tuple(
        replace(m, head=False) if m.position[1] == 8 else m for m in DRAWN.ceiling.mounts
    )
    site = changed(DRAWN, "ceiling", mounts=mounts, slots=(1, 1))
    hall = Aisle(site).run(3, agv1=up(17))
    assert hall.planner.aims.zones == (0, 2, 3, 4)
    (view,) = hall.planner.scene(3).receivers
    assert view.snr_db > view.bare_snr_db + 3


def test_heads_mirror_the_access_point_that_a_receiver_is_on():
    other = AccessPoint("north", (1, 16, 3))
    site = changed(DRAWN, "radio", access_points=(*DRAWN.radio.access_points, other))
    hall = Aisle(site)
    hall.run(3, lambda now, _: hall.planner.observe_reading("agv1", -60, now, 0, 1), agv1=up(17))
    assert beam_spots(site, hall.log[-1], other.position)[0] == pytest.approx((17, 7), abs=0.1)


@pytest.mark.parametrize("seed", range(5))
def test_every_trajectory_keeps_to_the_limits_and_ends_at_rest(seed):
    rng, heads, now = np.random.default_rng(seed), Heads(DRAWN), 0.0
    turning = Turning(heads)
    for _ in range(80):
        if rng.random() < 0.2 or not now:
            wanted = rng.uniform(heads.low - 0.5, heads.high + 0.5) + np.zeros((CHASE + 1, 1, 1))
            wanted = np.clip(wanted + rng.normal(0, 0.03, wanted.shape), heads.low, heads.high)
        now += rng.choice([0.01, 0.1, 0.1, 0.17, 0.6])
        start = turning.at(now)
        trajectory = turning.chase(wanted, rng.random(len(heads)) < 0.9, now)
        aims, named = trajectory.aims, list(trajectory.zones)
        speeds = np.diff(aims, axis=0) / np.diff(trajectory.times)[:, None, None]
        assert aims[0] == pytest.approx(start[named])
        assert ((heads.low[named] <= aims) & (aims <= heads.high[named])).all()
        assert np.abs(speeds).max() <= 0.8
        assert not speeds[-1].any()
        inside = (heads.low[named] < aims[1:]) & (aims[1:] < heads.high[named])
        assert (np.abs(np.diff(speeds, axis=0)) * inside[1:] * inside[:-1]).max() <= 0.2


@pytest.mark.parametrize(
    ("site", "aims", "words"),
    [(BENCH, {0: (0, 0)}, "zone 0 has no head"), (DRAWN, {0: (np.nan, 0)}, "not finite")],
)
def test_a_bad_report_of_aims_is_refused(site, aims, words):
    with pytest.raises(InputError, match=words):
        Planner(site).observe_aims(aims, 0.0)


def test_a_large_hall_looks_at_new_floor_between_sharings_and_aims_the_same(monkeypatch):
    def run():
        hall, looks = Aisle(), []
        sharing = hall.planner._aimer._sharing
        for _ in range(30):
            seen, due = len(sharing._sight._rows), sharing._due
            hall.run(0.1, agv1=up(17))
            looks.append((len(sharing._sight._rows) - seen) * (sharing._due != due))
        return np.array(hall.log), sum(looks[10:])

    small, while_sharing = run()
    monkeypatch.setattr("followspot_core.planning.aiming.sharing._MANY_PAIRS", 0)
    large, still_while_sharing = run()
    assert large == pytest.approx(small)
    assert still_while_sharing < while_sharing / 2
