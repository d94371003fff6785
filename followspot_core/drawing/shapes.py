"""A site and its SNR maps as the plain values that floor.js draws."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from followspot_core.arrays import FloatArray
from followspot_core.planning.display.snr_map import antenna_height
from followspot_core.planning.display.spots import beam_size, mirror_spots
from followspot_core.site import Site

_HEAT_RANGE_DB = 30.0


def rounded(values: FloatArray, digits: int) -> Any:
    return np.round(values, digits).tolist()


def site_json(site: Site) -> dict[str, Any]:
    """All that never moves. Rectangles are x0, y0, x1, y1; boxes are x, y, yaw, length, width."""
    ceiling, building = site.ceiling, site.building
    plan = site.floor_plan
    cells = plan.boxes[:, :5] if plan else np.zeros((0, 5))
    covered = _rectangle(ceiling.origin, ceiling.size)
    walls = _rectangle(ceiling.origin, building.size) if building and building.size else None
    radius, growth = beam_size(site)
    return {
        "view": _view(site, covered, walls, cells),
        "ceiling": covered,
        "walls": walls,
        "map": rounded(cells, 3),
        "obstacles": [
            {"name": o.name, "box": (*o.position, o.yaw, *o.size[:2])} for o in site.obstacles
        ],
        "docks": [{"name": dock.name, "position": dock.position} for dock in site.docks],
        "lanes": [{"name": lane.name, "points": lane.points} for lane in site.lanes],
        "access_points": [{"name": a.name, "position": a.position} for a in site.radio.listed],
        "centres": rounded(ceiling.centres, 3),
        "normals": rounded(ceiling.axes[:, 2], 3),
        "spots": _spots(site),
        "beam": {"radius": radius, "growth": growth, "height": antenna_height(site)},
        "span": ceiling.span,
        "room": _room(site),
    }


def heat_json(
    site: Site, maps: FloatArray, limits: tuple[float, float] | None = None
) -> dict[str, Any]:
    """`maps` (frames, rows, columns) of dB over the ceiling, as `snr_map` gives, a byte a cell.

    All frames share one scale: `limits`, or 30 dB about their median.
    """
    middle = 5 * round(float(np.median(maps)) / 5)
    low, high = limits or (middle - _HEAT_RANGE_DB / 2, middle + _HEAT_RANGE_DB / 2)
    levels = np.rint(np.clip((maps - low) / (high - low), 0, 1) * 255).astype(np.uint8)
    return {
        "area": _rectangle(site.ceiling.origin, site.ceiling.size),
        "frames": maps.shape[0],
        "rows": maps.shape[1],
        "columns": maps.shape[2],
        "low": low,
        "high": high,
        "levels": base64.b64encode(levels.tobytes()).decode(),
    }


def _rectangle(origin: Sequence[float], size: Sequence[float]) -> list[float]:
    return [origin[0], origin[1], origin[0] + size[0], origin[1] + size[1]]


def _view(site: Site, covered: list[float], walls: list[float] | None, cells: FloatArray) -> Any:
    """What to show. A whole plant's map is cut down to the ceiling's surroundings, and as much
    more as holds every access point."""
    cos, sin = np.abs(np.cos(cells[:, 2])), np.abs(np.sin(cells[:, 2]))
    length, width = cells[:, 3], cells[:, 4]
    half = np.column_stack([cos * length + sin * width, sin * length + cos * width]) / 2
    places = [*(r.position[:2] for r in site.receivers), *(dock.position for dock in site.docks)]
    corners = np.reshape(covered + (walls or []), (-1, 2))
    points = np.vstack(
        [corners, *places, site.ceiling.zone_centres, cells[:, :2] - half, cells[:, :2] + half]
    )
    reach = max(site.ceiling.size) / 2
    points = np.clip(points, corners[0] - reach, corners[1] + reach)
    points = np.vstack([points, *(point.position[:2] for point in site.radio.listed)])
    return rounded(np.concatenate([points.min(axis=0), points.max(axis=0)]), 2)


def _spots(site: Site) -> list[Any]:
    """Where each mount mirrors an access point to, at the antennas' height. None if nowhere.

    Of several it takes the spot that is nearest to a dock, a machine or else the mount itself.
    """
    ceiling = site.ceiling
    spots = mirror_spots(site, ceiling.axes[:, 2], antenna_height(site))
    lands, spots = ~np.isnan(spots[..., 0]) & bool(ceiling.mounts), np.nan_to_num(spots)
    reach = np.linalg.norm(spots - ceiling.zone_centres, axis=-1)
    places = [*(d.position for d in site.docks), *(r.position[:2] for r in site.receivers)]
    misses = cKDTree(places).query(spots)[0] if places else reach
    chosen = np.where(lands, misses, np.inf).argmin(axis=0), np.arange(ceiling.zone_count)
    return [
        s if hit else None for s, hit in zip(rounded(spots[chosen], 2), lands[chosen], strict=True)
    ]


def _room(site: Site) -> float:
    """Metres from a panel to its neighbour, where they are close: how large they can be drawn."""
    ceiling = site.ceiling
    if not ceiling.mounts or ceiling.zone_count == 1:
        return min(ceiling.zone_size)
    distances, _ = cKDTree(ceiling.zone_centres).query(ceiling.zone_centres, k=2)
    return round(float(np.quantile(distances[:, 1], 0.25)), 3)
