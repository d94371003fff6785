"""What the planner asks of the heads: aims over time, joined by straight lines."""

import bisect
from collections.abc import Sequence
from dataclasses import dataclass

from followspot_core.arrays import FloatArray
from followspot_core.site.schema import Point2

JOINTS = ("pan", "tilt")


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`aims` (K, H, 2) holds the pan and tilt of H `zones`, at `times` (K,) seconds from the start.

    Before the first time a head is wanted at its first aim, and after the last at its last.
    """

    zones: tuple[int, ...]
    times: FloatArray
    aims: FloatArray


@dataclass(frozen=True)
class HeadPath:
    """One head's part of a trajectory. `times` and `heard` are on the stages' clock."""

    times: Sequence[float]
    aims: Sequence[Sequence[float]]
    heard: float

    def at(self, moment: float) -> Point2:
        after = bisect.bisect(self.times, moment)
        first, last = max(after - 1, 0), min(after, len(self.times) - 1)
        span = self.times[last] - self.times[first]
        share = (moment - self.times[first]) / span if span else 0.0
        (pan, tilt), (next_pan, next_tilt) = self.aims[first], self.aims[last]
        return pan + (next_pan - pan) * share, tilt + (next_tilt - tilt) * share

    def ahead(self, moment: float) -> list[Sequence[float]]:
        """The aim at `moment`, and every later one."""
        return [self.at(moment), *self.aims[bisect.bisect(self.times, moment) :]]
