"""Measured CSI as it arrives: some or all rows of one receiver's table."""

from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import ComplexArray, IntArray
from followspot_core.errors import InputError

DIRECT_ZONE = -1
_LARGEST_GAIN = 1e100  # beyond it a sum of squares overflows


@dataclass(frozen=True, eq=False)
class CsiUpdate:
    """Rows (K,) of amplitude gains. Zone -1 is the direct path, and its slot is ignored."""

    receiver: str
    zones: IntArray
    slots: IntArray
    values: ComplexArray

    @classmethod
    def whole(cls, receiver: str, direct: complex, reflected: ComplexArray) -> "CsiUpdate":
        """The complete table for `direct` and `reflected` (M, L)."""
        zones, slots = np.indices(reflected.shape).reshape(2, -1)
        values = np.append(direct, reflected)
        return cls(receiver, np.append(DIRECT_ZONE, zones), np.append(0, slots), values)

    def cells(self, slot_count: int) -> IntArray:
        """Each row's index (K,) in a flat table: 0 is the direct path, then zone by zone."""
        return np.where(self.zones == DIRECT_ZONE, 0, 1 + self.zones * slot_count + self.slots)

    def check(self, zone_count: int, slot_count: int) -> None:
        """Raise InputError unless every row fits the ceiling, is finite and stands once."""
        if not len(self.values):
            raise InputError("the table has no rows")
        bad_zone = (self.zones < DIRECT_ZONE) | (self.zones >= zone_count)
        bad_slot = (self.zones != DIRECT_ZONE) & ((self.slots < 0) | (self.slots >= slot_count))
        for bad, cause in (
            (bad_zone, f"is outside the site's zones 0 to {zone_count - 1}"),
            (bad_slot, f"is outside the site's slots 0 to {slot_count - 1}"),
            (~np.isfinite(self.values), "is not finite"),
            (np.abs(self.values) > _LARGEST_GAIN, "is too large to be a gain"),
        ):
            if bad.any():
                raise InputError(f"{self._name_row(int(bad.argmax()))} {cause}")
        _, first, counts = np.unique(self.cells(slot_count), return_index=True, return_counts=True)
        if counts.max() > 1:
            raise InputError(f"{self._name_row(int(first[counts.argmax()]))} is repeated")

    def _name_row(self, row: int) -> str:
        return f"row {row} (zone {self.zones[row]}, slot {self.slots[row]})"
