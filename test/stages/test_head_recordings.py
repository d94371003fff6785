"""The emulator's queue and the driver's reading of five axes, against real grblHAL and FluidNC."""

import ast
import math
import re
from pathlib import Path

import pytest
import virtual
from heads import keys
from workshop import make_site

from followspot_core.site.head_axes import JointKeys
from followspot_core.stages.drive import StageAlarm
from followspot_core.stages.grbl.axes import Axes
from followspot_core.stages.grbl.emulator import GrblEmulator
from followspot_core.stages.grbl.wire import GrblWire

DATA = Path(__file__).parents[1] / "data"
HOMES = {"grblhal": None, "fluidnc": (-299,) * 5}
both = pytest.mark.parametrize("flavour", HOMES)
# FluidNC runs out the 0.11 s of steps that it has prepared before it brakes.
AFTER_A_STOP = (
    "a cancel empties the queue",
    "a line that follows a cancel starts",
    "a feed hold",
    "a full queue",
)
SLACK = {"grblhal": 1.0, "fluidnc": 0.25}  # degrees; the Simulator answers some 10 ms late


def exchanges(flavour):
    """(section, time, seconds waited, sent, answer)."""
    section = ""
    for line in (DATA / f"{flavour}_heads_recording.txt").read_text().splitlines():
        if line.startswith("# "):
            section = line[2:]
        elif match := re.fullmatch(r"([\d.]+) ([\d.]+) ('.*?') -> (.*)", line):
            sent, answer = map(ast.literal_eval, match.groups()[2:])
            yield section, float(match[1]), float(match[2]), sent.encode("latin-1"), answer


def heard(flavour, sections):
    async def read():
        wire = GrblWire(virtual.VirtualLink(None), "XYAB")
        for section, *_, answer in exchanges(flavour):
            if sections is None or section in sections:
                wire.link.on_data("".join(line + "\r\n" for line in answer).encode())
        return wire

    return virtual.run(read())


def position(lines):
    return [float(each) for each in re.search(r"MPos:([^|]*)", "".join(lines))[1].split(",")]


@both
def test_the_emulator_runs_through_a_queue_as_the_real_one_did(flavour):
    listed = heard(flavour, ["power-up"]).settings
    settings = {int(key): value for key, value in listed.items() if key.isdigit()} | {25: 1e6}
    start = (-190.0,) * 3 + (-290.0,) * 2 if flavour == "grblhal" else (-290.0,) * 5
    firmware = GrblEmulator(settings, start, flavour, home=HOMES[flavour])
    compared = 0
    for section, time, waited, sent, real in exchanges(flavour):
        if section == "power-up" and sent != b"$H\n":
            continue
        said = firmware.step(sent, time + min(waited / 2, 0.005))
        ours = (said + firmware.step(b"", time + waited + 0.004 * bool(not said))).decode().split()
        if sent != b"?":
            assert ours == real or (section in AFTER_A_STOP and not ours), (section, sent)
        else:
            slack = 2.5 if section in AFTER_A_STOP and flavour == "fluidnc" else SLACK[flavour]
            assert math.dist(position(ours)[3:], position(real)[3:]) < slack, (section, time)
            compared += 1
    assert compared > 35
    assert [len(each) for each in re.findall(r"\.(\d+)", ours[-1])[:5]] == [4, 4, 4, 3, 3]


def test_fluidnc_kept_back_its_ok_once_its_queue_was_full_as_the_emulator_does():
    waits = [e[2] for e in exchanges("fluidnc") if e[0] == "a full queue" and b"F1200" in e[3]]
    firmware = GrblEmulator({}, (0.0,) * 5, "fluidnc")
    said = firmware.step(b"".join(b"$J=G53 A%d F600\n" % -n for n in range(1, 19)), 0)
    taken_at_once = next(n for n, wait in enumerate(waits) if wait > 0.04)
    assert taken_at_once - said.count(b"ok") in (0, 1)  # it frees a block once that is prepared


@both
def test_the_driver_reads_a_heads_travel_and_its_degrees_from_the_real_answers(flavour):
    wire, given = heard(flavour, ["power-up"]), keys("FluidNC")
    home = wire.machine_position(wire.latest)

    def axes():
        stage = make_site([{"port": "real"}], **given).zone_stages[0]
        return Axes(stage, wire.dialect, wire.settings, wire.options)

    axes().check_head_fit(home)
    given["pan"] = JointKeys(axis="A", zero=-200, direction=1)
    ends = "-300 to 0" if flavour == "grblhal" else "-299 to 1"
    with pytest.raises(StageAlarm, match=f"its travel is {ends};"):
        axes().check_head_fit(home)

    wire = heard(flavour, None)
    wire.settings["13"] = 1
    x = -139 if flavour == "grblhal" else -239
    assert wire.machine_position(wire.latest)[::3] == pytest.approx((x, -276), abs=0.003)
