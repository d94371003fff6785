"""What is known of a stage at one moment."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from followspot_core.site.schema import Point2
from followspot_core.stages.trajectory import HeadPath

_OUT_OF_SIGHT = 0.15  # seconds without a report from a turning head


class StageState(Enum):
    CONNECTING = auto()
    DISABLED = auto()
    HOMING = auto()
    WAITING = auto()  # for its turn under `max_moving`
    MOVING = auto()
    IDLE = auto()
    FAULT = auto()


class AimSample(NamedTuple):
    """A head's pan and tilt, and when they were measured, on the monotonic clock."""

    time: float
    aim: Point2


@dataclass(frozen=True)
class StageReport:
    """`offset` is the last known place in metres from slot 0; `slot` is set only on arrival."""

    zone: int
    protocol: str
    port: str
    open_loop: bool
    state: StageState
    offset: Point2 | None
    target: int | None
    slot: int | None
    cause: str
    cure: str
    travel_m: float
    moves: int
    firmware: str = ""
    needs_operator: bool = False  # a fault that is not tried again until it is acknowledged
    sightings: tuple[AimSample, ...] = ()  # the last few of its head, the newest last
    turned_deg: float = 0.0  # by pan and tilt together
    on_aim: float = 0.0  # when it last heard aims that it had already reached

    @property
    def aim(self) -> Point2 | None:
        return self.sightings[-1].aim if self.sightings else None


def aims_at_one_time(
    reports: Iterable[StageReport], now: float, not_before: float = 0.0
) -> tuple[float, dict[int, Point2]]:
    """The latest time by which every turning head was measured, and all heads' aims then.

    Heads answer one by one, so each aim is interpolated between two sightings of its own.
    A head that homes, or that turns out of touch, could be anywhere and is left out.
    """
    seen, time = {}, now
    for report in reports:
        if not report.sightings or report.state is StageState.HOMING:
            continue
        if report.state is StageState.MOVING:
            if now - report.sightings[-1].time > _OUT_OF_SIGHT:
                continue
            time = min(time, report.sightings[-1].time)
        times, aims = zip(*report.sightings, strict=True)
        seen[report.zone] = HeadPath(times, aims, now)
    time = max(time, not_before)
    return time, {zone: path.at(time) for zone, path in seen.items()}
