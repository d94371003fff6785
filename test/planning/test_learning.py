"""What the planner does with `planning.learn`, judged by the true channel."""

import numpy as np
import pytest
from draws import usually
from listening_hall import AIMED, AT_THE_SPOT, CARRIED, FIXED, Hall, misleading
from small_sites import BENCH, changed, every_sum, random_table

from followspot_core.kinematics import Slides
from followspot_core.planning.planner import Planner
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.radio.measured.surveys import Survey
from followspot_core.site import Receiver
from followspot_core.site.stages import Mems, StageOverride
from followspot_core.tracking.vehicle import Pose, Route

PAIR = Receiver("press", (7, 1, 1)), Receiver("lathe", (5, 3, 1))
(SEED,) = misleading(1)


def test_it_learns_what_geometry_misses_and_then_holds_still():
    def claim(seed):
        hall = Hall(seed=seed).settle()
        travel = hall.stages.travel_m
        assert hall.run(30).stages.travel_m == travel
        assert (hall.view().source, hall.view().activity) == ("learned", "holding")
        true_snr = hall.levels["press"][-1] - FIXED.radio.noise_dbm
        assert hall.view().snr_db == pytest.approx(true_snr, abs=1.5)
        assert hall.gap() < 2

    usually(claim, misleading(4))


def test_the_gain_shown_is_the_measured_one_over_the_first_placement():
    hall = Hall(AT_THE_SPOT, *misleading(1, AT_THE_SPOT)).settle()
    gain = hall.levels["press"][-1] - hall.every_dbm()[hall.placements[0]]
    assert gain > 2
    assert hall.view().measured_gain_db == pytest.approx(gain, abs=2)


@pytest.mark.parametrize("why", ["dear travel", "no readings", "learning is off"])
def test_no_trial_is_made_that_cannot_pay(why):
    keys = {"dear travel": {"move_cost": 1e5}, "learning is off": {"learn": False}}.get(why, {})
    hall = Hall(changed(FIXED, "planning", **keys))
    if why == "no readings":
        hall.spoil = lambda name, dbm: None
    assert len(hall.run(15).placements) == 1


def test_live_csi_outranks_learning():
    hall = Hall()
    for _ in range(3):
        hall.planner.observe_channel(CsiUpdate.whole("press", *hall.table()), hall.now)
        hall.run(4)
    assert (len(hall.placements), hall.gap(), hall.view().source) == (1, 0, "measured")


def test_receivers_that_stand_together_learn_from_the_same_moves():
    site = changed(FIXED, receivers=PAIR)

    def both(hall):
        return hall.every_dbm("press") + hall.every_dbm("lathe")

    def leaves_room(seed):
        hall = Hall(site, seed).run(0.1)
        return both(hall).max() > both(hall)[hall.placements[0]] + 9

    def claim(seed):
        hall = Hall(site, seed).run(30)
        tried = {
            record.machine: {tuple(o.slots) for o in record.chains.observations}
            for record in hall.planner.records
        }
        assert tried["press"] == tried["lathe"]
        assert len(tried["press"]) > 5
        assert both(hall)[hall.placements[-1]] > both(hall)[hall.placements[0]] + 3

    usually(claim, filter(leaves_room, range(100)))


def test_a_machine_learns_again_when_its_channel_changes():
    def claim(seed):
        hall = Hall(seed=seed).settle()
        before = hall.levels["press"][-1]
        while hall.gap() < 6 or hall.every_dbm()[hall.placements[-1]] > before - 5:
            hall.errors = hall.rng.normal(0, 0.05, hall.errors.shape)
        assert hall.run(20).settle(300).gap() < 3

    usually(claim, misleading(4))


def test_an_undeclared_place_is_remembered_and_the_next_visit_starts_better():
    firsts, seconds = [], []
    for seed in misleading(2, AIMED, [(5.5, 1.5)]):
        hall = Hall(AIMED, seed).park(5.5, 1.5)
        firsts.append(hall.run(0.1).gap("agv"))
        hall.run(25).leave().park(2, 3).run(1.5).leave()
        seconds.append(hall.park(5.49, 1.51, (0.005, -0.005)).run(0.1).gap("agv"))
        assert hall.view().source == "learned"
        (record,) = (r for r in hall.run(3).planner.records if r.point[0] > 4)
        assert (record.point, len(record.chains.visits)) == ((5.5, 1.5, 1), 2)
        assert record.stay == pytest.approx(25, abs=2)
    assert np.mean(seconds) < np.mean(firsts) - 2


def test_a_stop_that_no_pose_has_confirmed_is_not_learnt():
    planner = Planner(CARRIED)
    planner.observe_route("agv", Route(((4, 1), (6, 1)), speed=1.0), 0)
    planner.observe_pose("agv", Pose(4, 1, velocity=(1, 0), driving=True), 0)
    for now in np.arange(0, 15, 0.1):
        planner.observe_reading("agv", -60, now)
        planner.step(now)
    (view,) = planner.scene(15).receivers
    assert view.position == pytest.approx((6, 1, 1))
    assert not planner.records
    planner.observe_pose("agv", Pose(5, 1, driving=False), 15)
    for now in np.arange(15, 20, 0.1):
        planner.observe_reading("agv", -60, now)
        planner.step(now)
    assert [record.point for record in planner.records] == [(5, 1, 1)]


def test_a_survey_is_the_prior_so_a_true_one_needs_few_trials():
    def claim(seed):
        true = Hall(seed=seed, surveys=[Survey("press", None, *Hall(seed=seed).table())]).run(20)
        assert true.every_dbm()[true.placements[0]] > true.every_dbm().max() - 0.3
        assert true.gap() < 0.7
        assert np.mean(true.levels["press"][15:]) > true.every_dbm().max() - 2
        assert true.stages.travel_m < Hall(seed=seed).run(20).stages.travel_m / 2

    usually(claim, misleading(4))


def test_a_stale_survey_is_mended_or_warned_of():
    before_the_errors = Hall()
    before_the_errors.errors *= 0

    def claim(seed):
        stale = Hall(seed=seed, surveys=[Survey("press", None, *before_the_errors.table())])
        before = stale.run(0.1).gap()
        assert stale.run(20).gap() < before - 2 or "survey it again" in stale.view().warning

    usually(claim, misleading(4))


@pytest.mark.parametrize("learn", [False, True])
def test_a_survey_of_some_slots_keeps_the_panels_to_those(learn):
    def claim(seed):
        hall = Hall(seed=seed)
        direct, reflected = hall.table()
        allowed = np.tile(np.arange(6) % 2 == 1, (6, 1))
        spot = Survey("press", None, direct, np.where(allowed, reflected, 0.0), allowed)
        hall = Hall(changed(FIXED, "planning", learn=learn), seed=seed, surveys=[spot]).run(20)
        levels = hall.every_dbm()
        strayed.append(not allowed[np.arange(6), hall.placements].all())
        assert (len(hall.placements) > 1) == learn
        assert levels[hall.placements[-1]] > levels[(slice(1, None, 2),) * 6].max() - 0.7

    strayed = []
    usually(claim, misleading(4))
    assert not any(strayed)


def test_mems_zones_are_learnt_though_geometry_says_nothing_of_them():
    mems = Mems(80, 100, 500, ((0, 0),) * 6)
    overrides = tuple(StageOverride(zone=zone, protocol="mems", mems=mems) for zone in range(3))
    site, zones = changed(FIXED, "stages", overrides=overrides), np.arange(6)[:, None]

    def hall_of(seed):
        hall = Hall(site, seed)
        direct, table = hall.table()
        table[:3] = random_table(seed, FIXED, np.abs(table).mean())[1][:3]
        hall.gains = lambda name, at: (direct, table[zones, Slides(site).nearest_slots(at)])
        return hall

    def mirrors_matter(seed):
        levels = hall_of(seed).every_dbm()
        return levels.max() - levels[0, 0, 0].max() > 3

    def claim(seed):
        assert hall_of(seed).settle().gap() < 3

    usually(claim, filter(mirrors_matter, range(100)))


def test_the_planner_chooses_for_the_whole_band_and_not_for_its_carrier():
    site = changed(BENCH, "radio", bandwidth_hz=200e6, controller=(3, 2, 2))
    site = changed(changed(site, "planning", move_cost=0), "ceiling", zones=(3, 2))
    panels = site.ceiling.slot_positions
    lengths = sum(np.linalg.norm(panels - end, axis=2) for end in ((3, 2, 2), (7, 1, 1)))
    hall = Hall(site)
    hall.errors *= 0
    carrier = hall.table()[1]
    band = sum(
        every_sum(0, carrier * np.exp(-2j * np.pi * offset * lengths / 299_792_458)) ** 2
        for offset in np.linspace(-100e6, 100e6, 41)
    )
    narrow = changed(site, "radio", bandwidth_hz=0.0)
    for_band, for_carrier = (
        10 * np.log10(band.max() / band[tuple(Planner(s).step(0))]) for s in (site, narrow)
    )
    assert for_band < 0.1 < 0.25 < for_carrier


@pytest.mark.filterwarnings("error")
def test_wild_readings_do_not_spoil_what_is_learnt():
    hall, wild = Hall(seed=SEED), [1e30, 0.0, -128.0, -1e300]
    hall.spoil = lambda name, dbm: wild[hall.rng.integers(4)] if hall.rng.random() < 0.12 else dbm
    assert hall.settle().gap() < 3


def test_time_going_backwards_keeps_what_was_learnt():
    hall = Hall(seed=SEED).settle()
    gap = hall.gap()
    hall.planner.reset()
    assert hall.every_dbm()[tuple(hall.planner.step(0))] > hall.every_dbm().max() - gap - 1
    assert hall.planner.scene(0).receivers[0].source == "learned"
