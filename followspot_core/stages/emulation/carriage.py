"""The mechanics under an emulated controller: where the panel truly is."""

import math

from followspot_core.stages.lookahead import Block, Ramp, Vector, after, plan_block, plan_ramps


class Carriage:
    """Moves in straight lines and takes real time. Set `jammed` to stall it where it is."""

    def __init__(self, position: Vector) -> None:
        self.position = position
        self.blocks: list[Block] = []
        self.jammed = self.braking = False
        self.speed = 0.0
        self._covered = self._now = 0.0  # along the first block

    @property
    def moving(self) -> bool:
        return bool(self.blocks)

    @property
    def distance_left(self) -> float:
        return sum(block.length for block in self.blocks) - self._covered

    def go(
        self, goal: Vector, speed: float, accelerations: Vector, now: float, speeds: Vector = ()
    ) -> None:
        """Set off from rest."""
        self.halt(now)
        if goal != self.position:
            self.blocks.append(plan_block(self.position, goal, speed, accelerations, speeds))

    def go_on(self, goal: Vector, speed: float, accelerations: Vector, speeds: Vector) -> None:
        """While moving: pass through the last goal to this one, as fast as the corner allows."""
        if goal != (last := self.blocks[-1]).end:
            self.blocks.append(plan_block(last.end, goal, speed, accelerations, speeds, last))

    def brake(self, now: float) -> None:
        """Slow down to a stop along the way."""
        self.advance(now)
        self.braking = self.moving
        if self.jammed:
            self._stand()

    def halt(self, now: float) -> None:
        """Stop dead, as on a reset."""
        self.advance(now)
        self._stand()

    def advance(self, now: float) -> None:
        left, self._now = now - self._now, now
        if not self.blocks or self.jammed or left <= 0:
            return
        for planned in plan_ramps(tuple(self.blocks), self._covered, self.speed):
            block = self.blocks[0]
            ramp, stops_within = self._braking_ramp(block) if self.braking else (planned, False)
            _, _, leaving, _, seconds = ramp
            if seconds > left or stops_within:
                covered, self.speed = after(ramp, min(left, seconds))
                self._covered += covered
                self.position = block.point(self._covered)
                if seconds > left:
                    return
                break
            left -= seconds
            self.position, self.speed, self._covered = self.blocks.pop(0).end, leaving, 0.0
        self._stand()

    def _braking_ramp(self, block: Block) -> tuple[Ramp, bool]:
        spare = self.speed**2 - 2 * block.acceleration * (block.length - self._covered)
        end = math.sqrt(max(spare, 0.0))
        seconds = (self.speed - end) / block.acceleration
        return (self.speed, self.speed, end, block.acceleration, seconds), spare < -1e-6

    def _stand(self) -> None:
        self.blocks, self.braking, self.speed, self._covered = [], False, 0.0, 0.0
