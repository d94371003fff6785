"""A run as the plain values that the page's script draws."""

import math
from itertools import repeat
from typing import Any

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.drawing import heat_json, rounded, site_json
from followspot_core.planning.display.snr_map import antenna_height, snr_map
from followspot_core.radio.links import links_of
from followspot_core.simulation.report.beams import NUMBERS_A_HEAD, beams_json, true_axes
from followspot_core.simulation.result import POLICIES, Run, Trace

_MOST_MOMENTS = 2_500
_MOST_NUMBERS = 600_000  # in all time series; with the maps, this bounds the page to a few MB
_MOST_MAPS = 160
_MAP_CELLS = 3_000
_MAP_BOXES_AN_OBSTACLE = 4  # what they cost: most are small, and far from any one ray
_MAP_PATHS = 15_000_000  # maps times cells times zones, which bounds the time to draw them


def page_data(run: Run) -> dict[str, Any]:
    site, ceiling = run.site, run.site.ceiling
    width = 3 * (ceiling.zone_count + len(run.vehicles)) + 8 * len(run.receivers)
    width += NUMBERS_A_HEAD * len(run.true_leans)
    stride = math.ceil(len(run.times) / max(min(_MOST_MOMENTS, _MOST_NUMBERS // width), 2))
    kept = np.arange(0, len(run.times), stride)
    shown = "follow" if "follow" in run.traces else list(run.traces)[-1]
    offsets = run.traces[shown].offsets
    if offsets is None:
        offsets = np.zeros((len(run.times), ceiling.zone_count, 2))
    return {
        "times": rounded(run.times[kept], 1),
        "site": site_json(site),
        "vehicles": [
            {"name": vehicle.name, "size": vehicle.size, "poses": rounded(run.poses[kept, v], 2)}
            for v, vehicle in enumerate(run.vehicles)
        ],
        "receivers": [
            {
                "name": name,
                "fixed": u < len(site.receivers),
                "outage": float(run.outage_snr_db[u]),
                "points": rounded(run.antennas[kept, u, :2], 2),
                "stopped": run.stopped[kept, u].astype(int).tolist(),
                "snr": {p: rounded(t.snr_db[kept, u], 1) for p, t in run.traces.items()},
            }
            for u, name in enumerate(run.receivers)
        ],
        "policies": [name for name in POLICIES if name in run.traces],
        "shown": shown,
        "offsets": rounded(offsets[kept].reshape(len(kept), -1), 2),
        "beams": beams_json(run, run.traces[shown], kept),
        "maps": _maps(run, run.traces[shown], offsets, kept),
    }


def _maps(run: Run, trace: Trace, offsets: FloatArray, kept: IntArray) -> dict[str, Any]:
    """SNR maps at some of the `kept` moments, a byte a cell, rows from south to north."""
    ceiling = run.site.ceiling
    cells = min(_MAP_CELLS, _MAP_PATHS // (10 * ceiling.zone_count))
    cell = math.sqrt(math.prod(ceiling.size) / cells)
    # Each tall box makes every path dearer.
    boxes, links = len(run.site.obstacles) + len(run.vehicles), links_of(run.site)
    if run.site.floor_plan and not links[0].propagation.small_grid:  # its shadows then move too
        boxes += len(run.site.floor_plan.boxes) // _MAP_BOXES_AN_OBSTACLE
    count = min(
        _MOST_MAPS, _MAP_PATHS // (cells * len(links) * ceiling.zone_count * (1 + boxes // 5))
    )
    every = math.ceil(len(kept) / max(count, 1))
    sizes = np.reshape([vehicle.size for vehicle in run.vehicles], (-1, 3))
    axes = true_axes(run, trace, kept[::every])
    maps = np.array(
        [
            snr_map(run.site, offsets[t], cell, np.hstack([run.poses[t], sizes]), links, turned)[2]
            for t, turned in zip(
                kept[::every], repeat(None) if axes is None else axes, strict=False
            )
        ]
    )
    return heat_json(run.site, maps) | {"every": every, "height": antenna_height(run.site)}
