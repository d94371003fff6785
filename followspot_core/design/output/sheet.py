"""The installer's sheet: where each mount goes, how it is aimed, and how its stage travels."""

import numpy as np

from followspot_core.design.layout.mounting import angles
from followspot_core.site import Site
from followspot_core.site.clearance import swept

COLUMNS = (
    "zone",
    "x",
    "y",
    "z",
    "azimuth_deg",
    "tilt_deg",
    "travel_x",
    "travel_y",
    "slot_0_x",
    "slot_0_y",
    "lowest_edge_z",
)


def sheet(site: Site) -> list[list[float]]:
    """A row of `COLUMNS` for each zone. Lengths are metres, to the millimetre."""
    ceiling = site.ceiling
    drop = np.abs(swept(ceiling.axes, site.panel_size, ceiling.span)[..., 2]).sum(axis=1)
    columns = [
        ceiling.centres,
        np.round(angles(ceiling.axes[:, 2]), 1).T % 360,
        np.tile(ceiling.span, (ceiling.zone_count, 1)),
        ceiling.slot_positions[:, 0, :2],
        ceiling.centres[:, 2] - drop,
    ]
    rows = (np.column_stack(columns).round(3) + 0.0).tolist()
    return [[zone, *row] for zone, row in enumerate(rows)]
