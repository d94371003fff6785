"""Fill in the page."""

import base64
import html
import io
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from PIL import Image

from followspot_core.arrays import FloatArray
from followspot_core.coverage import summary
from followspot_core.coverage.analysis import Coverage
from followspot_core.drawing import asset, render_page, rounded, table, write_page
from followspot_core.site import Site
from followspot_core.site.maps.nav2_map import OccupancyGrid

_HERE = "followspot_core.coverage.report"
_MOST_ROWS = 100
_MOST_MARKS = 2000
_MOST_PIXELS = 3000  # along a side of the map
_LEAST_BORDER = 3.0  # metres
_LEAST_MAP = 24.0  # metres along each side, so that a short route can be found in its hall
_NEAR = 30.0


def write_report(
    path: Path, found: Coverage, title: str, site: Site | None, grid: OccupancyGrid | None
) -> None:
    """Write one HTML file that loads nothing from anywhere else."""
    sections = (
        f"<section><h2>{each.title}</h2>{table(each.headings, each.rows)}"
        f'<p class="quiet">{each.rest}</p></section>'
        for each in summary.listings(found, _MOST_ROWS)
    )
    body = Template(asset(_HERE, "report.html")).substitute(
        title=html.escape(title),
        verdict=html.escape(summary.verdict(found)),
        method=html.escape(summary.method(found)),
        notes="".join(f"<li>{html.escape(note)}</li>" for note in found.notes),
        listings="\n".join(sections),
    )
    script, style = asset(_HERE, "report.js"), asset(_HERE, "report.css")
    view = _view(found.routes.points, site, _LEAST_MAP if grid else 0)
    data = _data(found) | _plan(site) | {"view": rounded(view, 2), "map": grid and _picture(grid)}
    write_page(path, render_page(f"{title}: FollowSpot coverage", body, data, script, style))


def _view(points: FloatArray, site: Site | None, least: float) -> FloatArray:
    """The routes, and the access points that are not far from them, over `least` metres or more."""
    reach = max(float(np.ptp(points, axis=0).max()), _NEAR)
    sources = [each.position[:2] for each in (site.radio.listed if site else ())]
    near = [each for each in sources if np.abs(points - each).max(axis=1).min() < reach]
    shown = np.vstack([points, *near])
    border = np.maximum(max(_LEAST_BORDER, 0.06 * reach), (least - np.ptp(shown, axis=0)) / 2)
    return np.concatenate([shown.min(axis=0) - border, shown.max(axis=0) + border])


def _data(found: Coverage) -> dict[str, Any]:
    routes = found.routes
    return {
        "required": found.required_dbm,
        "points": rounded(routes.points, 2),
        "levels": [None if np.isnan(level) else level for level in rounded(routes.levels, 1)],
        "edges": routes.edges.tolist(),
        "weak": [rounded(stretch.points, 2) for stretch in found.weak],
        "gaps": [rounded(gap.points[[0, -1]], 2) for gap in found.gaps[:_MOST_MARKS]],
        "handovers": [each.point for each in found.handovers[:_MOST_MARKS]],
    }


def _plan(site: Site | None) -> dict[str, Any]:
    if site is None:
        return {"boxes": [], "docks": [], "accessPoints": []}
    return {
        "boxes": rounded(site.obstacle_boxes[:, :5], 3),
        "docks": [{"name": dock.name, "position": dock.position} for dock in site.docks],
        "accessPoints": [{"name": a.name, "position": a.position} for a in site.radio.listed],
    }


def _picture(grid: OccupancyGrid) -> dict[str, Any]:
    """The occupied cells, lowest row first. Boxes would be too coarse for a whole plant."""
    rows, columns = grid.occupied.shape
    mask = Image.fromarray(grid.occupied).convert("L")
    mask = mask.reduce(-(-max(rows, columns) // _MOST_PIXELS)).point(
        lambda share: 255 * (share > 0)
    )
    picture, data = Image.new("LA", mask.size, 140), io.BytesIO()
    picture.putalpha(mask)
    picture.save(data, "PNG")
    return {
        "url": "data:image/png;base64," + base64.b64encode(data.getvalue()).decode(),
        "origin": grid.origin,
        "size": (columns * grid.resolution, rows * grid.resolution),
    }
