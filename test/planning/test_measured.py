import dataclasses

import numpy as np
import pytest
from draws import usually
from listening_hall import AT_THE_SPOT
from oracles import heard_at_the_start
from small_sites import BENCH, HALL, best_slots, changed, every_sum, random_table

from followspot_core.errors import InputError, LimitError
from followspot_core.planning.planner import Planner
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.radio.measured.surveys import Survey
from followspot_core.simulation.hall.world import World
from followspot_core.site import Dock, Receiver, Vehicle
from followspot_core.site.stages import Mems, StageOverride
from followspot_core.tracking.vehicle import Pose, Route

SMALL = changed(BENCH, "ceiling", zones=(3, 2))
CARRIED = changed(SMALL, receivers=(), vehicles=(Vehicle("agv", antenna=(0, 0, 0.5)),))


def tell(planner, table, now=0.0, name="press"):
    planner.observe_channel(CsiUpdate.whole(name, *table), now)
    return list(planner.step(now))


def view(planner, now):
    return planner.scene(now).receivers[0]


@pytest.mark.parametrize("scale", [1e-9, 1e3])
def test_each_new_table_gives_the_optimum_at_once_whatever_travel_costs(scale):
    planner = Planner(changed(BENCH, "planning", move_cost=1e9))
    planner.step(0)
    for seed in range(3):
        table = random_table(seed, scale=scale)
        assert tell(planner, table, seed / 100) == best_slots(every_sum(*table))


def test_a_partial_table_updates_its_rows():
    planner, (direct, reflected) = Planner(SMALL), random_table(0, SMALL)
    slot = (tell(planner, (direct, reflected))[2] + 1) % 6
    reflected[2, slot] = 50
    planner.observe_channel(CsiUpdate("press", *(np.array([v]) for v in (2, slot, 50 + 0j))), 1)
    assert list(planner.step(1)) == best_slots(every_sum(direct, reflected))


def test_an_incomplete_table_is_named_and_not_used():
    planner = Planner(SMALL)
    before = list(planner.step(0))
    planner.observe_channel(CsiUpdate("press", *(np.array([v]) for v in (2, 1, 50 + 0j))), 1)
    assert list(planner.step(1)) == before
    assert view(planner, 1).source == "model"
    assert "lacks 36 of 37 rows" in view(planner, 1).warning


@pytest.mark.parametrize("extra_db", [0, 6])
def test_several_receivers_end_at_the_best_worst_margin(extra_db):
    receivers = [Receiver(name, (7, i, 1), 10 + extra_db * i) for i, name in enumerate("abc")]
    planner = Planner(changed(SMALL, receivers=tuple(receivers)))
    tables = [random_table(seed, SMALL, 1e-5) for seed in range(3)]
    for name, table in zip("abc", tables, strict=True):
        tell(planner, table, name=name)
    slots = [planner.step(tick / 10) for tick in range(50)][-1]
    margins = [every_sum(*t) * 10 ** (-extra_db * i / 20) for i, t in enumerate(tables)]
    assert list(slots) == best_slots(np.min(margins, axis=0))


def test_noisy_remeasurements_move_little_and_lose_little():
    def claim(seed):
        planner, (direct, reflected) = Planner(SMALL), random_table(seed, SMALL)
        reflected[:, 1::2] = reflected[:, ::2]  # every slot has a twin for noise to favour
        targets = []
        for second in range(30):
            noisy = reflected + random_table(100 * seed + second + 10, SMALL, 0.01)[1]
            targets.append(tell(planner, (direct, noisy), second))
        assert all(slots == targets[0] for slots in targets)
        sums = every_sum(direct, noisy)
        assert 20 * np.log10(sums.max() / sums[tuple(targets[-1])]) < 0.25

    usually(claim)


def test_panels_hold_when_csi_goes_stale_or_time_goes_back():
    planner = Planner(SMALL)
    slots = tell(planner, random_table(0, SMALL))
    assert view(planner, 5).source == "measured"
    assert list(planner.step(60)) == slots
    assert view(planner, 60).source == "model"
    assert "older" in view(planner, 60).warning
    planner.reset()
    assert list(planner.step(0)) == slots


def test_a_vehicles_csi_holds_until_it_moves():
    planner, table = Planner(CARRIED), random_table(0, SMALL)
    assert planner.step(0) is None
    best = tell(planner, table, name="agv")
    assert best == best_slots(every_sum(*table))
    assert view(planner, 0).position is None
    planner.observe_pose("agv", Pose(5, 2), 1)
    assert (list(planner.step(1)), view(planner, 1).source) == (best, "measured")
    planner.observe_pose("agv", Pose(5.2, 2), 2)
    assert list(planner.step(2)) != best
    assert view(planner, 2).source == "model"


def test_a_stuck_panel_counts_where_it_is_and_comes_back():
    planner, table = Planner(SMALL), random_table(3, SMALL)
    sums, target = every_sum(*table), tell(planner, table)[0]
    stuck_at = (target + 3) % 6
    planner.observe_stages({0: tuple(SMALL.ceiling.slot_offsets[stuck_at])}, 1)
    planner.set_stuck({0})
    assert list(planner.step(1)) == [target, *best_slots(sums[stuck_at])]
    planner.set_stuck(set())
    assert list(planner.step(2)) == best_slots(sums)


def test_a_panel_stuck_between_slots_is_placed_by_the_model():
    site = changed(AT_THE_SPOT, "planning", learn=False)  # its panels outweigh the echoes
    errors, at_the_nearest_slot = [], []
    for seed in range(5):
        world, planner = World(site, seed), Planner(site)
        offsets = site.ceiling.slot_offsets[tell(planner, world.csi(0)["press"])]
        for zone in range(6):
            astray, nearest = offsets.copy(), offsets.copy()
            astray[zone], nearest[zone] = (0.024, 0.024), (0, 0)
            planner.observe_stages(dict(enumerate(astray.tolist())), 1)
            true, rival = (
                20 * np.log10(abs(heard_at_the_start(world, o))) for o in (astray, nearest)
            )
            errors.append(abs(view(planner, 1).snr_db - 110 - true))
            at_the_nearest_slot.append(abs(rival - true))
    assert np.mean(errors) < 0.8 * np.mean(at_the_nearest_slot)


def test_mems_zones_move_for_csi_and_never_for_the_model():
    mems = Mems(80, 100, 500, ((0, 0),) * 6)
    overrides = tuple(StageOverride(zone=zone, protocol="mems", mems=mems) for zone in range(4))
    assert Planner(SMALL).step(0)[:4].any()
    planner, table = Planner(changed(SMALL, "stages", overrides=overrides)), random_table(0, SMALL)
    assert not planner.step(0)[:4].any()
    assert tell(planner, table, 1) == best_slots(every_sum(*table))


def docked():
    table, dock = random_table(2, SMALL, 1e-4), Dock("pick", (6, 2), "unread")
    site = changed(CARRIED, "planning", move_cost=0.0, pose_error=0.0)
    planner = Planner(site, surveys=[Survey("pick", dock, *table)])
    planner.observe_route("agv", Route(((6.1, 2),)), 0)
    for tick in range(41):
        planner.observe_pose("agv", Pose(2 + tick / 10, 2), tick / 10)
        slots = planner.step(tick / 10)
    return planner, every_sum(*table), slots


def test_a_docks_csi_is_in_place_before_the_vehicle_is():
    planner, sums, slots = docked()
    assert 20 * np.log10(sums.max() / sums[tuple(slots)]) < 0.25
    assert view(planner, 6).source == "surveyed"


@pytest.mark.parametrize(("error_db", "warning"), [(1, ""), (-8, "8 dB below")])
def test_readings_that_disagree_with_a_survey_are_reported(error_db, warning):
    planner, sums, _ = docked()
    power_dbm = 30 + 20 * np.log10(sums[tuple(planner.step(6))])
    for tick in range(20):
        planner.observe_reading("agv", power_dbm + error_db, 10 + tick / 10)
    said = view(planner, 12).warning
    assert warning in said
    assert bool(said) == bool(warning)


def test_measured_csi_outranks_a_machines_survey():
    planner = Planner(SMALL, surveys=[Survey("press", None, *random_table(1, SMALL))])
    assert view(planner, 0).source == "surveyed"
    tell(planner, random_table(2, SMALL))
    assert [view(planner, now).source for now in (1, 60)] == ["measured", "surveyed"]


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (lambda p: p.observe_pose("agv9", Pose(1, 1), 1), "no vehicle"),
        (lambda p: p.observe_pose("agv1", Pose(1e300, 1), 1), "km from"),
        (lambda p: p.observe_pose("agv1", Pose(22_000, 4_000), 1), "in metres"),
        (lambda p: p.observe_pose("agv1", Pose(1, 1, 0, 1e300), 1), "uncertainty"),
        (lambda p: p.observe_route("agv1", Route(((1e300, 1),)), 1), "km from"),
        (lambda p: tell(p, random_table(0, HALL), 1, "agv"), "unknown receiver 'agv'.*agv1"),
        (lambda p: tell(p, (1, np.ones((31, 6))), 1, "agv1"), "outside"),
        (lambda p: p.observe_reading("agv1", np.nan, 1), "not finite"),
        (lambda p: p.observe_stages({0: (0.3, 0), 30: (0, 0)}, 1), "no zone 30"),
        (lambda p: p.observe_stages({0: (np.nan, 0)}, 1), "not finite"),
        (lambda p: p.set_stuck({-1}), "no zone -1"),
        (lambda p: p.add_vehicle(Vehicle("crane", antenna=(0, 0, 9))), "below the ceiling"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(act, cause):
    planner = Planner(HALL)
    planner.observe_pose("agv1", Pose(22, 4), 0)
    before = list(planner.step(0)), planner.scene(5)
    with pytest.raises(InputError, match=cause):
        act(planner)
    assert (list(planner.step(5)), planner.scene(5)) == before


def test_vehicles_come_and_go_up_to_the_limit():
    planner = Planner(SMALL)
    for index in range(512):
        planner.add_vehicle(Vehicle(f"v{index}"))
    with pytest.raises(LimitError, match="512"):
        planner.add_vehicle(Vehicle("one more"))
    planner.observe_pose("v0", Pose(3, 3), 0)
    planner.add_vehicle(dataclasses.replace(Vehicle("v0"), antenna=(0, 0, 1)))
    assert [receiver.name for receiver in planner.scene(0).receivers] == ["press", "v0"]
    planner.remove_vehicle("v0")
    planner.add_vehicle(Vehicle("one more"))
    assert planner.scene(0).vehicles == ()
