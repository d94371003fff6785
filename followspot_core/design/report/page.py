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
from followspot_core.design.output.sheet import sheet
from followspot_core.design.report.floor_levels import contour, floor_levels
from followspot_core.design.service_points import positions
from followspot_core.design.verdict.findings import Findings, label
from followspot_core.design.verdict.stretches import HANDOVER_DB
from followspot_core.design.verdict.tables import choices_table, method, places_table
from followspot_core.drawing import (
    asset,
    heat_json,
    render_page,
    rounded,
    site_json,
    table,
    write_page,
)
from followspot_core.files.csv_out import csv_text
from followspot_core.site import Site

_HERE = "followspot_core.design.report"
_SHARES = (0.1, 0.25, 0.5, 0.75, 1.5, 2)  # of the design's panels, for the curve
_MOST_GAIN = 15.0  # dB, at the top of its map's scale
_WALLS = {"west": "east", "south": "north"}


def write_report(path: Path, findings: Findings, title: str, notes: Sequence[str]) -> None:
    """Write one HTML file that loads nothing from anywhere else."""
    site, rules = findings.layout.site, findings.designer.rules
    places, choices, (columns, rows) = places_table(findings), choices_table(findings), sheet(site)
    limits = f"{rules.headroom:g} m of headroom and {math.degrees(rules.max_tilt):g}° of tilt"
    if head := site.ceiling.head:
        limits = (
            "{:g} m of headroom, and heads that pan from {:.0f}° to {:.0f}° and tilt from {:.0f}° "
            "to {:.0f}°. The angles below are where each rests, and it sweeps as far to every side "
            'as "keep clear" says'
        ).format(rules.headroom, *np.degrees([*head.pan, *head.tilt]))
    texts = {
        "title": title,
        "verdict": findings.verdict(),
        "method": method(findings).replace("`", ""),
        "handover": f"{HANDOVER_DB:g}",
        "frame": site.frame,
        "panel": "{:.2f} x {:.2f} m".format(*site.panel_size),
        "travel": "{:g} x {:g} m".format(*np.round(site.ceiling.span, 3)),
        "tolerance": f"{MOUNT_ERROR * 100:g} cm and {math.degrees(AIM_ERROR):g} degrees",
        "rules": limits,
        "csv": quote(csv_text([columns, *rows])),
    }
    marks = ["chosen" * (option is findings.chosen) for option in findings.by_simplicity]
    cells = [_sheet_row(dict(zip(columns, row, strict=True))) for row in rows]
    body = Template(asset(_HERE, "report.html")).substitute(
        {name: html.escape(text) for name, text in texts.items()},
        notes="".join(f"<li>{html.escape(note.replace('`', ''))}</li>" for note in notes),
        places=table(places.headings, places.rows),
        choices=table(choices.headings, choices.rows, marks),
        sheet=table(list(cells[0]), [list(row.values()) for row in cells]),
    )
    script, style = asset(_HERE, "report.js"), asset(_HERE, "report.css")
    write_page(
        path, render_page(f"{title}: FollowSpot design", body, _data(findings), script, style)
    )


def _sheet_row(row: dict[str, float]) -> dict[str, str]:
    """What the installer measures, by heading: a tape runs to the nearer wall of each pair."""
    cells = {"zone": str(row["zone"]), **{axis: f"{row[axis]:.2f}" for axis in "xyz"}}
    for pair in _WALLS.items() if "from_west_wall" in row else ():
        metres, wall = min((row[f"from_{wall}_wall"], wall) for wall in pair)
        cells["from the {} or {} wall".format(*pair)] = f"{metres:.2f} from {wall}"
    cells |= {name: f"{row[f'{name}_deg']:.1f}°" for name in ("azimuth", "tilt")}
    for name in ("below_roof", "lowest_edge_z", "keep_clear"):
        if name in row:
            cells[name.removesuffix("_z").replace("_", " ")] = f"{row[name]:.2f}"
    return cells


def _data(findings: Findings) -> dict[str, Any]:
    designer, layout = findings.designer, findings.layout
    both = np.transpose(
        [findings.margins(each.levels) for each in (findings.bare, findings.chosen)]
    )
    margins = list(zip(designer.places, rounded(both, 1), strict=True))
    return {
        "site": site_json(layout.site),
        **_maps(findings, layout.site),
        "places": [
            {"name": place.name, "position": place.position, "margins": its_margins}
            for place, its_margins in margins
            if not place.path
        ],
        "pieces": [
            {"points": rounded(np.array(place.path), 2), "margins": its_margins}
            for place, its_margins in margins
            if place.path
        ],
        "keepOut": designer.rules.keep_out.tolist(),
        "curve": _curve(findings),
        "count": layout.count,
        "others": [
            {"kind": o.kind, "label": label(o), "worst": round(findings.worst_margin(o.levels), 2)}
            for o in findings.others
        ],
    }


def _maps(findings: Findings, site: Site) -> dict[str, Any]:
    designer = findings.designer
    height = float(np.median(positions(designer.places)[designer.counted, 2]))
    driving = bool((designer.counted & ~designer.standing).any())
    maps = floor_levels(site, height, driving, designer.judge.correction)
    low = 5 * math.floor(float(np.quantile(maps[0], 0.1)) / 5)
    need = float(designer.needs[designer.required | ~designer.required.any()].max())
    return {
        "maps": heat_json(site, maps, (low, low + 30)),
        "gains": heat_json(site, maps[1:] - maps[:1], (0, _MOST_GAIN)),
        "contours": [rounded(contour(site, levels, need), 2) for levels in maps],
        "need": round(need, 1),
        "height": round(height, 2),
        "driving": driving,
        "anchored": designer.judge.correction is not None,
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
