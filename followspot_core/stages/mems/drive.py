"""The Mirrorcle driver. Open loop: arrival means that the last step of the ramp was accepted."""

import asyncio
import math

from followspot_core.site import Ceiling
from followspot_core.site.schema import Point2
from followspot_core.site.stages import Mems, Stage
from followspot_core.stages.drive import ACKNOWLEDGE, INSPECT, Drive, StageAlarm, StageFault, Wanted
from followspot_core.stages.link import Lines, SerialLink
from followspot_core.stages.mems.last_point import LastPoint

_STEP_TIME = 0.02
_TIMEOUT = 1.0
_CENTRE = (0.0, 0.0)


class MemsDrive(Drive):
    open_loop = True

    def __init__(self, stage: Stage, ceiling: Ceiling, link: SerialLink, limits: Mems) -> None:
        super().__init__(stage, ceiling)
        self._link = link
        self._limits = limits
        self._reply: str | None = None
        self._met = False
        self._note = LastPoint(link.path)
        self._point: Point2 | None = self._note.load()
        link.on_data = Lines(self._on_line)

    async def connect(self) -> None:
        self.referenced = False
        await self._link.open()
        await self._link.wait(lambda: False, 0.05)  # lets late replies pass
        if await self._sign_in():
            self._point = _CENTRE
            if self._met:  # `check` signs in again, so this restart came during a silence
                self._note.save(self._point)
                raise StageAlarm(
                    "the controller was without power, as in an emergency stop", INSPECT
                )
        elif self._point is None:
            raise StageAlarm(
                "another program left the controller signed in, at an unknown drive point",
                f"power-cycle the controller, {ACKNOWLEDGE}",
            )
        self._note.save(self._point)
        self._met = True

    def acknowledge(self) -> None:
        self._met = False

    async def home(self, wanted: Wanted) -> None:
        """Set the limits, which is allowed only while the output is off, and switch it on."""
        if not await self._ramp(_CENTRE, wanted):
            return
        limits = self._limits
        settings = (f"VB {limits.bias_v:g}", f"VD {limits.max_difference_v:g}")
        for line in ("DI", *settings, f"BW {limits.filter_hz}", "GT 0 0 0", "EN"):
            if not wanted():
                return
            await self._command(line)
        self.referenced = True

    async def move(self, slot: int, wanted: Wanted) -> bool:
        arrived = await self._ramp(self._limits.points[slot], wanted)
        if arrived:
            await self.check()
            self.offset = self.slot_offset(slot)  # it tilts, so this stands for the slot
        return arrived

    async def check(self) -> None:
        if await self._sign_in():
            self._point = _CENTRE
            raise StageFault("the controller restarted", "check its power supply")

    def stop(self) -> None:
        """The host makes the ramp, so sending nothing more is the stop."""

    async def finish(self) -> None:
        if self._point is not None and self._link.is_open:
            await self._ramp(_CENTRE, lambda: True)
            await self._command("DI")
            await self._ask("MTI+EX")
            self._note.forget()

    async def _ramp(self, goal: Point2, wanted: Wanted) -> bool:
        start = self._point or _CENTRE
        steps = math.ceil(math.dist(start, goal) / (self._limits.slew * _STEP_TIME))
        for step in range(1, steps + 1):
            if not wanted():
                return False
            x, y = (a + (b - a) * step / steps for a, b in zip(start, goal, strict=True))
            await self._command(f"GT {x:.5f} {y:.5f} 0")
            self._point = goal if step == steps else (x, y)
            self._note.save(self._point)
            await asyncio.sleep(_STEP_TIME)
        return True

    async def _sign_in(self) -> bool:
        """True if the controller was signed out, as it is after power-up."""
        reply = await self._ask("$MTI$")
        if not reply.startswith(("MTI-Device", "MTI-ERR")):
            raise StageFault(f"the controller answered {reply[:40]!r}", "check the cable")
        return reply.startswith("MTI-Device")

    async def _command(self, line: str) -> None:
        if (reply := await self._ask(f"MTI+{line}")) != "MTI-OK":
            cause = f"the controller answered {line} with {reply[:40]!r}"
            raise StageAlarm(cause, f"check the limits in the site file, {ACKNOWLEDGE}")

    async def _ask(self, line: str) -> str:
        self._reply = None
        self._link.send(line.encode("ascii") + b"\n")
        await self._link.wait(lambda: self._reply, _TIMEOUT)
        if self._reply is None:
            raise StageFault("the controller does not answer", "check its power and baud rate")
        return self._reply

    def _on_line(self, line: str) -> None:
        if "MTI-" in line:
            self._reply = line[line.index("MTI-") :]
