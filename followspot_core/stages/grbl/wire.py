"""GRBL's side of the conversation: status reports, replies, alarms and banners."""

import math
import re

from followspot_core.site.head_axes import AXIS_LETTERS
from followspot_core.stages.drive import ACKNOWLEDGE, INSPECT, StageAlarm, StageFault, Wanted, now
from followspot_core.stages.grbl import syntax
from followspot_core.stages.grbl.dialects import (
    CAUSED_BY_RESET,
    STOP_INPUTS,
    STOP_STATES,
    UNKNOWN,
    identify,
)
from followspot_core.stages.grbl.syntax import StatusLine
from followspot_core.stages.link import Lines, SerialLink
from followspot_core.stages.lookahead import Vector

CANCEL_JOG, RESET = b"\x85", b"\x18"
REPLY_TIMEOUT = 1.5
_INCHES = "13"
_ASK_EVERY = 0.25
_WATCH_EVERY = 0.1  # shorter than a press of a button
_PAUSE_IN_TALK, _LONGEST_TALK = 3.0, 90.0  # FluidNC prints a line every 2 s while it joins Wi-Fi


class Restart(StageFault):
    """The controller greeted us unasked."""

    def __init__(self) -> None:
        super().__init__("the controller restarted and lost its position", "check its power supply")


class GrblWire:
    """Keeps one line in flight. Any sign of a stop fails every call until `acknowledge`.

    From then until our reset is answered it is `forgiving`: only an active input or a new alarm
    counts. While `connecting`, a banner is no news.
    """

    def __init__(self, link: SerialLink, axes: str = "XY") -> None:
        self.link, self.axes = link, axes
        self.letters = AXIS_LETTERS  # of its axes, in the order of its reports
        self.dialect, self.firmware = UNKNOWN, ""
        self.options: str | None = None  # the letters of [OPT:]
        self.settings: dict[str, float] = {}
        self.parameters: dict[str, Vector] = {}
        self.work_system = "G54"
        self.work_offset: Vector | None = None
        self.active_alarm: int | None = None  # as grblHAL and FluidNC answer when asked
        self.is_locked = self.misconfigured = self.too_old = self.door_opened = False
        self.alarms: dict[int, None] = {}  # the codes heard, in order
        self.own_alarm: int | None = None  # the one that our own reset causes
        self.own_hold = False  # from our feed hold until our reset is answered
        self.connecting = self.forgiving = self.greeted = self.restarted = False
        self.acknowledged = self._resetting = False  # the first lasts for one connection
        self.unanswered = False  # a line may still be waiting in the controller
        self.input_was_active = False  # in the last report
        self._inputs_were_clear = False  # in any report
        self.was_blind = False  # the last report came only after a gap
        self.latest: StatusLine | None = None
        self._introduction: dict[str, str] = {}
        self._input = self._stop = ""
        self._talked = self._asked = self._reported = -math.inf
        self._reply: str | None = None
        link.on_data = Lines(self._on_line)

    async def open(self) -> None:
        if not self.link.is_open:  # another board may be on the port by now
            self._introduction, self.options, self.letters = {}, None, AXIS_LETTERS
            await self.link.open()

    @property
    def is_fresh(self) -> bool:
        """Whether the last report is as recent as those during a move."""
        return now() - self._reported < _WATCH_EVERY

    @property
    def measured(self) -> float:
        """When the last report's position was taken, as nearly as can be known."""
        return (self._asked + self._reported) / 2

    @property
    def was_ever_heard(self) -> bool:
        return self._reported > -math.inf

    @property
    def is_talking(self) -> bool:
        return now() - self._talked < _PAUSE_IN_TALK

    def acknowledge(self) -> None:
        self._input, self.forgiving, self.acknowledged, self._resetting = "", True, True, False
        self.alarms = {}

    def connected(self) -> None:
        """What the handshake has accounted for is no longer news."""
        if self.forgiving:  # it has no banner
            self._forgive()
        self.alarms = {code: None for code in self.alarms if not self._is_harmless(code)}
        self.connecting = self.restarted = self.own_hold = False

    def _forgive(self) -> None:
        self.alarms = {code: None for code in self.alarms if code not in CAUSED_BY_RESET}
        self._stop, self.door_opened, self.forgiving = "", False, False

    def _is_harmless(self, code: int) -> bool:
        restated = self.acknowledged and code in self.dialect.restated_alarms
        return restated or code == self.own_alarm or code in self.dialect.power_up_alarms

    async def status(self, timeout: float = REPLY_TIMEOUT) -> StatusLine | None:
        """A report that arrived after this call. It waits on while a booting controller talks."""
        self.latest, tries = None, 0
        while tries * _ASK_EVERY < timeout or (
            self.is_talking and tries * _ASK_EVERY < _LONGEST_TALK
        ):
            self._asked = now()
            self.link.send(b"?")
            if await self.link.wait(lambda: self.latest or self._trouble(), _ASK_EVERY):
                break
            tries += 1
        self.was_blind = tries > 1
        self.raise_trouble()
        return self.latest

    async def command(
        self, line: str, timeout: float = REPLY_TIMEOUT, *, watch: bool = False
    ) -> str | None:
        self.send(line)
        return await self.reply(timeout, watch=watch)

    def send(self, line: str) -> None:
        self._reply, self.latest, self.unanswered = None, None, True
        self.link.send(line.encode("ascii") + b"\n")

    async def reply(
        self, timeout: float = REPLY_TIMEOUT, *, watch: bool = False, wanted: Wanted = lambda: True
    ) -> str | None:
        """`ok`, `error:N`, or None without an answer. `watch` keeps the reports coming."""
        deadline, step = now() + timeout, _WATCH_EVERY if watch else timeout
        while not await self.link.wait(
            lambda: self._reply or self._trouble() or not wanted(), step
        ):
            if not watch or now() >= deadline:
                break
            self.link.send(b"?")
        self.raise_trouble()
        return self._reply

    def machine_position(self, status: StatusLine) -> Vector:
        """Of each of `axes`, in millimetres or degrees."""
        shift = self.work_offset if status.is_work else (0.0,) * len(status.position)
        if shift is None:
            raise StageFault("it reports work coordinates without their offset", "set $10=1")
        present, position = self.letters[: min(len(status.position), len(shift))], []
        printed = status.printed.split(",")
        for letter in self.axes:
            if present.find(letter) != (index := AXIS_LETTERS.index(letter)):
                cause = (
                    f"the controller has the axes {present}, and not {AXIS_LETTERS[: index + 1]}"
                )
                raise StageAlarm(cause, "correct `pan.axis` or `tilt.axis`, and restart")
            # Inches have one more decimal. Older FluidNC has no $13, and degrees ignore it.
            fine = printed[index][-5:-4] == "."
            inches = self.settings.get(_INCHES, fine) and (fine or letter in "XYZ")
            position.append((status.position[index] + shift[index]) * (25.4 if inches else 1.0))
        return tuple(position)

    def reset(self) -> None:
        """Stop dead, and void the line in flight."""
        self.connecting, self.greeted, self.unanswered = True, False, False
        self._reply, self._resetting = "abandoned", self.forgiving
        self.link.send(RESET)
        self.link.wake()

    def raise_trouble(self) -> None:
        if (trouble := self._trouble()) is not None:
            raise trouble

    def _trouble(self) -> StageFault | None:
        if self._input:
            advice = "" if self._inputs_were_clear else self.dialect.input_advice
            return StageAlarm(self._input, f"{advice}when it is safe, clear that, {ACKNOWLEDGE}")
        for code in reversed(self.alarms):  # grblHAL gives the effect first, and then the cause
            undecided = code >= 10 and self.dialect is UNKNOWN and self.connecting
            forgiven = self.forgiving and code in CAUSED_BY_RESET
            if not (undecided or forgiven or self._is_harmless(code)):
                return StageAlarm(self.dialect.alarm(code), INSPECT)
        if self._stop and not self.forgiving:
            return StageAlarm(self._stop, INSPECT)
        return Restart() if self.restarted and not self.connecting else None

    def _on_line(self, line: str) -> None:
        if match := syntax.STATUS.search(line):
            self._on_status(match)
        elif match := syntax.REPLY.fullmatch(line):
            self._reply, self.unanswered = self._reply or match[1], False
        elif match := syntax.SETTING.search(line):
            self.settings[match[1]] = float({"true": "1", "false": "0"}.get(match[2], match[2]))
        elif match := syntax.PARAMETER.search(line):
            self.parameters[match[1]] = syntax.vector(match[2])
        elif match := re.search(r"\[GC:.*\b(G5[4-9])\b", line):
            self.work_system = match[1]
        elif match := re.search(r"\[OPT:([^,\]]*)", line):
            self.options = match[1]
        elif match := re.search(r"\[AXS:\d:([A-Z]+)\]", line):
            self.letters = match[1]
        elif match := re.search(r"\[(VER|FIRMWARE):.*", line):
            self._introduce(match[1], match[0])
        elif match := re.search(r"Active alarm: (\d{1,3})", line):
            self.active_alarm = int(match[1])
        else:
            self._on_news(line)

    def _on_status(self, match: re.Match[str]) -> None:
        state, code, frame, printed, fields = match.groups("")
        if state == "Starting":
            self._talked = now()
            return
        number = int(code) if code else None
        self.latest = StatusLine(state, number, syntax.vector(printed), frame == "W", printed)
        self._reported = now()
        if state == "Alarm" and code:
            self.active_alarm = int(code)
        if not (self.own_hold and state == "Hold"):
            self._stop = self._stop or STOP_STATES.get(state, "")
        if offset := syntax.OFFSET.search(fields):
            self.work_offset = syntax.vector(offset[1])
        self.input_was_active = False
        if inputs := syntax.INPUTS.search(fields):
            active = [cause for letter, cause in STOP_INPUTS.items() if letter in inputs[1]]
            self._input, self.input_was_active = self._input or next(iter(active), ""), bool(active)
            self.door_opened |= "D" in inputs[1]
        self._inputs_were_clear |= not self.input_was_active

    def _on_news(self, line: str) -> None:
        if match := re.search(r"ALARM:(\d{1,3})", line):
            self.alarms[int(match[1])] = None
            self.restarted |= int(match[1]) in self.dialect.power_up_alarms and not self.connecting
        elif "[MSG:" in line:
            self._talked = now()
            if "check door" in line.lower():
                self.door_opened = True
                self._stop = self._stop or STOP_STATES["Door"]
        elif banner := syntax.BANNER.search(line):
            self._introduce("banner", line[banner.start() :])
            self._on_greeting()
            self.restarted |= not self.connecting
        else:
            self._on_greeting()  # FluidNC's banner is whatever its owner chose
        self.is_locked |= "(Critical)" in line
        self.misconfigured |= bool(syntax.MISCONFIGURED.search(line))
        self.too_old |= bool(re.search(r"Grbl 0\.|<\w+,[MW]Pos:", line))

    def _on_greeting(self) -> None:
        if self._resetting and self.forgiving:
            self._forgive()
        self.greeted, self._resetting, self.own_hold = True, False, False

    def _introduce(self, kind: str, line: str) -> None:
        self._introduction[kind] = line
        self.dialect, self.firmware = identify("\n".join(self._introduction.values()))
