"""Where the heads and the antennas have been, so that a late reading can be matched with them."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from followspot_core.arrays import FloatArray

_KEPT = 90.0  # seconds, which covers a run of the slowest radio that is of any use


class Timeline:
    """Values over time, joined by straight lines."""

    def __init__(self) -> None:
        self._rows: deque[tuple[float, ...]] = deque()

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, time: float, values: Sequence[float]) -> None:
        rows = self._rows
        if rows and time <= rows[-1][0]:
            return
        row = (time, *values)
        if len(rows) > 1 and rows[-2][1:] == rows[-1][1:] == row[1:]:
            rows.pop()  # the two ends of a rest say all of it
        rows.append(row)
        while rows[1 % len(rows)][0] < time - _KEPT:
            rows.popleft()

    def at(self, times: FloatArray) -> FloatArray:
        """(..., values) at `times` (...)."""
        known, *columns = np.array(self._rows).T
        return np.stack([np.interp(times, known, column) for column in columns], axis=-1)
