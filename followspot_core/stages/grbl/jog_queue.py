"""What a controller still has to do of the jogs that it was sent. Time is an argument."""

import math
from operator import mul, sub

from followspot_core.stages.grbl.axes import Axes
from followspot_core.stages.lookahead import Block, Vector, plan_block, plan_ramps

_MOST_BLOCKS = 12  # Grbl's planner and FluidNC's hold 15


class JogQueue:
    """`end` is the goal of the last jog, which the axes pass `ahead` seconds after `measured`.

    Each report shows how far along the queue the axes are, so errors of timing do not add up.
    """

    def __init__(self, axes: Axes, position: Vector, measured: float) -> None:
        self._axes = axes
        self.end, self.measured = position, measured
        self.blocks: list[Block] = []
        self._covered = self._speed = self.ahead = 0.0

    def drained(self, measured: float) -> None:
        """The controller has reported rest at `end`."""
        self.blocks, self.measured = [], measured
        self._covered = self._speed = self.ahead = 0.0

    def observe(self, position: Vector, measured: float) -> None:
        """Where the path crosses itself, the earlier place counts: more is then taken as queued."""
        elapsed, self.measured = measured - self.measured, measured
        if not self.blocks:
            return
        places = []
        for index, block in enumerate(self.blocks):
            covered = sum(map(mul, map(sub, position, block.start), block.direction))
            covered = min(max(covered, 0.0 if index else self._covered), block.length)
            places.append((math.dist(position, block.point(covered)), index, covered))
            if places[-1][0] <= self._axes.resolution:
                break
        _, index, covered = min(places)
        gone = sum(block.length for block in self.blocks[:index]) + covered - self._covered
        self.blocks, self._covered = self.blocks[index:], covered
        self._speed = gone / elapsed if elapsed > 0 else self._speed
        self.ahead = self._seconds(self.blocks, stop=False)

    def append(self, goal: Vector, seconds: float, rest_within: float) -> float | None:
        """Add the jog that takes `seconds` to `goal`, and return its speed.

        None if the axes would then not be at rest within `rest_within` seconds of the last report.
        """
        axes, last = self._axes, self.blocks[-1] if self.blocks else None
        speed = math.dist(self.end, goal) / seconds
        block = plan_block(
            self.end, goal, speed, axes.accelerations, axes.speeds, last, axes.deviation
        )
        blocks = [*self.blocks, block]
        if len(blocks) > _MOST_BLOCKS or self._seconds(blocks, stop=True) > rest_within:
            return None
        self.blocks, self.end = blocks, goal
        # Behind other jogs, this estimate need only last until the next report.
        self.ahead += block.length / block.speed if last else self._seconds(blocks, stop=False)
        return block.speed

    def take_back(self) -> None:
        """The controller did not accept the last jog."""
        self.end = self.blocks.pop().start

    def _seconds(self, blocks: list[Block], *, stop: bool) -> float:
        ramps = plan_ramps(blocks, self._covered, self._speed, stop=stop)
        return sum([ramp[-1] for ramp in ramps])
