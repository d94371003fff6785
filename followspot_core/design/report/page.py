"""Fill in the page."""

import html
import math
from collections.abc import Sequence
from pathlib import Path
from string import Template
from typing import Any
from urllib.parse import quote

import numpy as np

from followspot_core.design.layout.mounting import AIM_ERROR, MOUNT_ERROR
from followspot_core.design.output.sheet import COLUMNS, sheet
from followspot_core.design.report.floor_levels import coverage
from followspot_core.design.service_points import positions
from followspot_core.design.verdict.findings import Findings, label
from followspot_core.drawing import asset, heat_json, render_page, site_json, table, write_page
from followspot_core.files.csv_out import csv_text

_HERE = "followspot_core.design.report"
_SHARES = (0.1, 0.25, 0.5, 0.75, 1.5, 2)  # of the design's panels, for the curve
_SHEET_HEADINGS = (
    "zone",
    *("x", "y", "z", "azimuth", "tilt"),
    *("travel in x", "travel in y", "slot 0, x", "slot 0, y", "lowest edge"),
)


def write_report(path: Path, findings: Findings, title: str, notes: Sequence[str]) -> None:
    """Write one HTML file that loads nothing from anywhere else."""
    site, rules = findings.layout.site, findings.designer.rules
    places, choices, rows = findings.places(), findings.choices(), sheet(site)
    cells = [[str(zone), *(f"{value:.2f}" for value in row)] for zone, *row in rows]
    for line, row in zip(cells, rows, strict=True):
        line[4:6] = (f"{angle:.1f}°" for angle in row[4:6])
    texts = {
        "title": title,
        "verdict": findings.verdict(),
        "method": findings.method().replace("`", ""),
        "frame": site.frame,
        "panel": "{:.2f} x {:.2f} m".format(*site.panel_size),
        "tolerance": f"{MOUNT_ERROR * 100:g} cm and {math.degrees(AIM_ERROR):g} degrees",
        "rules": f"{rules.headroom:g} m of headroom and {math.degrees(rules.max_tilt):g}° of tilt",
        "csv": quote(csv_text([COLUMNS, *rows])),
    }
    body = Template(asset(_HERE, "report.html")).substitute(
        {name: html.escape(text) for name, text in texts.items()},
        notes="".join(f"<li>{html.escape(note.replace('`', ''))}</li>" for note in notes),
        places=table(places.headings, places.rows),
        choices=table(choices.headings, choices.rows, ["", "chosen", *[""] * len(findings.others)]),
        sheet=table(_SHEET_HEADINGS, cells),
    )
    script, style = asset(_HERE, "report.js"), asset(_HERE, "report.css")
    write_page(
        path, render_page(f"{title}: FollowSpot design", body, _data(findings), script, style)
    )


def _data(findings: Findings) -> dict[str, Any]:
    designer, layout = findings.designer, findings.layout
    standing = [place for place in designer.places if place.kind != "passing"]
    height = float(np.median(positions(standing)[:, 2]))
    maps = coverage(layout.site, height)
    low = 5 * math.floor(float(np.quantile(maps[0], 0.1)) / 5)
    before, after = (
        (levels.sure - designer.needs).round(1).tolist()
        for levels in (layout.rating.bare, layout.rating.service)
    )
    return {
        "site": site_json(layout.site),
        "maps": heat_json(layout.site, maps, (low, low + 30)),
        "height": round(height, 2),
        "places": [
            {"name": place.name, "position": place.position, "margins": (before[u], after[u])}
            for u, place in enumerate(standing)
        ],
        "keepOut": designer.rules.keep_out.tolist(),
        "curve": _curve(findings),
        "count": layout.count,
        "others": [
            {"kind": o.kind, "label": label(o), "worst": round(findings.worst_margin(o.levels), 2)}
            for o in findings.others
        ],
    }


def _curve(findings: Findings) -> list[dict[str, float]]:
    designer, layout = findings.designer, findings.layout
    counts = {designer.room(math.ceil(share * layout.count)) for share in _SHARES}
    levels = {0: layout.rating.bare, layout.count: layout.rating.service}
    levels |= {count: designer.sketch(count).rating.service for count in counts - set(levels)}
    return [
        {
            "count": count,
            "gain": round(findings.mean_gain(levels[count]), 2),
            "worst": round(findings.worst_margin(levels[count]), 2),
        }
        for count in sorted(levels)
    ]
