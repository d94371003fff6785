"""The one interface behind which every protocol stands."""

import asyncio
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from followspot_core.errors import FollowSpotError
from followspot_core.site import Ceiling
from followspot_core.site.schema import Point2
from followspot_core.site.stages import Stage, Travel
from followspot_core.stages.report import AimSample
from followspot_core.stages.trajectory import HeadPath

Wanted = Callable[[], bool]
STALLED_AFTER = 1.5  # seconds without progress
_AIMS_LAST = 0.3  # seconds after they were heard, when no more of them can be queued in time
_SIGHTINGS = 5
ACKNOWLEDGE = "then disable and enable"
INSPECT = f"inspect the stage, {ACKNOWLEDGE}"


def now() -> float:
    """The event loop's clock, so that a soak can run in virtual time."""
    return asyncio.get_running_loop().time()


class StageFault(FollowSpotError):
    """A stage cannot go on. It is tried again after a pause."""

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(f"{cause}; {cure}")
        self.cause, self.cure = cause, cure


class StageAlarm(StageFault):
    """A fault that waits for the operator."""


class StageOrders:
    """What is wanted of a stage, which may change while it moves, and the `slot` that it is at."""

    def __init__(self, on_arrival: Callable[[], None]) -> None:
        self.target: int | None = None
        self.slot: int | None = None
        self.last_path: HeadPath | None = None
        self._on_arrival = on_arrival

    @property
    def path(self) -> HeadPath | None:
        path = self.last_path
        return path if path and now() - path.heard < _AIMS_LAST else None

    def need(self, drive: "Drive") -> bool:
        """Whether they call for motion."""
        path = self.path
        return self.target not in (None, self.slot) or bool(path and drive.must_turn(path))

    def arrive(self, slot: int) -> None:
        self.slot = slot
        self._on_arrival()


class StandingAim(StageOrders):
    """One aim that needs no repeating, and no move of the slide."""

    def __init__(self, aim: Sequence[float]) -> None:
        super().__init__(on_arrival=lambda: None)
        self._aim = aim

    @property
    def path(self) -> HeadPath:
        return HeadPath([0.0], [self._aim], now())


class Drive(ABC):
    """One stage's protocol. Any coroutine may raise StageFault; only shutdown cancels one.

    `home`, `move` and `follow` ask `wanted()` before each command that starts motion. Once it is
    False they bring the stage to rest and return.
    """

    open_loop = False

    def __init__(self, stage: Stage, ceiling: Ceiling) -> None:
        self.stage = stage
        self.ceiling = ceiling
        self.referenced = False
        self.firmware = ""  # its name and version, where the protocol tells
        self.offset: Point2 | None = None
        self.sightings: tuple[AimSample, ...] = ()  # the last few of its head
        self.travel_m = self.turned_deg = 0.0
        self.poll_period = 0.05

    @abstractmethod
    async def connect(self) -> None:
        """Open the link if need be, and learn the controller's state. Starts no motion."""

    @abstractmethod
    async def home(self, wanted: Wanted) -> None:
        """Set `referenced`, unless interrupted."""

    @abstractmethod
    async def move(self, slot: int, wanted: Wanted) -> bool:
        """True only once the controller has confirmed that it rests at `slot`."""

    def must_turn(self, path: HeadPath) -> bool:
        """Whether what is left of `path` leads anywhere that the head is not."""
        return False

    async def follow(self, orders: StageOrders, wanted: Wanted) -> None:
        """In place of `move` under a head: carry out `orders` until they need no more motion."""
        raise NotImplementedError

    @abstractmethod
    async def check(self) -> None:
        """Confirm that a resting stage is still there, and still where it was."""

    @abstractmethod
    def stop(self) -> None:
        """Send the bytes that stop any motion, without waiting. Never raises."""

    @abstractmethod
    async def finish(self) -> None:
        """Leave the controller in order before the port closes."""

    @abstractmethod
    def acknowledge(self) -> None:
        """The operator has dealt with whatever stopped it. This covers the next `connect` only."""

    def give_up_connecting(self) -> None:  # noqa: B027 - most protocols never wait long
        """Make a `connect` that is waiting for a silent controller fail now."""

    def slot_offset(self, slot: int) -> Point2:
        x, y = self.ceiling.slot_offsets[slot].tolist()
        return x, y

    def locate(self, offset: Point2) -> None:
        if self.offset is not None:
            self.travel_m += math.dist(self.offset, offset)
        self.offset = offset

    def locate_head(self, aim: Point2, measured: float) -> None:
        if self.sightings:
            pan, tilt = self.sightings[-1].aim
            self.turned_deg += math.degrees(abs(aim[0] - pan) + abs(aim[1] - tilt))
        self.sightings = (*self.sightings[1 - _SIGHTINGS :], AimSample(measured, aim))

    def check_fit(self, origin: Point2, travel: Travel) -> None:
        """Every command names a slot, so none can be out of range once the whole grid fits."""
        if misfit := self.stage.misfit(self.ceiling.span, origin, travel):
            cure = "correct `origin`, `direction` or `pitch` in the site file, and restart"
            raise StageAlarm(misfit, cure)


class Progress:
    """Raises StageAlarm for a move that gets no nearer to its goal."""

    def __init__(self, goal: Sequence[float]) -> None:
        self._goal = goal
        self._nearest = math.inf
        self._since = now()
        self._idle_polls = 0

    def update(self, position: Sequence[float]) -> None:
        distance, moment = math.dist(position, self._goal), now()
        self._idle_polls += 1
        if distance < self._nearest:
            self._nearest, self._since, self._idle_polls = distance, moment, 0
        elif moment - self._since > STALLED_AFTER and self._idle_polls > 2:
            raise StageAlarm(
                "the stage stopped short of its slot: a stall or a limit switch",
                f"clear what blocks it, {ACKNOWLEDGE}",
            )
