"""Cover a grid's occupied cells with few boxes, at any angle.

Each blob gets the smallest box round it. A box that takes in open floor is cut in two where that
best parts full from empty, as a decision tree would, and so on down. Lengths here are in cells.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull

from followspot_core.arrays import BoolArray, FloatArray

_CORNERS = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_WORTH_TURNING = 0.9  # of the upright box's area


def cover(occupied: BoolArray, slack: float, most: int) -> FloatArray | None:
    """(B, 5) rows of x, y, yaw, length and width, or None if `most` boxes are too few.

    Every occupied cell is inside a box, and a box reaches about `slack` beyond them at most.
    """
    reach = int(slack)
    near = ndimage.maximum_filter(occupied, 2 * reach + 1)
    # Blobs closer than the slack may share a box.
    labels, count = ndimage.label(ndimage.maximum_filter(occupied, reach + 1), np.ones((3, 3)))
    if count > most:
        return None
    rows, columns = np.nonzero(occupied)
    blob = labels[rows, columns]
    order = np.argsort(blob, kind="stable")
    cells: FloatArray = np.column_stack([columns, rows])[order].astype(np.float64) + 0.5
    waiting: list[FloatArray] = (
        np.split(cells, np.flatnonzero(np.diff(blob[order])) + 1) if count else []
    )
    parts: list[tuple[FloatArray, float]] = []
    while waiting:
        cells = waiting.pop()
        yaw = _best_yaw(cells)
        if len(cells) == 1 or _within(near, cells, yaw, reach):
            parts.append((cells, yaw))
        else:
            first = _best_cut(cells @ _turn(yaw))
            waiting += [cells[first], cells[~first]]
        if len(parts) + len(waiting) > most:
            return None
    return np.array([_box(*part) for part in _joined(parts, near, reach)], float).reshape(-1, 5)


def _box(cells: FloatArray, yaw: float) -> tuple[float, ...]:
    turn = _turn(yaw)
    own = cells @ turn
    low, high = own.min(axis=0), own.max(axis=0)
    return (*(turn @ (low + high) / 2), yaw, *(high - low + np.abs(turn[0]).sum()))


def _joined(
    parts: list[tuple[FloatArray, float]], near: BoolArray, reach: int
) -> Iterator[tuple[FloatArray, float]]:
    """Cuts leave slivers along ragged edges. Large boxes take in the neighbours that they can."""
    parts = sorted(parts, key=lambda part: -len(part[0]))
    lows = np.array([cells.min(axis=0) for cells, _ in parts]) - (reach + 1)
    highs = np.array([cells.max(axis=0) for cells, _ in parts])
    left = np.ones(len(parts), bool)
    for index, (cells, yaw) in enumerate(parts):
        if not left[index]:
            continue
        left[index] = False
        outline = _extremes(cells, yaw)
        beside = ((lows <= highs[index]) & (highs >= lows[index])).all(axis=1)
        for other in np.flatnonzero(left & beside):
            both = _extremes(np.concatenate([outline, parts[other][0]]), yaw)
            if _within(near, both, yaw, reach):
                outline, left[other] = both, False
        yield outline, yaw


def _extremes(cells: FloatArray, yaw: float) -> FloatArray:
    own = cells @ _turn(yaw)
    return cells[[*own.argmin(axis=0), *own.argmax(axis=0)]]


def _turn(yaw: float) -> FloatArray:
    """Columns are a box's axes."""
    return np.array([(math.cos(yaw), -math.sin(yaw)), (math.sin(yaw), math.cos(yaw))])


def _best_yaw(cells: FloatArray) -> float:
    """The smallest box has a side along an edge of the hull. `cells` are sorted by row."""
    breaks = np.flatnonzero(np.diff(cells[:, 1]))
    outer = cells[np.concatenate([[0, -1], breaks, breaks + 1])]
    upright = np.prod(np.ptp(outer, axis=0) + 1)
    if len(cells) >= _WORTH_TURNING * upright:
        return 0.0
    corners = (outer[:, None] + _CORNERS).reshape(-1, 2)
    hull = (corners @ (1, 1j))[ConvexHull(corners).vertices]
    yaws = (np.angle(hull - np.roll(hull, 1)) + math.pi / 4) % (math.pi / 2) - math.pi / 4
    turned = hull * np.exp(-1j * yaws)[:, None]
    areas = np.ptp(turned.real, axis=1) * np.ptp(turned.imag, axis=1)
    return float(yaws[areas.argmin()]) if areas.min() < _WORTH_TURNING * upright else 0.0


def _within(near: BoolArray, cells: FloatArray, yaw: float, reach: int) -> bool:
    """Whether the box round `cells` lies on `near` ones. A coarse look settles most boxes."""
    turn, step = _turn(yaw), max(1, reach)
    own = cells @ turn
    low, high = own.min(axis=0), own.max(axis=0)
    for counts in ((5, 5), np.ceil((high - low) / step).astype(int) + 1):
        along, across = (np.linspace(low[i], high[i], counts[i]) for i in (0, 1))
        x, y = ((along[:, None] * row[0] + across * row[1]).astype(int) for row in turn)
        if not near[y.clip(0, near.shape[0] - 1), x.clip(0, near.shape[1] - 1)].all():
            return False
    return True


def _best_cut(cells: FloatArray) -> BoolArray:
    """Which cells lie before the cut that leaves the two parts' boxes fullest."""
    best, first = -1.0, np.arange(len(cells)) < len(cells) // 2
    for along, across in (cells.T, cells.T[::-1]):
        order = np.argsort(along, kind="stable")
        at, side = along[order], across[order]
        before, after = _fullness(at, side), _fullness(at[::-1], side[::-1])[::-1]
        score = np.where(np.diff(at) > 1e-6, before[:-1] + after[1:], -1)
        if score.max() > best:
            best, first = score.max(), along <= at[score.argmax()]
    return first


def _fullness(at: FloatArray, side: FloatArray) -> FloatArray:
    """For the first n cells: their number, times the share of their box that they fill."""
    breadth = np.maximum.accumulate(side) - np.minimum.accumulate(side) + 1
    fullness: FloatArray = np.arange(1, len(at) + 1) ** 2 / ((np.abs(at - at[0]) + 1) * breadth)
    return fullness
