"""`followspot reproduce`."""

import os
from pathlib import Path

import click

from followspot_core.commands.progress import progress
from followspot_core.errors import FileError
from followspot_core.files.csv_out import write_csv
from followspot_core.simulation.paper.figures import write_figures
from followspot_core.simulation.paper.studies import run_studies, run_times


@click.command("reproduce")
@click.option(
    "-o", "--output", default="paper_results", show_default=True, help="The folder to write to."
)
@click.option("--draws", type=click.IntRange(2, 10**6), help="Channel draws. [default: 1000]")
@click.option("--quick", is_flag=True, help="20 draws, and a smaller exhaustive search.")
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@click.option("--workers", type=click.IntRange(min=1), help="Processes. [default: all cores]")
def command(output: str, draws: int | None, quick: bool, seed: int, workers: int | None) -> None:
    """Redraw the paper's nine figures and its run-time table, as PNG and CSV."""
    folder = Path(output)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"{folder}: cannot make the folder: {error.strerror}") from error
    draws = draws or (20 if quick else 1000)
    times = run_times(seed, repeats=3 if quick else 21, toy_zones=8 if quick else 10)
    write_csv(folder / "run_times.csv", [("method", "M", "U", "seconds"), *times])
    with progress("draws", draws) as step:
        results = run_studies(draws, seed, workers or os.cpu_count() or 1, step)
    write_figures(folder, results)

    click.echo(f"{'method':<12}{'M':>4}{'U':>4}{'ms':>10}")
    for method, zones, receivers, seconds in times:
        click.echo(f"{method:<12}{zones:>4}{receivers:>4}{seconds * 1e3:>10.2f}")
    click.echo(f"Figures and tables are in {folder}; overview.png shows all nine.")
