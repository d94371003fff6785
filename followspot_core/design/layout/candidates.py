"""The points (C, 3) where a mount may go: a lattice under the roof, a list, or along beams."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.design.layout.mounting import GAP
from followspot_core.errors import FileError, LimitError
from followspot_core.files.csv_in import CsvTable
from followspot_core.site import Site

MAX_CANDIDATES = 50_000
_MOST_IN_LATTICE = 6_000
_FINEST = 0.5  # metres between lattice points, and half of that along a beam
_FARTHEST = 1e8
_SUMS = ("total", "totals", "sum")


def lattice(site: Site, heights: Sequence[float] = ()) -> FloatArray:
    """Over `ceiling.size`, at `heights`: by default the ceiling's, with room to tilt."""
    ceiling, roof = site.ceiling, site.building.height if site.building else None
    highest = roof - site.panel_size[1] / 2 - 2 * GAP if roof else math.inf
    heights = heights or [min(ceiling.height, math.floor(100 * min(highest, 1e6)) / 100)]
    coarse = math.sqrt(math.prod(ceiling.size) * len(heights) / _MOST_IN_LATTICE)
    step = _FINEST / 2 * max(2, math.ceil(2 * coarse / _FINEST))
    lines = []
    for origin, size, travel in zip(ceiling.origin, ceiling.size, ceiling.span, strict=True):
        count = max(1, math.floor((size - travel) / step))
        lines.append(origin + size / 2 + (np.arange(count) - (count - 1) / 2) * step)
    points: FloatArray = np.stack(np.meshgrid(*lines, heights), axis=-1).reshape(-1, 3).round(3)
    return points


def read_points(path: Path) -> FloatArray:
    return np.unique(_read(path, ("x", "y", "z")), axis=0)


def read_beams(path: Path) -> FloatArray:
    """Points along each beam. `z` is the height at which its panels hang."""
    beams = _read(path, ("x0", "y0", "x1", "y1", "z"))
    lengths = np.linalg.norm(beams[:, 2:4] - beams[:, :2], axis=1)
    step = max(_FINEST / 2, lengths.sum() / _MOST_IN_LATTICE)
    points = [
        np.linspace((x0, y0, z), (x1, y1, z), math.ceil(length / step) + 1)
        for (x0, y0, x1, y1, z), length in zip(beams, lengths, strict=True)
    ]
    return np.unique(np.concatenate(points).round(3), axis=0)


def read_areas(path: Path) -> FloatArray:
    """(K, 4) rectangles, each given by two opposite corners."""
    corners = _read(path, ("x0", "y0", "x1", "y1")).reshape(-1, 2, 2)
    return np.sort(corners, axis=1).reshape(-1, 4)


def _read(path: Path, columns: Sequence[str]) -> FloatArray:
    """Metres. A column may say so, as `x (m)` does, and other columns are ignored."""
    table = CsvTable(
        path,
        lambda names: all(name in names or f"{name}_m" in names for name in columns),
        ",".join(columns),
    )
    names = [name if name in table.columns else f"{name}_m" for name in columns]
    rows = []
    for row in table:
        if any(cell.lower().rstrip(":") in _SUMS for cell in row.values()):
            continue  # a spreadsheet's last row, and no place in the hall
        rows.append([table.quantity(row, name, ("m",))[0] for name in names])
        if max(map(abs, rows[-1])) > _FARTHEST:
            raise table.error("a coordinate is too large to be in metres")
        if len(rows) > MAX_CANDIDATES:
            raise LimitError(f"{path}: the rows are past the limit of {MAX_CANDIDATES:,}")
    if not rows:
        raise FileError(f"{path}: there are no rows under the header")
    return np.array(rows)
