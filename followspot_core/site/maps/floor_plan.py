"""What a building's map shows, in the site frame."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from followspot_core.arrays import Array, BoolArray, ComplexArray, FloatArray, IntArray
from followspot_core.limits import MAX_MAP_BOXES
from followspot_core.site.maps.nav2_map import OccupancyGrid

Rectangle = tuple[float, float, float, float]  # x0, y0, x1, y1

SLACK = 0.1  # metres that a box may reach beyond the occupied cells: about a wavelength
_NO_WAY_THROUGH = 0.3  # metres; a gap in an outline that is narrower lets no vehicle in
_LARGEST_HOLLOW = 100.0  # square metres; anything larger is a room


@dataclass(frozen=True, eq=False)
class FloorPlan:
    """A map's occupied cells, as obstacles of one `height`. Only those in `region` count."""

    grid: OccupancyGrid
    height: float
    region: Rectangle | None = None
    _parts: dict[Rectangle, "FloorPlan"] = field(default_factory=dict, repr=False)

    def within(self, region: Rectangle) -> "FloorPlan":
        """The same map, for a hall that may be one corner of it."""
        if region not in self._parts:
            self._parts[region] = FloorPlan(self.grid, self.height, region)
        return self._parts[region]

    @property
    def boxes(self) -> FloatArray:
        """(B, 6) rows of x, y, yaw, length, width and height that cover every occupied cell."""
        return self._cover[0]

    @property
    def slack(self) -> float:
        """Metres that boxes may reach beyond those cells: over `SLACK` if the map is ragged."""
        return self._cover[1]

    @property
    def bounds(self) -> Rectangle:
        """The upright rectangle round the whole image."""
        rows, columns = self.grid.occupied.shape
        corners = self._placed(np.array([0, columns, columns + 1j * rows, 1j * rows]))
        (x0, y0), (x1, y1) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
        return x0, y0, x1, y1

    @property
    def occupied_m2(self) -> float:
        """In the whole image."""
        return int(self.grid.occupied.sum()) * self.grid.resolution**2

    @property
    def counted_m2(self) -> float:
        """What is occupied in `region`."""
        return int(self._cut(self.grid.occupied).sum()) * self.grid.resolution**2

    @property
    def unknown_m2(self) -> float:
        """The unknown cells that no outline parts from the free floor, so that rays cross them."""
        if self.grid.unknown is None or not (unknown := self._cut(self.grid.unknown)).any():
            return 0.0
        with_floor = np.bincount(self._spaces.ravel(), ~unknown.ravel()) > 0
        with_floor &= ~self._hollows
        with_floor[0] = False
        return int(with_floor[self._spaces[unknown]].sum()) * self.grid.resolution**2

    @cached_property
    def digest(self) -> str:
        """Equal for two maps with the same cells in the same place, whatever their files."""
        grid = self.grid
        place = repr((grid.occupied.shape, grid.resolution, [part + 0.0 for part in grid.origin]))
        return hashlib.sha256(place.encode() + np.packbits(grid.occupied).tobytes()).hexdigest()

    def occupied_at(self, points: FloatArray) -> BoolArray:
        """(...) for `points` (..., 2 or 3). Nothing is occupied outside the image."""
        return self._values_at(self.grid.occupied, 0, points) > 0

    def hollow_at(self, points: FloatArray) -> BoolArray:
        """(...) whether occupied cells close each of `points` in, as the outline of a rack does."""
        hollow: BoolArray = self._hollows[self._values_at(self._spaces, self._window[0], points)]
        return hollow

    @cached_property
    def _cover(self) -> tuple[FloatArray, float]:
        """A map too ragged for the limit on boxes is covered more loosely."""
        # SciPy takes a while to import, and a driver never needs the boxes.
        from followspot_core.site.maps.box_cover import cover

        cell, occupied = self.grid.resolution, self._cut(self.grid.occupied)
        slack = SLACK / cell + 1e-9
        while (rows := cover(occupied, slack, MAX_MAP_BOXES)) is None:
            slack = max(2 * slack, 1)
        centres = self._placed(rows[:, 0] + 1j * rows[:, 1] + self._window[0])
        yaws, heights = rows[:, 2] + self.grid.origin[2], np.full(len(rows), self.height)
        boxes = np.column_stack([centres, yaws, rows[:, 3:] * cell, heights])
        boxes.flags.writeable = False
        return boxes, round(slack * cell, 6)

    @cached_property
    def _window(self) -> tuple[complex, BoolArray]:
        """A block of cells round `region`: its first, as column + j row, and which are in it."""
        if self.region is None:
            return 0, np.ones(self.grid.occupied.shape, bool)
        x0, y0, x1, y1 = self.region
        corners = self._in_cells(np.array([(x0, y0), (x1, y0), (x1, y1), (x0, y1)]))
        shape = self.grid.occupied.shape
        rows, columns = (
            np.arange(*np.clip((np.floor(part.min()), np.ceil(part.max())), 0, count)) + 0.5
            for part, count in zip((corners.imag, corners.real), shape, strict=True)
        )
        if not len(rows) or not len(columns):
            return 0, np.zeros((1, 1), bool)
        inside = np.ones((len(rows), len(columns)), bool)
        for start, end in zip(corners, np.roll(corners, -1), strict=True):  # left of every side
            side = end - start
            inside &= (rows[:, None] - start.imag) * side.real >= (columns - start.real) * side.imag
        return complex(columns[0] - 0.5, rows[0] - 0.5), inside

    @cached_property
    def _spaces(self) -> IntArray:
        """A number for each part of the region that a vehicle could not leave, and 0 elsewhere."""
        from scipy import ndimage

        gap = max(round(_NO_WAY_THROUGH / self.grid.resolution), 1)
        shut = ndimage.maximum_filter(self._cut(self.grid.occupied), gap)
        labels: IntArray = ndimage.label(~shut & self._window[1])[0]
        return labels

    @cached_property
    def _hollows(self) -> BoolArray:
        """Which of those spaces are too small to be where vehicles work."""
        areas = np.bincount(self._spaces.ravel()) * self.grid.resolution**2
        areas[0] = 0
        hollows: BoolArray = (areas > 0) & (areas < min(_LARGEST_HOLLOW, areas.max()))
        return hollows

    def _cut(self, cells: BoolArray) -> BoolArray:
        first, inside = self._window
        return (
            cells[int(first.imag) :, int(first.real) :][: len(inside), : inside.shape[1]] & inside
        )

    def _values_at(self, cells: Array, first: complex, points: FloatArray) -> IntArray:
        """Those of a block of `cells` that begins at `first`, and 0 outside it."""
        own = self._in_cells(points) - first
        row, column = np.floor(own.imag), np.floor(own.real)
        inside = (row >= 0) & (row < cells.shape[0]) & (column >= 0) & (column < cells.shape[1])
        values = cells[(row * inside).astype(int), (column * inside).astype(int)]
        return np.where(inside, values, 0)

    def _in_cells(self, points: FloatArray) -> ComplexArray:
        """Column + j row, for `points` (..., 2 or 3) in the site frame."""
        x, y, yaw = self.grid.origin
        own = (points[..., 0] - x + 1j * (points[..., 1] - y)) * np.exp(-1j * yaw)
        cells: ComplexArray = own / self.grid.resolution
        return cells

    def _placed(self, cells: ComplexArray) -> FloatArray:
        """The reverse, as (N, 2)."""
        x, y, yaw = self.grid.origin
        points = cells * self.grid.resolution * np.exp(1j * yaw)
        return np.column_stack([points.real + x, points.imag + y])
