"""Whether a vehicle moves and how fast: by its own word where it gives one, else by its poses."""

import math
from typing import NamedTuple

from followspot_core.site.schema import Point2
from followspot_core.tracking.odometer import SLOWEST, Odometer
from followspot_core.tracking.standstill import LEAST_DRIVE
from followspot_core.tracking.vehicle import USUAL_SPEED, Pose

_OUT_OF_ORDER = 0.5  # seconds; less may be the jitter of our own transport
_QUIET = 0.6  # seconds without a pose, after which none is likely to follow at once
_PAUSE = 1.5  # seconds without a pose in which a vehicle may have stopped and started
_LONGEST_SILENCE = 8.0
_LONGEST_GUESS = 10.0  # seconds for which a pose is carried in a straight line
_FIRST_PATIENCE = 3.0  # how long a reported velocity holds, before the source's rate is known
_NUDGING = 0.15  # metres a second; rare poses that show less are separate small moves
_STARTING = 0.3  # metres a second; less, at its place of rest, is not yet the speed of its drive
_STALLED = 3.0  # seconds for which it may say that it moves without getting anywhere
_FASTEST = 10.0
_JITTERS = 4.0  # standard deviations by which a standing vehicle's poses may seem to leave


class Movement(NamedTuple):
    """What one pose shows. It is `alone` if it came after a silence."""

    moving: bool
    position: Point2
    jumped: bool
    alone: bool


class Motion:
    """`position` and `velocity` are as of `time`, when the last pose was measured; it came at
    `heard`. A vehicle is `under_way` if it would have told us that it had stopped."""

    def __init__(self) -> None:
        self.position = self.velocity = (0.0, 0.0)
        self.time = self.heard = -math.inf
        self.under_way = False
        self._odometer = Odometer()
        self._moving = False
        self._last = (0.0, 0.0)
        self._claim: tuple[float, Point2] | None = None  # when and where it last got somewhere
        self._cruise: float | None = None
        self._gap = 0.0

    @property
    def frequent(self) -> bool:
        """Whether poses come quickly enough to be averaged."""
        return self._odometer.frequent

    @property
    def scatter(self) -> float:
        """The jitter that the last poses show, in metres; 0 if they are too few to show any."""
        return self._odometer.scatter

    def overtaken(self, pose: Pose, now: float) -> bool:
        return now >= self.heard and now - pose.age < self.time - _OUT_OF_ORDER

    def quiet(self, now: float) -> bool:
        return now - self.heard > _QUIET

    def silent(self, now: float) -> bool:
        """Whether a pose is overdue. AMCL reports each 0.25 m, so its silence means standing."""
        patience = min(max(2.5 * self._odometer.interval, _QUIET), _LONGEST_SILENCE)
        if self.under_way and not self.frequent:
            patience = min(max(1.25 * self._gap, _FIRST_PATIENCE), _LONGEST_GUESS)
        return now - self.heard > patience

    def speed(self, limit: float | None) -> float:
        """Never 0. Where it has not said, what it made before, within its route's `limit`."""
        usual = min(self._cruise or limit or USUAL_SPEED, limit or math.inf)
        return math.hypot(*self.velocity) or usual

    def carry(self, now: float, routed: bool) -> float:
        """The seconds by which to carry the last pose forward."""
        age = max(now - self.time, 0.0)
        if not self.under_way:  # had it gone much further, it would have said so
            age = min(age, self.heard - self.time + max(1.25 * self._odometer.interval, _QUIET))
        return age if routed else min(age, _LONGEST_GUESS)

    def observe(
        self, pose: Pose, sigma: float, now: float, rest: Point2 | None, jitter: float
    ) -> Movement:
        """`rest` is where the vehicle has been believed to stand, if it has, and `jitter` what its
        poses have shown at rest. A few of them may line up by chance, and seem to show less."""
        position, odometer = (pose.x, pose.y), self._odometer
        time = max(now - pose.age, self.time) if now >= self.heard else now - pose.age
        alone = self.silent(now) and (now - self.heard > _PAUSE or not self._moving)
        step, elapsed = math.dist(position, self._last), time - self.time
        self._gap = elapsed = elapsed if math.isfinite(elapsed) else 0.0
        if self._claim and elapsed > _PAUSE and _NUDGING < step / elapsed < _FASTEST:
            self._cruise = step / elapsed
        self.time, self.heard, self._last = time, now, position

        jumped = odometer.add(pose.x, pose.y, sigma, time)
        fit = odometer.fit
        # Rare poses: the last step says more than a line through three of them.
        halted = not odometer.frequent and step < min(LEAST_DRIVE, fit.speed * elapsed / 3)
        if alone or halted or (elapsed > _PAUSE and fit.speed < _NUDGING):
            fit = odometer.restart()
        doubt = max(fit.jitter, _JITTERS * jitter if odometer.frequent else 0.0)
        away = rest is None or math.dist(fit.position, rest) > LEAST_DRIVE + doubt
        self.position = fit.position if odometer.frequent else position
        self.velocity = fit.velocity
        moving, claimed = bool(fit.speed) and away, False
        if pose.velocity is not None or pose.driving is not None:
            moving, claimed = self._heed(pose, rest, moving)
        else:
            self._claim = None
        if moving and odometer.frequent and fit.speed > _STARTING:
            self._cruise = max(fit.speed, 0.98 * (self._cruise or 0.0))
        self._moving, self.under_way = moving, claimed or (moving and pose.periodic)
        return Movement(moving, self.position, jumped, alone or elapsed > _PAUSE)

    def _heed(self, pose: Pose, rest: Point2 | None, seen_moving: bool) -> tuple[bool, bool]:
        """Whether it moves, and whether it says so. `seen_moving` is what its poses show."""
        position, speed = (pose.x, pose.y), math.hypot(*pose.velocity or (0, 0))
        claims = speed >= SLOWEST if pose.driving is None else pose.driving
        if not claims:
            self._claim = None
        elif self._claim is None or math.dist(position, self._claim[1]) > LEAST_DRIVE:
            self._claim = self.time, position
        if self._claim is None or self.time - self._claim[0] > _STALLED:
            if self._moving:
                self._odometer.restart()
            self.position, self.velocity = position, (0.0, 0.0)
            return False, False
        away = rest is None or math.dist(position, rest) > 2 * LEAST_DRIVE
        if pose.velocity and speed >= SLOWEST and (away or speed >= _STARTING):
            self.position, self.velocity = position, pose.velocity
            return True, True
        if self.frequent:  # turning on the spot counts as driving too
            return seen_moving, True
        self.position, self.velocity = position, self.velocity if seen_moving else (0.0, 0.0)
        return away, True
