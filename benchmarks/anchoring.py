"""A design's rated gain against the traced one, with and without one traced lap as its log.

    followspot simulate --site SITE --traced --policies none --log lap.csv
    python benchmarks/anchoring.py SITE lap.csv [--panels 30]

SITE has docks, and a vehicle whose route passes them. The design serves the docks, and the route
only makes the log. Both commands need the `trace` extra.
"""

import dataclasses
from pathlib import Path

import click
import numpy as np

from followspot_core.commands.progress import progress
from followspot_core.coverage.reading import Choices, read_logs
from followspot_core.design.brief import read_brief
from followspot_core.design.designer import Designer
from followspot_core.design.from_log import FromLog
from followspot_core.design.layout.candidates import lattice
from followspot_core.design.layout.mounting import Rules, usual_headroom
from followspot_core.site import find_site

TRACED_SEEDS = range(100, 110)


def misdescribed(site):
    """The site as it is, and with each of two mistakes that a first description may have."""
    building = site.building
    yield "As it is", site
    low = dataclasses.replace(building, obstacle_height=building.obstacle_height / 2)
    yield "Obstacles half as high", dataclasses.replace(site, building=low)
    bare = dataclasses.replace(building, height=None, size=None, roof="concrete")
    yield "No roof or walls", dataclasses.replace(site, building=bare)


@click.command(help=__doc__)
@click.argument("name", metavar="SITE")
@click.argument("lap", type=click.Path(path_type=Path))
@click.option("--panels", default=30)
def main(name, lap, panels):
    site = read_brief(find_site(name))
    log = read_logs([lap], Choices(), site)
    site = dataclasses.replace(site, world=dataclasses.replace(site.world, routes={}))
    logged = FromLog.of(site, log, None, traced=False)
    designer = Designer(
        logged.site,
        lattice(site),
        Rules(usual_headroom(site)),
        progress=progress,
        correction=logged.anchors,
    )
    designed, docks = designer.choose(panels), designer.standing
    print(*logged.notes, sep="\n")
    print("| Site | Rated by | No panels | With panels | Gain | Gain at each dock |")
    print("| --- " * 6 + "|")

    def report(title, how, described, **changes):
        rating = dataclasses.replace(designer.judge, **changes).rate(described)
        bare, served = rating.bare.mean[docks], rating.service.mean[docks]
        means = (f"{np.mean(each):.1f}" for each in (bare, served, served - bare))
        each = ", ".join(f"{gain:.1f}" for gain in served - bare)
        print("|", " | ".join([title, how, *means, each]), "|", flush=True)

    report("As it is", "Ray tracer", designed, correction=None, traced=True, seeds=TRACED_SEEDS)
    for title, described in misdescribed(designed):
        report(title, "Model", described, correction=None)
        anchors = FromLog.of(described, log, None, traced=False).anchors
        report(title, "Model and log", described, correction=anchors)


if __name__ == "__main__":
    main()
