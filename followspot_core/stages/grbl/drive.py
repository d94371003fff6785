"""The GRBL driver. It moves by absolute jogs, and never writes a setting or unlocks an alarm."""

import asyncio

from followspot_core.site import Ceiling
from followspot_core.site.stages import EMULATED, Stage
from followspot_core.stages.drive import (
    ACKNOWLEDGE,
    INSPECT,
    Drive,
    Progress,
    StageAlarm,
    Wanted,
    now,
)
from followspot_core.stages.grbl.axes import Axes
from followspot_core.stages.grbl.dialects import HOMING_INTERRUPTED
from followspot_core.stages.grbl.handshake import (
    Silence,
    bring_to_rest,
    examine_alarm,
    hold_and_reset,
    poll,
    refusal,
    reset_and_read,
)
from followspot_core.stages.grbl.syntax import StatusLine
from followspot_core.stages.grbl.wire import CANCEL_JOG, GrblWire
from followspot_core.stages.link import SerialLink
from followspot_core.stages.lookahead import Vector

_REZERO = f"push the panel back to slot 0, power-cycle the controller, {ACKNOWLEDGE}"
_STOPPED_SHORT = "the stage stopped short of its slot: a feed hold, or a soft limit"
_CANCEL_TIME = 3.0  # beyond the braking: the link may be slow
_LINE_DELAY = 0.2  # within which a reset may overtake the line before it


class GrblDrive(Drive):
    _axes: Axes  # from the first connection on

    def __init__(self, stage: Stage, ceiling: Ceiling, link: SerialLink) -> None:
        super().__init__(stage, ceiling)
        self._wire = GrblWire(link, stage.axes)
        self._origin = stage.origin or (0.0, 0.0)
        self._position: Vector = (0.0,) * len(stage.axes)  # in machine coordinates
        self._may_be_off_zero = False  # whether a report of zero would mean a lost position
        self._homing = self._jogging = self._met = False
        # What the controller may show when next seen, if nothing has happened to it.
        self._alarm_expected = True
        self._places: tuple[Vector, ...] = ()
        self._within_reach = stage.port != EMULATED  # else a silence is only a busy host

    @property
    def _was_blind(self) -> bool:
        return self._wire.was_blind and self._within_reach

    def acknowledge(self) -> None:
        self._may_be_off_zero = False
        self._wire.acknowledge()

    def give_up_connecting(self) -> None:
        if self._wire.latest is None and not self._wire.unanswered:
            self._wire.link.close()

    async def connect(self) -> None:
        self.referenced = False
        wire = self._wire
        # Whatever else an acknowledgement clears, it must not clear an invalid configuration.
        examine = wire.misconfigured or not wire.acknowledged
        wire.connecting, wire.too_old, wire.misconfigured = True, False, False
        try:
            await wire.open()
            status, was_moving = await bring_to_rest(wire)
            if was_moving:
                self._places, self._alarm_expected = (), status.state == "Alarm"
            if status.state == "Alarm" and examine:
                await examine_alarm(wire)
                if not (self._alarm_expected or wire.restarted or wire.acknowledged):
                    cause = "an alarm came up while the link was down: perhaps a limit switch"
                    raise StageAlarm(cause, INSPECT)
            status = await reset_and_read(wire)
            self._take_over(status)
        except Silence:
            wire.link.close()  # opening it again revives some USB adapters
            raise
        finally:
            wire.forgiving, wire.acknowledged, self.firmware = False, False, wire.firmware

    def _take_over(self, status: StatusLine) -> None:
        wire, position = self._wire, self._wire.machine_position(status)
        self._axes = Axes(self.stage, wire.dialect, wire.settings, wire.options)
        in_alarm = status.state == "Alarm"
        if not self._axes.home_first:  # the controller's own count is the only reference there is
            if in_alarm:
                raise StageAlarm("the controller is in alarm, and has no homing", _REZERO)
            if not any(position) and self._may_be_off_zero:
                raise StageAlarm("the controller lost its position, and has no homing", _REZERO)
            self.check_fit(self._origin, self._axes.travel_unhomed(self.ceiling.span, position))
        if not wire.acknowledged and (cause := self._unexplained(in_alarm, position)):
            raise StageAlarm(cause, INSPECT)
        wire.connected()
        self._jogging = False
        self._met, self._alarm_expected, self._places = True, in_alarm, (position,)
        if not self._axes.home_first:
            self.referenced = True
            self._note(position)

    def _unexplained(self, in_alarm: bool, position: Vector) -> str:
        """What must have stopped it unseen. A power-up zeroes the count; a reset does not."""
        stayed = any(self._axes.are_near(position, place) for place in self._places)
        if self._wire.restarted:
            if self._jogging and any(position):
                return "the controller was reset while moving"
            return "the controller was reset" if stayed and not in_alarm else ""
        if in_alarm and not self._met and any(position) and not self._wire.own_alarm:
            return "the controller is in an alarm from before the driver started"
        if self._places and not stayed and self._within_reach:
            return "the stage was stopped or moved while the link was down"
        return ""

    async def home(self, wanted: Wanted) -> None:
        wire = self._wire
        await self.check()
        if not wanted():
            return
        was_in_alarm, started = self._alarm_expected, now()
        self._homing, self._alarm_expected, self._places, wire.own_alarm = True, False, (), None
        reply = await wire.command("$H", self.stage.homing_timeout, watch=True)
        if not self._homing:  # stop() has reset the controller
            never_began = was_in_alarm and now() - started < _LINE_DELAY
            await wire.link.wait(lambda: wire.greeted, 1.5)
            self._alarm_expected = never_began or HOMING_INTERRUPTED in wire.alarms
            await self.connect()
            return
        if reply is None:
            raise StageAlarm("homing did not end in time", f"check the switches, {ACKNOWLEDGE}")
        self._homing = False
        if reply != "ok":
            self._alarm_expected = was_in_alarm
            raise refusal(wire, "$H", reply)
        status = await self._poll()
        if status.state != "Idle":
            raise StageAlarm(f"homing ended in {status.state}", INSPECT)
        home = self._wire.machine_position(status)
        self._origin, travel = self._axes.place_homed(self.ceiling.span, home)
        self.check_fit(self._origin, travel)
        self.referenced, self._places = True, (home,)
        self._note(home)

    async def move(self, slot: int, wanted: Wanted) -> bool:
        speed = self.stage.speed * min(self.stage.scale)
        return await self._jog(self._slot_coordinates(slot), speed, wanted)

    def _slot_coordinates(self, slot: int) -> Vector:
        return self._axes.of_slide(self.stage.coordinates(self.slot_offset(slot), self._origin))

    async def _jog(self, goal: Vector, speed: float, wanted: Wanted) -> bool:
        # A jog sent into a feed hold would wait there, and start on the resume button.
        if self._is_at(goal) or not self._wire.is_fresh:
            await self.check()
        self._wire.raise_trouble()
        if self._is_at(goal) or not wanted():
            return self._is_at(goal)
        start, progress = self._position, Progress(goal)
        self._jogging = self._may_be_off_zero = True
        self._places = start, goal
        line = self._axes.jog(goal, speed)
        if (reply := await self._wire.command(line, watch=True)) != "ok":
            if reply is None and self._wire.latest:  # only the ok is missing, so watch it stop
                await self._cancel(progress)
            raise refusal(self._wire, "a move", reply)
        # Only reports after the ok count, and an Idle may still be one from before the start.
        while wanted():
            if await self._track() == "Idle":
                if self._is_at(goal):
                    self._rest()
                    return True
                # A feed hold cancels a jog without a trace, so the next target must not undo it.
                stopped = self._position != start and (wanted() or self._was_blind)
                if stopped and await self._track() == "Idle" and not self._is_at(goal):
                    raise StageAlarm(_STOPPED_SHORT, INSPECT)
            progress.update(self._position)
            await self._wire.link.wait(lambda: not wanted(), self.poll_period)
        await self._cancel(progress)
        return False

    async def _cancel(self, progress: Progress) -> None:
        """A cancel that overtook the jog is lost, so repeat it until two reports agree."""
        before, deadline = None, now() + 2 * self._axes.braking_time + _CANCEL_TIME
        while True:
            self._wire.link.send(CANCEL_JOG)
            seen = await self._track(), self._position
            planned = any(self._is_at(place) for place in self._places)
            if self._was_blind and seen[0] == "Idle" and not planned:
                raise StageAlarm("the stage stopped while the link was down", INSPECT)
            if seen == before and seen[0] == "Idle":
                self._rest()
                return
            if seen[0] == "Run":
                await self._abandon_run(deadline)
                return
            if seen[0] != "Idle" and now() > deadline:
                self._wire.reset()
                cure = f"check that the link carries all eight bits, {ACKNOWLEDGE}"
                raise StageAlarm("the controller did not cancel its move, so it was reset", cure)
            progress.update(self._position)
            before = seen
            await asyncio.sleep(self.poll_period / 2)

    async def _abandon_run(self, deadline: float) -> None:
        """Jogs that have become a Run ignore a cancel, and only a reset drops them."""
        self._note(self._wire.machine_position(await hold_and_reset(self._wire, deadline)))
        self._rest()
        await self._wire.link.wait(lambda: self._wire.greeted, 1.5)
        await self.connect()

    def _rest(self) -> None:
        self._jogging, self._places = False, (self._position,)
        self._may_be_off_zero = any(self._position)

    async def check(self) -> None:
        for _ in range(2):  # one odd report may be line noise
            status = await self._poll()
            self._expect(status, "Idle", *["Alarm"] * self._alarm_expected)
            self._alarm_expected = status.state == "Alarm"
            if not self.referenced or self._is_at(self._wire.machine_position(status)):
                return
        cause = "the position changed while the stage was at rest"
        if self._axes.home_first:
            raise StageAlarm(cause, f"check its power and who else drives it, {ACKNOWLEDGE}")
        raise StageAlarm(f"{cause}, and it has no homing", _REZERO)

    def stop(self) -> None:
        wire = self._wire
        if self._homing:  # nothing but a reset interrupts homing
            self._homing, wire.own_alarm = False, HOMING_INTERRUPTED
            wire.reset()
        elif self._jogging:
            wire.link.send(CANCEL_JOG)
            wire.link.wake()
            # A line waits out a hold or a door, and so do jogs that have turned into a Run.
            held = wire.latest and wire.latest.state in ("Hold", "Door")
            waiting = held or (wire.input_was_active and wire.unanswered)
            if waiting or (wire.door_opened and wire.dialect.door_suspends_jog):
                self._jogging = False
                wire.reset()  # or the resume button would start it

    async def finish(self) -> None:
        self.stop()

    async def _poll(self) -> StatusLine:
        try:
            return await poll(self._wire)
        except Silence:
            self.stop()
            self._wire.link.close()
            raise

    async def _track(self) -> str:
        status = await self._poll()
        self._expect(status, "Idle", "Jog", "Run")
        self._note(self._wire.machine_position(status))
        return status.state

    def _expect(self, status: StatusLine, *states: str) -> None:
        if status.state not in states:
            raise StageAlarm(f"the controller went into the state {status.state}", INSPECT)

    def _note(self, position: Vector) -> None:
        self._position = position
        self._may_be_off_zero |= any(position)
        self.locate(self.stage.offset(self._axes.as_pair(position, self._origin), self._origin))

    def _is_at(self, place: Vector) -> bool:
        return self._axes.are_near(self._position, place)
