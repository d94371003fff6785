"""Fill in the page. Names from the site file reach it only as escaped text or as JSON."""

import base64
import hashlib
import html
import json
from importlib import resources
from pathlib import Path
from string import Template

from followspot_core.files.atomic import atomic_path
from followspot_core.simulation import summary
from followspot_core.simulation.report.data import page_data
from followspot_core.simulation.result import POLICIES, Run


def write_report(path: Path, run: Run, title: str = "FollowSpot") -> None:
    """Write one HTML file that loads nothing from anywhere else."""
    with atomic_path(path) as scratch:
        scratch.write_text(_page(run, title), encoding="utf-8", errors="replace")


def _page(run: Run, title: str) -> str:
    script = _asset("report.js")
    data = json.dumps(page_data(run), separators=(",", ":"), allow_nan=False)
    return Template(_asset("report.html")).substitute(
        title=html.escape(title),
        setting=html.escape(summary.setting(run)),
        verdict=html.escape(summary.verdict(run)),
        notes=html.escape(" ".join(summary.notes(run))),
        headings="".join(f'<th scope="col">{heading}</th>' for heading in summary.HEADINGS),
        rows="\n".join(_row(run, policy) for policy in run.table),
        style=_asset("report.css"),
        data=data.replace("<", "\\u003c"),  # so that no name can close the script element
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _row(run: Run, policy: str) -> str:
    cells = "".join(f"<td>{cell}</td>" for cell in summary.cells(run.table[policy]))
    meaning = f'<td class="meaning">{POLICIES[policy]}</td>'
    return f'<tr class="{policy}"><th scope="row">{policy}</th>{cells}{meaning}</tr>'


def _asset(name: str) -> str:
    return (resources.files("followspot_core.simulation.report") / name).read_text("utf-8")
