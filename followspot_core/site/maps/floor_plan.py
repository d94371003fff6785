"""What a building's map shows, in the site frame."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from followspot_core.arrays import BoolArray, ComplexArray, FloatArray
from followspot_core.limits import MAX_MAP_BOXES
from followspot_core.site.maps.nav2_map import OccupancyGrid

_SLACK = 0.1  # metres that a box may reach beyond the occupied cells: about a wavelength


@dataclass(frozen=True, eq=False)
class FloorPlan:
    """A map's occupied cells, as obstacles of one `height`."""

    grid: OccupancyGrid
    height: float

    @cached_property
    def boxes(self) -> FloatArray:
        """(B, 6) rows of x, y, yaw, length, width and height that cover every occupied cell.

        A map too ragged for the limit on boxes is covered more loosely.
        """
        # SciPy takes a while to import, and a driver never needs the boxes.
        from followspot_core.site.maps.box_cover import cover

        cell = self.grid.resolution
        slack = _SLACK / cell + 1e-9
        while (rows := cover(self.grid.occupied, slack, MAX_MAP_BOXES)) is None:
            slack = max(2 * slack, 1)
        centres = self._placed(rows[:, 0] + 1j * rows[:, 1])
        yaws, heights = rows[:, 2] + self.grid.origin[2], np.full(len(rows), self.height)
        boxes = np.column_stack([centres, yaws, rows[:, 3:] * cell, heights])
        boxes.flags.writeable = False
        return boxes

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """x0, y0, x1 and y1 of the upright rectangle round the whole image."""
        rows, columns = self.grid.occupied.shape
        corners = self._placed(np.array([0, columns, columns + 1j * rows, 1j * rows]))
        (x0, y0), (x1, y1) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
        return x0, y0, x1, y1

    @property
    def occupied_m2(self) -> float:
        return int(self.grid.occupied.sum()) * self.grid.resolution**2

    @cached_property
    def digest(self) -> str:
        """Equal for two maps with the same cells in the same place, whatever their files."""
        grid = self.grid
        place = repr((grid.occupied.shape, grid.resolution, [part + 0.0 for part in grid.origin]))
        return hashlib.sha256(place.encode() + np.packbits(grid.occupied).tobytes()).hexdigest()

    def occupied_at(self, points: FloatArray) -> BoolArray:
        """(...) for `points` (..., 2 or 3). Nothing is occupied outside the image."""
        x, y, yaw = self.grid.origin
        own = (points[..., 0] - x + 1j * (points[..., 1] - y)) * np.exp(-1j * yaw)
        row, column = (np.floor(part / self.grid.resolution) for part in (own.imag, own.real))
        rows, columns = self.grid.occupied.shape
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        cells = self.grid.occupied[(row * inside).astype(int), (column * inside).astype(int)]
        occupied: BoolArray = cells & inside
        return occupied

    def _placed(self, cells: ComplexArray) -> FloatArray:
        """(N, 2) in the site frame, for column + j row."""
        x, y, yaw = self.grid.origin
        points = cells * self.grid.resolution * np.exp(1j * yaw)
        return np.column_stack([points.real + x, points.imag + y])
