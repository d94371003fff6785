"""Designed ceilings against the flat grid, scored on traced truth, and the time a design takes.

    python benchmarks/design.py docks            # the reference warehouse's four docks
    python benchmarks/design.py others           # sets of five random docks in that hall
    python benchmarks/design.py lanes            # heads and fixed panels along its aisles
    python benchmarks/design.py cells            # heads in a hall of another shape
    python benchmarks/design.py score SITE       # any site that has mounts
    python benchmarks/design.py flat SITE -o F   # the same site under an even, flat grid
    python benchmarks/design.py time

Scores need the `trace` extra. They are means over draws of installation errors (5 cm, 2 degrees)
and docking errors (3 cm), with the best slots for each dock. No design knows those draws.
"""

import dataclasses
import math
import re
import tempfile
import time
from pathlib import Path

import click
import numpy as np

from followspot_core.commands.design import command as design_command
from followspot_core.commands.progress import progress
from followspot_core.design.brief import with_access_point, without_panels
from followspot_core.design.designer import Designer
from followspot_core.design.layout.candidates import lattice
from followspot_core.design.layout.mounting import Rules, usual_headroom
from followspot_core.design.output.rewrite import repoint, write_site
from followspot_core.design.output.splice import Splicer
from followspot_core.design.service_points import find_places
from followspot_core.design.verdict.findings import Findings, label
from followspot_core.design.verdict.rating import Judge, Levels
from followspot_core.files.csv_out import write_csv
from followspot_core.site import Dock, Vehicle, find_site, load_site
from followspot_core.site.building import Building
from followspot_core.site.floor import Lane, Obstacle

AISLES_SITE = Path(__file__).parents[1] / "test/data/aisles/heads.yaml"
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
    """Five, in any aisles, and anywhere in them that a vehicle fits."""
    rng = np.random.default_rng(seed)
    x = rng.choice(AISLES, 5) + rng.uniform(-1.8, 1.8, 5)
    return np.column_stack([x, rng.uniform(3, 17, 5)]).round(2).tolist()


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


def rate(site, traced=True):
    places = [place for place in find_places(site) if place.kind != "passing"]
    return Judge(places, traced, seeds=SEEDS).rate(site)


def gains(rating):
    return rating.alone.mean - rating.bare.mean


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
@click.option("--first", default=10, show_default=True, help="The seed of the first set of docks.")
@click.option("--sets", default=4, show_default=True)
@click.option("--roof", type=click.Choice(["concrete", "metal"]), default="concrete")
def others(first, sets, roof):
    """The gain that the designer promises for five random docks, against the traced one."""
    print_heading("Docks", "Rated", "Traced", "Most overrated dock", "Most underrated")
    rows = []
    for seed in range(first, first + sets):
        site = warehouse(random_docks(seed), roof)
        layout = Designer(site, lattice(site), Rules(usual_headroom(site))).layout(PANELS)
        rated, traced = gains(layout.rating), gains(rate(layout.site))
        rows.append((rated.mean(), traced.mean(), max(rated - traced), min(rated - traced)))
        print_row(f"set {seed}", *rows[-1])
    print_row("Mean", *np.mean(rows, axis=0))


def driving(designer):
    """A traced judge of the designer's lanes, and a function that prints a row of gains."""
    judge = dataclasses.replace(designer.judge, traced=True, seeds=SEEDS[:5])
    print_heading("Gain while driving, dB", "Rated mean", "Traced mean", "Traced 5th percentile")

    def show(name, rated, levels, bare):
        weak = np.quantile(levels.draws, 0.05) - np.quantile(bare.draws, 0.05)
        print_row(name, rated, np.mean(levels.mean - bare.mean), weak)

    return judge, show


def show_layout(name, rating, site, judge, show):
    traced = judge.rate(site)
    show(name, np.mean(rating.service.mean - rating.bare.mean), traced.service, traced.bare)
    return traced.bare


def aisles():
    site = load_site(AISLES_SITE)
    return dataclasses.replace(site, world=dataclasses.replace(site.world, routes={}))


@main.command()
@click.option("-o", "--output", type=click.Path(path_type=Path), help="A folder for the sites.")
def lanes(output):
    """Designs for the four lanes of test/data/aisles/heads.yaml, beside its own twelve heads."""
    site = aisles()
    heads = Designer(site, lattice(site), Rules(usual_headroom(site)))
    fixed, (judge, show) = heads.on_heads(None), driving(heads)
    for designer, count in ((heads, 12), (heads, 4), (fixed, PANELS)):
        layout, name = (
            designer.layout(count),
            f"{count} {'heads' if designer is heads else 'fixed'}",
        )
        if output:
            text, path = AISLES_SITE.read_text(), output / f"{name.replace(' ', '_')}.yaml"
            path.write_text(text if designer is heads else re.sub(r"  head: .*\n", "", text))
            write_site(path, load_site(path), layout.site.ceiling.mounts, path)
        show_layout(name, layout.rating, layout.site, judge, show)
    show_layout("The file's 12 heads", heads.judge.rate(site), site, judge, show)


@main.command()
def cells():
    """Twelve heads and a second access point, among tall machines in a hall of 26 x 26 x 8 m."""
    site, size = aisles(), (26, 26)
    machines = [((7, 13), (2, 20, 4)), ((17, 8), (12, 2, 4)), ((17, 17), (12, 2, 4))]
    site = dataclasses.replace(
        site,
        radio=site.radio.moved([(1.5, 12, 3.5)]),
        building=Building(size, 8, "metal"),
        ceiling=dataclasses.replace(site.ceiling, size=size, height=6.5),
        obstacles=tuple(Obstacle("machine", *each) for each in machines),
        lanes=(Lane("bay", ((10, 12.5), (24, 12.5))), Lane("north", ((10, 21), (24, 21)))),
    )
    designer = Designer(site, lattice(site), Rules(usual_headroom(site)))
    layout, (judge, show) = designer.layout(12), driving(designer)
    bare = show_layout("12 heads", layout.rating, layout.site, judge, show)
    findings = Findings.of(designer, layout)
    (second,) = (other for other in findings.others if other.kind == "second")
    added = judge.bare(with_access_point(without_panels(site), second.position))
    either = Levels(np.where(added.mean > bare.mean, added.draws, bare.draws))
    show(label(second), findings.driving_gains(second.levels)[0], either, bare)


@main.command()
@click.argument("site")
def score(site):
    """A designed site's gains by the built-in model and as traced."""
    designed = load_site(find_site(site))
    print_heading("Mean of the stops", "SNR with no panels", "Gain", "Gain, bolted")
    for name, traced in (("Built in", False), ("Traced", True)):
        rating = rate(designed, traced)
        bare, bolted = rating.bare.mean, rating.bolted
        print_row(
            name, bare.mean(), gains(rating).mean(), np.mean(bolted.mean - bare) if bolted else ""
        )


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
@click.option("--report", is_flag=True, help="Also write the page.")
def timing(report):
    """CPU seconds of the whole command, for 3,500 candidates and 300 m of lanes."""
    xs = [x + side for x in (5, 11, 17, 23, 29) for side in (-1.5, -0.5, 0.5, 1.5)]
    more = "".join(f"  - {{name: at {x}, points: [[{x}, 2.5], [{x}, 17.5]]}}\n" for x in xs)
    text = re.sub(r"(  - {name: aisle.*\n)+", more, AISLES_SITE.read_text().split("  routes:")[0])
    seconds = {}
    with tempfile.TemporaryDirectory() as scratch:
        xs, ys = np.linspace(1, 39, 100).tolist(), np.linspace(1, 19, 35).tolist()
        write_csv(Path(scratch, "at.csv"), ["xyz", *((x, y, 5) for x in xs for y in ys)])
        for count, brief in ((12, text), (PANELS, re.sub(r"  head: .*\n", "", text))):
            Path(scratch, "in.yaml").write_text(brief)
            words = f"{scratch}/in.yaml --panels {count} --candidates {scratch}/at.csv"
            words += f" -o {scratch}/{count}.yaml" + f" --report {scratch}/out.html" * report
            started = time.process_time()
            design_command(words.split(), standalone_mode=False)
            seconds[count] = time.process_time() - started
    print(f"\n12 heads: {seconds[12]:.1f} s; {PANELS} fixed panels: {seconds[PANELS]:.1f} s")


if __name__ == "__main__":
    main()
