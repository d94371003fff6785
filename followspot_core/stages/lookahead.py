"""How a GRBL planner runs through a queue of straight moves: as fast as lets it stop at the end.

The driver predicts with it when a head will be at rest, and the emulators move by it.
Lengths are in the axes' own units, and times in seconds.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

Vector = tuple[float, ...]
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


class Ramp(NamedTuple):
    """A trapezoid of speed over one block, or over the rest of it."""

    entry: float
    peak: float
    exit: float
    acceleration: float
    seconds: float

    def after(self, elapsed: float) -> tuple[float, float]:
        """The distance covered, and the speed."""
        entry, peak, end, acceleration, seconds = self
        rising = min(elapsed, (peak - entry) / acceleration)
        braking = max(elapsed - seconds + (peak - end) / acceleration, 0.0)
        speed = entry + acceleration * (rising - braking)
        covered = entry * rising + peak * (elapsed - rising)
        return covered + acceleration * (rising**2 - braking**2) / 2, speed


def along(limits: Vector, direction: Vector) -> float:
    """The most speed or acceleration along a unit `direction`, given each axis's."""
    return min(limit / abs(unit) for limit, unit in zip(limits, direction, strict=True) if unit)


def plan_block(
    start: Vector,
    end: Vector,
    speed: float,
    accelerations: Vector,
    before: Block | None = None,
    deviation: float = JUNCTION_DEVIATION,
) -> Block:
    """The move from `start` to another point, after the block `before`.

    A corner is taken as fast as an arc that misses it by `deviation` could be.
    """
    length = math.dist(start, end)
    direction = tuple([(b - a) / length for a, b in zip(start, end, strict=True)])
    corner = 0.0
    if before is not None:
        corner, turn = min(speed, before.speed), math.dist(direction, before.direction)
        if turn > 1e-3:
            inward = tuple((b - a) / turn for a, b in zip(before.direction, direction, strict=True))
            cosine = math.sqrt(max(1 - turn**2 / 4, 0.0))  # of half the change of heading
            radius = deviation * cosine / (1 - cosine)
            corner = min(corner, math.sqrt(along(accelerations, inward) * radius))
    return Block(start, end, length, direction, speed, along(accelerations, direction), corner)


def plan_ramps(
    blocks: Sequence[Block], covered: float, speed: float, *, stop: bool = True
) -> list[Ramp]:
    """One for each block, from `covered` along the first one at `speed`.

    Without `stop`, the last one is left at its full speed, as if another followed.
    """
    exits, entry = [], 0.0 if stop else blocks[-1].speed
    for block in reversed(blocks):
        exits.append(entry)
        entry = min(block.corner, math.sqrt(entry**2 + 2 * block.acceleration * block.length))
    ramps = []
    for block, end in zip(blocks, reversed(exits), strict=True):
        acceleration = block.acceleration
        room = 2 * acceleration * max(block.length - covered, 0.0)
        entry = min(speed, block.speed, math.sqrt(end**2 + room))
        covered, speed = 0.0, min(end, math.sqrt(entry**2 + room))
        squares = entry**2 + speed**2
        peak = min(block.speed, math.sqrt((room + squares) / 2))
        level = (room + squares - 2 * peak**2) / (2 * peak) if peak else 0.0
        seconds = (2 * peak - entry - speed + level) / acceleration
        ramps.append(Ramp(entry, peak, speed, acceleration, seconds))
    return ramps
