"""How a GRBL planner runs through a queue of straight moves: as fast as lets it stop at the end.

The driver predicts with it when a head will be at rest, and the emulators move by it.
Lengths are in the axes' own units, and times in seconds.
"""

import math
from collections.abc import Iterator, Sequence
from operator import sub, truediv
from typing import NamedTuple

Vector = tuple[float, ...]
# A trapezoid of speed: on entry, at the peak and on exit; the acceleration; and its seconds.
Ramp = tuple[float, float, float, float, float]
JUNCTION_DEVIATION = 0.01  # as all three firmwares are shipped


class Block(NamedTuple):
    """One straight move. `corner` is the most speed with which it may be entered."""

    start: Vector
    end: Vector
    length: float
    direction: Vector
    speed: float
    acceleration: float
    corner: float

    def point(self, covered: float) -> Vector:
        pairs = zip(self.start, self.direction, strict=True)
        return tuple([at + unit * covered for at, unit in pairs])


def after(ramp: Ramp, elapsed: float) -> tuple[float, float]:
    """The distance covered, and the speed."""
    entry, peak, end, acceleration, seconds = ramp
    rising = min(elapsed, (peak - entry) / acceleration)
    braking = max(elapsed - seconds + (peak - end) / acceleration, 0.0)
    covered = entry * rising + peak * (elapsed - rising)
    covered += acceleration * (rising**2 - braking**2) / 2
    return covered, entry + acceleration * (rising - braking)


def along(limits: Vector, direction: Vector) -> float:
    """The most speed or acceleration along a unit `direction`, given each axis's."""
    return 1 / float(max(map(truediv, map(abs, direction), limits)))


def plan_block(
    start: Vector,
    end: Vector,
    speed: float,
    accelerations: Vector,
    speeds: Vector = (),
    before: Block | None = None,
    deviation: float = JUNCTION_DEVIATION,
) -> Block:
    """The move from `start` to another point, after the block `before`, within each axis's limits.

    A corner is taken as fast as an arc that misses it by `deviation` could be.
    """
    length = math.dist(start, end)
    direction = tuple([step / length for step in map(sub, end, start)])
    speed = min(speed, along(speeds, direction)) if speeds else speed
    corner = 0.0
    if before is not None:
        corner, turn = min(speed, before.speed), math.dist(direction, before.direction)
        if turn > 1e-3:
            inward = along(accelerations, tuple(map(sub, direction, before.direction))) * turn
            cosine = math.sqrt(max(1 - turn**2 / 4, 0.0))  # of half the change of heading
            radius = deviation * cosine / (1 - cosine)
            corner = min(corner, math.sqrt(inward * radius))
    return Block(start, end, length, direction, speed, along(accelerations, direction), corner)


def plan_ramps(
    blocks: Sequence[Block], covered: float, speed: float, *, stop: bool = True
) -> Iterator[Ramp]:
    """One for each block, from `covered` along the first one at `speed`.

    Without `stop`, the last one is left at its full speed, as if another followed.
    """
    exits, entry = [], 0.0 if stop else blocks[-1].speed ** 2  # squared speeds, until the yield
    for block in reversed(blocks):
        exits.append(entry)
        entry = min(block.corner**2, entry + 2 * block.acceleration * block.length)
    entry = speed**2
    for _, _, length, _, top, acceleration, _ in blocks:
        end, room = exits.pop(), 2 * acceleration * (length - covered if length > covered else 0.0)
        entry = min(entry, top * top, end + room)
        end = min(end, entry + room)
        peak = min(top * top, (room + entry + end) / 2)
        first, most, last = entry**0.5, peak**0.5, end**0.5
        level = (room + entry + end - 2 * peak) / (2 * most) if most else 0.0
        yield first, most, last, acceleration, (2 * most - first - last + level) / acceleration
        covered, entry = 0.0, end
