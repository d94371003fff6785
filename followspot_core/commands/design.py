"""`followspot design`: where each panel should hang, and how it should be aimed."""

import json
import math
import os
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np
import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from followspot_core.arrays import FloatArray
from followspot_core.commands.progress import progress
from followspot_core.design.brief import read_brief
from followspot_core.design.designer import Designer
from followspot_core.design.layout import candidates
from followspot_core.design.layout.mounting import Rules, usual_headroom
from followspot_core.design.output.rewrite import write_site
from followspot_core.design.output.sheet import COLUMNS, sheet
from followspot_core.design.report import write_report
from followspot_core.design.service_points import USUAL_ANTENNA, carriers
from followspot_core.design.verdict.alternatives import alternatives
from followspot_core.design.verdict.findings import Findings, Table
from followspot_core.design.verdict.rating import Levels
from followspot_core.design.verdict.reasons import shortfalls
from followspot_core.errors import FileError, InputError
from followspot_core.files.atomic import check_folder
from followspot_core.files.csv_out import write_csv
from followspot_core.limits import MAX_ZONES
from followspot_core.site import Site, find_site

_JSON_VERSION = 1
_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command("design")
@click.argument("site_name", metavar="SITE")
@click.option("-o", "--output", type=_FILE, required=True, help="The site file to write.")
@click.option(
    "--panels",
    type=click.IntRange(1, MAX_ZONES),
    metavar="N",
    help="How many. [default: the fewest that meet every required_snr_db]",
)
@click.option("--candidates", "points", type=_FILE, help="CSV of x,y,z: mounts go only there.")
@click.option("--beams", type=_FILE, help="CSV of x0,y0,x1,y1,z: mounts go only along these.")
@click.option("--keep-out", type=_FILE, help="CSV of x0,y0,x1,y1: rectangles to keep panels from.")
@click.option(
    "--height",
    "heights",
    type=click.FloatRange(0, 1000),
    multiple=True,
    metavar="METRES",
    help="Hang mounts at this height; give several for a choice. [default: ceiling.height]",
)
@click.option(
    "--headroom",
    type=click.FloatRange(0, 1000),
    metavar="METRES",
    help="Under a panel's lowest edge. [default: 2.5, or 0.3 over the tallest vehicle]",
)
@click.option(
    "--max-tilt",
    type=click.FloatRange(0, 180),
    default=90.0,
    metavar="DEGREES",
    help="From facing straight down. [default: 90]",
)
@click.option("--traced", is_flag=True, help="Choose and rate on paths traced by Sionna RT.")
@click.option("--report", type=_FILE, help="Also write a self-contained HTML page.")
@click.option("--sheet", "sheet_path", type=_FILE, help="Also write the installer's sheet as CSV.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
def command(
    site_name: str,
    output: Path,
    panels: int | None,
    points: Path | None,
    beams: Path | None,
    keep_out: Path | None,
    heights: tuple[float, ...],
    headroom: float | None,
    max_tilt: float,
    traced: bool,
    report: Path | None,
    sheet_path: Path | None,
    as_json: bool,
) -> None:
    """Choose where panels hang and how they are aimed.

    Serves SITE's receivers, docks and routes, and writes it again with `ceiling.mounts`.
    Without --panels, it exits with 1 if some place is out of reach.
    """
    if any(map(math.isnan, (*heights, headroom or 0, max_tilt))):
        raise InputError("--height, --headroom and --max-tilt must be numbers, not nan")
    source = find_site(site_name)
    site = read_brief(source)
    inputs = [points, beams, keep_out, site.building.map if site.building else None]
    _check_destinations(source, inputs, output, report, sheet_path)
    rules = Rules(
        usual_headroom(site) if headroom is None else headroom,
        math.radians(max_tilt),
        candidates.read_areas(keep_out) if keep_out else np.empty((0, 4)),
    )
    offered = _candidates(site, points, beams, heights)
    click.echo(f"weighing {len(offered):,} candidate mounts", err=True)
    try:
        designer = Designer(site, offered, rules, traced=traced, progress=progress)
        layout = designer.layout(panels) if panels else designer.fewest()
    except InputError as error:
        raise type(error)(f"{source}: {error}") from error
    findings = Findings(designer, layout, alternatives(designer, layout))
    notes = [*shortfalls(designer, layout), *_assumptions(site, traced)]
    notes += write_site(source, site, layout.site.ceiling.mounts, output)
    if as_json:
        click.echo(json.dumps(_as_json(findings, notes), indent=2))
    else:
        click.echo(findings.verdict())
        _print(findings.places())
        _print(findings.choices())
        click.echo("\n".join([*notes, findings.method()]))
    if sheet_path:
        write_csv(sheet_path, [COLUMNS, *sheet(layout.site)])
    if report:
        write_report(report, findings, output.name, notes)
    click.echo(f"wrote {', '.join(map(str, filter(None, (output, sheet_path, report))))}", err=True)
    if not panels and designer.short(layout).any():
        raise SystemExit(1)


def _candidates(
    site: Site, points: Path | None, beams: Path | None, heights: Sequence[float]
) -> FloatArray:
    listed = [candidates.read_points(points)] if points else []
    listed += [candidates.read_beams(beams)] if beams else []
    if listed and heights:
        raise InputError("--height does not go with --candidates or --beams, which give their own")
    return np.concatenate(listed) if listed else candidates.lattice(site, heights)


def _check_destinations(
    source: Path, inputs: Sequence[Path | None], output: Path, *others: Path | None
) -> None:
    """Before the work, so that a typing error costs neither it nor an input."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in filter(None, (output, *others)):
        check_folder(path)
        if os.path.realpath(path) in taken:
            raise FileError(f"{path}: this command already reads or writes it; give another name")
        taken |= {os.path.realpath(path), os.path.realpath(source)}


def _assumptions(site: Site, traced: bool) -> list[str]:
    notes, building = [], site.building
    if site.radio.model == "paper":
        notes.append(
            "Designed and rated with `model: factory`, since the paper's panels have no aspect "
            "and its halls no echoes. The site still says `paper`, so `simulate` will differ."
        )
    if not (building and building.height):
        notes.append("No `building.height` is given, so no echoes of a roof or walls are counted.")
    if site.floor_plan and building and not building.obstacle_height:
        notes.append(
            f"The map's obstacles are taken to be {site.floor_plan.height:g} m high; "
            "set `building.obstacle_height`."
        )
    if site.floor_plan and not traced:
        notes.append(
            "Among a map's clutter the built-in model can put the level with no panels 10 dB too "
            "low, and so the gain too high. Compare it with readings, or use --traced."
        )
    if site.docks and not carriers(site) and USUAL_ANTENNA.antenna:
        notes.append(
            f"No vehicle has an `antenna`, so docks are served at {USUAL_ANTENNA.antenna[2]:g} m."
        )
    if not site.planning.learn:
        notes.append("Geometry alone will not find the best slots; set `planning.learn: true`.")
    return notes


def _print(content: Table) -> None:
    table = rich.table.Table(content.headings[0], box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in content.headings[1:]:
        table.add_column(heading, justify="right")
    for row in content.rows:
        table.add_row(*map(Text, row))
    Console(highlight=False, width=250).print(table)


def _as_json(findings: Findings, notes: Sequence[str]) -> dict[str, object]:
    designer, rating = findings.designer, findings.layout.rating

    def scores(levels: Levels) -> dict[str, object]:
        worst, mean = findings.worst_margin(levels), findings.mean_gain(levels)
        return {"worst_margin_db": round(worst, 2), "mean_gain_db": round(mean, 2)}

    columns = {
        "no_panels_db": rating.bare.mean,
        "alone_db": rating.alone.mean,
        "in_service_db": rating.service.mean,
        "bolted_db": rating.bolted.mean,
        "margin_db": rating.service.sure - designer.needs,
    }
    return {
        "version": _JSON_VERSION,
        "panels": findings.layout.count,
        "traced": designer.judge.traced,
        "verdict": findings.verdict(),
        **scores(rating.service),
        "places": [
            vars(place) | {name: round(float(values[u]), 2) for name, values in columns.items()}
            for u, place in enumerate(designer.places)
        ],
        "alternatives": {
            other.kind: {"position": other.position, **scores(other.levels)}
            for other in findings.others
        },
        "notes": notes,
    }
