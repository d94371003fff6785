"""Velocity from poses alone, through noise, silence and relocalisation."""

import math
from collections import deque
from dataclasses import dataclass

from followspot_core.site.schema import Point2

_WINDOW = 0.75  # seconds of poses in the fit, when they come quickly
_MEMORY = 8.0  # slow sources keep three poses, but none older than this
_CLOSEST = 0.04  # seconds; a faster source is thinned so that the window stays small
_SLOWEST = 0.03  # metres a second
_SIGNIFICANCE = 5.0
_MOST_JITTER = 0.05


@dataclass(frozen=True)
class Fit:
    """A straight line through the recent poses, taken at the newest. `velocity` is (0, 0)
    unless it stands clear of their `jitter`."""

    position: Point2
    velocity: Point2
    jitter: float

    @property
    def speed(self) -> float:
        return math.hypot(*self.velocity)


class Odometer:
    def __init__(self) -> None:
        self._poses: deque[tuple[float, float, float]] = deque()
        self.fit = Fit((0.0, 0.0), (0.0, 0.0), 0.0)
        self.time = -math.inf
        self._interval = 0.0

    def silent(self, now: float) -> bool:
        """Whether a pose is overdue. AMCL reports each 0.25 m, so silence means standing."""
        return now - self.time > min(max(2.5 * self._interval, 0.6), _MEMORY)

    def add(self, x: float, y: float, sigma: float, now: float) -> bool:
        """Take a pose. True if it is a jump that no driving explains."""
        poses, jumped = self._poses, self._is_jump(x, y, now)
        if jumped or now < self.time:
            poses.clear()
        if len(poses) > 1 and now - poses[-2][0] < _CLOSEST:
            poses.pop()
        poses.append((now, x, y))
        while now - poses[0][0] > (_WINDOW if len(poses) > 3 else _MEMORY):
            poses.popleft()
        if len(poses) > 1:
            self._interval = (now - poses[0][0]) / (len(poses) - 1)
        self.time = now
        # A relocalised vehicle drives on as before, and its next poses will say if it does not.
        self.fit = Fit((x, y), self.fit.velocity, self.fit.jitter) if jumped else self._fit(sigma)
        return jumped

    def _is_jump(self, x: float, y: float, now: float) -> bool:
        if len(self._poses) < 3:
            return False
        fit, elapsed = self.fit, now - self.time
        expected = [p + v * elapsed for p, v in zip(fit.position, fit.velocity, strict=True)]
        # Starting, stopping and turning about all stay within this.
        possible = 0.15 + 5 * fit.jitter + 2 * max(fit.speed, 0.75) * elapsed
        return math.dist((x, y), expected) > possible + fit.speed * _WINDOW / 2

    def _fit(self, sigma: float) -> Fit:
        count, (now, last_x, last_y) = len(self._poses), self._poses[-1]
        st = sx = sy = stt = stx = sty = squares = 0.0
        for t, x, y in self._poses:
            t, x, y = t - now, x - last_x, y - last_y
            st, sx, sy = st + t, sx + x, sy + y
            stt, stx, sty = stt + t * t, stx + t * x, sty + t * y
            squares += x * x + y * y
        spread, jitter = stt - st * st / count, min(sigma, _MOST_JITTER)
        if spread < 1e-4:
            return Fit((last_x, last_y), (0.0, 0.0), jitter)
        vx, vy = (stx - st * sx / count) / spread, (sty - st * sy / count) / spread
        speed = math.hypot(vx, vy)
        if count > 4:
            residual = squares - (sx * sx + sy * sy) / count - speed**2 * spread
            jitter = math.sqrt(max(residual, 0.0) / (2 * count - 4))
        # Poses a quarter of a metre apart are driving, however poor the covariance says they are.
        if speed < max(_SLOWEST, min(_SIGNIFICANCE * jitter, self._bar(count)) / spread**0.5):
            return Fit((last_x + sx / count, last_y + sy / count), (0.0, 0.0), jitter)
        position = last_x + (sx - vx * st) / count, last_y + (sy - vy * st) / count
        return Fit(position, (vx, vy), jitter)

    @staticmethod
    def _bar(count: int) -> float:
        return math.inf if count > 4 else 0.15
