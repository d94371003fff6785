"""The floor's SNR before and after, by the built-in model."""

import math

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.design.layout.quick_power import QuickPower, steerable_share
from followspot_core.design.layout.rays import Direct
from followspot_core.planning.display.snr_map import floor_cells
from followspot_core.radio.model import snr_db
from followspot_core.radio.propagation import Propagation
from followspot_core.radio.shadows.blockage import NO_VEHICLES
from followspot_core.site import Site

_MOST_CELLS = 8_000
_MOST_PATHS = 2_000_000
_PATHS_AT_ONCE = 30_000


def coverage(site: Site, height: float) -> FloatArray:
    """(2, rows, columns) dB over the ceiling: with no panels, and with them set for each cell."""
    ceiling, propagation = site.ceiling, Propagation(site)
    paths_a_cell = ceiling.zone_count * ceiling.slot_count
    cell = math.sqrt(math.prod(ceiling.size) / min(_MOST_CELLS, max(_MOST_PATHS / paths_a_cell, 1)))
    xs, ys, points = floor_cells(site, cell, height)
    powers, step = [], max(1, _PATHS_AT_ONCE // paths_a_cell)
    for first in range(0, len(points), step):
        paths, _ = propagation.paths(points[first : first + step], propagation.grid, NO_VEHICLES)
        direct, steered = Direct.of(paths), steerable_share(paths.reflected)
        whole = (np.abs(paths.reflected) ** 2 + paths.reflected_spread**2).mean(axis=2)
        estimate, loose = QuickPower(site, direct), np.maximum(whole - steered**2, 0).sum(axis=1)
        fields = estimate.fields(steered.T, paths.reflected_length.mean(axis=2).T).sum(axis=0)
        powers.append([direct.power, estimate.power(fields, loose)])
    return snr_db(site, np.concatenate(powers, axis=1)).reshape(2, len(ys), len(xs))
