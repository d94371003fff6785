"""`followspot stages` on a head, judged by where its emulated mechanics put the laser's dot."""

import math
import re

import pytest
from click.testing import CliRunner
from heads import board, true_aim

from followspot_core.commands.stages import command
from followspot_core.errors import InputError

SITE = """
radio: {controller: [0, 0, 1]}
ceiling:
  size: [20, 20]
  height: 5
  slots: [1, 1]
  head: {pan: [-0.5, 4], tilt: [0, 1.4], speed: 20, acceleration: 500}
  mounts: [{position: [10, 8, 5]}]
stages:
  port: %s
  pan: {axis: A, zero: -262, direction: 1}
  tilt: {axis: B, zero: -18.5, direction: -1}
"""


@pytest.fixture
def wired(shop, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    fast = {25: 1e6, 113: 1e5, 114: 1e5, 123: 3e4, 124: 3e4}
    firmware, site = board("grblHAL, no slide", fast), shop.folder / "site.yaml"
    site.write_text(SITE % shop.plug(firmware).path)

    def run(*words):
        arguments = [*map(str, words), "--site", str(site), "-y"]
        return CliRunner().invoke(command, arguments, catch_exceptions=False).stdout

    return firmware, site, run


def dot(firmware):
    pan, tilt = true_aim(firmware.carriage.position)
    return 10 + 5 * math.tan(tilt) * math.cos(pan), 8 + 5 * math.tan(tilt) * math.sin(pan)


def test_one_sighting_of_the_dot_corrects_both_zeros(wired):
    firmware, site, run = wired
    run("point", 0, 7, 12)
    assert math.dist(dot(firmware), (7, 12)) > 0.2
    override = run("point", 0, 7, 12, "--seen", *dot(firmware)).splitlines()[-1]
    site.write_text(f"{site.read_text()}  overrides:\n    {override}\n")
    run("point", 0, 14, 7)
    assert dot(firmware) == pytest.approx((14, 7), abs=0.01)


def test_aim_takes_degrees_and_tour_reaches_each_corner(wired):
    firmware, _, run = wired
    assert "pan -20.0°, tilt 45.0°" in run("aim", 0, -20, 45)
    assert firmware.carriage.position[3:] == pytest.approx((-282, -63.5), abs=0.02)
    firmware.goals = []
    assert len(re.findall(r"(tilt|rest): zones 0 ", run("tour"))) == 5
    goals = {(round(a), round(b)) for *_, a, b in firmware.goals}
    assert goals >= {(pan, tilt) for pan in (-291, -33) for tilt in (-19, -99)}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("aim", 0, 240, 10), "-28.6 to 229.2"),
        (("aim", 0, 10, "nan"), "tilt of"),
        (("aim", 1, 0, 0), "no head in zone 1"),
        (("point", 0, 10, -3), "outside the range"),
        (("point", 0, 10, 8.5, "--seen", 10, 9), "further out"),
    ],
)
def test_an_aim_out_of_range_moves_nothing(wired, words, cause):
    firmware, _, run = wired
    with pytest.raises(InputError, match=cause):
        run(*words)
    assert not firmware.homings
