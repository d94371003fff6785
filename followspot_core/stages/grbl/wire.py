"""GRBL's side of the conversation: status reports, replies, alarms and banners."""

import re
from dataclasses import dataclass

from followspot_core.site.schema import Point2
from followspot_core.stages.drive import ACKNOWLEDGE, StageAlarm, StageFault
from followspot_core.stages.link import Lines, Link

CANCEL_JOG, RESET = b"\x85", b"\x18"
REPLY_TIMEOUT = 1.5

_NUMBER = r"-?\d{1,9}(?:\.\d+)?"
_PAIR = rf"({_NUMBER}),({_NUMBER})(?:,{_NUMBER}){{0,6}}"
_STATUS = re.compile(rf"<([A-Za-z]+(?::\d+)?)\|([MW])Pos:{_PAIR}(\|[^<>]*)?>$")
_OFFSET = re.compile(rf"\|WCO:{_PAIR}(?:\||$)")
_PARAMETER = re.compile(rf"\[(G5\d|G92):{_PAIR}\]")
_SETTING = re.compile(rf"\$(\d+)=({_NUMBER})(?:\s.*)?")
_BANNER = re.compile(r"Grbl(HAL)? \d|FluidNC v?\d|\['\$' .*for help\]")
_ALARMS = {
    "1": "a limit switch was hit",
    "2": "a move was outside the soft limits",
    "3": "it was reset while moving",
    "6": "homing was interrupted",
    "7": "the safety door opened during homing",
    "8": "homing could not clear the limit switch",
    "9": "homing did not find the limit switch",
}


@dataclass(frozen=True)
class Status:
    """`position` is as printed: in work coordinates if `is_work`, and in inches under $13=1."""

    state: str
    position: Point2
    is_work: bool


class GrblWire:
    """Keeps one line in flight. An alarm or an unasked-for reset fails whatever is waiting."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.settings: dict[int, float] = {}
        self.parameters: dict[str, Point2] = {}
        self.work_system = "G54"
        self.work_offset: Point2 | None = None
        self.trouble: StageFault | None = None
        self.expect_trouble = False
        self.too_old = False
        self._status: Status | None = None
        self._reply: str | None = None
        link.on_data = Lines(self._on_line)

    async def status(self, timeout: float = REPLY_TIMEOUT) -> Status | None:
        """A report that arrived after this call. `?` is repeated, since one may be garbled."""
        self._status = None
        for _ in range(max(1, round(timeout / 0.25))):
            self.link.send(b"?")
            if await self.link.wait(lambda: self._status or self._failed(), 0.25):
                break
        self._raise_trouble()
        return self._status

    async def command(self, line: str, timeout: float = REPLY_TIMEOUT) -> str | None:
        """`ok`, `error:N`, or None without an answer."""
        self._reply = None
        self.link.send(line.encode("ascii") + b"\n")
        await self.link.wait(lambda: self._reply or self._failed(), timeout)
        self._raise_trouble()
        return self._reply

    def abandon(self) -> None:
        """End the wait for a reply that a reset has made void."""
        self._reply = "abandoned"
        self.link.wake()

    def _failed(self) -> bool:
        return self.trouble is not None and not self.expect_trouble

    def _raise_trouble(self) -> None:
        if self.trouble is not None and self._failed():
            raise self.trouble

    def _on_line(self, line: str) -> None:
        if match := _STATUS.search(line):
            self._status = Status(match[1], (float(match[3]), float(match[4])), match[2] == "W")
            if offset := _OFFSET.search(match[5] or ""):
                self.work_offset = float(offset[1]), float(offset[2])
        elif re.fullmatch(r"ok|error:.{1,60}", line):
            self._reply = self._reply or line
        elif match := _SETTING.fullmatch(line):
            self.settings[int(match[1])] = float(match[2])
        elif match := _PARAMETER.fullmatch(line):
            self.parameters[match[1]] = float(match[2]), float(match[3])
        elif match := re.match(r"\[GC:.*\b(G5[4-9])\b", line):
            self.work_system = match[1]
        else:
            self._on_news(line)

    def _on_news(self, line: str) -> None:
        if match := re.search(r"ALARM:(\d+)", line):
            cause = f"ALARM:{match[1]}: {_ALARMS.get(match[1], 'see the firmware manual')}"
            self.trouble = StageAlarm(cause, f"inspect the stage, {ACKNOWLEDGE}")
        elif _BANNER.search(line) and not line.startswith("["):
            self.trouble = self.trouble or StageFault(
                "the controller restarted and lost its position", "check its power supply"
            )
        self.too_old |= bool(re.search(r"Grbl 0\.|<\w+,[MW]Pos:", line))
