"""Replay what was sent to real firmware, and compare the emulator's answers with its answers."""

import ast
import re
from pathlib import Path

import pytest

from followspot_core.stages.grbl.emulator import GrblEmulator

DATA = Path(__file__).parents[1] / "data"
RAW = re.compile(r"\s*([\d.]+) (b'.*?') -> (b['\"].*['\"])(?: \[(\d+)ms\])?")
LINE = re.compile(r"\s+('.*?') -> (b['\"].*['\"]) ([\d.]+)s")
SETTLED = re.compile(r"\s+settled [\d.]+s (b'.*')")
# Where a move was cut short, the position depends on the recording machine's timing.
CUT_SHORT = ("hold", "reset moving", "jog", "hold idle", "homing")


def exchanges(recording):
    """(section, start time or None, bytes sent, seconds to wait, recorded answer)."""
    section, length = "", 0
    for line in (DATA / recording).read_text().splitlines():
        if line.startswith("# "):
            section = line[2:]
        elif line.isdigit():
            length = int(line)  # the next line was printed cut short
        elif match := RAW.match(line):
            sent, answer = map(ast.literal_eval, match.groups()[1:3])
            waited = sent.startswith(b"\x85$J") and match[4]  # for the cancelled jog to stop
            yield section, float(match[1]), sent, int(waited or 0) / 1000, answer
        elif match := LINE.match(line):
            sent, answer = map(ast.literal_eval, match.groups()[:2])
            yield section, None, sent.ljust(length, "0").encode() + b"\n", float(match[3]), answer
            length = 0
        elif match := SETTLED.match(line):
            yield section, None, b"", 5.0, b""
            yield section, None, b"?", 0.0, ast.literal_eval(match[1])


def essence(answer, section):
    lines = [line for line in answer.decode().split("\r\n") if line not in ("", "[MSG:]")]
    fields = 1 if section in CUT_SHORT else 2
    return ["|".join(line.rstrip(">").split("|")[:fields]) for line in lines]


def replay(recording, flavour, skipped):
    firmware = GrblEmulator({110: 3000, 120: 50}, flavour=flavour)
    now = lead = 0.0
    pairs = []
    for section, at, sent, wait, recorded in exchanges(recording):
        if section in skipped:
            continue
        if section == "power cycle" and at == 0:
            firmware.power_cycle(now)
            firmware.carriage.jammed = True  # the recorded board had no switches to find
        lead = max(lead, now - at) if at is not None else lead
        now = now if at is None else at + lead
        answer = firmware.step(sent, now)
        started = now
        while now < started + (2 * wait if recorded and not answer else wait):
            now += 0.01
            answer += firmware.step(b"", now)
        pairs.append((sent, essence(answer, section), essence(recorded, section)))
    return pairs


def test_answers_as_grbl_1_1h_did():
    pairs = replay("grbl_1.1h_recording.txt", "grbl", skipped=())
    # The real one drops the `?` that meets its reset, and leaves that reset's banner for later.
    reset = next(i for i, (_, _, real) in enumerate(pairs) if real == ["ALARM:3"])
    assert pairs[reset][1] == pairs[reset][2] + pairs[reset + 1][2]
    # It also answers a line that waited through a hard alarm, as it resets.
    rest = [
        (sent, ours, real[1:] if sent == b"\x18" and real[0] == "ok" else real)
        for sent, ours, real in pairs[:reset] + pairs[reset + 2 :]
    ]
    assert len(rest) > 110
    assert [pair for pair in rest if pair[1] != pair[2]] == []


def test_answers_as_grblhal_did():
    # The recorded simulator hung on an overlong line and on enabling homing.
    pairs = replay("grblhal_recording.txt", "grblhal", skipped=("len", "homing", "power cycle"))
    answered = [pair for pair in pairs if pair[2]]
    assert len(answered) > 60
    assert [pair for pair in answered if pair[1] != pair[2]] == []


@pytest.mark.parametrize(("flavour", "count"), [("grbl", 7), ("grblhal", 0)])
def test_sends_the_work_offset_as_rarely_as_the_real_one(flavour, count):
    assert GrblEmulator({10: 0}, flavour=flavour).step(b"?" * 70, 0).count(b"WCO") == count
