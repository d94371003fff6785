import time

import pytest
from command_line import followspot
from workshop import HOMING, grbl, written

from followspot_core.site import find_site


@pytest.fixture
def wired(shop):
    firmware = grbl(HOMING)
    cable, site = shop.plug(firmware), shop.folder / "site.yaml"
    overrides = f"port: emulated\n  overrides: [{{zone: 3, port: {cable.path}}}]"
    site.write_text(find_site("bench").read_text().replace("port: emulated", overrides))
    return firmware, cable, site


def test_probe_and_a_declined_prompt_move_nothing(wired):
    _, cable, site = wired
    assert "position is not known" in followspot("stages", "probe", "--site", site).stdout
    followspot("stages", "home", "--site", site, input="n\n", code=1)
    assert b"$H" not in written(cable)


def test_move_homes_and_goes_to_the_slot(wired):
    firmware, _, site = wired
    assert "at slot 4" in followspot("stages", "move", 3, 4, "--site", site, "-y").stdout
    assert firmware.carriage.position == pytest.approx((-51, -1))


def test_tour_visits_every_slot(wired):
    firmware, _, site = wired
    followspot("stages", "tour", "--site", site, "--zones", 3, "-y")
    assert set(firmware.goals) == {(x, y) for x in (-101, -51, -1) for y in (-51, -1)}


def test_a_fault_gives_its_cure_and_exit_1(wired):
    firmware, _, site = wired
    firmware.homing_fails = True
    assert "ALARM:9" in followspot("stages", "home", "--site", site, "-y", code=1).stdout


def test_an_earlier_stop_holds_until_it_is_acknowledged(wired):
    firmware, _, site = wired
    home = ("stages", "home", "--site", site, "--zones", 3, "-y")
    firmware.state = "Idle"
    firmware.press("D", time.monotonic())
    assert "door is open" in followspot(*home, "--acknowledge", code=1).stdout
    firmware.release("D")
    assert "with --acknowledge" in followspot(*home, code=1).stdout
    assert not firmware.homings
    assert "(Grbl 1.1h)" in followspot(*home, "--acknowledge").stdout


def test_home_end_is_read_from_the_site_and_held_against_the_firmware(wired):
    _, cable, site = wired
    site.write_text(site.read_text().replace(cable.path, f"{cable.path}, home_end: [high, low]"))
    assert "low for Y" in followspot("stages", "probe", "--site", site, code=1).stdout


def test_a_slot_off_the_grid_is_bad_input():
    assert "no slot 6" in followspot("stages", "move", 0, 6, code=2).stderr


def test_probing_only_emulators_says_so(wired):
    assert followspot("stages", "probe", "--zones", 0).stderr.startswith(
        "note: these stages are em"
    )
    assert "emulators" not in followspot("stages", "probe", "--site", wired[2]).stderr
