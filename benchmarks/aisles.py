"""The README's table: the ways to serve the hall of config/aisles.yaml, traced and as built.

    python benchmarks/aisles.py --seeds 10      # needs the `trace` extra

Figures are means over the seeds with 95% confidence intervals. Nothing was tuned on this hall.
Tracing takes about 5 CPU minutes, once, and each seed about 4.
"""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, replace
from pathlib import Path

import click
import numpy as np
import yaml
from following import changed, header, row
from learning_loop import estimate

from followspot_core.simulation.closed_loop import simulate
from followspot_core.site import find_site, load_site

HEADS = load_site(find_site("aisles"))
LAPS = 3  # of the heads, the last is scored, so the planner has two behind it
LEARNING = f"{HEADS.ceiling.zone_count} heads"
FIXED_PANELS = 30


def designed(brief, panels):
    """The site that `followspot design` writes, and the alternatives that it prints."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "site.yaml")
        path.write_text(yaml.safe_dump(brief), "utf-8")
        design = ["design", path, "--panels", str(panels), "-o", path, "--json"]
        printed = subprocess.check_output([sys.executable, "-m", "followspot_ros", *design])
        return load_site(path), json.loads(printed)["alternatives"]


def rivals():
    """The same brief without heads, and where the design of heads would put an access point."""
    brief = yaml.safe_load(find_site("aisles_brief").read_text("utf-8"))
    _, others = designed(brief, HEADS.ceiling.zone_count)
    del brief["ceiling"]["head"]
    fixed, _ = designed(brief, FIXED_PANELS)
    return fixed, others["second"]["position"], others["moved"]["position"]


def sites(fixed, second, moved):
    """{row: (site, policy)}"""
    (first,) = HEADS.radio.access_points

    def with_access_points(*points):
        return changed(HEADS, "radio", access_points=points), "none"

    return {
        "No panels": (HEADS, "none"),
        f"{FIXED_PANELS} fixed panels, bolted down": (fixed, "static"),
        LEARNING: (HEADS, "follow"),
        "A second access point": with_access_points(
            first, replace(first, name="second", position=tuple(second))
        ),
        "The access point moved": with_access_points(replace(first, position=tuple(moved))),
    }


def by_lap(site, policy, seed):
    run = simulate(site, seed, laps=LAPS, tuning_laps=LAPS - 1, policies=[policy], traced=True)
    return [asdict(lap[policy]) for lap in run.laps]


def show(scores):
    """`scores[row][seed][lap]` is a Score's fields. The first row has no panels."""

    bare, levels = next(iter(scores)), ("driving_snr_db", "stopped_snr_db")

    def column(name, field, lap=None):
        """By default of all laps, since stops fade anew at each visit; if it learns, the last."""
        values = np.array([[each[field] for each in laps] for laps in scores[name]])
        if lap is None:
            return values[:, -1] if name == LEARNING else values.mean(axis=1)
        return values[:, lap]

    header("", "Driving, dBm", "Stopped, dBm", "Outage, %", "Handovers a lap")
    for name in scores:
        cells = [estimate(column(name, field) + HEADS.radio.noise_dbm, ".1f") for field in levels]
        outage = estimate(100 * column(name, "outage"), ".1f")
        row(name, *cells, outage, f"{column(name, 'handovers').mean():.1f}")
    print()
    header("Gain, dB", "Driving", "Stopped", "5th percentile", "A slide, km a year", "Turned, °")
    for name in list(scores)[1:]:
        for lap in range(LAPS) if name == LEARNING else [None]:
            gains = [column(name, f, lap) - column(bare, f, lap) for f in (*levels, "p5_snr_db")]
            wear = [
                f"{column(name, f, lap).mean():,.0f}" for f in ("stage_km_a_year", "turned_deg")
            ]
            row(name if lap is None else f"{name}, lap {lap + 1}", *map(estimate, gains), *wear)


@click.command(help=__doc__)
@click.option("--seeds", default=10)
@click.option("--keep", type=Path, help="A folder for each run's scores, to resume from.")
def main(seeds, keep):
    rows = sites(*rivals())
    scores = {name: [] for name in rows}
    for seed in range(seeds):
        for name, how in rows.items():
            click.echo(f"{time.process_time():.0f} s: {name}, seed {seed}", err=True)
            path = keep and keep / f"{name} {seed}.json"
            if path and path.exists():
                scores[name].append(json.loads(path.read_text("utf-8")))
                continue
            scores[name].append(by_lap(*how, seed))
            if path:
                keep.mkdir(exist_ok=True)
                path.write_text(json.dumps(scores[name][-1]), "utf-8")
    show(scores)


if __name__ == "__main__":
    main()
