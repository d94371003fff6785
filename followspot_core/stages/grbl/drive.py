"""The GRBL driver. It moves by absolute jogs, and never writes a setting or unlocks an alarm."""

import asyncio
import math

from followspot_core.site import Ceiling
from followspot_core.site.schema import Point2
from followspot_core.site.stages import Stage
from followspot_core.stages.drive import (
    ACKNOWLEDGE,
    Drive,
    Progress,
    StageAlarm,
    StageFault,
    Wanted,
)
from followspot_core.stages.grbl.wire import CANCEL_JOG, REPLY_TIMEOUT, RESET, GrblWire, Status
from followspot_core.stages.link import Link

_BOOT_TIME = 2.5
_ZERO = (0.0, 0.0)
_REZERO = f"push the panel back to slot 0, power-cycle the controller, {ACKNOWLEDGE}"
_INCHES, _HOMING, _HOME_AT_LOW_END, _STEPS_PER_MM, _TRAVEL = 13, 22, 23, 100, 130


class GrblDrive(Drive):
    def __init__(self, stage: Stage, ceiling: Ceiling, link: Link) -> None:
        super().__init__(stage, ceiling)
        self._wire = GrblWire(link)
        self._origin = stage.origin or _ZERO
        self._position = _ZERO  # machine millimetres
        self._may_be_off_zero = False  # whether a report of zero would mean a lost position
        self._homing = self._jogging = False

    async def connect(self) -> None:
        self.referenced = False
        wire = self._wire
        await wire.link.open()
        await self._bring_to_rest()
        status = await self._reset_and_read_settings()
        if int(wire.settings.get(_HOMING, status.state == "Alarm")) & 1:
            return
        # Without switches, the controller's own count is the only reference there is.
        position = self._machine_position(status)
        if status.state == "Alarm":
            raise StageAlarm("the controller is in alarm, and has no homing", _REZERO)
        if position == _ZERO and self._may_be_off_zero:
            raise StageAlarm("the controller lost its position, and has no homing", _REZERO)
        self.referenced = True
        self._note(position)

    def acknowledge(self) -> None:
        self._may_be_off_zero = False

    async def _bring_to_rest(self) -> None:
        """A killed driver may have left a jog running, and the board may still be booting."""
        wire = self._wire
        wire.expect_trouble, wire.too_old = True, False
        wire.link.send(CANCEL_JOG)
        status = await wire.status(_BOOT_TIME)
        if status is None:  # homing, or a hard alarm: both are silent until reset
            wire.link.send(RESET)
            status = await wire.status(_BOOT_TIME)
        for _ in range(100):
            if status is None or status.state not in ("Jog", "Run", "Hold:1"):
                break
            wire.link.send(b"!" if status.state == "Run" else CANCEL_JOG)
            await asyncio.sleep(0.05)
            status = await wire.status()
        if wire.too_old:
            raise StageFault("the firmware is older than GRBL 1.1", "flash GRBL 1.1 or grblHAL")
        if status is None:
            raise self._silence()

    async def _reset_and_read_settings(self) -> Status:
        wire = self._wire
        wire.link.send(RESET)  # discards a half-sent line, which a newline would execute
        await asyncio.sleep(0.1)
        wire.settings, wire.work_offset = {}, None
        status = await self._poll(_BOOT_TIME)
        if status.state not in ("Idle", "Alarm"):
            raise StageFault(f"the controller is in the state {status.state}", "check its inputs")
        if (reply := await wire.command("$$", 5.0)) != "ok":
            raise self._refusal("$$", reply)
        wire.trouble, wire.expect_trouble = None, False  # our reset's banner came before that ok
        status = await self._poll()
        if status.is_work and wire.work_offset is None:  # grblHAL may never send it
            for query in ("$G", "$#"):
                if (reply := await wire.command(query)) != "ok":
                    raise self._refusal(query, reply)
            if system := wire.parameters.get(wire.work_system):
                shift = wire.parameters.get("G92", _ZERO)
                wire.work_offset = system[0] + shift[0], system[1] + shift[1]
        return status

    async def home(self, wanted: Wanted) -> None:
        self._homing = True
        reply = await self._wire.command("$H", self.stage.homing_timeout)
        if not self._homing:  # stop() has reset the controller
            await self.connect()
            return
        if reply is None:
            raise StageAlarm("homing did not end in time", f"check the switches, {ACKNOWLEDGE}")
        self._homing = False
        if reply != "ok":
            raise self._refusal("$H", reply)
        status = await self._poll()
        if status.state != "Idle":
            raise StageAlarm(f"homing ended in {status.state}", f"inspect it, {ACKNOWLEDGE}")
        home = self._machine_position(status)
        self._place_grid(home)
        self.referenced = True
        self._note(home)

    def _place_grid(self, home: Point2) -> None:
        """By default the grid starts where homing ends, and leads away from the switches."""
        settings, reach = self._wire.settings, self.stage.coordinates(self.ceiling.span, _ZERO)
        origin, travel = [], []
        for axis in (0, 1):
            low_end = int(settings.get(_HOME_AT_LOW_END, 0)) >> axis & 1
            origin.append(home[axis] - (min if low_end else max)(reach[axis], 0.0))
            length = settings.get(_TRAVEL + axis) or math.inf
            positive = home[axis] > 0 or (low_end and home[axis] == 0)
            travel.append((0.0, length) if positive else (-length, 0.0))
        self._origin = self.stage.origin or (origin[0], origin[1])
        self.check_fit(self._origin, self.stage.travel or (travel[0], travel[1]))

    async def move(self, slot: int, wanted: Wanted) -> bool:
        goal = self.stage.coordinates(self.slot_offset(slot), self._origin)
        if self._is_at(goal):
            await self.check()
            return self._is_at(goal)
        self._jogging = self._may_be_off_zero = True
        feed = self.stage.speed * min(self.stage.scale) * 60
        line = f"$J=G21 G53 X{goal[0]:.3f} Y{goal[1]:.3f} F{max(feed, 1):.0f}"
        if (reply := await self._wire.command(line)) != "ok":
            raise self._refusal("a move", reply)
        progress = Progress(goal)
        # Only reports after the ok count, and an Idle may still be one from before the start.
        while wanted():
            if await self._track() == "Idle" and self._is_at(goal):
                self._jogging, self._may_be_off_zero = False, self._position != _ZERO
                return True
            progress.update(self._position)
            await self._wire.link.wait(lambda: not wanted(), self.poll_period)
        await self._cancel(progress)
        return False

    async def _cancel(self, progress: Progress) -> None:
        """A cancel that overtook the jog is lost, so repeat it until two reports agree."""
        before = None
        while True:
            self._wire.link.send(CANCEL_JOG)
            now = await self._track(), self._position
            if now == before and now[0] == "Idle":
                self._jogging = False
                return
            progress.update(self._position)
            before = now
            await asyncio.sleep(self.poll_period / 2)

    async def check(self) -> None:
        for _ in range(2):  # one odd report may be line noise
            status = await self._poll()
            if not self.referenced:
                return
            self._expect(status, "Idle")
            if self._is_at(self._machine_position(status)):
                return
        raise StageFault("the position changed while the stage was at rest", "check its power")

    def stop(self) -> None:
        if self._homing:  # nothing but a reset interrupts homing
            self._homing, self._wire.expect_trouble = False, True
            self._wire.link.send(RESET)
            self._wire.abandon()
        elif self._jogging:
            self._wire.link.send(CANCEL_JOG)
            self._wire.link.wake()

    async def finish(self) -> None:
        self.stop()

    async def _poll(self, timeout: float = REPLY_TIMEOUT) -> Status:
        if (status := await self._wire.status(timeout)) is None:
            raise self._silence()
        return status

    async def _track(self) -> str:
        status = await self._poll()
        self._expect(status, "Idle", "Jog", "Run")
        self._note(self._machine_position(status))
        return status.state

    def _expect(self, status: Status, *states: str) -> None:
        if status.state not in states:
            cause = f"the controller went into the state {status.state}"
            raise StageAlarm(cause, f"inspect the stage, {ACKNOWLEDGE}")

    def _machine_position(self, status: Status) -> Point2:
        shift = self._wire.work_offset if status.is_work else _ZERO
        if shift is None:
            raise StageFault("it reports work coordinates without their offset", "set $10=1")
        unit = 25.4 if self._wire.settings.get(_INCHES) else 1.0
        return (status.position[0] + shift[0]) * unit, (status.position[1] + shift[1]) * unit

    def _note(self, position: Point2) -> None:
        self._position = position
        self._may_be_off_zero |= position != _ZERO
        self.locate(self.stage.offset(position, self._origin))

    def _is_at(self, goal: Point2) -> bool:
        """Within a step, and the rounding of a report in inches."""
        steps = (self._wire.settings.get(_STEPS_PER_MM + axis) or 40.0 for axis in (0, 1))
        return all(
            abs(now - wanted) <= 1 / per_mm + 0.003
            for now, wanted, per_mm in zip(self._position, goal, steps, strict=True)
        )

    def _refusal(self, what: str, reply: str | None) -> StageFault:
        if reply is None:
            return self._silence()
        if reply == "error:15":
            return StageAlarm("a slot is outside the soft limits", "correct origin or $130/$131")
        return StageFault(f"the controller answered {what} with {reply}", "check the cable")

    def _silence(self) -> StageFault:
        self.stop()
        self._wire.link.close()  # opening it again revives some USB adapters
        return StageFault("the controller does not answer", "check its power, cable and baud rate")
