"""Fill in the page."""

import html
from pathlib import Path
from string import Template

from followspot_core.drawing import asset, render_page, table, write_page
from followspot_core.simulation import summary
from followspot_core.simulation.report.data import page_data
from followspot_core.simulation.result import POLICIES, Run

_HERE = "followspot_core.simulation.report"


def write_report(path: Path, run: Run, title: str = "FollowSpot") -> None:
    """Write one HTML file that loads nothing from anywhere else."""
    rows = [[name, *summary.cells(score), POLICIES[name]] for name, score in run.table.items()]
    body = Template(asset(_HERE, "report.html")).substitute(
        title=html.escape(title),
        setting=html.escape(summary.setting(run)),
        verdict=html.escape(summary.verdict(run)),
        notes=html.escape(
            " ".join(
                [
                    *summary.along_lanes(run.site, [run.table]),
                    summary.handovers(run.site, [run.table]),
                    summary.wear([run.table]),
                    *summary.notes(run),
                ]
            )
        ),
        table=table(["policy", *summary.HEADINGS, ""], rows, list(run.table)),
    )
    script, style = asset(_HERE, "report.js"), asset(_HERE, "report.css")
    page = render_page(f"{title}: FollowSpot simulation", body, page_data(run), script, style)
    write_page(path, page)
