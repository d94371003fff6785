"""A GRBL 1.1 controller on a two-axis stage, held to recordings of the real firmware."""

from collections import deque
from collections.abc import Mapping

from followspot_core.stages.emulation.carriage import Carriage, Vector
from followspot_core.stages.grbl.gcode import GcodeError, parse

_BANNERS = {
    "grbl": "Grbl 1.1h ['$' for help]",
    "grblhal": "GrblHAL 1.1f ['$' or '$HELP' for help]",
    "fluidnc": "Stage controller",  # its banner is whatever the owner configured
    "grbl0.9": "Grbl 0.9j ['$' for help]",
}
_SETTINGS = {10: 1, 13: 0, 20: 0, 22: 0, 23: 0, 25: 500, 27: 1, 100: 250, 101: 250}
_SETTINGS |= {110: 500, 111: 500, 120: 10, 121: 10, 130: 200, 131: 200}


class GrblEmulator:
    """Faults: `carriage.jammed`, `homing_fails`, `swallows_ok`, `power_cycle` and `hit_limit`.

    `carriage.position` is the truth, in the machine millimetres of a homed stage.
    """

    def __init__(
        self,
        settings: Mapping[int, float] | None = None,
        position: Vector = (0.0, 0.0),
        flavour: str = "grbl",
        axes: int = 3,
        boot_time: float = 0.0,
    ) -> None:
        self.settings: dict[int, float] = {**_SETTINGS, **(settings or {})}
        self.carriage = Carriage(position)
        self.work_offset: Vector = (0.0, 0.0)
        self.homing_fails = self.swallows_ok = False
        self.goals: deque[Vector] = deque(maxlen=100)  # of the moves that it accepted, in truth
        self._flavour, self._axes, self._boot_time = flavour, axes, boot_time
        self._is_hal = flavour == "grblhal"
        self._out: list[str] = []
        self._now = self._awake_at = 0.0
        self._zero: Vector = position if self.settings[22] else (0.0, 0.0)
        self._state = "Alarm" if self.settings[22] else "Idle"
        self._clear()

    def _clear(self) -> None:
        self._line = bytearray()
        self._lines: deque[str] = deque()
        self._queued: deque[tuple[str, Vector, float]] = deque()
        self._running: tuple[str, Vector, float] | None = None
        self._inches = self._relative = self._dwelling = self._locked_up = False
        self._feed, self._reports, self._error, self._after_cr = 0.0, 0, "", False

    @property
    def busy(self) -> bool:
        return self._state in ("Home", "Boot") or bool(self._lines or self._dwelling or self._out)

    def power_cycle(self, now: float) -> None:
        self.carriage.halt(now)
        self._zero, self._state, self._awake_at = (
            self.carriage.position,
            "Boot",
            now + self._boot_time,
        )
        self._clear()

    def hit_limit(self, now: float) -> None:
        self.carriage.halt(now)
        self._lock_up(1)

    def step(self, received: bytes, now: float) -> bytes:
        self._now = now
        self._advance()
        for byte in received if self._state != "Boot" else b"":
            self._receive(byte)
        # Only now: `?` and the jog cancel overtake a line that came in the same packet.
        while self._lines and self._state not in ("Home", "Hold") and not self._dwelling:
            self._answer(self._lines.popleft())
        self._advance()
        out, self._out = self._out, []
        return "".join(line + "\r\n" for line in out).encode()

    def _advance(self) -> None:
        self.carriage.advance(self._now)
        if self._state == "Boot" and self._now >= self._awake_at:
            self._greet(alarm=bool(self.settings[22]))
        if self.carriage.moving or self._state not in ("Idle", "Run", "Jog", "Home"):
            return
        if self._state == "Home":
            self._end_homing()
        elif self._queued:
            self._running = self._state, goal, feed = self._queued.popleft()
            speed = min(feed, self.settings[110]) / 60
            self.carriage.go(goal, speed, self.settings[120], self._now)
        else:
            self._out += ["ok"] if self._dwelling else []
            self._state, self._running, self._dwelling = "Idle", None, False

    def _receive(self, byte: int) -> None:
        after_cr, self._after_cr = self._after_cr, byte == 13
        if byte == 0x18:
            self._reset()
        elif self._locked_up:
            return
        elif byte in b"?!~" or byte > 0x7F:
            self._real_time(byte)
        elif byte not in b"\r\n":
            self._line += bytes([byte]) if byte > 32 and len(self._line) < 300 else b""
        elif not (after_cr and byte == 10 and self._is_hal):
            self._lines.append(self._line.decode().upper())
            self._line.clear()

    def _real_time(self, byte: int) -> None:
        if byte == ord("?") and self._state != "Home":
            self._out.append(self._report())
        elif self._state == "Jog" and (byte == 0x85 or (byte == ord("!") and not self._is_hal)):
            self._queued.clear()
            self.carriage.brake(self._now)
        elif byte == ord("!") and self._state in ("Idle", "Run"):
            self._queued.extendleft([self._running] if self._running else [])
            self.carriage.brake(self._now)
            self._state = "Hold"
        elif byte == ord("~") and self._state == "Hold" and not self.carriage.moving:
            self._state = "Idle"

    def _reset(self) -> None:
        alarm = 6 if self._state == "Home" else 3 if self.carriage.moving else 0
        self.carriage.halt(self._now)
        self._out += [f"ALARM:{alarm}"] if alarm else []
        self._greet(alarm=bool(alarm) or self._state == "Alarm")

    def _greet(self, alarm: bool) -> None:
        self._clear()
        self._state = "Alarm" if alarm else "Idle"
        self._out += ["", _BANNERS[self._flavour], *(["[MSG:'$H'|'$X' to unlock]"] * alarm)]

    def _lock_up(self, alarm: int) -> None:
        self._clear()
        self._state, self._locked_up = "Alarm", True
        self._out += [f"ALARM:{alarm}", "[MSG:Reset to continue]"]

    def _numbers(self, values: Vector) -> str:
        unit, digits = (25.4, 4) if self.settings[13] else (1.0, 3)
        return ",".join(f"{v / unit:.{digits}f}" for v in (*values, 0, 0, 0, 0)[: self._axes])

    def _report(self) -> str:
        state = f"Hold:{self.carriage.moving:d}" if self._state == "Hold" else self._state
        is_machine, per_mm = int(self.settings[10]) & 1, self.settings[100]
        shifts = (0.0, 0.0) if is_machine else self.work_offset
        triples = zip(self.carriage.position, self._zero, shifts, strict=True)
        shown = tuple(round((at - zero) * per_mm) / per_mm - shift for at, zero, shift in triples)
        position = f"{'M' if is_machine else 'W'}Pos:{self._numbers(shown)}"
        if self._flavour == "grbl0.9":
            return f"<{state},{position}>"
        with_offset = self._reports % 10 == 0 and not self._is_hal
        self._reports += 1
        offset = f"|WCO:{self._numbers(self.work_offset)}" if with_offset else ""
        return f"<{state}|{position}|FS:0,0{offset}>"

    def _answer(self, line: str) -> None:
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
        if not (self._state == "Home" or self._dwelling or self._locked_up or self.swallows_ok):
            self._out.append(self._error or "ok")

    def _system(self, line: str) -> None:
        if line.startswith("$J=") and self._state in ("Idle", "Jog"):
            self._gcode(line[3:], jog=True)
        elif line == "$G":
            self._out.append("[GC:G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0]")
        elif line.startswith("$J=") or self._state not in ("Idle", "Alarm"):
            raise GcodeError(8)
        elif line == "$$":
            self._out += [f"${number}={value:g}" for number, value in sorted(self.settings.items())]
        elif line == "$#":
            self._out += [f"[G54:{self._numbers(self.work_offset)}]", f"[G92:{self._numbers(())}]"]
        elif line == "$X":
            self._out += ["[MSG:Caution: Unlocked]"] if self._state == "Alarm" else []
            self._state = "Idle"
        elif line == "$H":
            self._start_homing()
        else:
            self._store(line)

    def _store(self, line: str) -> None:
        number, _, value = line[1:].partition("=")
        if not (number.isdigit() and value.replace(".", "", 1).isdigit()):
            raise GcodeError(3)
        if number == "20" and float(value) and not self.settings[22]:
            raise GcodeError(10)
        self.settings[int(number)] = float(value)
        self._reports = 0 if number == "13" else self._reports

    def _start_homing(self) -> None:
        if not self.settings[22]:
            raise GcodeError(5)
        pull_off, low_ends = self.settings[27], int(self.settings[23])
        home = [
            pull_off - self.settings[130 + i] if low_ends >> i & 1 else -pull_off for i in (0, 1)
        ]
        self._state = "Home"
        self.carriage.go(tuple(home), self.settings[25] / 60, self.settings[120], self._now)

    def _end_homing(self) -> None:
        if self.homing_fails:
            self._out += ["ALARM:9", "ok"]
            self._greet(alarm=True)
        else:
            self._zero, self._state = (0.0, 0.0), "Idle"
            self._out.append("ok")

    def _gcode(self, line: str, jog: bool) -> None:
        if not jog and self._state in ("Alarm", "Jog"):
            raise GcodeError(9)
        codes, words = parse(line, unknown_word=36 if self._is_hal else 20)
        inches = 20 in codes or (self._inches and 21 not in codes)
        relative = 91 in codes or (self._relative and 90 not in codes)
        unit = 25.4 if inches else 1.0
        feed = words["F"] * unit if "F" in words else 0.0 if jog else self._feed
        if not jog:
            self._inches, self._relative, self._feed = inches, relative, feed
        if 10 in codes:
            self.work_offset, self._reports = tuple(words.get(a, 0) * unit for a in "XY"), 0
        elif 4 in codes:
            self._dwelling = True
        elif words.keys() & {"X", "Y"}:
            if not feed and (jog or 1 in codes):
                raise GcodeError(22)
            planned = self._queued[-1] if self._queued else self._running
            last = planned[1] if planned else self.carriage.position
            shift = (0.0, 0.0) if 53 in codes else self.work_offset
            base = (
                last
                if relative and 53 not in codes
                else tuple(map(sum, zip(self._zero, shift, strict=True)))
            )
            goal = tuple(
                base[i] + words[a] * unit if a in words else last[i] for i, a in enumerate("XY")
            )
            self._plan(goal, feed if jog or 1 in codes else self.settings[110], jog)

    def _plan(self, goal: Vector, feed: float, jog: bool) -> None:
        inside = all(-self.settings[130 + i] <= goal[i] - self._zero[i] <= 0 for i in (0, 1))
        if self.settings[20] and not inside:
            if jog:
                raise GcodeError(15)
            self._lock_up(2)
        else:
            self.goals.append(goal)
            self._queued.append(("Jog" if jog else "Run", goal, feed))
