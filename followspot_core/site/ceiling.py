"""The `ceiling` section: zones, and the slot grid at the centre of each."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.limits import MAX_SLOTS, MAX_ZONES
from followspot_core.site.head import Head, aim_axes, nearest_aims
from followspot_core.site.schema import Invalid, Point2, Point3, key, later

MOST_ATOMS = 256  # along one edge
_USUAL_ATOMS = 10, 10
_REST_TOLERANCE = 0.02  # radians by which a rounded `normal` may lie outside its head's range


@dataclass(frozen=True)
class Mount:
    """`position` is the centre of a level slot grid, and `normal` is where the panel faces.

    On a head, that is where it rests. `head` replaces the ceiling's, and False fixes the panel.
    """

    position: Point3 = key(at_least=-1e8, at_most=1e8)
    normal: Point3 = key((0.0, 0.0, -1.0), at_least=-1e8, at_most=1e8)
    head: Head | bool | None = later(None)

    def __post_init__(self) -> None:
        if self.head is True:
            raise Invalid("give its `pan` and `tilt`, or `false` for a fixed panel", "head")
        if math.hypot(*self.normal) < 1e-9:
            raise Invalid("a direction cannot be all zeros; straight down is [0, 0, -1]", "normal")


def panel_axes(normals: FloatArray) -> FloatArray:
    """(..., 3, 3) unit rows for `normals` (..., 3): the level edge, the other edge, the normal.

    A panel that faces straight down has its edges along x and y.
    """
    normal = normals / np.linalg.norm(normals, axis=-1, keepdims=True)
    level = np.cross(normal, (0.0, 0.0, 1.0))
    size = np.linalg.norm(level, axis=-1, keepdims=True)
    level = np.where(size > 1e-9, level / np.maximum(size, 1e-9), (1.0, 0.0, 0.0))
    return np.stack([level, np.cross(level, normal), normal], axis=-2)


@dataclass(frozen=True)
class Ceiling:
    """An even grid of `zones`, or a list of `mounts`.

    Pairs are (x, y). Zones and slots count from 0, x fastest.
    """

    size: Point2 = key(above=0, at_most=10_000)
    height: float = key(above=0, at_most=1_000)
    zones: tuple[int, int] | None = key(None, at_least=1)
    slots: tuple[int, int] = key((0, 0), at_least=1)  # required; the default keeps the order
    pitch: Point2 | None = key(None, at_least=0)
    atoms: tuple[int, int] = key(_USUAL_ATOMS, at_least=1, at_most=MOST_ATOMS)
    origin: Point2 = (0.0, 0.0)
    mounts: tuple[Mount, ...] = later(())
    panel_size: Point2 | None = later(None, above=0, at_most=100)
    head: Head | None = later(None)

    def __post_init__(self) -> None:
        if not self.slot_count:
            raise Invalid("this key is required", "slots")
        if self.panel_size and tuple(self.atoms) != _USUAL_ATOMS:
            raise Invalid("give `panel_size` or `atoms`, not both", "panel_size")
        self._check_grid()
        self._check_rests()

    def _check_grid(self) -> None:
        if self.zones and self.mounts:
            raise Invalid("give `zones` or `mounts`, not both", "mounts")
        if not self.zones and not self.mounts:
            raise Invalid(
                "this key is required, unless `mounts` lists the panels; "
                "`followspot design` can choose them",
                "zones",
            )
        if self.mounts and self.pitch is None and self.slot_count > 1:
            raise Invalid("with `mounts`, give the distance between slots", "pitch")
        for name, count, limit in (
            ("zones", self.zone_count, MAX_ZONES),
            ("slots", self.slot_count, MAX_SLOTS),
        ):
            if count > limit:
                raise Invalid(f"{count:,} {name} is past the limit of {limit:,}", name)
        for slots, pitch, room, side in zip(
            self.slots, self.spacing, self.zone_size, ("wide", "deep"), strict=True
        ):
            if slots > 1 and pitch == 0:
                raise Invalid(f"{slots} slots cannot be 0 m apart", "pitch")
            if self.zones and (slots - 1) * pitch > room * (1 + 1e-9):
                raise Invalid(
                    f"{slots} slots {pitch:g} m apart need {(slots - 1) * pitch:g} m, "
                    f"but a zone is {room:.3g} m {side}",
                    "pitch",
                )

    def _check_rests(self) -> None:
        if not any(self.heads):
            return
        off = np.linalg.norm(self.axes[:, 2] - self._drawn_axes[:, 2], axis=1)
        for zone in np.flatnonzero(off > _REST_TOLERANCE).tolist():
            if not self.mounts:
                cause = "panels of `zones` rest facing straight down, so the range must include 0"
                raise Invalid(cause, "head", "tilt")
            nearest = (self.axes[zone, 2].round(3) + 0.0).tolist()
            cause = f"its head cannot rest facing that way; the nearest in its range is {nearest}"
            raise Invalid(cause, "mounts", zone, "normal")

    def distance_outside(self, x: float, y: float) -> float:
        """Metres from a point on the floor to the nearest one under the ceiling."""
        (left, near), (width, depth) = self.origin, self.size
        return math.hypot(max(left - x, x - left - width, 0), max(near - y, y - near - depth, 0))

    @property
    def zone_count(self) -> int:
        return math.prod(self.zones) if self.zones else len(self.mounts)

    @property
    def grid(self) -> tuple[int, int]:
        """Columns and rows: `zones`, or for mounts a table that holds them all, for display."""
        columns = math.ceil(math.sqrt(self.zone_count))
        return self.zones or (columns, -(-self.zone_count // columns))

    @property
    def slot_count(self) -> int:
        return self.slots[0] * self.slots[1]

    @property
    def zone_size(self) -> Point2:
        return self.size[0] / self.grid[0], self.size[1] / self.grid[1]

    @property
    def spacing(self) -> Point2:
        """Metres between slots: `pitch`, or an even spread over the zone without it."""
        return self.pitch or (self.zone_size[0] / self.slots[0], self.zone_size[1] / self.slots[1])

    @property
    def span(self) -> Point2:
        """Metres from the first slot to the last: the travel that a stage needs."""
        return (self.slots[0] - 1) * self.spacing[0], (self.slots[1] - 1) * self.spacing[1]

    @cached_property
    def zone_centres(self) -> FloatArray:
        """(M, 2) in the site frame."""
        return self.centres[:, :2]

    @cached_property
    def centres(self) -> FloatArray:
        """(M, 3) of each slot grid, in the site frame."""
        if self.mounts:
            return _frozen(np.array([mount.position for mount in self.mounts], float))
        level = (_grid(self.grid) + 0.5) * self.zone_size + self.origin
        return _frozen(np.column_stack([level, np.full(len(level), float(self.height))]))

    @cached_property
    def axes(self) -> FloatArray:
        """(M, 3, 3) of each panel at rest, as `panel_axes` gives them."""
        turning = np.array([head is not None for head in self.heads])[:, None, None]
        return _frozen(np.where(turning, aim_axes(self.rest_aims), self._drawn_axes))

    @cached_property
    def _drawn_axes(self) -> FloatArray:
        normals = [mount.normal for mount in self.mounts] or [(0, 0, -1)] * self.zone_count
        return panel_axes(np.array(normals, float))

    @cached_property
    def heads(self) -> tuple[Head | None, ...]:
        """Each zone's head, or None for a panel that cannot turn."""
        own = [mount.head for mount in self.mounts] or [None] * self.zone_count
        either = (self.head if head is None else head for head in own)
        return tuple(head if isinstance(head, Head) else None for head in either)

    @cached_property
    def flat(self) -> bool:
        """Whether it is an even grid of panels that always face straight down."""
        return not self.mounts and self.head is None

    @cached_property
    def rest_aims(self) -> FloatArray:
        """(M, 2) pan and tilt of each panel at rest."""
        free = Head((0.0, math.tau), (0.0, math.pi))
        ranges = np.array([((head or free).pan, (head or free).tilt) for head in self.heads], float)
        low, high = ranges[..., 0], ranges[..., 1]
        return _frozen(nearest_aims(self._drawn_axes[:, 2], low, high, (low + high) / 2)[0])

    @cached_property
    def slot_offsets(self) -> FloatArray:
        """(L, 2) metres from a zone's slot 0."""
        return _frozen(_grid(self.slots) * self.spacing)

    @cached_property
    def slot_positions(self) -> FloatArray:
        """(M, L, 3) in the site frame."""
        positions = self.centres[:, None].repeat(self.slot_count, axis=1)
        first = self.zone_centres - np.divide(self.span, 2)
        positions[..., :2] = first[:, None] + self.slot_offsets
        return _frozen(positions)

    def panel_positions(self, offsets: FloatArray) -> FloatArray:
        """(M, 3) in the site frame, for panels at `offsets` (M, 2) from their slot 0."""
        positions = self.slot_positions[:, 0].copy()
        positions[:, :2] += offsets
        return positions


def _grid(counts: tuple[int, int]) -> FloatArray:
    rows, columns = np.divmod(np.arange(counts[0] * counts[1]), counts[0])
    return np.stack([columns, rows], axis=1).astype(np.float64)


def _frozen(array: FloatArray) -> FloatArray:
    array.flags.writeable = False
    return array
