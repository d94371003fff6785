"""Tell a standing vehicle's jitter from a real shift.

Jitter is what the poses have been seen to do at rest. A covariance says how wrong they may all be
together, which is no reason to doubt that one differs from the last.
"""

import math
from collections import deque

from followspot_core.site.schema import Point2

LEAST_SHIFT = 0.012  # metres that a standing vehicle must shift to be somewhere else
LEAST_DRIVE = 0.03  # metres from its place before it counts as driving
_LEAST_REFINEMENT = 0.002
_MOST_JITTER = 0.05  # assumed until some has been seen
_LONE_JITTER = 0.06  # a longer step after a silence is a move
_LONE_DOUBT = 0.08
_FEWEST_STEPS = 3  # that can be called jitter
_MEDIAN_STEP = 2 * math.log(2) ** 0.5  # between two poses that jitter by 1 in x and in y
_SETTLING = 8  # poses averaged before a small shift is believed
_AVERAGED = 20
_QUICK = 0.3  # seconds between poses
_EXACT_AFTER = 1.0  # seconds for which a pose is repeated to the last digit


class Standstill:
    """Each method that takes the believed `place` returns a better one, or None if it holds."""

    def __init__(self) -> None:
        self._steps: deque[float] = deque(maxlen=31)
        self.jitter = 0.0
        self.begin((0.0, 0.0), 0.0)

    def begin(self, position: Point2, time: float) -> None:
        """A new stop. What has been learnt of the jitter is kept."""
        self._mean = self._last = position
        self._changed = time
        self._count = 0
        self._refined = False

    def observe(self, position: Point2, time: float, sigma: float, place: Point2) -> Point2 | None:
        """One of a run of poses."""
        assumed = min(sigma, _MOST_JITTER) if len(self._steps) < _SETTLING else 0.0
        noise, shift = max(self.jitter, assumed), math.dist(position, place)
        # In a quick stream, a pose that the next does not bear out is the start of a drive.
        onward = math.dist(position, self._last) > LEAST_SHIFT + 3 * noise
        onward &= time - self._changed < _QUICK
        repeated = not self._note(position, time, math.inf)
        if shift > LEAST_DRIVE + 6 * noise:
            return None if onward else position
        self._count += 1
        (x, y), count = self._mean, min(self._count, _AVERAGED)
        self._mean = x + (position[0] - x) / count, y + (position[1] - y) / count
        if repeated:
            least = LEAST_SHIFT if self._refined else _LEAST_REFINEMENT
            exact = time - self._changed >= _EXACT_AFTER and shift > least
            return self._refine(position) if exact else None
        if self._count < _SETTLING:
            return None
        # Braking blurs the first estimate, so that one may be bettered by less.
        first = self._count == _SETTLING and not self._refined
        least = _LEAST_REFINEMENT + noise if first else LEAST_SHIFT + 1.5 * noise
        return self._refine(self._mean) if math.dist(self._mean, place) > least else None

    def observe_alone(self, position: Point2, time: float, place: Point2) -> Point2 | None:
        """A pose with silence before or after it, so that there is nothing to average."""
        doubt = min(4 * self.jitter, _LONE_DOUBT) if len(self._steps) >= _FEWEST_STEPS else 0.0
        self._note(position, time, _LONE_JITTER)
        return position if math.dist(position, place) > LEAST_SHIFT + doubt else None

    def _note(self, position: Point2, time: float, longest: float) -> bool:
        """True if the position is a new one."""
        step, self._last = math.dist(position, self._last), position
        if step < 1e-6:
            return False
        self._changed = time
        if step < longest:
            self._steps.append(step)
            self.jitter = sorted(self._steps)[len(self._steps) // 2] / _MEDIAN_STEP
        return True

    def _refine(self, position: Point2) -> Point2:
        self._refined, self._mean = True, position
        return position
