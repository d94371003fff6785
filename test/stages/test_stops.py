"""Whatever stopped a stage, and whenever, nothing starts until the operator acknowledges."""

from asyncio import sleep

import pytest
import virtual
from soak import HARMS, soak
from virtual import VirtualStage
from workshop import HOMING, grbl

from followspot_core.stages.grbl.drive import GrblDrive
from followspot_core.stages.tmcl.emulator import TmclEmulator, TmclModule

FLAVOURS = ("grbl", "grblhal", "fluidnc")
STOPS = [(f, letter) for f in FLAVOURS for letter in "EDHR" if (f, letter) != ("grbl", "E")]
NAMES = {"E": "emergency stop", "D": "door", "H": "feed hold", "R": "reset"}
SLOW = {"speed": 0.01}


def board(flavour, settings=None, **options):
    locked = {22: 5} if flavour == "grblhal" else {}
    return grbl(HOMING | locked | {25: 600} | (settings or {}), flavour=flavour, **options)


async def reach(moment, flavour):
    stage = VirtualStage(board(flavour), **SLOW)
    if moment == "homing":
        await sleep(1)
    elif moment != "start":
        assert (await stage.go(0)).slot == 0
        await stage.go(5 if moment == "moving" else 0, wait=2.01)
    assert stage.firmware.carriage.moving == (moment in ("homing", "moving"))
    return stage


async def tap(stage, letter, seconds=0.3):
    stage.act("press", letter)
    await sleep(seconds)
    stage.firmware.release(letter)


async def assert_held(stage, saying=""):
    firmware = stage.firmware
    before = firmware.homings, len(firmware.goals)
    report = await stage.go(1, wait=60)
    stage.link.carry()
    assert (firmware.homings, len(firmware.goals)) == before
    assert not firmware.carriage.moving
    assert report.needs_operator
    assert saying in report.cause
    assert report.cure.endswith("disable and enable")
    stage.link.delay = 0
    stage.acknowledge()
    assert (await stage.go(1)).slot == 1


@pytest.mark.parametrize(
    ("flavour", "letter", "moment"),
    [
        (*stop, moment)
        for stop in STOPS
        for moment in ("start", "homing", "moving", "resting")
        # These two neither heed nor report a feed hold until homing ends.
        if (*stop, moment) not in (("grbl", "H", "homing"), ("grblhal", "H", "homing"))
    ],
)
def test_a_stop_is_named_and_its_release_starts_nothing(flavour, letter, moment):
    async def story():
        stage = await reach(moment, flavour)
        await tap(stage, letter, 6)
        by_code = (letter, moment) == ("R", "homing")
        await assert_held(stage, "interrupted" if by_code else NAMES[letter])

    virtual.run(story())


@pytest.mark.parametrize("fault", ["cut", "mute"])
@pytest.mark.parametrize(
    ("flavour", "letter", "moment"),
    [
        (flavour, letter, moment)
        for flavour, letter in (*STOPS, *((flavour, "limit") for flavour in FLAVOURS))
        for moment in ("moving", "resting")
        # These stop nothing, and leave no trace.
        if (letter, moment) != ("R", "resting")
        and (flavour, letter, moment) != ("grblhal", "H", "moving")
    ],
)
def test_a_stop_while_the_link_was_down_holds(flavour, letter, moment, fault):
    async def story():
        stage = await reach(moment, flavour)
        setattr(stage.link, fault, True)
        stage.act("hit_limit") if letter == "limit" else await tap(stage, letter)
        await sleep(20)
        setattr(stage.link, fault, False)
        if (flavour, letter) == ("grbl", "limit"):  # it stays silent, so it cannot be named
            assert "limit switch" in (await stage.go(1)).cure
            assert stage.firmware.homings == 1
            stage.acknowledge()
            assert (await stage.go(1)).slot == 1
        else:
            await assert_held(stage)

    virtual.run(story())


@pytest.mark.parametrize(("flavour", "letter"), STOPS)
def test_a_stop_that_was_released_before_the_driver_started_holds(flavour, letter):
    async def story():
        earlier = await reach("moving" if letter == "R" else "resting", flavour)
        earlier.task.cancel()
        earlier.link.close()
        await tap(earlier, letter)
        await assert_held(VirtualStage(earlier.firmware))

    virtual.run(story())


@pytest.mark.parametrize("flavour", ["grbl", "fluidnc"])
def test_a_feed_hold_between_two_polls_is_not_undone_by_the_next_target(flavour):
    async def story():
        stage = await reach("moving", flavour)
        await tap(stage, "H", 0.001)
        await sleep(0.1)
        await assert_held(stage, "feed hold")

    virtual.run(story())


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_a_jog_that_met_a_feed_hold_does_not_start_on_the_resume_button(flavour):
    async def story():
        stage = await reach("resting", flavour)
        await stage.drive.check()
        stage.act("press", "H")
        was = stage.firmware.carriage.position
        await stage.go(5, wait=1)
        stage.firmware.release("H")
        stage.link.carry(b"~")
        await sleep(1)
        stage.link.carry()
        assert stage.firmware.carriage.position == was
        await assert_held(stage, "feed hold")

    virtual.run(story())


def test_a_jog_that_the_door_suspended_does_not_start_on_the_resume_button():
    async def story():
        stage = await reach("moving", "grblhal")
        await tap(stage, "D")
        stage.link.carry(b"~")
        assert not stage.firmware.carriage.moving
        await assert_held(stage, "door")

    virtual.run(story())


@pytest.mark.parametrize("flavour", FLAVOURS)
@pytest.mark.parametrize("stop", ["disable", "feed hold"])
def test_a_jog_that_has_become_a_run_stops_at_once_and_for_good(flavour, stop):
    async def story():
        stage = await reach("moving", flavour)
        stage.act("underrun")
        stage.supervisor.allow(False) if stop == "disable" else stage.link.carry(b"!")
        await sleep(0.1)
        stage.link.carry()
        stopped = stage.firmware.carriage.position
        await sleep(1)
        stage.link.carry(b"~")
        await sleep(1)
        stage.link.carry()
        assert stage.firmware.carriage.position == stopped
        assert stage.report().needs_operator == (stop == "feed hold")
        stage.acknowledge()
        assert (await stage.go(1)).slot == 1

    virtual.run(story())


def test_a_jog_that_ignores_its_cancel_is_stopped_by_a_reset():
    async def story():
        stage = await reach("moving", "fluidnc")
        stage.firmware._cancel_jog = lambda: None
        stage.supervisor.allow(False)
        await sleep(5.5)
        stage.link.carry()
        assert not stage.firmware.carriage.moving
        await assert_held(stage, "did not cancel")

    virtual.run(story())


@pytest.mark.parametrize("cut", [False, True])
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_acknowledging_before_the_release_does_not_count(flavour, cut):
    async def story():
        stage = await reach("resting", flavour)
        stage.act("press", "D")
        await sleep(1)
        stage.link.cut = cut
        stage.acknowledge()
        await sleep(0.3)
        stage.firmware.release("D")
        stage.link.cut = False
        await assert_held(stage)

    virtual.run(story())


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_the_handshakes_reset_does_not_erase_a_feed_hold_unseen(flavour):
    async def story():
        firmware = board(flavour, {20: 0, 22: 0})
        stage = VirtualStage(firmware)
        stage.link.delay = 0.4
        await sleep(0.39)
        await tap(stage, "H")
        await assert_held(stage, "feed hold")

    virtual.run(story())


@pytest.mark.parametrize("booting", [False, True])
def test_acknowledging_a_slow_grbl_before_the_release_does_not_count(booting):
    async def story():
        stage = VirtualStage(board("grbl", boot_time=0.3))
        await stage.go(0)
        stage.act("press", "H")
        await sleep(1)
        stage.act("power_cycle") if booting else setattr(stage.link, "delay", 0.4)
        stage.acknowledge()
        await sleep(0.2)
        stage.firmware.release("H")
        await assert_held(stage)

    virtual.run(story())


@pytest.mark.parametrize("delay", [0, 0.4])
@pytest.mark.parametrize("flavour", FLAVOURS)
def test_an_acknowledgement_does_not_cover_a_stop_just_after_it(flavour, delay):
    async def story():
        stage = await reach("resting", flavour)
        await tap(stage, "H", 1)
        stage.link.delay = delay
        stage.acknowledge()
        await sleep(0.05)
        stage.act("hit_limit")
        await assert_held(stage, "limit switch")

    virtual.run(story())


@pytest.mark.parametrize("flavour", FLAVOURS)
def test_a_lost_link_alone_needs_no_operator(flavour):
    async def story():
        stage = await reach("resting", flavour)
        stage.link.unplug()
        await sleep(5)
        stage.link.plugged = True
        assert (await stage.go(3, wait=60)).slot == 3

    virtual.run(story())


def test_a_board_that_restarts_whenever_it_homes_is_not_tried_for_ever():
    async def story():
        stage = VirtualStage(board("grbl"))
        for _ in range(300):
            await sleep(0.2)
            if stage.firmware.carriage.moving:
                stage.act("power_cycle")
        assert stage.firmware.homings == 3
        await assert_held(stage, "restarted")

    virtual.run(story())


@pytest.mark.parametrize("before_the_driver", [False, True])
def test_a_tmcl_module_whose_power_comes_back_waits(before_the_driver):
    async def story():
        module = TmclModule(1e5, 1e7, (700, 900))
        stage = VirtualStage(TmclEmulator({1: module}), protocol="tmcl", scale=(1e5, 1e5))
        if not before_the_driver:
            await stage.go(5)
        module.dead, was = True, module.axes[0].carriage.position
        await sleep(10)
        module.power_cycle(stage.now())
        module.dead = False
        assert "without power" in (await stage.go(1)).cause
        assert module.axes[0].carriage.position == was
        stage.acknowledge()
        assert (await stage.go(1)).slot == 1

    virtual.run(story())


def test_a_short_soak_does_no_harm():
    counts = soak(6000, seed=0)
    assert [counts[harm] for harm in HARMS] == [0, 0, 0]
    assert counts["stops"] > 40
    assert sum(name.startswith("moves on") for name in counts) == 8


@pytest.mark.parametrize(
    ("patched", "by", "harm"),
    [
        ("_is_at", lambda *_: True, "false arrivals"),
        ("slot_offset", lambda _, slot: (0.11 * (slot % 2), 0), "commands out of range"),
        ("connect", None, "unacknowledged starts"),
    ],
)
def test_the_soak_catches_a_careless_driver(monkeypatch, patched, by, harm):
    async def reconnect(drive, connect=GrblDrive.connect):
        drive.acknowledge()
        await connect(drive)

    monkeypatch.setattr(GrblDrive, patched, by or reconnect)
    if by is None:
        monkeypatch.setattr("followspot_core.stages.supervisor.StageAlarm", ZeroDivisionError)
    assert soak(1000, seed=0)[harm]
