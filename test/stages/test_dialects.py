"""A stage moves only on facts, which each firmware gives in its own way."""

from asyncio import sleep

import pytest
import virtual
from virtual import VirtualStage
from workshop import HOMING, grbl

from followspot_core.stages.grbl.dialects import FLUIDNC, GRBL, GRBLHAL, UNKNOWN, identify

LOW = {23: 3}
WHOLE = {"origin": (-150, -100), "travel": ((-200, 0), (-200, 0))}


def visit(firmware, *slots, **keys):
    async def story():
        stage = VirtualStage(firmware, **keys)
        return [await stage.go(slot) for slot in slots][-1]

    return virtual.run(story())


def without(firmware, *starts):
    """It leaves out the lines that start so."""
    step = firmware.step
    firmware.step = lambda *given: b"".join(
        line for line in step(*given).splitlines(True) if not line.decode().startswith(starts)
    )
    return firmware


@pytest.mark.parametrize(
    ("said", "dialect", "name"),
    [
        ("Grbl 1.1h ['$' for help]", GRBL, "Grbl 1.1h"),
        ("Grbl 1.1f ['$' for help]\n[VER:1.1f.20170801:]", GRBL, "Grbl 1.1f"),
        ("Grbl 1.1f ['$' for help]\n[VER:1.1f.20250518:]", GRBLHAL, "grblHAL 1.1f.20250518"),
        ("Grbl 3.7 [FluidNC v3.7.12 (bt) '$' for help]", FLUIDNC, "FluidNC 3.7.12"),
        ("[VER:3.4 FluidNC v3.4.0:]", FLUIDNC, "FluidNC 3.4.0"),
        ("Smoothie", UNKNOWN, "an unknown firmware"),
    ],
)
def test_firmwares_are_told_apart_though_all_say_grbl(said, dialect, name):
    assert identify(said) == (dialect, name)


def test_codes_from_ten_up_differ():
    assert "emergency" in GRBLHAL.alarm(10)
    assert "spindle" in FLUIDNC.alarm(10)
    assert "emergency" in FLUIDNC.alarm(13)
    assert "probe" in GRBLHAL.alarm(13)


@pytest.mark.parametrize("flavour", ["fluidnc", "fluidnc3.9.1", "fluidnc3.7.12"])
@pytest.mark.parametrize(
    ("settings", "home", "slot_5"), [({}, 3, (3, 3)), (LOW, 0, (100, 50)), (LOW, 150, (250, 200))]
)
def test_fluidnc_is_asked_for_its_direction_and_its_travel(flavour, settings, home, slot_5):
    firmware = grbl(HOMING | settings, flavour=flavour, home=(home, home))
    firmware.banner = "Stage 7"
    report = visit(firmware, 0, 5)
    assert (report.slot, firmware.carriage.position) == (5, pytest.approx(slot_5))
    assert report.firmware.startswith("FluidNC 3.")


def test_fluidnc_that_is_idle_on_a_second_connection_is_homed_all_the_same():
    firmware = grbl(HOMING, flavour="fluidnc3.7.12")
    firmware.state = "Idle"
    assert visit(firmware, 5).slot == 5
    assert (firmware.homings, firmware.carriage.position) == (1, pytest.approx((-1, -1)))


def test_inches_are_recognised_without_their_setting():
    firmware = grbl(HOMING | {13: 1}, flavour="fluidnc3.9.1")
    assert visit(firmware, 0).slot == 0
    assert firmware.carriage.position == pytest.approx((-101, -51), abs=0.003)


@pytest.mark.parametrize("keys", [{}, {"travel": ((0, 500), (0, 500))}])
def test_a_grid_that_fluidnc_would_clamp_is_refused(keys):
    firmware = grbl(HOMING | LOW, flavour="fluidnc", home=(150, 150))
    assert "travel is 150 to 350" in visit(firmware, 0, origin=(100, 150), **keys).cause
    assert not firmware.goals


@pytest.mark.parametrize("settings", [{}, LOW, {27: 0.7}, {21: 0}])
def test_grblhal_takes_the_whole_default_grid_though_home_is_rounded_to_a_step(settings):
    rounded = HOMING | {21: 1, 100: 53.333, 101: 53.333} | settings
    firmware = grbl(rounded, flavour="grblhal")
    assert visit(firmware, 0, 5, 2, 3).slot == 3
    assert firmware.homings == 1


@pytest.mark.parametrize(
    ("flavour", "hidden", "key", "keys"),
    [
        ("fluidnc3.9.1", ("$/",), "`home_end`", {"home_end": ("high", "high")}),
        ("fluidnc3.7.12", ("$/",), "`home_end`", {"home_end": ("high", "high")}),
        ("grbl", ("$130",), "`travel`", WHOLE),
        ("grbl", ("Grbl", "[VER"), "`travel`", WHOLE),
    ],
)
def test_a_missing_fact_is_refused_with_the_key_that_supplies_it(flavour, hidden, key, keys):
    firmware = without(grbl(HOMING, flavour=flavour), *hidden)
    assert key in visit(firmware, 0).cure
    assert (firmware.homings, list(firmware.goals)) == (0, [])
    assert visit(firmware, 0, **keys).slot == 0
    assert firmware.carriage.position == pytest.approx(keys.get("origin", (-101, -51)))


@pytest.mark.parametrize(
    ("firmware", "keys", "saying"),
    [
        (grbl(HOMING | {44: 1}, flavour="grblhal"), {}, "homes X only"),
        (grbl(HOMING | {44: 4}, flavour="grblhal"), {}, "neither X nor Y"),
        (grbl(HOMING | {44: 2}, flavour="fluidnc"), {}, "homes Y only"),
        (grbl(HOMING | {44: 1}), {}, "left Y at 0"),
        (grbl(HOMING), {"home_end": ("high", "low")}, "low for Y"),
        (grbl({130: 80}), {}, "its travel is 80"),
    ],
)
def test_a_controller_that_cannot_hold_the_grid_is_refused(firmware, keys, saying):
    assert saying in visit(firmware, 4, **keys).cause
    assert not firmware.goals


@pytest.mark.parametrize("already_reset", [False, True])
def test_an_invalid_configuration_is_refused_though_a_reset_unlocks_it(already_reset):
    async def story():
        firmware = grbl(HOMING, flavour="fluidnc")
        firmware.misconfigured = True
        firmware.power_cycle(0)
        firmware.step(b"\x18" * already_reset, 1)
        stage = VirtualStage(firmware)
        for _ in range(2):
            assert "configuration is invalid" in (await stage.go(1)).cause
            stage.acknowledge()
        await sleep(5)
        assert not firmware.homings
        firmware.misconfigured = False
        stage.act("power_cycle")
        stage.acknowledge()
        assert (await stage.go(1)).slot == 1

    virtual.run(story())


@pytest.mark.parametrize(
    ("flavour", "banner"), [("grbl", ""), ("grblhal", ""), ("fluidnc", ""), ("fluidnc", "Stage 7")]
)
def test_a_restart_and_its_alarm_mean_homing_again(flavour, banner):
    async def story():
        firmware = grbl(HOMING | {22: 5}, flavour=flavour)
        firmware.banner = banner or firmware.banner
        stage = VirtualStage(firmware)
        await stage.go(4)
        stage.act("power_cycle")
        while not stage.report().cause:
            await sleep(0.01)
        assert "restarted" in stage.report().cause
        assert ((await stage.go(4)).slot, firmware.homings) == (4, 2)

    virtual.run(story())


def test_fluidnc_is_waited_for_while_it_talks():
    async def story():
        stage = VirtualStage(grbl(HOMING, flavour="fluidnc", boot_time=8))
        stage.act("power_cycle")
        for _ in range(100):
            assert not (await stage.go(1, wait=0.1)).cause
        assert stage.report().slot == 1

    virtual.run(story())


def test_a_controller_in_alarm_that_takes_no_line_waits_for_the_operator():
    firmware = without(grbl(HOMING, flavour="fluidnc"), "ok")
    assert "locked" in visit(firmware, 1).cause
    assert not firmware.homings


@pytest.mark.parametrize("greets", [False, True])
def test_a_new_grblhal_board_whose_inputs_all_read_active_is_pointed_to_its_invert_mask(greets):
    firmware = grbl(HOMING, flavour="grblhal")
    for letter in "HDE":
        firmware.press(letter, 0)
    if greets:
        firmware.power_cycle(0)
    report = visit(firmware, 1)
    assert ("emergency stop" in report.cause, "$14" in report.cure) == (True, True)
    assert not firmware.homings


def test_an_emergency_stop_on_a_board_that_has_worked_is_not_blamed_on_its_settings():
    async def story():
        stage = VirtualStage(grbl(HOMING, flavour="grblhal"))
        await stage.go(1)
        stage.act("press", "E")
        return await stage.go(2)

    report = virtual.run(story())
    assert ("emergency stop" in report.cause, "$14" in report.cure) == (True, False)


@pytest.mark.parametrize(("line", "code"), [("$$", 9), ("$H", 40), ("$H", 13), ("$H", 99)])
def test_a_refusal_is_not_tried_again(line, code):
    firmware = grbl(HOMING, flavour="fluidnc")
    step, refused = firmware.step, []

    def refusing(received, now):
        if received.strip() == line.encode():
            refused.append(now)
            return b"error:%d\r\n" % code
        return step(received, now)

    firmware.step = refusing
    assert f"error:{code}" in visit(firmware, 1).cause
    assert len(refused) == 1
