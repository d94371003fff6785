"""The floor's SNR before and after, by the built-in model, and where it crosses a level."""

import math

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.design.layout.quick_power import QuickPower, steerable_share
from followspot_core.design.layout.rays import Correction, Direct, corrected, strongest
from followspot_core.kinematics import Heads, mirroring
from followspot_core.planning.display.snr_map import floor_cells
from followspot_core.radio.links import Link
from followspot_core.radio.model import snr_db
from followspot_core.radio.shadows.blockage import NO_VEHICLES
from followspot_core.site import Site

_MOST_CELLS = 8_000
_MOST_PATHS = 2_000_000
_PATHS_AT_ONCE = 30_000


def floor_levels(
    site: Site, height: float, driving: bool, correction: Correction | None
) -> FloatArray:
    """(2, rows, columns) dB over the ceiling: with no panels, and with them serving each cell.

    Heads face the cell. Its slots are the best, unless the vehicle there is `driving`.
    """
    paths_a_cell = site.ceiling.zone_count * site.ceiling.slot_count
    cells = min(_MOST_CELLS, max(_MOST_PATHS / paths_a_cell, 1))
    xs, ys, points = floor_cells(site, math.sqrt(math.prod(site.ceiling.size) / cells), height)
    links = np.zeros(len(points), np.int64)
    if len(site.radio.listed) > 1:
        links = strongest(site, points, correction)[0]
    powers = np.empty((2, len(points)))
    for index in np.unique(links).tolist():
        link, served = Link(site, index), np.flatnonzero(links == index)
        for rows in np.array_split(served, math.ceil(len(served) * paths_a_cell / _PATHS_AT_ONCE)):
            factors = corrected(site, points[rows], index, correction) / link.boost**2
            powers[:, rows] = link.boost**2 * _powers(link, points[rows], driving, factors)
    return snr_db(site, powers).reshape(2, len(ys), len(xs))


def _powers(link: Link, points: FloatArray, driving: bool, factors: FloatArray) -> FloatArray:
    site, axes = link.site, None
    if len(heads := Heads(site)):
        centres, source = site.ceiling.centres[heads.zones], np.array(site.radio.source)
        axes = heads.axes(heads.facing(mirroring(centres, source, points[:, None])))
    paths, _ = link.propagation.paths(points, link.propagation.grid, NO_VEHICLES, axes)
    direct = Direct.of(paths).times(factors)
    whole = (np.abs(paths.reflected) ** 2 + paths.reflected_spread**2).mean(axis=2)
    steered = np.zeros(whole.shape) if driving else steerable_share(paths.reflected)
    estimate, loose = QuickPower(site, direct), np.maximum(whole - steered**2, 0).sum(axis=1)
    fields = estimate.fields(steered.T, paths.reflected_length.mean(axis=2).T).sum(axis=0)
    return np.array([direct.power, estimate.power(fields, loose)])


def contour(site: Site, levels: FloatArray, level: float) -> FloatArray:
    """(N, 2, 2) the edges of cells at which `levels` (rows, columns) cross `level`, in metres."""
    above = (levels >= level).T
    edges = [
        (np.argwhere(np.diff(above, axis=axis)) + step)[:, None] + [(0, 0), step[::-1]]
        for axis, step in enumerate(((1, 0), (0, 1)))
    ]
    metres: FloatArray = np.concatenate(edges) * np.divide(site.ceiling.size, above.shape)
    return metres + site.ceiling.origin
