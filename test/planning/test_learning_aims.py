"""Heads' offsets, learnt from readings. The truth is the channel model's plate."""

from dataclasses import replace

import numpy as np
import pytest
from aisle_hall import DRAWN, Aisle
from small_sites import changed

from followspot_core.kinematics import Heads, mirroring
from followspot_core.learning.aims import AimRecord
from followspot_core.learning.memory import Memory
from followspot_core.planning.aiming.calibration import AimCalibration, FreshReading
from followspot_core.planning.horizon import ReceiverState
from followspot_core.radio.beams import aims_for
from followspot_core.radio.links import links_of
from followspot_core.radio.model import ChannelModel
from followspot_core.site import Receiver
from followspot_core.tracking.prediction import Prediction

SITE = changed(
    changed(DRAWN, "ceiling", mounts=DRAWN.ceiling.mounts[1:3], slots=(1, 1)),
    "planning",
    learn=True,
)
HEADS, MODEL = Heads(SITE), ChannelModel(SITE)
ASKEW = np.radians([[2.5, -2.0], [-1.5, 2.5]])  # of the joints' zeros


def paths(point, aims):
    axes = HEADS.axes(aims)[None]
    return MODEL.paths(np.array([point]), SITE.ceiling.slot_positions[None], axes).reflected[
        0, :, 0
    ]


def aims_at(point, offsets):
    normals = mirroring(SITE.ceiling.centres, np.array(SITE.radio.source), np.array(point))
    return aims_for(HEADS, normals, offsets)


def loss_db(offsets, askew=ASKEW, point=(17, 9, 0.5)):
    """Of the summed power of heads that allow for `offsets`, against heads that are not askew."""
    ours, best = aims_at(point, np.array(offsets)) + askew, aims_at(point, np.zeros(1))
    return 10 * np.log10(
        np.sum(abs(paths(point, best)) ** 2) / np.sum(abs(paths(point, ours)) ** 2)
    )


def way(t):
    return 17, 7 + abs(t / 2 % 8 - 4)


def fading_dbm(now, aims, rng):
    echoes = 1e-4 * rng.normal(size=(3, 2)).view(complex)[:, 0] / 2**0.5
    heard = echoes + paths((*way(now), 0.5), aims) @ np.exp(2j * np.pi * rng.random(2))
    return round(17 + 10 * np.log10(np.mean(np.abs(heard) ** 2)) + rng.normal())


def calibrated(seed, askews, records=()):
    """Under each of `askews` for ten seconds. Without a planner round it, this is quick."""
    calibration, rng = (
        AimCalibration(SITE, links_of(SITE), seed, records),
        np.random.default_rng(seed),
    )
    driving, dbm = Prediction(0, 0, 0, 0.01, np.inf), None
    for tick, askew in enumerate(np.repeat(askews, 50, axis=0)):
        now, point = tick / 5, (*way(tick / 5), 0.5)
        if dbm is not None:
            calibration.hear("agv1", FreshReading(now, 10 ** ((dbm - 17) / 10), 1.0, 0.2))
        calibration.listen([ReceiverState("agv1", None, point, None, driving)], -np.inf, now)
        aims = aims_at(point, calibration.offsets(["agv1"], np.zeros(2, int), now))
        for history, aim in zip(calibration.turned, aims.tolist(), strict=True):
            history.add(now, aim)
        dbm = fading_dbm(now, aims + askew, rng)
    return calibration.beliefs


def test_offsets_are_learnt_while_a_vehicle_drives():
    assert loss_db(np.zeros((2, 2))) > 3
    assert np.median([loss_db(calibrated(seed, [ASKEW] * 10).offsets) for seed in range(3)]) < 1.5


def test_a_knocked_head_is_learnt_again_and_reported():
    sure = [AimRecord(zone, (0.0, 0.0), 0.004, 1.0, (0.0, 0.0)) for zone in (0, 1)]
    knock = np.radians([[0, 0], [0, 3.5]])
    runs = [calibrated(seed, [0 * knock] * 4 + [knock] * 16, sure) for seed in range(3)]
    assert loss_db(np.zeros((2, 2)), knock) > 2
    assert np.median([loss_db(run.offsets, knock) for run in runs]) < 1
    assert sum("moved by" in run.records[1].warning for run in runs) >= 2
    assert sum(not run.records[0].warning for run in runs) >= 2


def test_a_machines_heads_try_aims_until_they_are_sure_and_then_stand():
    point, losses = (17, 9, 0.5), []
    for seed in range(3):
        hall = Aisle(changed(SITE, receivers=(Receiver("press", point),)), seed=seed)
        rng = np.random.default_rng(seed)

        def hear(now, aims, hall=hall, rng=rng):
            heard = 1e-4 + np.abs(paths(point, aims + ASKEW)).sum()
            dbm = round(17 + 20 * np.log10(heard) + rng.normal(0, 0.5))
            hall.planner.observe_reading("press", dbm, now)

        hall.run(10, hear)
        while hall.turning(50).any():
            assert hall.run(5, hear).tick < 1000
        losses.append(loss_db(hall.planner._aimer.calibration.beliefs.offsets))
    assert np.median(losses) < 1.5


def driven(level=lambda dbm: dbm, access_point=None, site=SITE):
    hall, rng = Aisle(site), np.random.default_rng(0)

    def hear(now, aims):
        dbm = level(fading_dbm(now, aims + ASKEW, rng))
        hall.planner.observe_reading("agv1", dbm, now, 0.0, access_point)

    return hall.run(9, hear, agv1=way)


@pytest.mark.parametrize("radio", [{"level": lambda _: -55}, {"access_point": -1}])
def test_a_frozen_level_or_an_unlisted_access_point_teaches_nothing_and_shakes_no_head(radio):
    hall = driven(**radio)
    assert not hall.planner.aim_records
    assert hall.log[-1] == pytest.approx(Aisle(SITE).run(9, agv1=way).log[-1], abs=1e-4)


def test_what_the_planner_learns_of_heads_is_kept_in_the_memory_file(tmp_path):
    site = changed(SITE, "planning", memory=tmp_path / "memory.npz")
    records = driven(site=site).planner.aim_records
    Memory(site).save([], records)
    again = Memory(site)
    assert (again.load(), again.warning, len(records)) == ([], "", 2)
    views = Aisle(site, aim_records=again.aims).planner.scene(0).heads
    assert [view.offset for view in views] == [np.hypot(*record.offset) for record in records]


def test_only_a_large_and_sure_offset_sends_someone_up_a_ladder():
    large = AimRecord(0, (0.1, 0.06), 0.005, 1.0, (0.1, 0.06))
    assert "6.7 degrees off its drawing" in large.warning
    assert not replace(large, spread=0.03, settled=None).warning
    assert not replace(large, offset=(0.04, 0.04), settled=(0.04, 0.03)).warning
