"""Measured CSI: each receiver's table, and how long it holds."""

import math
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import ComplexArray, FloatArray
from followspot_core.planning.belief.estimate import ChannelEstimate
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.site import Site
from followspot_core.site.schema import Point3

_MOVED = 0.25  # wavelengths that an antenna may shift before its table is void


@dataclass
class _Rows:
    values: ComplexArray  # NaN where no row has come yet
    time: float
    point: Point3 | None
    table: ChannelEstimate | None = None


class LiveCsi:
    def __init__(self, site: Site) -> None:
        self._shape = site.ceiling.zone_count, site.ceiling.slot_count
        self._max_age = site.planning.csi_max_age
        self._moved = _MOVED * site.radio.shortest_wavelength
        self._rows: dict[str, _Rows] = {}

    def merge(self, update: CsiUpdate, point: Point3 | None, boxes: FloatArray, now: float) -> bool:
        """Take checked rows. True if the receiver now has a complete table that is news."""
        name = update.receiver
        before = self.fresh(name, point, now)
        if name not in self._rows:
            self._rows[name] = _Rows(
                np.full(1 + math.prod(self._shape), np.nan, complex), now, point
            )
        rows = self._rows[name]
        values = rows.values.copy()
        values[update.cells(self._shape[1])] = update.values
        same = before is not None and np.array_equal(values, rows.values)
        rows.values, rows.time, rows.point = values, now, point
        if np.isnan(values).any():
            return False
        reflected = values[1:].reshape(self._shape)
        rows.table = ChannelEstimate("measured", complex(values[0]), reflected, point, boxes)
        return not same

    def fresh(self, name: str, point: Point3 | None, now: float) -> ChannelEstimate | None:
        """The complete table of a receiver now at `point`, unless it is old or from elsewhere."""
        rows = self._rows.get(name)
        if rows is None:
            return None
        if rows.point is None:
            rows.point = point  # CSI came before the first pose
        elif point is not None and math.dist(point, rows.point) > self._moved:
            self.forget(name)
            return None
        return rows.table if now - rows.time <= self._max_age else None

    def forget(self, name: str) -> None:
        self._rows.pop(name, None)

    def warning(self, name: str, now: float) -> str:
        """Why CSI that has come is not in use."""
        rows = self._rows.get(name)
        if rows is None:
            return ""
        if rows.table is None:
            missing = np.isnan(rows.values)
            which = ", the direct path (zone -1) among them" if missing[0] else ""
            return f"its CSI lacks {missing.sum()} of {missing.size} rows{which}"
        if now - rows.time > self._max_age:
            return f"its CSI is older than planning.csi_max_age ({self._max_age:g} s)"
        return ""
