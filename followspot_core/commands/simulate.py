"""`followspot simulate`: what a hall would gain."""

import dataclasses
import json
from pathlib import Path

import click
from rich import box
from rich.console import Console
from rich.table import Table

from followspot_core.commands.options import site_option
from followspot_core.commands.progress import progress
from followspot_core.errors import FileError, InputError
from followspot_core.simulation import summary
from followspot_core.simulation.closed_loop import STEP, simulate
from followspot_core.simulation.report import write_report
from followspot_core.simulation.result import POLICIES, Run
from followspot_core.simulation.surveys import with_everything_surveyed
from followspot_core.site import load_site

_JSON_VERSION = 1


@click.command("simulate")
@site_option
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Draws fading and pose error.")
@click.option(
    "--model",
    type=click.Choice(["paper", "factory"]),
    help="The channel model. [default: the site's radio.model]",
)
@click.option(
    "--duration",
    type=float,
    metavar="SECONDS",
    help="How long to simulate. [default: one lap of the longest route]",
)
@click.option(
    "--surveyed",
    is_flag=True,
    help="Survey every stop and machine first, from simulated soundings.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@click.option(
    "--report",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also write a self-contained HTML page.",
)
def command(
    site_path: Path,
    seed: int,
    model: str | None,
    duration: float | None,
    surveyed: bool,
    as_json: bool,
    report: Path | None,
) -> None:
    """Predict what a hall would gain.

    Runs the planner in closed loop against the site's `world`, beside four other policies.
    """
    site = load_site(site_path)
    if report is not None:
        _check_destination(report, site_path)
    if model is not None:
        radio = dataclasses.replace(site.radio, model="paper" if model == "paper" else "factory")
        site = dataclasses.replace(site, radio=radio)
    if surveyed:
        site = with_everything_surveyed(site)
    try:
        with progress("policies", len(POLICIES)) as advance:
            run = simulate(site, seed, duration=duration, on_policy=advance)
    except InputError as error:
        raise type(error)(f"{site_path}: {error}") from error
    if as_json:
        click.echo(json.dumps(_as_json(run), indent=2))
    else:
        _print(run, site_path.name)
    if report is not None:
        write_report(report, run, site_path.name)
        click.echo(f"wrote {report}", err=True)


def _check_destination(report: Path, site_path: Path) -> None:
    """Before the run, so that a typing error does not cost it."""
    if not report.absolute().parent.is_dir():
        raise FileError(f"{report}: cannot write: there is no folder {report.parent}")
    if report.exists() and report.samefile(site_path):
        raise FileError(f"{report}: that is the site file; give --report another name")


def _as_json(run: Run) -> dict[str, object]:
    return {
        "version": _JSON_VERSION,
        "model": run.site.radio.model,
        "seed": run.seed,
        "duration_s": round(len(run.times) * STEP, 3),
        "outage_snr_db": dict(zip(run.receivers, run.outage_snr_db.tolist(), strict=True)),
        "policies": {name: dataclasses.asdict(score) for name, score in run.table.items()},
    }


def _print(run: Run, title: str) -> None:
    click.echo(f"{title}: {summary.setting(run)}")
    table = Table("policy", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in summary.HEADINGS:
        table.add_column(heading, justify="right")
    for name, score in run.table.items():
        table.add_row(name, *summary.cells(score), style="bold" if name == "follow" else None)
    Console(highlight=False).print(table)
    click.echo("\n".join([summary.verdict(run), *summary.notes(run)]))
