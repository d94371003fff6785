"""The TMCL driver for one two-axis module. Speeds and the search mode are the module's own."""

import asyncio
import time
from contextlib import suppress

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
from followspot_core.stages.tmcl import codec
from followspot_core.stages.tmcl.bus import Bus
from followspot_core.stages.tmcl.codec import Reply, Request

_TRIES = 5
_TICK_RANGE = 2**31


class TmclDrive(Drive):
    def __init__(self, stage: Stage, ceiling: Ceiling, bus: Bus) -> None:
        super().__init__(stage, ceiling)
        self._bus = bus
        self._origin = stage.origin or (0.0, 0.0)
        self._position: Point2 = (0.0, 0.0)  # microsteps
        self._tick: tuple[int, float] | None = None
        self._searching = self._moving = False
        self._stopping: asyncio.Task[None] | None = None
        self._read_tick = Request(stage.address, codec.GET_GLOBAL, codec.TICK_TIMER)

    async def connect(self) -> None:
        self.referenced, self._tick = False, None
        await self._bus.link.open()
        # One try only: each costs the other modules a time-out.
        if not await self._bus.exchange([self._read_tick]):
            raise self._silence()
        await self._ask(self._stop_requests(searching=True))  # a killed driver may have left motion
        self._searching = self._moving = False

    async def home(self, wanted: Wanted) -> None:
        await self._ask([])  # notes the tick, so that a reboot cannot pass for a finished search
        self._searching = True
        await self._ask(self._both(codec.REFERENCE, codec.START), wanted)
        deadline = time.monotonic() + self.stage.homing_timeout
        while wanted():
            if not any(await self._ask(self._both(codec.REFERENCE, codec.SEARCHING))) and wanted():
                self._searching = False
                await self._accept_reference()
                return
            if time.monotonic() > deadline:
                cause = "the reference search did not end in time"
                raise StageAlarm(cause, f"check the switches, {ACKNOWLEDGE}")
            await asyncio.sleep(2 * self.poll_period)
        await self._ask(self._stop_requests(searching=True))
        self._searching = False

    async def _accept_reference(self) -> None:
        position = await self._read_position()
        if position != (0, 0):
            cause = f"the reference search ended at {position}, not at zero"
            raise StageAlarm(cause, f"check the switches, {ACKNOWLEDGE}")
        self.referenced = True
        self._note(position)

    async def move(self, slot: int, wanted: Wanted) -> bool:
        x, y = map(round, self.stage.coordinates(self.slot_offset(slot), self._origin))
        await self._ask([])  # a module that has rebooted must not be moved
        self._moving = True
        await self._ask(self._both(codec.MOVE, 0, (x, y)), wanted)
        progress = Progress((x, y))
        while wanted():
            self._note(await self._read_position())
            if self._position == (x, y):
                asked = self._both(codec.GET_AXIS, codec.REACHED)
                asked += self._both(codec.GET_AXIS, codec.TARGET)
                if await self._ask(asked) == [1, 1, x, y]:
                    self._moving = False
                    return True
            progress.update(self._position)
            await asyncio.sleep(self.poll_period)
        await self._ask(self._stop_requests(searching=False))
        while (position := await self._read_position()) != self._position:
            self._note(position)
            await asyncio.sleep(self.poll_period / 2)
        self._moving = False
        return False

    async def check(self) -> None:
        if await self._read_position() != self._position and self.referenced:
            raise StageFault("the position changed while the stage was at rest", "check its power")

    def stop(self) -> None:
        if (self._searching or self._moving) and (not self._stopping or self._stopping.done()):
            self._stopping = asyncio.ensure_future(self._send_stop())

    async def finish(self) -> None:
        self.stop()
        if self._stopping:
            await self._stopping

    async def _send_stop(self) -> None:
        with suppress(StageFault):
            await self._bus.exchange(self._stop_requests(self._searching), urgent=True)

    def _stop_requests(self, searching: bool) -> list[Request]:
        aborts = self._both(codec.REFERENCE, codec.ABORT) if searching else []
        return aborts + self._both(codec.STOP, 0)

    def _both(self, command: int, kind: int, values: tuple[int, int] = (0, 0)) -> list[Request]:
        return [Request(self.stage.address, command, kind, m, values[m]) for m in (0, 1)]

    async def _read_position(self) -> Point2:
        x, y = await self._ask(self._both(codec.GET_AXIS, codec.ACTUAL))
        return x, y

    def _note(self, position: Point2) -> None:
        self._position = position
        self.locate(self.stage.offset(position, self._origin))

    async def _ask(self, requests: list[Request], wanted: Wanted = lambda: True) -> list[int]:
        """The replies' values, vouched for by a tick that shows no reboot. Empty if not wanted."""
        batch = [*requests, self._read_tick]
        for attempt in range(_TRIES):
            sent = time.monotonic()
            # Replies do not say what was asked. After a miss, a different command goes first,
            # so that the late reply cannot be taken for the next one's.
            barrier = [self._read_tick] if attempt else []
            replies = await self._bus.exchange(barrier + batch, wanted=wanted)
            if not wanted():
                return []
            if len(replies) == len(barrier + batch) and all(r.status != 1 for r in replies):
                *answers, tick = replies[len(barrier) :]
                self._check_tick(tick, sent)
                return [_value(answer) for answer in answers]
        raise self._silence()

    def _check_tick(self, reply: Reply, sent: float) -> None:
        if reply.status != codec.SUCCESS:
            return  # a module without the timer
        last, self._tick = self._tick, (reply.value, time.monotonic())
        if last is not None and reply.value != last[0]:
            advance = (reply.value - last[0]) % _TICK_RANGE
            if not 900 * (sent - last[1]) - 20 <= advance < _TICK_RANGE / 2:
                raise StageFault("the module restarted and lost its position", "check its power")

    def _silence(self) -> StageFault:
        cause = f"module {self.stage.address} does not answer"
        return StageFault(cause, "check its power, address, baud rate and wiring")


def _value(reply: Reply) -> int:
    if reply.status != codec.SUCCESS:
        cause = f"the module refused command {reply.command}: {codec.ERRORS[reply.status]}"
        raise StageAlarm(cause, f"check that it is a two-axis module, {ACKNOWLEDGE}")
    return reply.value
