"""A log of position and level, whatever file it came from."""

import dataclasses
from dataclasses import dataclass
from itertools import chain

import numpy as np

from followspot_core.arrays import Array, BoolArray, FloatArray, IntArray

LOG_VERSION = 1  # of the CSV that `simulate` writes
FARTHEST = 1e7  # metres; UTM coordinates fit
_SHORTEST_GAP = 1.0  # seconds
_NO_LEVEL = (-127.0, -128.0)  # what drivers report in place of a level, as is 0
_AT_ONCE = 1 << 16  # rows as Python numbers
_FAINTEST = -150.0


@dataclass(frozen=True, eq=False)
class Trip:
    """N rows of one receiver, in order of time.

    `times` are seconds from the start of its file, and None if that has none. `points` is (N, 2),
    and `height` the antenna's, if it was logged. `levels` are dBm, and NaN where there was no
    link. `served_by` indexes `access_points`, and is -1 where none was named.
    """

    receiver: str
    times: FloatArray | None
    points: FloatArray
    levels: FloatArray
    served_by: IntArray
    access_points: tuple[str, ...] = ()
    height: float | None = None

    @property
    def heard(self) -> BoolArray:
        heard: BoolArray = ~np.isnan(self.levels)
        return heard

    def rows(self, chosen: Array) -> "Trip":
        return dataclasses.replace(
            self,
            times=None if self.times is None else self.times[chosen],
            points=self.points[chosen],
            levels=self.levels[chosen],
            served_by=self.served_by[chosen],
        )


@dataclass(frozen=True)
class Log:
    """`notes` say what was left out or assumed while reading."""

    drives: tuple[Trip, ...]
    notes: tuple[str, ...] = ()


def real_levels(levels: FloatArray) -> FloatArray:
    """NaN in place of the values that radios report when they have no link."""
    return np.where(
        (levels >= 0) | (levels < _FAINTEST) | np.isin(levels, _NO_LEVEL), np.nan, levels
    )


def longest_pause(times: FloatArray) -> float:
    """Seconds. A longer silence is a gap, for a radio that reported at these `times`."""
    periods = np.diff(np.unique(times))
    usual = float(np.sort(periods)[int(0.9 * (len(periods) - 1))]) if len(periods) else 0.0
    return max(_SHORTEST_GAP, 3.25 * usual)


def visits(points: FloatArray, radius: float) -> IntArray:
    """(N,) counts up each time that `points` (N, 2) get `radius` away from where it last did."""
    fresh, anchor = np.zeros(len(points), np.int64), complex(np.inf)
    blocks = np.array_split(points[:, 0] + 1j * points[:, 1], 1 + len(points) // _AT_ONCE)
    for row, point in enumerate(chain.from_iterable(block.tolist() for block in blocks)):
        if abs(point - anchor) > radius:
            fresh[row], anchor = 1, point
    return fresh.cumsum() - 1


def means(groups: IntArray, values: FloatArray, count: int) -> FloatArray:
    """(count, ...) the mean of each group's `values`, leaving out NaN. NaN if there are none."""
    if values.ndim > 1:
        return np.column_stack([means(groups, column, count) for column in values.T])
    known = ~np.isnan(values)
    sizes = np.bincount(groups[known], minlength=count)
    return np.bincount(groups[known], values[known], count) / np.where(sizes, sizes, np.nan)
