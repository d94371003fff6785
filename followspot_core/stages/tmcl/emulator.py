"""Two-axis TMCL modules on one bus."""

from collections import deque
from collections.abc import Mapping

from followspot_core.stages.emulation.carriage import Carriage
from followspot_core.stages.tmcl import codec
from followspot_core.stages.tmcl.codec import Reply, Request

_FRAME_GAP = 0.5  # after this long, half a frame is forgotten


class _Axis:
    """`carriage.position` is the truth, in microsteps from the reference switch."""

    def __init__(self, position: int) -> None:
        self.carriage = Carriage((float(position),))
        self.goals: deque[int] = deque(maxlen=100)  # of the moves that it accepted, in truth
        self.zero = position
        self.target = 0
        self.searching = False

    @property
    def actual(self) -> int:
        return round(self.carriage.position[0]) - self.zero


class TmclModule:
    """Faults: `dead`, `search_fails`, each axis's `carriage.jammed`, and `power_cycle`."""

    def __init__(
        self, speed: float, acceleration: float, position: tuple[int, int] = (0, 0)
    ) -> None:
        self.axes = [_Axis(at) for at in position]
        self.dead = self.search_fails = False
        self._profile = (speed, (acceleration,))
        self._booted = 0.0

    def power_cycle(self, now: float) -> None:
        self._booted = now
        for axis in self.axes:
            axis.carriage.halt(now)
            axis.zero, axis.target, axis.searching = round(axis.carriage.position[0]), 0, False

    def execute(self, request: Request, now: float) -> tuple[int, int]:
        """The reply's status and value."""
        if request.command == codec.GET_GLOBAL:
            tick = int((now - self._booted) * 1000) % 2**31
            return (codec.SUCCESS, tick) if request.type == codec.TICK_TIMER else (3, 0)
        if request.command not in (codec.STOP, codec.MOVE, codec.GET_AXIS, codec.REFERENCE):
            return 2, 0
        if request.motor >= len(self.axes):
            return 4, 0
        axis = self.axes[request.motor]
        axis.carriage.advance(now)
        if axis.searching and not axis.carriage.moving and not self.search_fails:
            axis.zero, axis.target, axis.searching = 0, 0, False
        value = self._on_axis(axis, request, now)
        return (3, 0) if value is None else (codec.SUCCESS, value)

    def _on_axis(self, axis: _Axis, request: Request, now: float) -> int | None:
        asked = request.command, request.type
        if request.command == codec.GET_AXIS:
            reached = int(axis.actual == axis.target and not axis.carriage.moving)
            values = {codec.TARGET: axis.target, codec.ACTUAL: axis.actual, codec.REACHED: reached}
            return values.get(request.type)
        if asked == (codec.REFERENCE, codec.SEARCHING):
            return int(axis.searching)
        if request.command == codec.STOP or asked == (codec.REFERENCE, codec.ABORT):
            axis.searching = False
            axis.carriage.brake(now)
        elif asked == (codec.REFERENCE, codec.START):
            axis.searching = True
            axis.carriage.go((0.0,), *self._profile, now)
        elif asked == (codec.MOVE, 0):
            axis.target = request.value
            axis.goals.append(request.value + axis.zero)
            axis.carriage.go((float(axis.goals[-1]),), *self._profile, now)
        else:
            return None
        return request.value


class TmclEmulator:
    busy = False  # a module speaks only when asked

    def __init__(self, modules: Mapping[int, TmclModule]) -> None:
        self.modules = modules
        self._received, self._heard = b"", 0.0

    def step(self, received: bytes, now: float) -> bytes:
        if received:
            self._received = (self._received if now - self._heard < _FRAME_GAP else b"") + received
            self._heard = now
        sent = b""
        while len(self._received) >= codec.FRAME:
            frame, self._received = self._received[: codec.FRAME], self._received[codec.FRAME :]
            request = Request(*codec.decode(frame))
            module = self.modules.get(request.address)
            if module is not None and not module.dead:
                status, value = module.execute(request, now) if codec.is_intact(frame) else (1, 0)
                host = codec.FACTORY_REPLY_ADDRESS
                sent += codec.encode(Reply(host, request.address, status, request.command, value))
        return sent
