"""Designed ceilings against the flat grid, scored on traced truth, and the time a design takes.

    python benchmarks/design.py docks            # the reference warehouse's four docks
    python benchmarks/design.py others           # random docks in that hall, under both roofs
    python benchmarks/design.py score SITE       # any site that has mounts
    python benchmarks/design.py flat SITE -o F   # the same site under an even, flat grid
    python benchmarks/design.py time

Scores need the `trace` extra. They are means over draws of installation errors (5 cm, 2 degrees)
and docking errors (3 cm), with the best slots for each dock. No design knows those draws.
"""

import dataclasses
import math
import tempfile
import time
from pathlib import Path

import click
import numpy as np

from followspot_core.commands.design import command as design_command
from followspot_core.commands.progress import progress
from followspot_core.design.designer import Designer
from followspot_core.design.layout.candidates import lattice
from followspot_core.design.layout.mounting import Rules, usual_headroom
from followspot_core.design.output.rewrite import repoint
from followspot_core.design.output.splice import Splicer
from followspot_core.design.service_points import find_places, positions
from followspot_core.design.verdict.rating import Judge
from followspot_core.files.csv_out import write_csv
from followspot_core.radio.shadows.blockage import transmission
from followspot_core.site import Dock, Vehicle, find_site, load_site

DATA = Path(__file__).parents[1] / "test/data/warehouse"
PANELS = 30
SEEDS = range(100, 110)
AISLES = (11, 17, 23, 29, 35)  # x of the middle of each one that a rack hides from the controller

traced_option = click.option("--traced", is_flag=True, help="Also design on traced paths.")


def warehouse(docks, roof="concrete"):
    site = load_site(DATA / "aimed.yaml")
    return dataclasses.replace(
        site,
        radio=dataclasses.replace(site.radio, controller=(1.0, 9.3, 3.0)),
        building=dataclasses.replace(site.building, roof=roof),
        receivers=(),
        docks=tuple(Dock(f"dock{index}", tuple(at)) for index, at in enumerate(docks)),
    )


def random_docks(seed):
    """Four, in any aisles, and anywhere in them that a vehicle fits."""
    rng = np.random.default_rng(seed)
    x = rng.choice(AISLES, 4) + rng.uniform(-1.8, 1.8, 4)
    return np.column_stack([x, rng.uniform(3, 17, 4)]).round(2).tolist()


def flat_zones(ceiling):
    """The paper's 6 x 5 for 30 panels: the squarest grid, with its longer side the hall's."""
    count = ceiling.zone_count
    rows = max(n for n in range(1, math.isqrt(count) + 1) if count % n == 0)
    return (count // rows, rows) if ceiling.size[0] >= ceiling.size[1] else (rows, count // rows)


def flat_twin(site):
    ceiling = dataclasses.replace(site.ceiling, mounts=(), zones=flat_zones(site.ceiling))
    return dataclasses.replace(site, ceiling=ceiling)


def designs(site, traced):
    rules, layouts = Rules(usual_headroom(site)), {"Flat grid": flat_twin(site)}
    designer = Designer(site, lattice(site), rules)
    layouts["Designed"] = designer.choose(PANELS)
    if traced:
        designer = Designer(site, lattice(site), rules, traced=True, progress=progress)
        layouts["Designed, traced"] = designer.choose(PANELS)
    return layouts


def in_sight(site):
    """For each dock, whether some candidate has straight, open lines to it and the controller."""
    ends = np.vstack([site.radio.controller, positions(find_places(site))])
    light = 1e-6  # metres of wavelength, so that shadows are sharp
    lit, *seen = transmission(ends, lattice(site)[None], site.obstacle_boxes[None], light) > 0.5
    return (lit & seen).any(axis=1)


def rate(site):
    places = [place for place in find_places(site) if place.kind != "passing"]
    return Judge(places, traced=True, seeds=SEEDS).rate(site)


def print_row(*cells):
    print("|", " | ".join(c if isinstance(c, str) else f"{c:.1f}" for c in cells), "|", flush=True)


def print_heading(*names):
    print_row(*names)
    print_row(*["---"] * len(names))


def compare(layouts):
    names = [p.name for p in find_places(layouts["Flat grid"]) if p.kind != "passing"]
    print_heading("Gain, dB", *names, "Mean", "Rise of the lowest level")
    for name, site in layouts.items():
        rating = rate(site)
        bare = rating.bare.mean
        for how, level in ((name, rating.alone.mean), (f"{name}, bolted", rating.bolted.mean)):
            print_row(how, *(level - bare), np.mean(level - bare), level.min() - bare.min())
    print_row("SNR with no panels", *bare, bare.mean(), "")


@click.group(help=__doc__)
def main():
    pass


@main.command()
@traced_option
def docks(traced):
    """The four docks of the reference traces."""
    site = warehouse(np.load(DATA / "aimed.npz")["docks"][:, :2].round(2).tolist())
    layouts = designs(site, traced)
    demanding = Vehicle("agv", antenna=(0, 0, 0.5), required_snr_db=25)
    same_need = designs(dataclasses.replace(site, vehicles=(demanding,)), traced=False)
    layouts["Designed, one requirement for all"] = same_need["Designed"]
    compare(layouts | {"The reference's mounts": site})


@main.command()
@traced_option
@click.option("--first", default=10, show_default=True, help="The seed of the first set of docks.")
@click.option("--sets", default=4, show_default=True)
def others(traced, first, sets):
    """Sets of four random docks. The weakest is the one that gets least with no panels."""
    print_heading(
        *("Roof", "Docks", "Layout", "Mean gain", "Over the flat grid"),
        *("At the weakest", "Least of any dock", "A mount sees the weakest"),
    )
    leads = {}
    for seed in range(first, first + sets):
        for roof in ("concrete", "metal"):
            hall = warehouse(random_docks(seed), roof)
            layouts, seen = designs(hall, traced), in_sight(hall)
            flat = rate(layouts.pop("Flat grid"))
            weakest = flat.bare.mean.argmin()
            for name, site in layouts.items():
                level = rate(site).alone.mean
                lead = level - flat.alone.mean
                row = np.mean(level - flat.bare.mean), lead.mean(), lead[weakest], lead.min()
                print_row(roof, f"set {seed}", name, *row, "yes" if seen[weakest] else "no")
                leads.setdefault((roof, name), []).append(row)
    for (roof, name), rows in leads.items():
        print_row(roof, "mean", name, *np.mean(rows, axis=0), "")


@main.command()
@click.argument("site")
def score(site):
    """A designed site beside its flat twin."""
    designed = load_site(find_site(site))
    compare({"Flat grid": flat_twin(designed), "Designed": designed})


@main.command()
@click.argument("site")
@click.option("-o", "--output", type=click.Path(path_type=Path), required=True)
def flat(site, output):
    """Write the site again with as many panels in an even, flat grid."""
    source = find_site(site)
    designed, splicer = load_site(source), Splicer(source.read_text("utf-8"))
    repoint(splicer, designed, source, output.resolve().parent)
    splicer.remove(["ceiling", "mounts"])
    splicer.add(["ceiling"], "zones", str(list(flat_zones(designed.ceiling))))
    output.write_text(splicer.text, "utf-8")
    load_site(output)


@main.command("time")
def timing():
    """CPU seconds of the whole command, with its report, for five places."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, seconds = Path(scratch), []
        fifth = "receivers:\n  - {name: dock4, position: [35, 8, 0.5]}\n"
        text = (DATA / "aimed.yaml").read_text().replace("receivers:\n", fifth)
        (folder / "in.yaml").write_text(text)
        for columns, rows in ((25, 14), (100, 35)):
            xs, ys = np.linspace(1, 39, columns).tolist(), np.linspace(1, 19, rows).tolist()
            write_csv(folder / "at.csv", ["xyz", *((x, y, 5) for x in xs for y in ys)])
            words = f"{folder}/in.yaml --panels {PANELS} --candidates {folder}/at.csv"
            words += f" -o {folder}/out.yaml --report {folder}/out.html"
            started = time.process_time()
            design_command(words.split(), standalone_mode=False)
            seconds.append(time.process_time() - started)
    few, many = seconds
    print(f"\n350 candidates: {few:.1f} s; 3,500: {many:.1f} s, {many / few:.1f} times as long")


if __name__ == "__main__":
    main()
