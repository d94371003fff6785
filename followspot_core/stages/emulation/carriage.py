"""The mechanics under an emulated controller: where the panel truly is."""

import math

Vector = tuple[float, ...]


class Carriage:
    """Moves in straight lines and takes real time. Set `jammed` to stall it where it is."""

    def __init__(self, position: Vector) -> None:
        self.position = position
        self.moving = self.jammed = False
        self._start = self._goal = position
        self._profile = (0.0, 1.0, 1.0)  # distance, peak speed, acceleration
        self._began = self._ends = self._now = 0.0
        self._braking: tuple[float, float] | None = None  # from this distance, at this speed

    @property
    def distance_left(self) -> float:
        return math.dist(self.position, self._goal) if self.moving else 0.0

    def go(self, goal: Vector, speed: float, acceleration: float, now: float) -> None:
        self.advance(now)
        self._start, self._goal, self._braking = self.position, goal, None
        distance = math.dist(self.position, goal)
        peak = min(speed, math.sqrt(distance * acceleration))  # short moves never reach `speed`
        self._profile, self.moving = (distance, peak, acceleration), distance > 0
        self._began = now
        self._ends = now + (distance / peak + peak / acceleration if self.moving else 0.0)

    def brake(self, now: float) -> None:
        """Slow down to a stop along the way."""
        self.advance(now)
        if self.moving and not self._braking:
            _, top, acceleration = self._profile
            speed = min(top, acceleration * min(now - self._began, self._ends - now))
            self._braking = (math.dist(self._start, self.position), speed)
            self._began, self._ends = now, now + speed / acceleration
            self.moving = not self.jammed

    def halt(self, now: float) -> None:
        """Stop dead, as on a reset."""
        self.advance(now)
        self.moving = False

    def advance(self, now: float) -> None:
        passed, self._now = now - self._now, now
        if not self.moving or not passed:
            return
        if self.jammed:
            self._began, self._ends = self._began + passed, self._ends + passed
            return
        self.moving = now < self._ends
        distance, peak, acceleration = self._profile
        elapsed = min(now, self._ends) - self._began
        if self._braking:
            covered = self._braking[0] + (self._braking[1] - acceleration * elapsed / 2) * elapsed
        elif self.moving:  # as `motion.distance_covered`, without NumPy's cost on single numbers
            rising, braking = min(elapsed, peak / acceleration), max(elapsed - distance / peak, 0.0)
            covered = (rising**2 - braking**2) * acceleration / 2 + peak * (elapsed - rising)
        else:
            covered = distance
        share = min(1.0, covered / distance)
        pairs = zip(self._start, self._goal, strict=True)
        self.position = tuple(b if share == 1 else a + (b - a) * share for a, b in pairs)
