"""The modelled SNR over the floor."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.errors import InputError
from followspot_core.radio.links import Link, links_of
from followspot_core.radio.model import snr_db
from followspot_core.radio.shadows.blockage import BOX_COLUMNS
from followspot_core.site import Site

_PATHS_AT_ONCE = 30_000


def antenna_height(site: Site) -> float:
    """The height of the map: the median of the site's antennas."""
    heights = [receiver.position[2] for receiver in site.receivers]
    heights += [vehicle.antenna[2] for vehicle in site.vehicles if vehicle.antenna]
    return float(np.median(heights)) if heights else min(0.5, site.ceiling.height / 2)


def floor_cells(
    site: Site, cell: float, height: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Centres `xs` and `ys` of cells about `cell` metres wide, and all of them (ny nx, 3)."""
    ceiling = site.ceiling
    counts = [max(1, round(size / cell)) for size in ceiling.size]
    xs, ys = (
        origin + (np.arange(count) + 0.5) * size / count
        for origin, size, count in zip(ceiling.origin, ceiling.size, counts, strict=True)
    )
    return xs, ys, np.stack(np.broadcast_arrays(xs, ys[:, None], height), axis=-1).reshape(-1, 3)


def snr_map(
    site: Site,
    offsets: FloatArray,
    cell: float,
    vehicles: FloatArray | None = None,
    links: Sequence[Link] = (),
    axes: FloatArray | None = None,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Cell centres `xs` and `ys`, and the mean SNR (ny, nx) there, for panels at `offsets` (M, 2).

    Cells are about `cell` metres wide. The site's obstacles cast shadows, and so do `vehicles`
    (B, 6), given as rows of x, y, yaw, length, width and height. Each cell has the SNR from its
    strongest access point. A series of maps should share its `links`, which remember the shadows
    of the building's map. The panels are turned to `axes` (M, 3, 3), or else rest.
    """
    if not cell > 0:
        raise InputError(f"the cell size must be above 0 m, not {cell}")
    ceiling, links = site.ceiling, links or links_of(site)
    xs, ys, points = floor_cells(site, cell, antenna_height(site))
    boxes = np.reshape([] if vehicles is None else vehicles, (1, -1, BOX_COLUMNS))
    panels, turned = np.asarray(offsets, float)[None, :, None], None if axes is None else axes[None]
    powers, step = np.zeros(len(points)), max(1, _PATHS_AT_ONCE // ceiling.zone_count)
    for link, first in product(links, range(0, len(points), step)):
        rows = slice(first, first + step)
        paths, _ = link.propagation.paths(points[rows], panels, boxes, turned)
        heard = paths.direct + paths.reflected.sum(axis=(1, 2))
        power = (np.abs(heard) ** 2 + paths.scattered_power) * link.boost**2
        powers[rows] = np.maximum(powers[rows], power)
    return xs, ys, snr_db(site, powers).reshape(len(ys), len(xs))
