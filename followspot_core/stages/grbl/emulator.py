"""A Grbl, grblHAL or FluidNC controller on a stage or a head, held to recordings of real ones."""

import re

from followspot_core.stages.grbl.gcode import GcodeError, parse
from followspot_core.stages.grbl.geometry import STEPS
from followspot_core.stages.grbl.machine import Machine
from followspot_core.stages.lookahead import Vector

_LETTERS = "XYZABC"
_PIECES = re.compile(rb"([^\x00-\x1f!?~\x80-\xff]+)|(.)", re.DOTALL)  # text, or another byte
_FLUIDNC_STATES = {"Idle": 0, "Alarm": 1, "ConfigAlarm": 10, "Critical": 11}
_CONFIGURATION_ERROR = "[MSG:ERR: Configuration error at /machine/control: Pin creation failed]"


class GrblEmulator(Machine):
    """Faults: `carriage.jammed`, `homing_fails`, `swallows_ok`, `power_cycle`, `hit_limit`,
    `underrun`, `press` and `release`, and FluidNC's `misconfigured`, which takes a power cycle."""

    @property
    def busy(self) -> bool:
        return self.state in ("Home", "Boot") or bool(self._lines or self._dwelling or self._out)

    def step(self, received: bytes, now: float) -> bytes:
        self._catch_up(now)
        for text, other in _PIECES.findall(received) if self.state != "Boot" else ():
            if other:
                self._receive(other[0])
            elif not self._is_deaf:
                self._after_cr = False
                self._line += text.replace(b" ", b"")[: 300 - len(self._line)]
        # Only now: `?` and the jog cancel overtake a line that came in the same packet.
        while self._lines and self._takes_a_line:
            self._answer(self._lines.popleft())
            self._catch_up(now)
        out, self._out = self._out, []
        return "".join(line + "\r\n" for line in out).encode()

    @property
    def _takes_a_line(self) -> bool:
        full = len(self.carriage.blocks) + len(self._queued) >= self.flavour.blocks
        cancelling = self.state == "Jog" and self.carriage.braking and not self._suspended
        return not (self.state in ("Home", "Hold", "Door") or self._dwelling or full or cancelling)

    @property
    def _is_deaf(self) -> bool:
        return self._locked_up and not (self._is_hal or self._is_fluid)

    def _receive(self, byte: int) -> None:
        after_cr, self._after_cr = self._after_cr, byte == 13
        if byte == 0x18:
            self._reset()
        elif self._is_deaf:
            return
        elif byte in b"?!~" or byte > 0x7F:
            self._real_time(byte)
        elif byte in b"\r\n" and not (after_cr and byte == 10 and self._is_hal):
            self._lines.append(self._line.decode().upper())
            self._line.clear()

    def _real_time(self, byte: int) -> None:
        if byte == ord("?") or (byte == 0x87 and self._is_hal):
            if self.state != "Home" or self._is_fluid:
                self._out.append(self._report(in_full=byte == 0x87))
        elif byte == 0x85:
            if self._is_hal:  # it drops what it has not yet read, and never answers that
                self._lines.clear()
                self._line.clear()
            if self.state == "Jog":
                self._cancel_jog()
        elif byte == ord("!"):
            self._feed_hold()
        elif byte == ord("~") and self.state == "Hold" and not self.carriage.moving:
            self.state = "Idle"
        elif byte == ord("~") and self._suspended and self._running and "D" not in self.inputs:
            self._suspended = False
            self._queued.append(self._running)

    def _numbers(self, values: Vector) -> str:
        return ",".join(
            f"{value / 25.4:.4f}" if self.settings[13] and not self.is_rotary(i) else f"{value:.3f}"
            for i, value in enumerate((*values, *[0] * self._axes)[: self._axes])
        )

    def _report(self, in_full: bool = False) -> str:
        state = self.state
        if state in ("Hold", "Door"):
            state += f":{self.carriage.moving if state == 'Hold' else 'D' in self.inputs:d}"
        elif state == "Alarm" and in_full and self._alarm:
            state += f":{self._alarm}"
        is_machine, steps = int(self.settings[10]) & 1, self.of_each_axis(STEPS)
        shown = tuple(
            round((at - self._zero[i]) * steps[i]) / steps[i] - (0 if is_machine else shift)
            for i, (at, shift) in enumerate(
                zip(self.carriage.position, self.work_offset, strict=True)
            )
        )
        position = f"{'M' if is_machine else 'W'}Pos:{self._numbers(shown)}"
        if self.flavour.family == "grbl0.9":
            return f"<{state},{position}>"
        with_offset = self._reports % 10 == 0 and not self._is_hal
        self._reports += 1
        inputs = f"|Pn:{self.inputs}" if self.inputs else ""
        offset = f"|WCO:{self._numbers(self.work_offset)}" if with_offset else ""
        return f"<{state}|{position}|FS:0,0{inputs}{offset}>"

    def _answer(self, line: str) -> None:
        was_locked_up = self._locked_up
        try:
            if len(line) > (256 if self._is_hal else 79):
                raise GcodeError(11)
            if line.startswith("$"):
                self._system(line)
            elif line and not self._error:
                self._gcode(line, jog=False)
            self._error = self._error if line and line[0] != "$" else ""
        except GcodeError as error:
            self._error = str(error) if self._is_hal else ""
            self._out.append(str(error))
            return
        cut_off = self._locked_up and not was_locked_up
        if not (self.state == "Home" or self._dwelling or cut_off or self.swallows_ok):
            self._out.append(self._error or "ok")

    def _system(self, line: str) -> None:
        if line.startswith("$J=") and self.state in ("Idle", "Jog") and not self._suspended:
            self._gcode(line[3:], jog=True)
        elif line == "$G":
            self._out.append("[GC:G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0]")
        elif line.startswith("$J=") or self.state not in ("Idle", "Alarm"):
            raise GcodeError(8)
        elif line == "$$" or (line == "$+" and self._is_hal):
            listed = sorted(self.settings.keys() - self.flavour.unlisted)
            self._out += [f"${number}={self.settings[number]:.10g}" for number in listed]
        elif line == "$I":
            self._out += self.flavour.build_info
        elif line == "$#":
            self._out += [f"[G54:{self._numbers(self.work_offset)}]", f"[G92:{self._numbers(())}]"]
        elif line == "$X":
            self._out += ["[MSG:Caution: Unlocked]"] if self.state == "Alarm" else []
            self.state = "Idle"
        elif line == "$H":
            self._start_homing()
        elif self._is_fluid and not line[1:2].isdigit():
            self._out += self._fluidnc_answer(line)
        else:
            self._store(line)

    def _fluidnc_answer(self, line: str) -> list[str]:
        state = (
            "ConfigAlarm" if self._config_alarm else "Critical" if self._locked_up else self.state
        )
        if line == "$T":
            return [f"State {_FLUIDNC_STATES[state]} ({state})"]
        if line == "$A":
            return [f"Active alarm: {self._alarm}"] if state == "Alarm" else []
        if line == "$SS":
            return [_CONFIGURATION_ERROR] if self.misconfigured else []
        letters = _LETTERS[: len(self.motors)].lower()
        if not (asked := re.fullmatch(rf"\$/axes/([{letters}])/(.*)", line.lower())):
            raise GcodeError(3)
        axis = letters.index(asked[1])
        values = {
            "max_travel_mm": f"{self.settings[130 + axis]:.3f}",
            "soft_limits": str(bool(self.settings[20])).lower(),
        }
        if self.settings[22]:
            values["homing/cycle"] = f"{self._homes(axis):d}"
            values["homing/positive_direction"] = str(not self._homes_low(axis)).lower()
            values["homing/mpos_mm"] = f"{self.homed_position(axis):.3f}"
        if asked[2] not in values:
            raise GcodeError(3)
        return [f"{asked[0]}={values[asked[2]]}"]

    def _store(self, line: str) -> None:
        number, _, value = line[1:].partition("=")
        if not (number.isdigit() and value.replace(".", "", 1).isdigit()):
            raise GcodeError(3)
        if number == "20" and float(value) and not self.settings[22]:
            raise GcodeError(10)
        self.settings[int(number)] = float(value)
        self._reports = 0 if number == "13" else self._reports

    def _gcode(self, line: str, jog: bool) -> None:
        if not jog and self.state in ("Alarm", "Jog"):
            raise GcodeError(9)
        codes, words = parse(line, _LETTERS[: max(self._axes, 3)], 36 if self._is_hal else 20)
        letters = _LETTERS[: len(self.motors)]
        inches = 20 in codes or (self._inches and 21 not in codes)
        relative = 91 in codes or (self._relative and 90 not in codes)
        unit = 25.4 if inches else 1.0
        feed = words["F"] * unit if "F" in words else 0.0 if jog else self._feed
        if not jog:
            self._inches, self._relative, self._feed = inches, relative, feed
        if 10 in codes:
            self.work_offset, self._reports = tuple(words.get(a, 0) * unit for a in letters), 0
        elif 4 in codes:
            self._dwelling = True
        elif words.keys() & set(letters):
            if not feed and (jog or 1 in codes):
                raise GcodeError(22)
            planned = self._queued[-1] if self._queued else self._running
            last = planned[1] if planned else self.carriage.position
            shift = (0.0,) * len(letters) if 53 in codes else self.work_offset
            base = (
                last
                if relative and 53 not in codes
                else tuple(map(sum, zip(self._zero, shift, strict=True)))
            )
            goal = tuple(
                base[i] + words[a] * (1 if self.is_rotary(i) else unit) if a in words else last[i]
                for i, a in enumerate(letters)
            )
            self._plan(goal, feed if jog or 1 in codes else self.settings[110], jog)
