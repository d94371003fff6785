"""Velocity from poses alone, through noise, silence and relocalisation."""

import math
from collections import deque
from typing import NamedTuple

from followspot_core.site.schema import Point2

_WINDOW = 0.75  # seconds of poses in the fit, when they come quickly
_MEMORY = 8.0  # slow sources keep three poses, but none older than this
_CLOSEST = 0.04  # seconds; a faster source is thinned so that the window stays small
SLOWEST = 0.03  # metres a second
_SIGNIFICANCE = 5.0
_MOST_JITTER = 0.05
_SURE_STEP = 0.15
_AT_REST = 4  # poses averaged for the place of a vehicle that stands


class LineFit(NamedTuple):
    """A straight line through the recent poses, taken at the newest. `velocity` is (0, 0)
    unless it stands clear of their `jitter`."""

    position: Point2
    velocity: Point2
    jitter: float
    speed: float = 0.0


class Odometer:
    """`interval` is the seconds between poses, which are `frequent` if four fit a window."""

    def __init__(self) -> None:
        self._poses: deque[tuple[float, float, float]] = deque()
        self.fit = LineFit((0.0, 0.0), (0.0, 0.0), 0.0)
        self.time = -math.inf
        self.interval = 0.0
        self.frequent = self._jumped = False

    @property
    def scatter(self) -> float:
        return self.fit.jitter if len(self._poses) > 4 else 0.0

    def restart(self) -> LineFit:
        """Forget all but the newest pose: those before it are of another drive."""
        self._poses, self.frequent = deque([self._poses[-1]]), False
        self.fit = LineFit(self._poses[0][1:], (0.0, 0.0), self.fit.jitter)
        return self.fit

    def add(self, x: float, y: float, sigma: float, now: float) -> bool:
        """Take a pose. True if it is a jump that no driving explains."""
        poses, jump = self._poses, self._jump(x, y, now)
        # A relocalised vehicle drives on as before, so its past is carried along with it. But
        # two jumps running are a sudden start.
        jumped = self._jumped = jump is not None and not self._jumped
        if jump and jumped:
            poses = self._poses = deque((t, px + jump[0], py + jump[1]) for t, px, py in poses)
        elif jump or now < self.time:
            poses.clear()
        if len(poses) > 1 and now - poses[-2][0] < _CLOSEST:
            poses.pop()
        poses.append((now, x, y))
        while now - poses[0][0] > (_WINDOW if len(poses) > 3 else _MEMORY):
            poses.popleft()
        if len(poses) > 1:
            self.interval = (now - poses[0][0]) / (len(poses) - 1)
        self.time, self.frequent = now, len(poses) > 3
        self.fit = self._fit(sigma)
        return jumped

    def _jump(self, x: float, y: float, now: float) -> Point2 | None:
        if len(self._poses) < 3:
            return None
        fit, elapsed = self.fit, now - self.time
        (was_x, was_y), (vx, vy) = fit.position, fit.velocity
        expected = was_x + vx * elapsed, was_y + vy * elapsed
        # Starting, stopping and turning about all stay within this.
        possible = 0.15 + 5 * fit.jitter + 2 * max(fit.speed, 0.75) * elapsed
        if math.dist((x, y), expected) <= possible + fit.speed * _WINDOW / 2:
            return None
        return x - expected[0], y - expected[1]

    def _fit(self, sigma: float) -> LineFit:
        count, (now, last_x, last_y) = len(self._poses), self._poses[-1]
        st = sx = sy = stt = stx = sty = squares = 0.0
        for t, x, y in self._poses:
            t, x, y = t - now, x - last_x, y - last_y
            st, sx, sy = st + t, sx + x, sy + y
            stt, stx, sty = stt + t * t, stx + t * x, sty + t * y
            squares += x * x + y * y
        spread, jitter = stt - st * st / count, min(sigma, _MOST_JITTER)
        if spread < 1e-4:
            return LineFit((last_x, last_y), (0.0, 0.0), jitter)
        vx, vy = (stx - st * sx / count) / spread, (sty - st * sy / count) / spread
        speed = math.hypot(vx, vy)
        if count > 4:
            residual = squares - (sx * sx + sy * sy) / count - speed**2 * spread
            jitter = math.sqrt(max(residual, 0.0) / (2 * count - 4))
        # Poses a quarter of a metre apart are driving, however poor the covariance says they are.
        noise = _SIGNIFICANCE * jitter if count > 4 else min(_SIGNIFICANCE * jitter, _SURE_STEP)
        if speed < max(SLOWEST, noise / spread**0.5):
            # The older poses may be of its braking.
            _, xs, ys = zip(*list(self._poses)[-_AT_REST:], strict=True)
            return LineFit((sum(xs) / len(xs), sum(ys) / len(ys)), (0.0, 0.0), jitter)
        position = last_x + (sx - vx * st) / count, last_y + (sy - vy * st) / count
        return LineFit(position, (vx, vy), jitter, speed)
