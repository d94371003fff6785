"""Getting to know a controller without moving it.

A reset erases a feed hold, a door and the cause of an alarm. So it is sent only to a controller
that was seen to have none of them, or once the operator has acknowledged.
"""

import asyncio

from followspot_core.stages.drive import ACKNOWLEDGE, INSPECT, StageAlarm, StageFault, now
from followspot_core.stages.grbl.dialects import (
    GARBLED,
    HOMING_INTERRUPTED,
    OUTSIDE_SOFT_LIMITS,
    UNKNOWN,
)
from followspot_core.stages.grbl.syntax import StatusLine
from followspot_core.stages.grbl.wire import CANCEL_JOG, REPLY_TIMEOUT, GrblWire

_BOOT_TIME = 2.5
_LISTING_TIME = 5.0
_AT_ONCE = 0.6
_STUCK_POLLS = 4


class Silence(StageFault):
    def __init__(self) -> None:
        super().__init__(
            "the controller does not answer",
            "check its power, cable and baud rate. Grbl also falls silent at a limit switch: "
            f"in that case {INSPECT}",
        )


async def poll(wire: GrblWire, timeout: float = REPLY_TIMEOUT) -> StatusLine:
    status = await wire.status(timeout)
    if wire.too_old:
        raise StageFault("the firmware is older than GRBL 1.1", "flash GRBL 1.1 or grblHAL")
    if status is None:
        raise Silence
    return status


def refusal(wire: GrblWire, what: str, reply: str | None) -> StageFault:
    """Only a line that noise may have spoilt is worth sending again."""
    if reply is None:
        wire.connecting = True  # a banner that comes after a silence vouches for nothing
        return Silence()
    number = reply.removeprefix("error:")
    code = int(number) if number.isdigit() else None
    if code in GARBLED:
        return StageFault(f"the controller answered {what} with {reply}", "check the cable")
    if code == OUTSIDE_SOFT_LIMITS:
        cure = "correct `origin` in the site file, or the controller's travel, and restart"
        return StageAlarm("a slot is outside the soft limits", cure)
    why = reply if code is None else wire.dialect.error(code)
    return StageAlarm(f"the controller refused {what} with {why}", f"clear that, {ACKNOWLEDGE}")


async def bring_to_rest(wire: GrblWire) -> tuple[StatusLine, bool]:
    """Its report at rest, and whether it was still moving, as a killed driver may leave it."""
    wire.link.send(CANCEL_JOG)
    if wire.forgiving:
        await _wake(wire)
    status = first = await poll(wire, _BOOT_TIME)
    stuck = 0
    for _ in range(100):
        if status.state == "Home":
            wire.own_alarm = HOMING_INTERRUPTED
            await _reset(wire)
        elif status.state in ("Jog", "Run") or (status.state, status.code) == ("Hold", 1):
            wire.link.send(b"!" if status.state == "Run" else CANCEL_JOG)
            await asyncio.sleep(0.05)
        else:
            break
        before, status = status, await poll(wire)
        stuck = stuck + 1 if status == before else 0
        if stuck == _STUCK_POLLS:  # grblHAL stays in a jog that the door has stopped
            if not wire.forgiving:
                wire.reset()  # or the resume button would start it
                raise StageAlarm("a move is suspended, as by the safety door", INSPECT)
            break
    return status, first.state in ("Jog", "Home")


async def hold_and_reset(wire: GrblWire, deadline: float) -> StatusLine:
    """Brake by a feed hold, so that the reset loses no steps. Returns the report at rest."""
    wire.own_hold = True
    try:
        while True:
            wire.link.send(b"!")
            status = await poll(wire)
            if (status.state, status.code) == ("Hold", 0):
                return status
            if now() > deadline:
                raise StageAlarm("the controller ignored a feed hold, so it was reset", INSPECT)
            await asyncio.sleep(0.02)
    finally:
        wire.reset()


async def _wake(wire: GrblWire) -> None:
    """An acknowledgement must reach the controller at once, or it would cover later stops too."""
    # A reset that is not answered may still have arrived, and erased a stop.
    void = StageAlarm(
        "the controller does not answer", f"check its power, cable and baud rate, {ACKNOWLEDGE}"
    )
    if not wire.was_ever_heard:  # opening the port may have restarted it
        if await wire.status(_BOOT_TIME):
            return
    elif wire.input_was_active or not wire.dialect.locks_silently:
        if await _answers_at_once(wire):
            return
        if wire.is_talking:
            raise StageFault("the controller is still starting", "wait until it is done")
        if wire.dialect is not UNKNOWN and not wire.dialect.locks_silently:
            raise Silence
        wire.reset()  # so that it can answer the next acknowledgement
        raise void
    await _reset_watching(wire, _AT_ONCE)
    if not (wire.greeted and await _answers_at_once(wire)):
        raise void


async def _answers_at_once(wire: GrblWire) -> bool:
    wire.latest = None
    wire.link.send(b"?")
    return await wire.link.wait(lambda: wire.latest, _AT_ONCE)


async def examine_alarm(wire: GrblWire) -> None:
    """Raise unless the alarm could be that of a power-up. Grbl itself cannot be asked.

    In alarm nothing moves, so a line may go ahead of the reset even behind a half-sent one.
    """
    wire.active_alarm, wire.is_locked = None, False
    reply = await wire.command("$I")
    if reply not in (None, "ok"):
        reply = await wire.command("$I")
    for query in wire.dialect.alarm_queries:
        reply = reply and await wire.command(query)
    _check_configuration(wire)
    if wire.acknowledged:
        return
    if reply is None or wire.is_locked:  # FluidNC, stopped in mid-move, takes no line until reset
        raise StageAlarm("the controller is locked by an emergency stop or a limit switch", INSPECT)
    if reply == "ok":  # so the dialect is that of this board
        wire.link.send(wire.dialect.alarm_byte)
    await poll(wire)
    code = wire.active_alarm
    if code and code != wire.own_alarm and code not in wire.dialect.power_up_alarms:
        raise StageAlarm(wire.dialect.alarm(code), INSPECT)


async def reset_and_read(wire: GrblWire) -> StatusLine:
    """Fill in the wire's dialect and settings."""
    await _reset(wire)  # discards a half-sent line, which a newline would execute
    wire.work_offset = None
    status = await poll(wire, _BOOT_TIME)
    if status.state not in ("Idle", "Alarm"):
        cause = f"after a reset the controller is in the state {status.state}"
        raise StageAlarm(cause, f"check its inputs and start-up lines, {ACKNOWLEDGE}")
    await _ask(wire, "$I", optional=True)
    await _read_settings(wire)
    _check_configuration(wire)
    status = await poll(wire)
    if status.is_work and wire.work_offset is None:  # grblHAL may never send it
        for query in ("$G", "$#"):
            await _ask(wire, query)
        if system := wire.parameters.get(wire.work_system):
            shift = wire.parameters.get("G92", (0.0,) * len(system))
            wire.work_offset = tuple(map(sum, zip(system, shift, strict=False)))
    return status


async def _read_settings(wire: GrblWire) -> None:
    """Twice over, since the lines have no checksum and a wrong digit would misplace the grid."""
    before = None
    for _ in range(4):
        wire.settings = {}
        await _ask(wire, "$$")
        for query in wire.dialect.queries_for(wire.axes):
            await _ask(wire, query, optional=True)
        if wire.settings == before:
            return
        before = wire.settings
    raise StageFault("the controller's settings read differently each time", "check the cable")


async def _ask(wire: GrblWire, query: str, *, optional: bool = False) -> None:
    reply = await wire.command(query, _LISTING_TIME)
    if reply is None or (reply != "ok" and not optional):
        raise refusal(wire, query, reply)


async def _reset(wire: GrblWire) -> None:
    # FluidNC answers `?` before it is done, and then drops the lines that it was sent meanwhile.
    await _reset_watching(wire, REPLY_TIMEOUT)
    await asyncio.sleep(0.1)


async def _reset_watching(wire: GrblWire, timeout: float) -> None:
    """Over a slow link, a button could be pressed and released before the banner arrives."""
    wire.link.send(b"?")
    wire.reset()
    for _ in range(round(timeout / 0.1)):
        if await wire.link.wait(lambda: wire.greeted, 0.1):
            return
        wire.link.send(b"?")


def _check_configuration(wire: GrblWire) -> None:
    if wire.misconfigured:
        raise StageAlarm(
            "the controller's configuration is invalid",
            f"mend the errors that $SS lists, restart the controller, {ACKNOWLEDGE}",
        )
