"""`followspot coverage`: where a fleet's own logs show a weak link."""

import dataclasses
import json
import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
import rich.table
from rich import box
from rich.console import Console
from rich.text import Text

from followspot_core.commands.progress import progress
from followspot_core.coverage import summary
from followspot_core.coverage.analysis import analyse, requirement
from followspot_core.coverage.reading import Choices, read_logs
from followspot_core.coverage.report import write_report
from followspot_core.design.brief import read_brief
from followspot_core.errors import FileError
from followspot_core.files.atomic import check_folder
from followspot_core.site import find_site
from followspot_core.site.maps.nav2_map import read_map

F = TypeVar("F", bound=Callable[..., Any])
_FILE = click.Path(dir_okay=False, path_type=Path)
_MOST_ROWS = 15


def _to_level(_context: click.Context, _option: click.Parameter, dbm: float | None) -> float | None:
    if dbm is not None and (math.isnan(dbm) or not -150 <= dbm < 0):
        raise click.BadParameter(f"{dbm:g} is no received level; those are negative, as in -67")
    return dbm


def log_options(command: F) -> F:
    """How to read a log, and what to require of it. `design --coverage` has them too."""
    options = (
        click.option(
            "--required-dbm",
            type=float,
            callback=_to_level,
            metavar="N",
            help="A stretch under this level is weak. [default: the site's, or else -67]",
        ),
        click.option(
            "--column",
            "columns",
            multiple=True,
            metavar="ROLE=NAME",
            help="A CSV's column for x, y, z, level, time, receiver or access_point.",
        ),
        click.option(
            "--pose",
            "poses",
            multiple=True,
            metavar="TOPIC[:FRAME]",
            help="A bag's poses. Give one for each --level.",
        ),
        click.option(
            "--level",
            "levels",
            multiple=True,
            metavar="TOPIC[:RECEIVER]",
            help="A bag's levels. Give one for each --pose.",
        ),
    )
    for option in reversed(options):
        command = option(command)
    return command


@click.command("coverage")
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--site", "site_name", metavar="FILE", help="For its map, names and requirement.")
@click.option("--map", "map_path", type=_FILE, help="A Nav2 map's YAML file, for the page.")
@log_options
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
@click.option("--report", type=_FILE, help="Also write a self-contained HTML page.")
def command(
    logs: tuple[Path, ...],
    site_name: str | None,
    map_path: Path | None,
    required_dbm: float | None,
    columns: tuple[str, ...],
    poses: tuple[str, ...],
    levels: tuple[str, ...],
    as_json: bool,
    report: Path | None,
) -> None:
    """Find where a fleet's logs show a weak link.

    Each LOG is a CSV file of positions and levels, or a ROS 1 or ROS 2 bag.
    """
    site_path = find_site(site_name) if site_name else None
    site = read_brief(site_path) if site_path else None
    grid = site.floor_plan.grid if site and site.floor_plan else None
    grid = read_map(map_path) if map_path else grid
    if report:
        check_folder(report)
        inputs = filter(None, (*logs, site_path, map_path))
        if os.path.realpath(report) in map(os.path.realpath, inputs):
            raise FileError(f"{report}: this command reads it; give --report another name")
    log = read_logs(logs, Choices(columns, poses, levels), site, progress)
    required_dbm, notes = requirement(required_dbm, site)
    found = analyse(dataclasses.replace(log, notes=(*notes, *log.notes)), required_dbm)
    try:
        if as_json:
            click.echo(json.dumps(summary.as_json(found), indent=2))
        else:
            click.echo(summary.verdict(found))
            for listing in summary.listings(found, _MOST_ROWS):
                _print(listing)
            click.echo("\n".join(map(printable, [*found.notes, summary.method(found)])))
    finally:  # a reader that leaves early, as `head` does, must not cost the files
        if report:
            title = logs[0].name + (f" and {len(logs) - 1} more" if len(logs) > 1 else "")
            write_report(report, found, title, site, grid)
            click.echo(f"wrote {report}", err=True)


def _print(listing: summary.Listing) -> None:
    table = rich.table.Table(listing.headings[0], box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in listing.headings[1:]:
        table.add_column(heading, justify="right")
    for row in listing.rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    click.echo(f"\n{listing.title}. {listing.rest}".rstrip())
    Console(highlight=False, width=250).print(table)


def printable(text: str) -> str:
    """A name from a log must not steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
