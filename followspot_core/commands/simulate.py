"""`followspot simulate`: what a hall would gain."""

import dataclasses
import json
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import click
import rich.table
from rich import box
from rich.console import Console

from followspot_core.commands.options import site_option
from followspot_core.commands.progress import progress
from followspot_core.errors import FileError, InputError
from followspot_core.files.atomic import check_folder
from followspot_core.simulation import intervals, summary
from followspot_core.simulation.closed_loop import STEP, simulate
from followspot_core.simulation.intervals import Table
from followspot_core.simulation.level_log import write_level_log
from followspot_core.simulation.report import write_report
from followspot_core.simulation.result import POLICIES, Run
from followspot_core.simulation.surveys import with_everything_surveyed
from followspot_core.site import load_site

_JSON_VERSION = 1


def _to_policies(_context: click.Context, _option: click.Parameter, text: str | None) -> list[str]:
    names = list(POLICIES) if text is None else [name.strip() for name in text.split(",")]
    for name in names:
        if name not in POLICIES:
            raise click.BadParameter(f"{name!r} is unknown; choose from {', '.join(POLICIES)}")
    return names


@click.command("simulate")
@site_option
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Draws fading and all errors.")
@click.option(
    "--seeds",
    type=click.IntRange(min=1),
    default=1,
    metavar="N",
    help="Run N seeds from --seed on, and give means with confidence intervals.",
)
@click.option(
    "--model",
    type=click.Choice(["paper", "factory"]),
    help="The channel model. [default: the site's radio.model]",
)
@click.option(
    "--duration",
    type=float,
    metavar="SECONDS",
    help="How long a lap lasts. [default: once round the longest route]",
)
@click.option(
    "--laps",
    type=click.IntRange(min=1),
    default=1,
    metavar="N",
    help="Run N laps on end, and score each as well.",
)
@click.option(
    "--policies",
    metavar="LIST",
    callback=_to_policies,
    help=f"Those to run, of {','.join(POLICIES)}. [default: all]",
)
@click.option(
    "--tuning-laps",
    type=click.IntRange(min=0),
    metavar="N",
    help="Tune static on the true channel of N laps before the run. [default: --laps less one]",
)
@click.option("--stops-only", is_flag=True, help="Choose static for standing receivers alone.")
@click.option(
    "--surveyed",
    is_flag=True,
    help="Survey every stop and machine first, from simulated soundings.",
)
@click.option(
    "--traced",
    is_flag=True,
    help="Take the true channel from the ray tracer Sionna RT, of the `trace` extra.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@click.option(
    "--report",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also write a self-contained HTML page, of the first seed.",
)
@click.option(
    "--log",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also write the first seed's positions and readings with no panels, as CSV for coverage.",
)
def command(
    site_path: Path,
    seed: int,
    seeds: int,
    model: str | None,
    duration: float | None,
    laps: int,
    policies: list[str],
    tuning_laps: int | None,
    stops_only: bool,
    surveyed: bool,
    traced: bool,
    as_json: bool,
    report: Path | None,
    log: Path | None,
) -> None:
    """Predict what a hall would gain.

    Runs the planner in closed loop against the site's `world`, beside four other policies.
    """
    site = load_site(site_path)
    _check_destinations(site_path, report=report, log=log)
    if log is not None:
        policies = [*policies, "none"]
    if model is not None:
        radio = dataclasses.replace(site.radio, model="paper" if model == "paper" else "factory")
        site = dataclasses.replace(site, radio=radio)
    if surveyed:
        site = with_everything_surveyed(site)

    def play(number: int) -> Run:
        def titled(what: str, total: int) -> AbstractContextManager[Callable[[], None]]:
            return progress(f"seed {number}, {what}" if seeds > 1 else what, total)

        try:
            return simulate(
                site,
                number,
                duration=duration,
                laps=laps,
                policies=policies,
                traced=traced,
                stops_only=stops_only,
                tuning_laps=tuning_laps,
                progress=titled,
            )
        except InputError as error:
            raise type(error)(f"{site_path}: {error}") from error

    # Only the first seed's traces are kept, so memory does not grow with the seeds.
    first = play(seed)
    others = map(play, range(seed + 1, seed + seeds))
    scores = [(first.table, *first.laps), *((run.table, *run.laps) for run in others)]
    overall, *by_lap = zip(*scores, strict=True)
    try:
        if as_json:
            click.echo(json.dumps(_as_json(first, overall, by_lap), indent=2))
        else:
            _print(first, overall, by_lap, site_path.name)
    finally:  # a reader that leaves early, as `head` does, must not cost the files
        _write(first, site_path.name, report, log)


def _write(run: Run, title: str, report: Path | None, log: Path | None) -> None:
    if report is not None:
        write_report(report, run, title)
    if log is not None:
        write_level_log(log, run)
    for path in filter(None, (report, log)):
        click.echo(f"wrote {path}", err=True)


def _check_destinations(site_path: Path, *, report: Path | None, log: Path | None) -> None:
    """Before the run, so that a typing error does not cost it."""
    for option, path in (("--report", report), ("--log", log)):
        if path is not None:
            check_folder(path)
            if path.exists() and path.samefile(site_path):
                raise FileError(f"{path}: that is the site file; give {option} another name")
    if report and log and report.resolve() == log.resolve():
        raise FileError(f"{log}: --report writes it too; give --log another name")


def _as_json(
    first: Run, overall: Sequence[Table], laps: Sequence[Sequence[Table]]
) -> dict[str, object]:
    """`overall` and each of `laps` has one table a seed."""
    return {
        "version": _JSON_VERSION,
        "model": first.site.radio.model,
        "traced": first.traced,
        "tuning_laps": first.tuning_laps,
        "stops_only": first.stops_only,
        "seed": first.seed,
        "seeds": list(range(first.seed, first.seed + len(overall))),
        "duration_s": round(len(first.times) * STEP, 3),
        "outage_snr_db": dict(zip(first.receivers, first.outage_snr_db.tolist(), strict=True)),
        **_scores_as_json(overall),
        "laps": [_scores_as_json(tables) for tables in laps],
    }


def _scores_as_json(tables: Sequence[Table]) -> dict[str, object]:
    scores, lead = intervals.by_policy(tables), intervals.follow_over_static(tables)

    def means(row: intervals.Intervals) -> dict[str, float | None]:
        return {name: estimate.mean for name, estimate in row.items()}

    def margins(row: intervals.Intervals) -> dict[str, float | None]:
        return {name: estimate.margin for name, estimate in row.items()}

    result: dict[str, object] = {
        "policies": {policy: means(row) for policy, row in scores.items()},
        "follow_over_static": lead and means(lead),
    }
    if len(tables) > 1:
        result["ci95"] = {
            "policies": {policy: margins(row) for policy, row in scores.items()},
            "follow_over_static": lead and margins(lead),
        }
        result["by_seed"] = [
            {policy: dataclasses.asdict(score) for policy, score in table.items()}
            for table in tables
        ]
    return result


def _print(
    first: Run, overall: Sequence[Table], laps: Sequence[Sequence[Table]], title: str
) -> None:
    click.echo(f"{title}: {summary.setting(first, len(overall))}")
    lines = [summary.comparison(overall)]
    if len(laps) == 1:
        _print_table({(): overall})
    else:
        groups = [*enumerate(laps, 1), ("all", overall)]
        _print_table({(str(lap),): tables for lap, tables in groups}, "lap")
        if last := summary.comparison(laps[-1], "that lap"):
            lines.append(f"On the last lap, {last}")
    lines += [*summary.along_lanes(first.site, overall), summary.handovers(first.site, overall)]
    if len(laps) > 1 and (last_lanes := summary.along_lanes(first.site, laps[-1], heads=False)):
        lines.insert(-1, f"On the last lap: {last_lanes[0]}")
    click.echo(
        "\n".join(
            filter(None, [*lines, summary.wear(overall), *summary.notes(first, len(overall))])
        )
    )


def _print_table(groups: dict[tuple[str, ...], Sequence[Table]], *labels: str) -> None:
    """Each group of rows has one table a seed, and starts with its cells under `labels`."""
    table = rich.table.Table(*labels, "policy", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in summary.HEADINGS:
        table.add_column(heading, justify="right")
    for start, tables in groups.items():
        for name, scores in intervals.by_policy(tables).items():
            style = "bold" if name == "follow" else None
            table.add_row(*start, name, *summary.mean_cells(scores), style=style)
        table.rows[-1].end_section = True
    # Wider than any table, since a narrow console would fold or cut the numbers.
    Console(highlight=False, width=200).print(table)
