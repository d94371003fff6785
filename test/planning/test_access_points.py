"""The planner among several access points."""

import numpy as np
import pytest
from listening_hall import CARRIED, FIXED, Hall
from small_sites import BENCH, changed, every_sum

from followspot_core.errors import FileError, InputError, SiteError
from followspot_core.planning.planner import Planner
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.radio.measured.surveys import Survey
from followspot_core.site import Receiver, Vehicle
from followspot_core.site.radio import AccessPoint
from followspot_core.tracking.vehicle import Pose

WEST = AccessPoint("west", BENCH.radio.source)
EAST = AccessPoint("east", (8, 3, 2), frequency_hz=5.2e9, tx_power_dbm=20)


def both(site, *listed, **keys):
    return changed(site, "radio", controller=None, access_points=listed or (WEST, EAST), **keys)


def alone(site, access_point):
    """Written out by hand, as a site with that access point only."""
    radio = {"controller": access_point.position}
    radio |= {k: v for k in ("frequency_hz", "tx_power_dbm") if (v := getattr(access_point, k))}
    atoms = (20, 20) if access_point.frequency_hz else (10, 10)
    return changed(changed(site, "radio", **radio), "ceiling", atoms=atoms)


@pytest.mark.parametrize("link", [0, 1])
def test_a_receiver_is_served_as_if_its_access_point_were_the_only_one(link):
    planner, single = Planner(both(BENCH)), Planner(alone(BENCH, (WEST, EAST)[link]))
    planner.observe_reading("press", -60, 0, access_point=link)
    assert list(planner.step(0)) == list(single.step(0))
    ours, theirs = (each.scene(20).receivers[0] for each in (planner, single))
    assert (ours.snr_db, ours.bare_snr_db) == pytest.approx((theirs.snr_db, theirs.bare_snr_db))
    assert ours.access_point == link
    planner.observe_reading("press", -60, 20, access_point=1 - link)
    roamed = planner.scene(20).receivers[0].snr_db
    planner.step(20)
    assert planner.scene(30).receivers[0].snr_db > roamed + 0.1


def test_receivers_on_links_with_different_tones_and_powers_share_one_plan():
    machines = tuple(Receiver(f"m{n}", (2 + 2 * n, 1 + n / 2, 1)) for n in range(3))
    site = changed(changed(BENCH, receivers=machines), "radio", bandwidth_hz=80e6)
    far = AccessPoint("far", (40, 3, 2), frequency_hz=5.2e9, tx_power_dbm=45)
    planner, links = Planner(both(site, WEST, far)), (1, 0, 1)
    for machine, link in zip(machines, links, strict=True):
        planner.observe_reading(machine.name, -60, 0, access_point=link)
    before = np.array([view.snr_db for view in planner.scene(0).receivers])
    offsets = dict(enumerate(site.ceiling.slot_offsets[planner.step(0)].tolist()))
    singles = [Planner(alone(site, access_point)) for access_point in (WEST, far)]
    for each in (planner, *singles):
        each.observe_stages(offsets, 10)
    ours = [view.snr_db for view in planner.scene(10).receivers]
    theirs = [singles[link].scene(10).receivers[u].snr_db for u, link in enumerate(links)]
    assert ours == pytest.approx(theirs, abs=1e-3)
    assert (ours - before).sum() > 6


def test_without_word_a_vehicle_is_on_the_strongest_and_a_reading_overrules_that():
    ends = (AccessPoint(name, (x, 2, 2)) for name, x in (("a", 0), ("b", 8)))
    site = changed(both(BENCH, *ends), receivers=(), vehicles=(Vehicle("agv", antenna=(0, 0, 1)),))
    planner = Planner(site)

    def on(x, now):
        for late in (0, 0.1):  # one pose alone may be taken for an outlier
            planner.observe_pose("agv", Pose(x, 2, sigma=0.01, driving=False), now + late)
        return planner.scene(now + 0.1).receivers[0].access_point

    assert [on(x, now) for now, x in enumerate((1, 4.1, 7, 3.9, 1))] == [0, 0, 1, 1, 0]
    planner.observe_reading("agv", -70, 5, access_point=1)
    assert [on(1, 5), on(1, 60), on(2, 61)] == [1, 1, 0]


@pytest.mark.parametrize("bad", [2, -2, 0.5, "west"])
def test_an_access_point_that_cannot_be_is_refused(bad):
    with pytest.raises(InputError, match="the site has 0 to 1"):
        Planner(both(BENCH)).observe_reading("press", -60, 0, access_point=bad)


def test_csi_is_of_the_link_that_it_came_on():
    planner, rng = Planner(both(BENCH)), np.random.default_rng(0)
    table = 1e-4, 1e-4 * np.exp(2j * np.pi * rng.random((8, 6)))
    planner.observe_reading("press", -60, 0, access_point=1)
    planner.observe_channel(CsiUpdate.whole("press", *table), 0)
    slots = planner.step(0)
    heard_db = 20 * np.log10(abs(table[0] + table[1][np.arange(8), slots].sum()))
    view = planner.scene(3).receivers[0]
    assert view.snr_db == pytest.approx(20 + heard_db - BENCH.radio.noise_dbm, abs=0.01)
    planner.observe_reading("press", -60, 3, access_point=0)
    assert (view.source, planner.scene(3).receivers[0].source) == ("measured", "model")


def test_a_survey_serves_only_its_own_link():
    site = both(changed(FIXED, "planning", learn=False))
    table = 1e-4, 1e-4 * np.exp(2j * np.pi * np.random.default_rng(0).random((6, 6)))
    planner = Planner(site, surveys=[Survey("press", None, *table, access_point=1)])
    planner.observe_reading("press", -60, 0, access_point=1)
    sums = every_sum(*table)
    assert sums[tuple(planner.step(0))] > 0.95 * sums.max()
    planner.observe_reading("press", -60, 1, access_point=0)
    view = planner.scene(1).receivers[0]
    assert (view.source, "not on east" in view.warning) == ("model", True)


def test_a_survey_must_name_one_of_several_access_points(tmp_path):
    def surveyed(name):
        press = Receiver("press", (5, 1, 1), csi=tmp_path / "csi.npz", csi_access_point=name)
        return changed(both(BENCH), receivers=(press,))

    with pytest.raises(FileError, match="give press a `csi_access_point`"):
        Planner(surveyed(None))
    with pytest.raises((SiteError, ValueError), match="'east'"):
        surveyed("eats")


def test_each_link_is_learnt_by_itself():
    hall = Hall(both(FIXED))
    (first,) = hall.on(0).run(6).planner.records
    kept, second = hall.on(1).run(6).planner.records
    assert kept.chains is first.chains
    assert (first.link, second.link) == (0, 1)
    assert second.chains.prior.wavenumber == pytest.approx(2 * first.chains.prior.wavenumber)
    levels = [seen.level_db + EAST.tx_power_dbm for seen in second.chains.observations]
    assert all(np.abs(np.subtract(hall.levels["press"][60:], dbm)).min() < 2 for dbm in levels)
    assert [record.link for record in hall.on(0).run(3).planner.records] == [1, 0]


def test_an_unlisted_access_point_teaches_nothing_and_is_named_until_the_receiver_is_back():
    hall = Hall().on(-1).run(20)
    assert (hall.planner.records, len(hall.placements)) == ([], 1)
    assert "access point that the site does not list" in hall.view().warning
    assert hall.view().access_point == -1
    assert hall.on(0).run(6).planner.records
    assert (hall.view().warning, hall.view().access_point) == ("", 0)


@pytest.mark.parametrize("elsewhere", [1, -1, "not connected"])
def test_two_visits_on_another_access_point_or_on_none_leave_a_learnt_dock_as_it_was(elsewhere):
    hall = Hall(both(CARRIED)).on(0).park(6.5, 1.5).run(7).leave()
    (learnt,) = hall.planner.records
    if elsewhere == "not connected":
        hall.spoil = lambda _name, _dbm: None
    else:
        hall.on(elsewhere)
    for _ in range(2):
        hall.park(6.5, 1.5).run(5).leave()
    (after,) = (record for record in hall.planner.records if record.link == 0)
    assert after.chains is learnt.chains
    assert len(hall.planner.records) == 1 + (elsewhere == 1)
