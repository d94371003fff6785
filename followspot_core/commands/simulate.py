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
from followspot_core.simulation.closed_loop import STEP, simulate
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
def command(
    site_path: Path,
    seed: int,
    model: str | None,
    duration: float | None,
    surveyed: bool,
    as_json: bool,
) -> None:
    """Predict what a hall would gain.

    Runs the planner in closed loop against the site's `world`, beside four other policies.
    """
    site = load_site(site_path)
    if model is not None:
        radio = dataclasses.replace(site.radio, model="paper" if model == "paper" else "factory")
        site = dataclasses.replace(site, radio=radio)
    if surveyed:
        site = with_everything_surveyed(site)
    with progress("policies", len(POLICIES)) as advance:
        run = simulate(site, seed, duration=duration, on_policy=advance)
    if as_json:
        click.echo(json.dumps(_summary(run), indent=2))
    else:
        _print(run, site_path.name)


def _summary(run: Run) -> dict[str, object]:
    return {
        "version": _JSON_VERSION,
        "model": run.site.radio.model,
        "seed": run.seed,
        "duration_s": round(len(run.times) * STEP, 3),
        "outage_snr_db": dict(zip(run.receivers, run.outage_snr_db.tolist(), strict=True)),
        "policies": {name: dataclasses.asdict(score) for name, score in run.table.items()},
    }


def _print(run: Run, title: str) -> None:
    click.echo(
        f"{title}: {run.site.radio.model} model, seed {run.seed}, "
        f"{len(run.times) * STEP:.0f} s, {_count(len(run.receivers), 'receiver')}"
    )
    table = Table("policy", box=box.SIMPLE_HEAD, pad_edge=False)
    for heading in ("stopped dB", "driving dB", "5th pct dB", "outage %", "travel m"):
        table.add_column(heading, justify="right")
    for name, s in run.table.items():
        snrs = (s.stopped_snr_db, s.driving_snr_db, s.p5_snr_db)
        cells = ["-" if snr is None else f"{snr:.1f}" for snr in snrs]
        cells += [f"{100 * s.outage:.2f}", f"{s.travel_m:,.0f}"]
        table.add_row(name, *cells, style="bold" if name == "follow" else None)
    Console(highlight=False).print(table)
    click.echo(_verdict(run))
    low, high = run.outage_snr_db.min(), run.outage_snr_db.max()
    limit = f"{low:g} dB" if low == high else f"each receiver's need, {low:g} to {high:g} dB"
    click.echo(f"Outage is time below {limit}.")
    if run.site.radio.model == "paper":
        click.echo("The paper's model flatters the panels. Before buying, try --model factory.")


def _verdict(run: Run) -> str:
    follow, static = run.table["follow"], run.table["static"]
    gains = [
        f"{ours - theirs:+.1f} dB {when}"
        for ours, theirs, when in (
            (follow.stopped_snr_db, static.stopped_snr_db, "stopped"),
            (follow.driving_snr_db, static.driving_snr_db, "driving"),
        )
        if ours is not None and theirs is not None
    ]
    return f"follow against static: {', '.join(gains)}."


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
