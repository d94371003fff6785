import os
import re
import time

import pytest
import serial
from ros_harness import wait_for
from workshop import HOMING, grbl, more_polls, written

from followspot_core.errors import InputError

SLOW = {"speed": 0.02}  # five seconds to slot 2


def under_way(shop, firmware, **stages):
    cable = shop.plug(firmware)
    shop.drive(cable, **SLOW | stages).set_targets([2])
    wait_for(lambda: firmware.goals and firmware.carriage.moving, "the move to start")
    return cable


@pytest.mark.parametrize(
    ("settings", "options", "truth"),
    [
        ({}, {}, (100, 50)),
        ({}, {"axes": 2}, (100, 50)),
        ({}, {"axes": 4}, (100, 50)),
        ({10: 0}, {}, (100, 50)),
        ({10: 0, 13: 1}, {}, (100, 50)),
        ({10: 0}, {"flavour": "grblhal"}, (100, 50)),
        (HOMING, {}, (-1, -1)),
        (HOMING | {23: 3}, {}, (-99, -149)),
        (HOMING, {"flavour": "fluidnc"}, (-1, -1)),
    ],
)
def test_reaches_the_slot_however_the_firmware_reports(shop, settings, options, truth):
    firmware = grbl(settings, **options)
    firmware.work_offset = (3.0, -4.0)
    cable = shop.plug(firmware)
    shop.drive(cable)
    report = shop.go(5)
    assert firmware.carriage.position == pytest.approx(truth)
    assert report.offset == pytest.approx((0.1, 0.05), abs=1e-5)
    assert not re.search(rb"\$X|\$\d+=|G10|G92|\r", written(cable))


def test_origin_direction_scale_and_swapped_axes_place_the_grid(shop):
    firmware = grbl(HOMING)
    keys = {"origin": (-150, -10), "direction": (1, -1), "scale": (2000, 1000), "swap_axes": True}
    shop.drive(shop.plug(firmware), **keys)
    assert shop.go(5).offset == pytest.approx((0.1, 0.05))
    assert firmware.carriage.position == pytest.approx((-50, -110))


def test_nothing_moves_or_homes_before_enable(shop):
    cable = shop.plug(grbl(HOMING))
    shop.drive(cable, enable=False).set_targets([4])
    shop.until("DISABLED")
    more_polls(cable, 3)
    assert not re.search(rb"\$H|\$J", written(cable))
    shop.bank.set_enabled(True)
    shop.arrival(4)


def test_auto_enable_moves_at_start(shop):
    shop.drive(shop.plug(grbl()), enable=False, auto_enable=True)
    assert shop.go(1).moves == 1


@pytest.mark.parametrize("how", ["disable", "inhibit", "close"])
def test_a_moving_stage_stops_short(shop, how):
    firmware = grbl()
    under_way(shop, firmware)
    if how == "close":
        shop.bank.close()
    else:
        shop.bank.set_enabled(False) if how == "disable" else shop.bank.set_inhibited([0])
        shop.until("DISABLED")
    assert not firmware.step(b"?", time.monotonic()).startswith(b"<Jog")
    assert firmware.carriage.position[0] < 90
    assert shop.bank.reports()[0].slot is None


def test_the_cancel_is_on_the_wire_once_the_bank_says_that_all_are_told(shop):
    cable = under_way(shop, grbl())
    with shop.rig.lock:  # so the emulator cannot take it first
        assert shop.bank.set_enabled(False).wait(10)
        assert b"\x85" in os.read(cable.ends[0], 4096)


def test_a_cancel_that_overtakes_its_jog_is_repeated(shop):
    firmware = grbl()
    cable = shop.plug(firmware)
    shop.drive(cable, **SLOW)
    shop.go(0)
    step, held = firmware.step, bytearray()

    def in_one_packet(received, now):  # the jog and the cancel
        if not firmware.goals and b"$J" in held + received:
            held.extend(received)
            received = bytes(held) if b"\x85" in held else b""
        return step(received, now)

    firmware.step = in_one_packet
    shop.bank.set_targets([2])
    wait_for(lambda: held, "the jog")
    shop.bank.set_enabled(False)
    shop.until("DISABLED")
    assert firmware.goals
    assert firmware.carriage.position[0] < 50


def test_disable_interrupts_homing_which_then_starts_again(shop):
    firmware = grbl(HOMING | {25: 600})
    shop.drive(shop.plug(firmware))
    wait_for(lambda: firmware.carriage.moving, "homing")
    shop.bank.set_enabled(False)
    shop.until("DISABLED")
    assert not firmware.carriage.moving
    firmware.settings[25] = 60_000
    shop.bank.set_enabled(True)
    shop.go(5)


def test_a_new_target_replaces_the_move_under_way(shop):
    firmware = grbl()
    under_way(shop, firmware)
    assert shop.go(0).travel_m < 0.15
    assert firmware.carriage.position == pytest.approx((0, 0), abs=0.005)


@pytest.mark.parametrize("slots", [[], [1, 1], [6], [-1], [0.5]])
def test_bad_targets_move_nothing(shop, slots):
    shop.drive(shop.plug(grbl()))
    with pytest.raises(InputError):
        shop.bank.set_targets(slots)
    assert shop.until("IDLE").target is None


@pytest.mark.parametrize(("settings", "keys"), [({130: 80}, {}), ({}, {"origin": (-50, -100)})])
def test_a_grid_beyond_the_firmwares_travel_is_never_commanded(shop, settings, keys):
    cable = shop.plug(grbl({22: 1} | settings))
    shop.drive(cable, **keys).set_targets([0])
    shop.until("FAULT", saying="but its travel is")
    assert b"$J" not in written(cable)


def test_a_stall_is_no_arrival_and_waits_for_the_operator(shop):
    firmware = grbl(HOMING)
    firmware_cable = shop.plug(firmware)
    shop.drive(firmware_cable)
    shop.go(0)
    firmware.carriage.jammed = True
    shop.bank.set_targets([2])
    assert shop.until("FAULT", saying="stall").slot is None
    firmware.carriage.jammed = False
    shop.bank.set_enabled(True)  # not an acknowledgement: it was never off
    shop.bank.set_targets([1])
    time.sleep(0.6)  # past the first retry, had there been one
    assert shop.until("FAULT").offset == pytest.approx((0, 0))
    shop.acknowledge()
    shop.arrival(1)
    assert written(firmware_cable).count(b"$H") == 2


def test_the_first_enable_acknowledges_nothing(shop):
    firmware = grbl(HOMING, flavour="grblhal")
    firmware.press("E", time.monotonic())
    firmware.release("E")
    shop.drive(shop.plug(firmware), enable=False).set_targets([1])
    shop.until("FAULT", saying="emergency stop")
    shop.bank.set_enabled(True)
    time.sleep(0.6)  # past the first retry, had there been one
    assert not firmware.homings
    shop.acknowledge()
    shop.arrival(1)


def test_stale_idle_is_not_arrival(shop):
    firmware = grbl()
    shop.drive(shop.plug(firmware))
    shop.go(0)
    firmware._plan = lambda *_: None  # accepts the jog, and stays Idle where it was
    shop.bank.set_targets([1])
    assert shop.until("FAULT", saying="stopped short").slot is None


def test_failed_homing_is_a_fault_despite_its_ok(shop):
    firmware = grbl(HOMING)
    firmware.homing_fails = True
    shop.drive(shop.plug(firmware)).set_targets([1])
    assert "disable and enable" in shop.until("FAULT", saying="ALARM:9").cure
    assert not firmware.goals


def test_a_limit_switch_needs_the_operator_and_homing(shop):
    firmware = grbl(HOMING)
    cable = under_way(shop, firmware)
    with shop.rig.lock:
        firmware.hit_limit(time.monotonic())
    shop.until("FAULT", saying="limit switch")
    shop.bank.set_targets([5])
    shop.acknowledge()
    shop.arrival(5)
    assert written(cable).count(b"$H") == 2


@pytest.mark.parametrize("unplugged", [False, True])
def test_a_reset_or_replug_mid_move_means_homing_again(shop, unplugged):
    firmware = grbl(HOMING, boot_time=0.3)
    cable = under_way(shop, firmware)
    with shop.rig.lock:
        firmware.power_cycle(time.monotonic())
    if unplugged:
        shop.rig.unplug(cable)
        shop.until("FAULT", saying="cannot open")
        shop.rig.replug(cable)
        shop.until("FAULT", saying="perhaps a limit switch")
        shop.acknowledge()
    shop.go(5)
    assert firmware.carriage.position == pytest.approx((-1, -1))
    assert written(cable).count(b"$H") == 2


@pytest.mark.parametrize("flavour", ["grbl", "fluidnc"])
def test_without_homing_a_lost_position_waits_for_the_operator(shop, flavour):
    firmware = grbl(flavour=flavour)
    shop.drive(shop.plug(firmware))
    shop.go(2)
    with shop.rig.lock:
        firmware.power_cycle(time.monotonic())
    shop.until("FAULT", saying="has no homing")
    assert list(firmware.goals) == [(100, 0)]


def test_without_homing_a_replug_that_kept_the_position_recovers(shop):
    cable = shop.plug(grbl())
    shop.drive(cable)
    shop.go(2)
    shop.rig.unplug(cable)
    shop.until("FAULT")
    shop.rig.replug(cable)
    assert shop.go(3).offset == pytest.approx((0, 0.05))


@pytest.mark.parametrize("fault", [{"garbage": 0.15}, {"delay": 0.3}])
def test_garbage_and_late_replies_delay_but_never_deceive(shop, fault):
    firmware = grbl(HOMING)
    cable = shop.plug(firmware)
    shop.drive(cable)
    shop.go(0)
    vars(cable).update(fault)
    for slot, truth in ((2, (-1, -51)), (3, (-101, -1)), (2, (-1, -51))):
        shop.go(slot)
        assert firmware.carriage.position == pytest.approx(truth)


def test_a_board_that_executes_but_never_answers_is_stopped(shop):
    firmware = grbl()
    shop.drive(shop.plug(firmware), speed=0.005)
    shop.go(0)
    firmware.swallows_ok = True
    shop.bank.set_targets([2])
    shop.until("FAULT", saying="does not answer")
    wait_for(lambda: not firmware.carriage.moving, "the stop")
    assert firmware.carriage.position[0] < 90


def test_a_half_sent_line_from_a_killed_driver_is_discarded(shop):
    firmware = grbl()
    firmware.step(b"$J=G21 G53 X900 F10", 0)
    shop.drive(shop.plug(firmware))
    shop.go(1)
    assert list(firmware.goals) == [(50, 0)]


def test_old_firmware_is_named(shop):
    shop.drive(shop.plug(grbl(flavour="grbl0.9")))
    assert "flash" in shop.until("FAULT", saying="older than").cure


def test_a_port_has_one_owner_and_is_free_after_close(shop):
    cable = shop.plug(grbl())
    with serial.Serial(cable.path, exclusive=True):
        shop.drive(cable)
        assert "another program" in shop.until("FAULT").cure
    shop.go(1)
    shop.bank.close()
    serial.Serial(cable.path, exclusive=True).close()


def test_dead_and_miswired_stages_do_not_hold_up_a_good_one(shop):
    good, mute, shared = (shop.plug(grbl()) for _ in range(3))
    mute.mute = True
    shop.drive(good, mute, shared, shared, {"port": "/nowhere"}, max_moving=1)
    shop.go(4)
    shop.until("FAULT", zone=2, saying="also the port")
    shop.until("FAULT", zone=4, saying="No such file")
    assert not written(shared)


def test_max_moving_holds_for_homing_and_moves(shop):
    firmwares = [grbl(HOMING) for _ in range(5)]
    shop.drive(*map(shop.plug, firmwares), max_moving=2).set_targets([0] * 5)
    counts = set()

    def all_arrived():
        with shop.rig.lock:
            counts.add(sum(firmware.carriage.moving for firmware in firmwares))
        return all(report.slot == 0 for report in shop.bank.reports())

    wait_for(all_arrived, "arrival")
    assert max(counts) == 2
