"""A hall's boxes on a grid, for rays that are followed step by step."""

import math
from functools import cached_property, lru_cache

import numpy as np

from followspot_core.arrays import Array, BoolArray, FloatArray
from followspot_core.radio.echoes.hall import Hall
from followspot_core.site.schema import Point3

_FINEST = 0.1  # metres
_MOST_CELLS = 400_000
_THINNEST = 0.71  # cells, half a box's width: a step of one cell cannot then cross it at any angle
_SKIN = 1e-3  # metres; keeps a point off the surface that mirrors it


class Relief:
    """Positions are from the hall's corner. Arrays have a row for each x and a column for each y.

    `top` is the height of the tallest box on each cell, or 0.
    """

    def __init__(self, hall: Hall) -> None:
        boxes, self.limits = hall.boxes, np.array(hall.size) - _SKIN
        self.cell = max(_FINEST, math.sqrt(hall.size[0] * hall.size[1] / _MOST_CELLS))
        shape = np.ceil(np.array(hall.size[:2]) / self.cell).astype(int)
        self._centres, self._turns = boxes[:, :2] @ (1, 1j), np.exp(1j * boxes[:, 2])
        self._halves = np.maximum(boxes[:, 3:5] / 2, _THINNEST * self.cell)
        self._owner, self.top = np.zeros(shape, np.int32), np.zeros(shape, np.float32)
        for index in np.argsort(boxes[:, 5], kind="stable"):
            self._paint(index, boxes[index, 5])

    def _paint(self, box: int, height: float) -> None:
        centre, turn, (length, width) = self._centres[box], self._turns[box], self._halves[box]
        cos, sin = abs(turn.real), abs(turn.imag)
        reach = np.outer((-1, 1), (length * cos + width * sin, length * sin + width * cos))
        ends = (reach + np.array([centre.real, centre.imag])) / self.cell + [[0], [1]]
        (x0, y0), (x1, y1) = np.clip(ends, 0, self.top.shape).astype(int)
        cells = np.arange(x0, x1)[:, None] + 0.5 + 1j * (np.arange(y0, y1) + 0.5)
        own = (cells * self.cell - centre) / turn
        inside = (np.abs(own.real) <= length) & (np.abs(own.imag) <= width)
        self._owner[x0:x1, y0:y1][inside], self.top[x0:x1, y0:y1][inside] = box, height

    @cached_property
    def clear(self) -> Array:
        """The metres that a ray can go from each cell, in any direction, without crossing a box."""
        from scipy import ndimage  # which takes a while to load, and a driver never needs it

        if not self.top.any():
            return np.full(self.top.shape, np.inf, np.float32)
        cells = ndimage.distance_transform_edt(self.top == 0)
        metres: Array = (np.maximum(cells - 1, 0.99) * self.cell).astype(np.float32)
        return metres

    @cached_property
    def rooms(self) -> Array:
        """A number for each space that boxes from floor to roof close in, and 0 for those boxes."""
        from scipy import ndimage

        labels: Array = ndimage.label(self.top < self.limits[2])[0]
        return labels

    def cells(self, x: Array, y: Array) -> Array:
        """Flat indices of the cells under points within `limits`."""
        rows, columns = ((part / self.cell).astype(np.int32) for part in (x, y))
        cells: Array = rows * self.top.shape[1] + columns
        return cells

    def in_the_open(self, point: FloatArray) -> FloatArray:
        """`point`, or the nearest one at its height that is in the hall and in no box."""
        point = np.clip(point, _SKIN, self.limits)
        free = self.top < point[2]
        if free.take(self.cells(point[0], point[1])) or not free.any():
            return point
        middles = (np.argwhere(free) + 0.5) * self.cell
        nearest = middles[np.linalg.norm(middles - point[:2], axis=1).argmin()]
        moved: FloatArray = np.minimum(np.append(nearest, point[2]), self.limits)
        return moved

    def side(self, cells: Array, points: Array) -> Array:
        """The outward normal of that side of each cell's box which faces `points`, as x + jy."""
        box = self._owner.take(cells)
        turn, halves = self._turns[box], self._halves[box]
        own = (points - self._centres[box]) / turn
        at_end = np.abs(own.real) - halves[:, 0] > np.abs(own.imag) - halves[:, 1]
        along, across = np.copysign(1, own.real), np.copysign(1, own.imag)
        normals: Array = turn * np.where(at_end, along, 1j * across)
        return normals


@lru_cache(maxsize=4)
def relief_of(hall: Hall) -> Relief:
    return Relief(hall)


def walled_off(hall: Hall, source: Point3, points: FloatArray) -> BoolArray:
    """(S,) whether boxes from floor to roof shut each of `points` (S, 3) off from `source`."""
    if not hall.walled or not (hall.boxes[:, 5] > hall.size[2] - _SKIN).any():
        return np.zeros(len(points), bool)
    relief = relief_of(hall)
    ends = np.vstack([relief.in_the_open(np.subtract(source, hall.origin)), points - hall.origin])
    rooms = relief.rooms.take(relief.cells(*np.clip(ends, 0, relief.limits).T[:2]))
    apart: BoolArray = (rooms[1:] != rooms[0]) & (rooms[1:] > 0)
    return apart
