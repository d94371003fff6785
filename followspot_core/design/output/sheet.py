"""The installer's sheet: where each mount goes, how it is aimed, and how its stage travels."""

import numpy as np

from followspot_core.design.layout.mounting import angles
from followspot_core.site import Site
from followspot_core.site.clearance import swept_by_zones


def sheet(site: Site) -> tuple[list[str], list[list[float]]]:
    """The columns' names, and a row for each zone. Lengths are metres, to the millimetre.

    West is the wall at the lowest x, and south the one at the lowest y.
    """
    ceiling, building = site.ceiling, site.building
    (x, y, z), (first_x, first_y) = ceiling.centres.T, ceiling.slot_positions[:, 0, :2].T
    azimuth, tilt = np.round(angles(ceiling.axes[:, 2]), 1) % 360
    reach = np.abs(swept_by_zones(site)).sum(axis=1)
    columns = {"x": x, "y": y, "z": z, "azimuth_deg": azimuth, "tilt_deg": tilt}
    columns |= {"travel_x": 0 * x + ceiling.span[0], "travel_y": 0 * y + ceiling.span[1]}
    columns |= {"slot_0_x": first_x, "slot_0_y": first_y, "lowest_edge_z": z - reach[:, 2]}
    if building and building.size:
        (west, south), (width, depth) = ceiling.origin, building.size
        columns |= {"from_west_wall": x - west, "from_east_wall": west + width - x}
        columns |= {"from_south_wall": y - south, "from_north_wall": south + depth - y}
    if building and building.height:
        columns["below_roof"] = building.height - z
    if any(ceiling.heads):
        columns["keep_clear"] = reach[:, :2].max(axis=1)
    rows = (np.column_stack(list(columns.values())).round(3) + 0.0).tolist()
    return ["zone", *columns], [[zone, *row] for zone, row in enumerate(rows)]
