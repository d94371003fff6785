"""One stage's life: connect, home, move, and recover. The same for every protocol."""

import asyncio
from contextlib import suppress

from followspot_core.stages.drive import (
    ACKNOWLEDGE,
    Drive,
    StageAlarm,
    StageFault,
    StageOrders,
    now,
)
from followspot_core.stages.report import StageReport, StageState
from followspot_core.stages.trajectory import HeadPath

_CHECK_EVERY = 0.5
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 8.0
_HEALTHY_AFTER = 30.0
_JUST_NOW = 0.02
_FAILED_STARTS = 3  # in a row, after which a stage no longer sets off by itself


class Turns:
    """Lets at most `limit` stages move at once, in the order in which they asked."""

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self._queue: dict[Supervisor, None] = {}
        self.moving: set[Supervisor] = set()

    def ask(self, stage: "Supervisor") -> bool:
        self._queue[stage] = None
        self._admit(stage)
        return stage in self.moving

    def leave(self, stage: "Supervisor") -> None:
        self._queue.pop(stage, None)
        self.moving.discard(stage)
        self._admit(stage)

    @property
    def poll_period(self) -> float:
        """Hundreds of stages on the move are polled less often, to keep the loop responsive."""
        return max(0.05, len(self.moving) / 1000)

    def _admit(self, caller: "Supervisor") -> None:
        while self._queue and len(self.moving) < self._limit:
            stage = next(iter(self._queue))
            del self._queue[stage]
            self.moving.add(stage)
            if stage is not caller:
                stage.wake()


class Supervisor:
    """Lives on the bank's event loop; only `report` may be called from another thread."""

    def __init__(self, drive: Drive, turns: Turns, miswired: StageFault | None) -> None:
        self.drive = drive
        self._turns = turns
        self._miswired = miswired
        self._state = StageState.CONNECTING
        self._fault: StageFault | None = None
        self._orders = StageOrders(self._on_arrival)
        self._moves, self._set_off_from = 0, drive.offset
        self._allowed = self._closing = self._acknowledged = self._retrying = False
        self._acknowledged_at = self._on_aim = 0.0
        self._interruptions = self._failed_starts = 0
        self._pause = _FIRST_PAUSE
        self._waiter: asyncio.Future[None] | None = None

    def report(self) -> StageReport:
        drive, stage, fault = self.drive, self.drive.stage, self._fault
        return StageReport(
            stage.zone,
            stage.protocol,
            stage.port,
            drive.open_loop,
            StageState.FAULT if fault else self._state,
            drive.offset,
            self._orders.target,
            None if fault else self._orders.slot,
            fault.cause if fault else "",
            fault.cure if fault else "",
            drive.travel_m,
            self._moves,
            drive.firmware,
            isinstance(fault, StageAlarm),
            drive.sightings,
            drive.turned_deg,
            self._on_aim,
        )

    def aim(self, slot: int | None) -> None:
        if slot != self._orders.target:
            self._orders.target = slot
            # A head's queue is short, and takes up the new slot without a stop.
            if self._state is StageState.MOVING and not self.drive.stage.head:
                self._interrupt()
            self.wake()

    def follow(self, path: HeadPath | None) -> None:
        """Aims that come while the stage may not move are not kept for later."""
        self._orders.last_path = path if self._allowed and not self._fault else None
        self.drive.poll_period = self._turns.poll_period
        if self._state is not StageState.IDLE or (path := self._orders.path) is None:
            return
        # A wake for every message would put off the check of a stage at rest for ever.
        if self.drive.must_turn(path):
            self.wake()
        else:
            self._on_aim = path.heard

    def allow(self, allowed: bool) -> None:
        was, self._allowed = self._allowed, allowed and not self._closing
        if was and not self._allowed:
            self._interrupt()
        if was != self._allowed:
            self.wake()

    def acknowledge(self) -> None:
        self._acknowledged, self._acknowledged_at = self._fault is not None, now()
        if self._retrying and not isinstance(self._fault, StageAlarm):
            self.drive.give_up_connecting()
        self.wake()

    def close(self) -> None:
        self._closing = True
        self.allow(False)
        self.wake()

    @property
    def active(self) -> bool:
        """Whether shutdown must wait for it: one that is not connected has nothing to end."""
        return self._state not in (StageState.CONNECTING, StageState.FAULT)

    def wake(self) -> None:
        if self._waiter is not None and not self._waiter.done():
            self._waiter.set_result(None)

    async def run(self) -> None:
        if self._miswired:
            self._fault = self._miswired
            return
        while not self._closing:
            connected, self._retrying = now(), self._fault is not None
            try:
                await self.drive.connect()
                self._state, self._fault, self._acknowledged = StageState.DISABLED, None, False
                self._retrying = False
                while not self._closing:
                    await self._step()
            except StageFault as fault:
                await self._recover(self._escalated(fault), now() - connected)
            except Exception as error:  # noqa: BLE001 - a bug must stop this stage, and only it
                await self._recover(StageAlarm(f"driver error: {error!r}", "please report it"), 0)
        with suppress(StageFault):
            await self.drive.finish()

    async def _step(self) -> None:
        needed = not self.drive.referenced or self._orders.need(self.drive)
        if not (self._allowed and needed):
            self._turns.leave(self)
            self._state = StageState.IDLE if self._allowed else StageState.DISABLED
        elif self in self._turns.moving or self._turns.ask(self):
            await self._travel()
            self._turns.leave(self)
            return
        else:
            self._state = StageState.WAITING
        if not await self._sleep(_CHECK_EVERY):
            await self.drive.check()

    async def _travel(self) -> None:
        mark, orders = self._interruptions, self._orders
        self.drive.poll_period = self._turns.poll_period

        def wanted() -> bool:
            return self._interruptions == mark

        if not self.drive.referenced:
            self._state, orders.slot = StageState.HOMING, None
            await self.drive.home(wanted)
            return
        self._state, self._set_off_from = StageState.MOVING, self.drive.offset
        if self.drive.stage.head:
            await self.drive.follow(orders, wanted)
            self._failed_starts = 0 if wanted() else self._failed_starts
        elif (target := orders.target) is not None:
            orders.slot = None
            if await self.drive.move(target, wanted):
                orders.arrive(target)
        self._count_move()

    def _on_arrival(self) -> None:
        self._pause, self._failed_starts = _FIRST_PAUSE, 0
        self._count_move()

    def _count_move(self) -> None:
        self._moves += self.drive.offset != self._set_off_from
        self._set_off_from = self.drive.offset

    def _interrupt(self) -> None:
        self._interruptions += 1
        self._orders.last_path = None
        self.drive.stop()

    def _escalated(self, fault: StageFault) -> StageFault:
        """An alarm in place of a fault whose retry could start motion that nobody expects."""
        self._failed_starts += self._state in (StageState.HOMING, StageState.MOVING)
        if isinstance(fault, StageAlarm):
            return fault
        cure = fault.cure if fault.cure.endswith(ACKNOWLEDGE) else f"{fault.cure}, {ACKNOWLEDGE}"
        # An acknowledgement counts only if the stage is then seen to be clear.
        if isinstance(self._fault, StageAlarm):
            return StageAlarm(fault.cause, cure)
        if self._failed_starts >= _FAILED_STARTS:
            return StageAlarm(f"{fault.cause}, and {_FAILED_STARTS} moves in a row failed", cure)
        return fault

    async def _recover(self, fault: StageFault, healthy_for: float) -> None:
        self._fault, self._state = fault.with_traceback(None), StageState.FAULT
        self._orders.slot = self._orders.last_path = None
        # An acknowledgement that cut a retry short goes to the next. An older one is void.
        just_now = now() - self._acknowledged_at < _JUST_NOW and not isinstance(fault, StageAlarm)
        self._acknowledged, self._retrying = self._acknowledged and just_now, False
        self.drive.stop()
        self._turns.leave(self)
        if isinstance(fault, StageAlarm):
            while not (self._acknowledged or self._closing):
                await self._sleep(60)
        else:
            pause = _FIRST_PAUSE if healthy_for > _HEALTHY_AFTER else self._pause
            self._pause, until = min(2 * pause, _LONGEST_PAUSE), now() + pause
            while not (self._acknowledged or self._closing) and now() < until:
                await self._sleep(until - now())
        if self._acknowledged:
            self._acknowledged, self._failed_starts = False, 0
            self.drive.acknowledge()

    async def _sleep(self, seconds: float) -> bool:
        """True if woken before the time was up."""
        loop = asyncio.get_running_loop()
        self._waiter, due = loop.create_future(), loop.time() + seconds
        timer = loop.call_at(due, self.wake)
        await self._waiter
        timer.cancel()
        return loop.time() < due - 1e-3
