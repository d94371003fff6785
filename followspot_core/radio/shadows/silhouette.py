"""Shadows of a map, whose boxes are fragments: one rack may be a dozen of them.

Screens that added in dB would charge for each. Here they make one silhouette instead. The width of
the wave front, as Fresnel weighs it, is cut into strips, and each strip loses what the strongest
screen across it takes. So fragments side by side act as one wide screen, and those behind it add
nothing.
"""

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.radio.shadows.screens import screen

_STRIPS = 16
_PAIRS_AT_ONCE = 100_000
_LATTICE = 0.1  # metres, as fine as the boxes follow the map
_MOST_REMEMBERED = 4_000_000  # factors


class Silhouette:
    """The shadows of fixed `boxes` (B, 6)."""

    def __init__(self, boxes: FloatArray, wavelength: float) -> None:
        self._wavelength = wavelength
        self._middle = np.append(boxes[:, :2].mean(axis=0), 0)  # single precision: small numbers
        x, y = (boxes[:, :2] - self._middle[:2]).T.astype(np.float32)
        self._yaw, self._height = boxes[:, 2].astype(np.float32), boxes[:, 5].astype(np.float32)
        self._length, self._width = (boxes[:, 3:5].T / 2).astype(np.float32)
        self._radius = np.hypot(self._length, self._width)
        self._centres = np.stack([x, y, np.ones_like(x)])
        self._ends: FloatArray = np.empty(0)
        self._remembered: dict[tuple[int, ...], Array] = {}

    def transmission(self, starts: FloatArray, ends: FloatArray) -> Array:
        """Amplitude factors (...) of the rays from `starts` to `ends`, (..., 3) and broadcast."""
        starts, ends = np.broadcast_arrays(starts - self._middle, ends - self._middle)
        result = np.ones(starts.shape[:-1], np.float32)
        starts, ends = map(_single_rows, (starts, ends))
        step = max(1, _PAIRS_AT_ONCE // len(self._yaw))
        for first in range(0, len(starts), step):
            rows = slice(first, first + step)
            self._cast(result.reshape(-1)[rows], starts[rows], ends[rows])
        return result

    def recalled(self, points: FloatArray, ends: FloatArray) -> Array:
        """(S, Q) from the lattice point nearest each of `points` (S, 3) to fixed `ends` (Q, 3).

        A planner asks about the same stretch of floor again and again, so answers are kept.
        """
        kept = self._remembered
        if not np.array_equal(ends, self._ends) or len(kept) * len(ends) > _MOST_REMEMBERED:
            self._ends = ends.copy()
            kept.clear()
        cells = list(map(tuple, np.rint(points / _LATTICE).astype(np.int64).tolist()))
        if new := list(set(cells) - kept.keys()):
            factors = self.transmission(np.array(new)[:, None] * _LATTICE, ends)
            kept.update(zip(new, factors, strict=True))
        return np.array([kept[cell] for cell in cells]).reshape(len(points), len(ends))

    def _cast(self, result: Array, starts: Array, ends: Array) -> None:
        (x, y, z), ray = starts.T, ends - starts
        run = np.maximum(np.hypot(ray[:, 0], ray[:, 1]), 1e-4)
        east, north, slope = (ray[:, 0] + 1e-7) / run, ray[:, 1] / run, ray[:, 2] / run
        reach = np.sqrt(self._wavelength * np.hypot(run, ray[:, 2]))
        along = np.column_stack([east, north, -east * x - north * y]) @ self._centres
        aside = np.column_stack([-north, east, north * x - east * y]) @ self._centres
        near = np.abs(aside) - self._radius < reach[:, None]
        near &= np.abs(along - run[:, None] / 2) - self._radius < run[:, None] / 2
        pairs = np.flatnonzero(near)
        rays, box = np.divmod(pairs, len(self._yaw))
        left, right, upright = screen(
            along.take(pairs),
            aside.take(pairs),
            self._yaw[box] - np.arctan2(north, east)[rays],
            (self._length[box], self._width[box], self._height[box] - z[rays]),
            run[rays],
            slope[rays],
            self._wavelength,
        )
        felt = np.flatnonzero(upright > 0)
        if not len(felt):
            return
        strips = np.arange(_STRIPS, dtype=np.float32)[:, None]
        first, last = (0.5 - left[felt]) * _STRIPS, (0.5 + right[felt]) * _STRIPS
        covered = np.maximum(np.minimum(last, strips + 1) - np.maximum(first, strips), 0)
        runs = np.flatnonzero(np.diff(rays[felt], prepend=-1))
        taken = np.maximum.reduceat(covered * upright[felt], runs, axis=1)
        result[rays[felt][runs]] = 1 - taken.mean(axis=0)


def _single_rows(points: Array) -> Array:
    return points.reshape(-1, 3).astype(np.float32)
