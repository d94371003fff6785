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
from followspot_core.commands.coverage import log_options, printable
from followspot_core.commands.progress import progress
from followspot_core.coverage.reading import Choices, read_logs
from followspot_core.design.brief import leaves_open, read_brief, with_pitch
from followspot_core.design.designer import Designer
from followspot_core.design.from_log import FromLog
from followspot_core.design.layout import candidates
from followspot_core.design.layout.mounting import Rules, usual_headroom
from followspot_core.design.layout.pitch import first_pitch
from followspot_core.design.output.figures import figures
from followspot_core.design.output.rewrite import write_site
from followspot_core.design.output.sheet import sheet
from followspot_core.design.report import write_report
from followspot_core.design.verdict.assumptions import assumptions, unusable
from followspot_core.design.verdict.findings import Findings
from followspot_core.design.verdict.reasons import shortfalls
from followspot_core.design.verdict.tables import Table, choices_table, method, places_table
from followspot_core.errors import FileError, InputError
from followspot_core.files.atomic import check_folder
from followspot_core.files.csv_out import write_csv
from followspot_core.limits import MAX_VEHICLES, MAX_ZONES
from followspot_core.site import Site, find_site

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command("design")
@click.argument("site_name", metavar="SITE")
@click.option("-o", "--output", type=_FILE, required=True, help="The site file to write.")
@click.option(
    "--panels",
    type=click.IntRange(1, MAX_ZONES),
    metavar="N",
    help="How many. [default: the fewest that meet every requirement]",
)
@click.option(
    "--vehicles",
    type=click.IntRange(1, MAX_VEHICLES),
    metavar="N",
    help="How many share the heads. [default: those of the site that have an antenna]",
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
    metavar="DEGREES",
    help="Of fixed panels, from facing straight down. [default: 90]",
)
@click.option(
    "--coverage",
    "logs",
    type=click.Path(path_type=Path),
    multiple=True,
    metavar="LOG",
    help="Serve this log's weak stretches, and tie the level with no panels to it.",
)
@log_options
@click.option("--traced", is_flag=True, help="Choose and rate on paths traced by Sionna RT.")
@click.option("--report", type=_FILE, help="Also write a self-contained HTML page.")
@click.option("--sheet", "sheet_path", type=_FILE, help="Also write the installer's sheet as CSV.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
def command(
    site_name: str,
    output: Path,
    panels: int | None,
    vehicles: int | None,
    points: Path | None,
    beams: Path | None,
    keep_out: Path | None,
    heights: tuple[float, ...],
    headroom: float | None,
    max_tilt: float | None,
    logs: tuple[Path, ...],
    required_dbm: float | None,
    columns: tuple[str, ...],
    poses: tuple[str, ...],
    levels: tuple[str, ...],
    traced: bool,
    report: Path | None,
    sheet_path: Path | None,
    as_json: bool,
) -> None:
    """Choose where panels hang and how they are aimed.

    Serves SITE's receivers, docks, lanes and routes, and writes it again with `ceiling.mounts`.
    With `ceiling.head` it places heads. Without --panels, it exits with 1 if some place or
    stretch is out of reach.
    """
    if any(map(math.isnan, (*heights, headroom or 0, max_tilt or 0))):
        raise InputError("--height, --headroom and --max-tilt must be numbers, not nan")
    source = find_site(site_name)
    site = read_brief(source)
    if site.ceiling.head and max_tilt is not None:
        raise InputError("--max-tilt is for fixed panels; a head's limit is `ceiling.head.tilt`")
    if not logs and (columns or poses or levels or required_dbm is not None):
        raise InputError("--required-dbm, --column, --pose and --level need a --coverage LOG")
    inputs = [points, beams, keep_out, *logs, site.building.map if site.building else None]
    _check_destinations(source, inputs, output, report, sheet_path)
    rules = Rules(
        usual_headroom(site) if headroom is None else headroom,
        math.radians(90 if max_tilt is None else max_tilt),
        candidates.read_areas(keep_out) if keep_out else np.empty((0, 4)),
    )
    free_pitch = leaves_open(source, "pitch") and site.ceiling.slot_count > 1
    brief = with_pitch(site, first_pitch(site)) if free_pitch else site
    offered = _candidates(brief, points, beams, heights)
    log = read_logs(logs, Choices(columns, poses, levels), site, progress) if logs else None
    try:
        logged = FromLog.of(brief, log, required_dbm, traced=traced) if log else FromLog(brief)
        click.echo(f"weighing {len(offered):,} candidate mounts", err=True)
        designer = Designer(
            logged.site,
            offered,
            rules,
            traced=traced,
            progress=progress,
            free_pitch=free_pitch,
            vehicles=vehicles,
            correction=logged.anchors,
        )
        layout = designer.layout(panels) if panels else designer.fewest()
    except InputError as error:
        raise type(error)(f"{source}: {error}") from error
    findings, ceiling = Findings.of(designer, layout), layout.site.ceiling
    notes = [*shortfalls(designer, layout), *logged.notes, *assumptions(site, designer)]
    notes += unusable(designer, offered) if points or beams else []
    notes += write_site(source, site, ceiling.mounts, output, ceiling.pitch if free_pitch else None)
    try:
        if as_json:
            click.echo(json.dumps(figures(findings, notes), indent=2))
        else:
            click.echo(findings.verdict())
            _print(places_table(findings))
            _print(choices_table(findings))
            click.echo("\n".join(map(printable, [*notes, method(findings)])))
    finally:  # a reader that leaves early, as `head` does, must not cost the files
        if sheet_path:
            headings, rows = sheet(layout.site)
            write_csv(sheet_path, [headings, *rows])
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


def _print(content: Table) -> None:
    table = rich.table.Table(content.headings[0], box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in content.headings[1:]:
        table.add_column(heading, justify="right")
    for row in content.rows:
        table.add_row(*map(Text, row))
    Console(highlight=False, width=250).print(table)
