"""The README's table: the ways to serve the hall of config/aisles.yaml, traced and as built.

    python benchmarks/aisles.py --seeds 12      # needs the `trace` extra

Figures are means over the seeds with 95% confidence intervals. Nothing was tuned on this hall.
Tracing takes about 5 CPU minutes, once, and each seed about 3.
"""

import json
import subprocess
import sys
import tempfile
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
LAPS = 3  # the last is scored, so the planner has two behind it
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
    """{row: (site, policy, laps)}. What learns nothing needs only one lap."""
    (first,) = HEADS.radio.access_points

    def with_access_points(*points):
        return changed(HEADS, "radio", access_points=points), "none", 1

    return {
        "No panels": (HEADS, "none", LAPS),
        f"{FIXED_PANELS} fixed panels, bolted down": (fixed, "static", 1),
        f"{HEADS.ceiling.zone_count} heads": (HEADS, "follow", LAPS),
        "A second access point": with_access_points(
            first, replace(first, name="second", position=tuple(second))
        ),
        "The access point moved": with_access_points(replace(first, position=tuple(moved))),
    }


def by_lap(site, policy, laps, seed):
    run = simulate(site, seed, laps=laps, tuning_laps=LAPS - 1, policies=[policy], traced=True)
    return [asdict(lap[policy]) for lap in run.laps]


def show(scores):
    """`scores[row][seed][lap]` is a Score's fields. The first row has no panels."""

    bare, levels = next(iter(scores)), ("driving_snr_db", "stopped_snr_db")

    def column(name, field, lap=None):
        """By default of the last lap, or with no panels of all: stops fade anew at each visit."""
        values = np.array([[each[field] for each in laps] for laps in scores[name]])
        if lap is None:
            return values.mean(axis=1) if name == bare else values[:, -1]
        return values[:, lap]

    header("", "Driving, dBm", "Stopped, dBm", "Outage, %", "Handovers a lap")
    for name in scores:
        cells = [estimate(column(name, field) + HEADS.radio.noise_dbm, ".1f") for field in levels]
        outage = estimate(100 * column(name, "outage"), ".1f")
        row(name, *cells, outage, f"{column(name, 'handovers').mean():.1f}")
    print()
    header("Gain, dB", "Driving", "Stopped", "5th percentile", "A slide, km a year", "Turned, °")
    for name in list(scores)[1:]:
        for lap in range(laps := len(scores[name][0])):
            gains = [column(name, f, lap) - column(bare, f, lap) for f in (*levels, "p5_snr_db")]
            wear = [
                f"{column(name, f, lap).mean():,.0f}" for f in ("stage_km_a_year", "turned_deg")
            ]
            row(f"{name}, lap {lap + 1}" if laps > 1 else name, *map(estimate, gains), *wear)


@click.command(help=__doc__)
@click.option("--seeds", default=12)
def main(seeds):
    rows, scores = sites(*rivals()), {}
    for name, (site, *how) in rows.items():
        click.echo(name, err=True)
        scores[name] = [by_lap(site, *how, seed) for seed in range(seeds)]
    show(scores)


if __name__ == "__main__":
    main()
