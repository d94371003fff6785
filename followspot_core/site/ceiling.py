"""The `ceiling` section: zones, and the slot grid at the centre of each."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.limits import MAX_SLOTS, MAX_ZONES
from followspot_core.site.schema import Invalid, Point2, key


@dataclass(frozen=True)
class Ceiling:
    """Pairs are (x, y). Zones and slots count from 0, x fastest."""

    size: Point2 = key(above=0, at_most=10_000)
    height: float = key(above=0, at_most=1_000)
    zones: tuple[int, int] = key(at_least=1)
    slots: tuple[int, int] = key(at_least=1)
    pitch: Point2 | None = key(None, at_least=0)
    atoms: tuple[int, int] = key((10, 10), at_least=1, at_most=256)
    origin: Point2 = (0.0, 0.0)

    def __post_init__(self) -> None:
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
            if (slots - 1) * pitch > room * (1 + 1e-9):
                raise Invalid(
                    f"{slots} slots {pitch:g} m apart need {(slots - 1) * pitch:g} m, "
                    f"but a zone is {room:.3g} m {side}",
                    "pitch",
                )

    def distance_outside(self, x: float, y: float) -> float:
        """Metres from a point on the floor to the nearest one under the ceiling."""
        (left, near), (width, depth) = self.origin, self.size
        return math.hypot(max(left - x, x - left - width, 0), max(near - y, y - near - depth, 0))

    @property
    def zone_count(self) -> int:
        return self.zones[0] * self.zones[1]

    @property
    def slot_count(self) -> int:
        return self.slots[0] * self.slots[1]

    @property
    def zone_size(self) -> Point2:
        return self.size[0] / self.zones[0], self.size[1] / self.zones[1]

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
        return _frozen((_grid(self.zones) + 0.5) * self.zone_size + self.origin)

    @cached_property
    def slot_offsets(self) -> FloatArray:
        """(L, 2) metres from a zone's slot 0."""
        return _frozen(_grid(self.slots) * self.spacing)

    @cached_property
    def slot_positions(self) -> FloatArray:
        """(M, L, 3) in the site frame."""
        positions = np.full((self.zone_count, self.slot_count, 3), float(self.height))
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
