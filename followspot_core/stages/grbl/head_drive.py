"""A head and its slide on one GRBL controller, moved by a stream of short jogs.

A controller cannot notice that its driver has gone. So a jog is sent only if the axes would be
at rest half a second later without any further word, and half a second after the last aims.
"""

import math
from collections.abc import Sequence

from followspot_core.site import Ceiling
from followspot_core.site.head_axes import Joint
from followspot_core.site.stages import Stage
from followspot_core.stages.drive import (
    INSPECT,
    Progress,
    StageAlarm,
    StageOrders,
    StandingAim,
    Wanted,
    now,
)
from followspot_core.stages.grbl.dialects import NOT_IDLE
from followspot_core.stages.grbl.drive import GrblDrive
from followspot_core.stages.grbl.handshake import refusal
from followspot_core.stages.grbl.jog_queue import JogQueue
from followspot_core.stages.link import SerialLink
from followspot_core.stages.lookahead import Vector
from followspot_core.stages.trajectory import HeadPath

_REST_WITHIN = 0.46  # seconds, which leaves room for the link and for errors of prediction
_PERIOD, _BUSY_PERIOD = 0.07, 0.095  # between reports; the second, with a hundred stages moving
_LEAD = 0.3  # seconds of motion in the queue: FluidNC alone has committed to the first 0.11
_SHORTEST, _LONGEST = 0.02, 0.12  # seconds that one jog takes
_JITTER = 0.03  # a gap worth this many seconds may be only the lateness of a report
_JITTER_KEPT = 0.7  # the share of such a gap that is left for later jogs, to keep the speed even
_USUAL_DELAY, _MOST_DELAY = 0.02, 0.15  # of a line; what is beyond the first shortens the queue
_DIGIT = 0.001  # the last one of a coordinate
_STOPPED_SHORT = "the head stopped short of its aim: a feed hold, or a soft limit"


class HeadDrive(GrblDrive):
    """Its positions list the slide's axes, if any, and then pan and tilt."""

    def __init__(self, stage: Stage, ceiling: Ceiling, link: SerialLink) -> None:
        super().__init__(stage, ceiling, link)
        self._joints = stage.joints
        self._bounds = [_rounded_inwards(joint) for joint in self._joints]
        self._delay = 0.0

    async def home(self, wanted: Wanted) -> None:
        """The switches may lie outside the head's range, so one jog leads to its nearest point."""
        await super().home(wanted)
        if not self.referenced:
            return
        self.referenced = False
        self._axes.check_head_fit(self._position)
        goal = self._within_range(self._position)
        moves = zip(self._position, goal, self._axes.speeds, strict=True)
        seconds = max(abs(to - at) / speed for at, to, speed in moves) + 1e-9
        if await self._jog(goal, math.dist(self._position, goal) / seconds, wanted):
            self.referenced = True
            await self.follow(StandingAim(self.ceiling.rest_aims[self.stage.zone].tolist()), wanted)

    def must_turn(self, path: HeadPath) -> bool:
        slide, goals = self._position[:-2], map(self._coordinates, path.ahead(now()))
        return not all(self._is_at(slide + self._clipped(goal)) for goal in goals)

    async def follow(self, orders: StageOrders, wanted: Wanted) -> None:
        await self.check()  # a jog sent into a feed hold would start on the resume button
        self._note(self._position)
        queue = JogQueue(self._axes, self._within_range(self._position), self._wire.measured)
        progress, state = Progress(queue.end), "Idle"
        while wanted():
            next_report = self._wire.measured + min(max(self.poll_period, _PERIOD), _BUSY_PERIOD)
            self._note_arrival(orders, queue)
            if not queue.blocks and not orders.need(self):
                return
            end = queue.end
            if state != "Run":
                await self._fill(queue, orders, wanted)
            if queue.end != end or not queue.blocks:
                progress = Progress(queue.end)
            await self._wire.link.wait(lambda: not wanted(), next_report - now(), due=False)
            if wanted():
                state = await self._observe(queue, wanted)
                progress.update(self._position)
        if self._jogging:
            await self._cancel(Progress(queue.end))

    async def _observe(self, queue: JogQueue, wanted: Wanted) -> str:
        in_touch = await self._wait_out_braking()
        state = await self._track()
        unexplained = wanted() or self._was_blind or not in_touch
        if state == "Idle" and not self._is_at(queue.end) and unexplained:
            # Either the jogs have yet to start, or a feed hold has cancelled them without a trace.
            for _ in range(4):
                await self._wire.link.wait(lambda: False, _PERIOD)
                if (state := await self._track()) != "Idle" or self._is_at(queue.end):
                    break
            else:
                raise StageAlarm(_STOPPED_SHORT, INSPECT)
        if state == "Idle" and self._is_at(queue.end):
            queue.drained(self._wire.measured)
            self._rest()
        else:
            queue.observe(self._position, self._wire.measured)
        return state

    @property
    def _may_hide_a_hold(self) -> bool:
        """A feed hold from a pendant or a web page drops the jogs, and shows in no report."""
        return self._within_reach and self._wire.dialect.hold_cancels_jog

    async def _wait_out_braking(self) -> bool:
        """While it brakes for such a hold, a controller reports Jog but takes no line. So a report
        after the answer to an empty line is Jog only if there was no hold. False with no answer."""
        if not (self._may_hide_a_hold and self._jogging):
            return True
        return await self._wire.command("", watch=True) is not None

    def _note_arrival(self, orders: StageOrders, queue: JogQueue) -> None:
        """The slide has arrived once it is seen at its slot, and no queued jog moves it."""
        if orders.target is None or orders.target == orders.slot:
            return
        slot, orders.slot = self._slot_coordinates(orders.target), None
        still = all(block.start[:-2] == block.end[:-2] for block in queue.blocks)
        if still and self._is_at(slot + self._position[-2:]):
            orders.arrive(orders.target)

    async def _fill(self, queue: JogQueue, orders: StageOrders, wanted: Wanted) -> None:
        wire, reported = self._wire, now()
        while wanted() and now() - reported < _PERIOD and queue.ahead < _LEAD - _PERIOD / 2:
            wire.raise_trouble()
            start = queue.end
            if (speed := self._plan(queue, orders, reported)) is None:
                return
            self._jogging = self._may_be_off_zero = True
            self._places = start, queue.end
            reply = await self._send(self._axes.jog(queue.end, speed), wanted)
            if reply == "ok":
                self._places = (queue.end,)
            elif reply == f"error:{NOT_IDLE}" and len(queue.blocks) > 1:
                # If its steps run out for an instant, the firmware goes on with the queue as a Run,
                # and takes no jog until that is done. Any other state fails the next report.
                queue.take_back()
                self._places = (start,)
                return
            elif wanted():
                if reply is None and wire.latest:  # only the ok is missing, so watch it stop
                    await self._cancel(Progress(queue.end))
                raise refusal(wire, "a move", reply)

    async def _send(self, line: str, wanted: Wanted) -> str | None:
        wire, sent = self._wire, now()
        wire.send(line)
        # On a slow link, reports that were asked for before the line may come after it.
        if self._may_hide_a_hold and not self._delay:
            await self._notice_hold(10 * len(line) / wire.link.baud, wanted)
        # grblHAL never answers a line that a cancel has overtaken.
        reply = await wire.reply(watch=True, wanted=wanted)
        self._delay = min(max(now() - sent - _USUAL_DELAY, 0.0), _MOST_DELAY)
        return reply

    async def _notice_hold(self, on_the_wire: float, wanted: Wanted) -> None:
        """For a hold that came between the last report and this jog. A controller that answers `?`
        and keeps back its ok is braking, and would then set off again."""
        wire = self._wire
        if await wire.reply(on_the_wire + _USUAL_DELAY, wanted=wanted) or not wanted():
            return
        await self._poll()  # which overtakes a line that arrived with it, but only just
        if wire.was_blind or await wire.reply(_USUAL_DELAY, wanted=wanted) or not wanted():
            return
        self._jogging = False
        wire.reset()
        raise StageAlarm("the controller kept a move waiting, as it does for a feed hold", INSPECT)

    def _plan(self, queue: JogQueue, orders: StageOrders, reported: float) -> float | None:
        """Append the longest next jog that is safe, if any is needed, and return its speed."""
        path, begins = orders.path, queue.measured + queue.ahead
        age = max(reported - path.heard, 0.0) if path else 0.0
        rest_within = _REST_WITHIN - self._delay - age
        seconds = min(_LEAD - queue.ahead, _LONGEST)
        while seconds >= _SHORTEST:
            goal = self._slide_step(queue.end[:-2], orders, seconds)
            goal += self._head_step(queue.end[-2:], path, begins, seconds)
            if goal == queue.end:
                return None
            if speed := queue.append(goal, seconds, rest_within):
                return speed
            seconds /= 2
        return None

    def _slide_step(self, start: Vector, orders: StageOrders, seconds: float) -> Vector:
        if orders.target is None or orders.target == orders.slot or not start:
            return start
        orders.slot = None
        slot = self._slot_coordinates(orders.target)
        reach = min(self._stoppable(axis) for axis in range(len(start))) * seconds
        return _towards(start, slot, reach / max(math.dist(start, slot), reach))

    def _head_step(
        self, start: Vector, path: HeadPath | None, begins: float, seconds: float
    ) -> Vector:
        if path is None:
            return start
        due, goal = self._coordinates(path.at(begins)), self._coordinates(path.at(begins + seconds))
        jitter, gap = math.dist(due, goal) / seconds * _JITTER, math.dist(start, due)
        kept = _JITTER_KEPT * (jitter / gap if gap > jitter else 1.0)
        goal = goal[0] + (start[0] - due[0]) * kept, goal[1] + (start[1] - due[1]) * kept
        goal, least = self._clipped(goal), self._axes.steps
        pan, tilt = abs(goal[0] - start[0]), abs(goal[1] - start[1])
        if 2 * pan <= least[-2] and 2 * tilt <= least[-1]:
            return start
        needed = max(pan / self._stoppable(-2), tilt / self._stoppable(-1), seconds)
        return _towards(start, goal, seconds / needed)

    def _stoppable(self, axis: int) -> float:
        """The top speed of an axis from which it still stops in time."""
        return min(self._axes.speeds[axis], self._axes.accelerations[axis] * _REST_WITHIN)

    def _coordinates(self, aim: Sequence[float]) -> Vector:
        pan, tilt = self._joints
        return pan.coordinate(aim[0]), tilt.coordinate(aim[1])

    def _within_range(self, position: Vector) -> Vector:
        """A position is rounded to steps, so it may lie just outside the range."""
        corners = (self._slot_coordinates(slot) for slot in (0, self.ceiling.slot_count - 1))
        slide = (sorted(three)[1] for three in zip(position, *corners, strict=False))
        return (*slide, *self._clipped(position[-2:]))

    def _clipped(self, head: Vector) -> Vector:
        (least_pan, most_pan), (least_tilt, most_tilt) = self._bounds
        return min(max(head[0], least_pan), most_pan), min(max(head[1], least_tilt), most_tilt)

    def _note(self, position: Vector) -> None:
        super()._note(position)
        pan, tilt = self._joints
        self.locate_head((pan.angle(position[-2]), tilt.angle(position[-1])), self._wire.measured)


def _towards(start: Vector, goal: Vector, share: float) -> Vector:
    """To the digits that are sent. An axis that is at its goal stays exactly where it is."""
    pairs = zip(start, goal, strict=True)
    return tuple(
        [a if abs(b - a) < _DIGIT / 2 else round(a + (b - a) * share, 3) for a, b in pairs]
    )


def _rounded_inwards(joint: Joint) -> tuple[float, float]:
    """Strictly inside, since the firmware's limits are single floats."""
    low, high = joint.reach
    low, high, middle = round(low + _DIGIT, 3), round(high - _DIGIT, 3), round((low + high) / 2, 3)
    return min(low, middle), max(high, middle)
