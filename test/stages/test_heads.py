"""Heads under the real supervisor and driver, in virtual time, judged by the emulated mechanics."""

import asyncio
import dataclasses
import functools
import math

import numpy as np
import pytest
import virtual
from heads import BOARDS, HEAD, STEP, VirtualHead, keys, next_second, sweep, true_aim
from soaked_head import HEAD_HARMS, soak_heads

from followspot_core.site.head_axes import JointKeys
from followspot_core.stages.report import StageState
from followspot_core.stages.supervisor import Turns
from followspot_core.stages.trajectory import Trajectory

every_board = pytest.mark.parametrize("name", BOARDS)


def in_virtual_time(test):
    @functools.wraps(test)
    def run(**arguments):
        virtual.run(test(**arguments))

    return run


async def homed(name, settings=None, **changes):
    head = VirtualHead(name, settings, **changes)
    await asyncio.sleep(15)
    head.sent = []
    head.link.on_sent = head.sent.append
    return head


def jogs(head):
    return sum(data.startswith(b"$J") for data in head.sent)


def standing(pan, tilt):
    return lambda time: np.zeros((*np.shape(time), 2)) + np.array([pan, tilt])


@every_board
@in_virtual_time
async def test_it_homes_to_its_rest_aim_and_follows_without_a_pause(name):
    head = await homed(name)
    assert head.true_aim() == pytest.approx(head.site.ceiling.rest_aims[0], abs=1e-3)
    start, speeds = head.now(), []
    await head.stream(sweep, 2, start)
    head.link.on_sent = lambda _: speeds.append(head.firmware.carriage.speed)
    assert max(await head.stream(sweep, 3, start)) < 0.1
    assert 9 < min(speeds) < max(speeds) < 11
    time, aim = head.report().sightings[-1]
    assert aim == pytest.approx(sweep(time - start), abs=2e-3)


@pytest.mark.parametrize("speed", [0.05, 0.4, 0.8])
@pytest.mark.parametrize("killed", [False, True])
@in_virtual_time
async def test_it_rests_within_half_a_second_of_the_last_aims_or_of_a_kill(speed, killed):
    head = await homed("FluidNC")
    path = functools.partial(sweep, speed=speed)
    for seconds in (0.2, 0.5, 1.3):
        start = head.now()
        await head.stream(path, seconds, start)
        head.send(next_second(path, head.now() - start))
        await asyncio.sleep(0.08)
        assert head.firmware.carriage.moving
        head.link.cut = killed and seconds > 1
        assert 0.08 + await head.time_to_rest() < 0.5
        at_rest = head.true_aim()
        await asyncio.sleep(0.7)
        assert head.true_aim() == at_rest


@every_board
@in_virtual_time
async def test_it_crosses_its_range_the_long_way_within_its_speed_and_limits(name):
    head = await homed(name)
    await head.stream(standing(-0.5, 0.0), 5)
    head.firmware.goals = goals = []
    track = []
    for _ in range(80):
        await head.stream(standing(4.0, 1.4), 0.1)
        track.append(head.true_aim())
    steps = np.diff(track, axis=0)
    assert steps.min() >= 0
    assert steps.max() <= HEAD.speed * 0.1 * 1.001
    assert track[-1] == pytest.approx((4.0, 1.4), abs=math.radians(2 * STEP))
    assert all(-0.5 <= pan <= 4 and 0 <= tilt <= 1.4 for pan, tilt in map(true_aim, goals))
    assert head.report().state is StageState.IDLE


@in_virtual_time
async def test_a_slide_moves_under_a_turning_head_and_reports_its_slot_only_there():
    head = await homed("grblHAL")
    await head.go(0, wait=2)
    start, carriage = head.now(), head.firmware.carriage
    await head.stream(sweep, 2, start)
    x, y = carriage.position[:2]
    moves, turned = head.report().moves, head.report().turned_deg
    head.supervisor.aim(5)
    for _ in range(20):
        assert (await head.stream(sweep, 0.1, start))[0] < 5
        if head.report().slot == 5:
            assert carriage.position[:2] == pytest.approx((x + 100, y + 50), abs=0.03)
    report = head.report()
    assert (report.slot, report.state, report.moves) == (5, StageState.MOVING, moves + 1)
    assert 20 < report.turned_deg - turned < 20 * math.sqrt(2)
    await asyncio.sleep(1)
    assert (await head.go(1, wait=1.5)).offset == pytest.approx((0.05, 0), abs=3e-5)


@pytest.mark.parametrize(
    ("name", "button"),
    [(name, b) for name in ("Grbl", "grblHAL", "FluidNC") for b in "EDHR" if name + b != "GrblE"],
)
@in_virtual_time
async def test_a_stop_in_mid_stream_holds_and_nothing_queued_starts_on_its_release(name, button):
    head = await homed(name)
    await head.stream(sweep, 1)
    head.act("press", button)
    await head.stream(sweep, 0.5)
    head.firmware.release(button)
    stopped = head.true_aim()
    head.link.carry(b"~")  # the resume button
    await head.stream(sweep, 3)
    assert (head.true_aim(), head.report().needs_operator) == (stopped, True)
    head.acknowledge()
    await asyncio.sleep(15)
    assert (await head.stream(sweep, 3))[-1] < 0.1


@in_virtual_time
async def test_a_feed_hold_that_only_emptied_the_queue_unseen_holds():
    head = await homed("FluidNC")
    await head.stream(sweep, 2)
    head.link.mute = True
    head.act("press", "H")
    head.firmware.release("H")
    await head.stream(sweep, 0.6)
    head.link.mute, stopped = False, head.true_aim()
    await head.stream(sweep, 3)
    assert (head.true_aim(), "stopped short" in head.report().cause) == (stopped, True)


@pytest.mark.parametrize("name", ["Grbl", "FluidNC"])
@pytest.mark.parametrize("speed", [0.03, 0.17, 0.4])
@in_virtual_time
async def test_a_feed_hold_that_no_input_shows_is_not_undone_by_the_next_jog(name, speed):
    for after in np.arange(0, 0.08, 0.01):  # at any time between two jogs
        head = await homed(name)
        path, start = functools.partial(sweep, speed=speed), head.now()
        await head.stream(path, 2, start)
        await asyncio.sleep(after)
        head.firmware.goals.clear()
        head.link.carry(b"!")
        await head.stream(path, 1, start)
        assert (len(head.firmware.goals), "feed hold" in head.report().cause) == (0, True)


@in_virtual_time
async def test_a_feed_hold_just_ahead_of_a_jog_is_not_undone_by_it():
    head = await homed("FluidNC")
    path, start, answer = functools.partial(sweep, speed=0.4), head.now(), head.firmware.step
    await head.stream(path, 2, start)
    head.firmware.goals.clear()
    head.firmware.step = lambda data, now: answer(b"!" * data.startswith(b"$J") + data, now)
    await head.stream(path, 1, start)
    assert (len(head.firmware.goals), "feed hold" in head.report().cause) == (0, True)


@every_board
@in_virtual_time
async def test_a_disable_brakes_jogs_that_have_become_a_run_and_drops_them(name):
    head = await homed(name)
    await head.stream(sweep, 2)
    head.act("underrun")
    head.supervisor.allow(False)
    assert await head.time_to_rest() < 0.11
    await asyncio.sleep(2)
    head.link.carry(b"~")
    assert (await head.time_to_rest(), head.report().state) == (0, StageState.DISABLED)
    head.supervisor.allow(True)
    await asyncio.sleep(15)
    assert (await head.stream(sweep, 3))[-1] < 0.1


@pytest.mark.parametrize("name", ["Grbl", "grblHAL"])
@in_virtual_time
async def test_jogs_that_turn_into_a_run_are_waited_out_and_do_not_resume_after_a_hold(name):
    head = await homed(name)
    start, answer = head.now(), head.firmware.step

    def underrun_before_a_jog(data, now):
        if data.startswith(b"$J"):
            head.firmware.underrun(now)
            head.firmware.step = answer
        return answer(data, now)

    await head.stream(sweep, 2, start)
    head.firmware.step = underrun_before_a_jog
    errors = await head.stream(sweep, 3, start)
    assert (max(errors) > 0.3, errors[-1] < 0.1, head.report().cause) == (True, True, "")
    head.act("underrun")
    head.act("press", "H")
    await head.stream(sweep, 0.5, start)
    head.firmware.release("H")
    head.link.carry(b"~")
    assert (await head.time_to_rest(), head.report().needs_operator) == (0, True)


@every_board
@in_virtual_time
async def test_a_disable_cancels_at_once_and_aims_from_before_the_enable_are_void(name):
    head = await homed(name)
    await head.stream(sweep, 2)
    head.supervisor.allow(False)
    assert head.sent[-1] == b"\x85"
    assert await head.time_to_rest() < 0.11
    await asyncio.sleep(0.3)
    head.sent.clear()
    head.send(next_second(sweep, 20))
    head.supervisor.allow(True)
    await asyncio.sleep(1)
    assert (jogs(head), head.report().state) == (0, StageState.IDLE)


@in_virtual_time
async def test_aims_at_where_it_is_send_nothing_and_do_not_keep_it_from_being_checked():
    head = await homed("Grbl")
    await head.stream(standing(*head.report().aim), 1)
    assert (jogs(head), head.report().state) == (0, StageState.IDLE)
    head.act("press", "D")
    await head.stream(standing(*head.report().aim), 1)
    assert "door" in head.report().cause


@in_virtual_time
async def test_heads_take_turns_under_max_moving():
    first, second = await homed("Grbl"), await homed("Grbl")
    first.supervisor._turns = second.supervisor._turns = Turns(1)
    await asyncio.gather(first.stream(sweep, 1), second.stream(sweep, 1))
    assert (jogs(second), second.report().state) == (0, StageState.WAITING)
    first.send(Trajectory((), np.zeros(0), np.zeros((0, 0, 2))))
    assert (await second.stream(sweep, 3))[-1] < 0.1


@in_virtual_time
async def test_a_jammed_head_is_held():
    head = await homed("Grbl")
    await head.stream(sweep, 1)
    head.firmware.carriage.jammed = True
    await head.stream(sweep, 2.5)
    assert "a stall" in head.report().cause


def pan(name, **changes):
    return {"pan": dataclasses.replace(keys(name)["pan"], **changes)}


@pytest.mark.parametrize(
    ("name", "settings", "changes", "named"),
    [
        ("grblHAL", {133: 0}, {}, "`pan.travel`"),
        ("grblHAL", {376: 1}, {}, "`tilt.scale`"),
        ("grblHAL", {22: 0}, {}, "`pan.zero`"),
        ("grblHAL", {44: 0b01011}, {}, "homes X, Y and A only"),
        ("grblHAL", {701: 1}, {}, "$701=0"),
        ("FluidNC", {114: 2000}, {}, "$114 of 2750"),
        ("FluidNC", {123: 50}, {}, "`head.acceleration`"),
        ("FluidNC", {}, pan("FluidNC", axis="C"), "`pan.axis`"),
        ("FluidNC", {}, pan("FluidNC", direction=-1), "`pan.direction`"),
        ("FluidNC", {}, pan("FluidNC", home_end="low"), "low for A"),
        ("Grbl", {}, {"tilt": JointKeys(axis="Z", zero=0, direction=1, scale=1)}, "`tilt.zero`"),
    ],
)
@in_virtual_time
async def test_a_controller_that_does_not_suit_the_head_is_refused(name, settings, changes, named):
    head = await homed(name, settings, **changes)
    await head.stream(sweep, 0.5)
    report = head.report()
    assert named in f"{report.cause} {report.cure}"
    assert (report.needs_operator, len(head.firmware.goals)) == (True, 0)


def test_a_short_soak_of_streams_does_no_harm():
    counts = soak_heads(600, seed=0)
    assert {harm: counts[harm] for harm in HEAD_HARMS} == dict.fromkeys(HEAD_HARMS, 0)
    assert min(counts["stops"], counts["refused trajectories"], counts["moves"]) > 3


@pytest.mark.parametrize(
    ("patched", "by", "harm"),
    [
        ("HeadDrive._clipped", lambda _, head: head, "commands out of range"),
        ("_REST_WITHIN", 5.0, "late rests"),
    ],
)
def test_the_soak_catches_a_careless_stream(monkeypatch, patched, by, harm):
    monkeypatch.setattr(f"followspot_core.stages.grbl.head_drive.{patched}", by)
    monkeypatch.setattr("soaked_head.HeadUnit.faults", ("pause",) * 100)
    assert soak_heads(400, seed=0)[harm]
