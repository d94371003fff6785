"""How each receiver's readings have compared with what was expected, along its way.

This takes the model's errors out of the readings that aims are learnt from. Once the heads' aims
are known it changes only slowly, so that a head that is knocked shows as a fall in the level.
"""

from collections.abc import Hashable

import numpy as np

from followspot_core.arrays import FloatArray

_CELL = 1.5  # metres
_MOST_CELLS = 100_000
_MEMORY = 8.0, 80.0  # readings in a cell, with the aims unknown and with them known
_WORTH = 0.4  # of a remembered reading, in the shape of a Gamma distribution


class LevelMap:
    """A `link` is any key for a receiver and its access point."""

    def __init__(self) -> None:
        self._cells: dict[Hashable, tuple[float, float]] = {}

    def at(self, link: Hashable, points: FloatArray) -> tuple[FloatArray, float]:
        """The ratios (N,) at `points` (N, 3), and their `ReadingRun.certainty`."""
        ratios, counts = np.array([self._cells.get(c, (1.0, 0.0)) for c in _cells(link, points)]).T
        return ratios, 1 + _WORTH * float(np.median(counts))

    def add(self, link: Hashable, points: FloatArray, ratios: FloatArray, known: float) -> None:
        """`known`, from 0 to 1, is how sure the aims of the heads that served there were."""
        memory = _MEMORY[0] * (_MEMORY[1] / _MEMORY[0]) ** known
        for cell, ratio in zip(_cells(link, points), ratios.tolist(), strict=True):
            level, count = self._cells.pop(cell, (1.0, 0.0))
            count = min(count + 1, memory)
            self._cells[cell] = level + (ratio - level) / (count + 1), count
        while len(self._cells) > _MOST_CELLS:
            del self._cells[next(iter(self._cells))]


def _cells(link: Hashable, points: FloatArray) -> list[Hashable]:
    return [(link, x, y) for x, y in (points[:, :2] // _CELL).astype(int).tolist()]
