"""The built-in `factory` model against ray-traced halls, and what a building costs.

python benchmarks/halls.py loss       # 20 spots with no panels, under each roof
python benchmarks/halls.py --help     # the other studies
"""

import dataclasses
import time
from pathlib import Path
from unittest import mock

import click
import numpy as np
from following import changed, header, row
from traced import DATA, DRAWN, NO_VEHICLES, SITE, SLOTS, best_gain_db, db, rms

from followspot_core.radio import band
from followspot_core.radio.echoes import delay_spread
from followspot_core.radio.propagation import Propagation
from followspot_core.simulation.hall.built_in import BuiltInChannel
from followspot_core.site import Ceiling, Obstacle
from followspot_core.site.building import Building


def loss_db(site, spots):
    """The model's mean loss with no panels."""
    paths = Propagation(site).exact(spots, site.ceiling.slot_positions[None], NO_VEHICLES)
    return -db(np.abs(paths.direct) ** 2 + paths.direct_spread**2)


def errors(error):
    return f"{rms(error):.1f}", f"{error.mean():+.1f}", f"{np.abs(error).max():.1f}"


@click.group(help=__doc__)
def main():
    pass


@main.command()
def loss():
    """Loss and delay spread at the 20 spots."""
    table = np.genfromtxt(DATA / "path_loss.csv", delimiter=",", names=True)
    spots = np.column_stack([table[axis] for axis in "xyz"])
    header("Loss less the traced, dB", "RMS", "Mean", "Worst", "Spread, ns", "Traced median")
    for roof in ("concrete", "metal"):
        roofed = changed(SITE, "building", roof=roof)
        unbuilt = dataclasses.replace(SITE, building=None)
        for name, site in ((f"{roof} roof", roofed), ("the same, no `building`", unbuilt)):
            spreads = delay_spread(site) * 1e9, np.median(table[f"{roof}_spread_ns"])
            error = loss_db(site, spots) - table[f"{roof}_loss_db"]
            row(name, *errors(error), *(f"{spread:.0f}" for spread in spreads))


@main.command()
@click.option("--seeds", default=10, show_default=True)
def gain(seeds):
    """The best placement's gain at the four docks, over six visits and draws of the fading."""
    truth = np.load(DATA / "aimed.npz")
    points = truth["docks"][:, None] + np.pad(truth["missed_by"], ((0, 0), (0, 0), (0, 1)))
    ours = np.empty((seeds, len(points)))
    for seed in range(seeds):
        channel = BuiltInChannel(DRAWN, np.random.default_rng(seed))
        for dock, visits in enumerate(points):
            direct, reflected = channel.gains(visits, SLOTS, NO_VEHICLES)
            ours[seed, dock] = np.mean([*map(best_gain_db, direct, np.moveaxis(reflected, 1, -1))])
    theirs = [
        np.mean([*map(best_gain_db, *dock)])
        for dock in zip(truth["direct"], truth["reflected"], strict=True)
    ]
    header("Gain, dB", "Built in", "Least seed", "Most", "Traced")
    columns = [*ours.T, ours.mean(axis=1)], [*theirs, np.mean(theirs)]
    for name, draws, traced in zip([*range(len(points)), "Mean"], *columns, strict=True):
        row(str(name), *(f"{v:.1f}" for v in (draws.mean(), draws.min(), draws.max(), traced)))


def other_halls():
    """Size, height, controller and obstacles of halls that are unlike the warehouse."""
    machines = [((x, y), (3, 2, 2.2)) for x in (5, 11, 17) for y in (3.5, 8.5)]
    aisles = [((32, y), (44, 1.2, 5)) for y in (6, 12, 18, 24)]
    blocks = [((x, y), (6, 4, 2.5)) for x in range(15, 100, 18) for y in (10, 25, 40)]
    return {
        "workshop, 22 x 12 x 4 m": ((22, 12), 4, (1.0, 6.2, 2.0), machines),
        "long aisles, 60 x 30 x 9 m": ((60, 30), 9, (3.0, 14.0, 3.0), aisles),
        "wide and low, 100 x 50 x 6 m": ((100, 50), 6, (4.0, 22.0, 4.0), blocks),
    }


@main.command()
def others():
    """Loss at 20 random spots in three other halls, traced now. It needs the `trace` extra."""
    from followspot_core.tracing.child import TraceRequest
    from followspot_core.tracing.geometry import over
    from followspot_core.tracing.tracer import IN_PASSING, Tracer

    header("Loss less the traced, dB", "RMS", "Mean", "Worst", "RMS with no `building`")
    for name, (size, height, controller, things) in other_halls().items():
        for roof in ("concrete", "metal"):
            site = dataclasses.replace(
                changed(SITE, "radio", controller=controller),
                ceiling=Ceiling(size=size, height=height, zones=(1, 1), slots=(1, 1)),
                building=Building(size, height, roof),
                obstacles=tuple(Obstacle(str(i), *thing) for i, thing in enumerate(things)),
                receivers=(),
            )
            spots = np.random.default_rng(0).uniform((1, 1, 0.5), (*np.add(size, -1), 0.5), (60, 3))
            spots = np.array([s for s in spots if not over(s, site.obstacle_boxes).any()][:20])
            (paths,) = Tracer(site).trace([TraceRequest(np.array(controller), spots, IN_PASSING)])
            traced = -db(paths.power(site.radio.wavelength))
            unbuilt = loss_db(dataclasses.replace(site, building=None), spots) - traced
            row(f"{name}, {roof}", *errors(loss_db(site, spots) - traced), f"{rms(unbuilt):.1f}")


@main.command()
def tones():
    """How far the band's mean power is from that on many tones, for random slots along an aisle."""
    points = np.linspace((16.8, 1, 0.5), (16.8, 19, 0.5), 200)
    slots = np.random.default_rng(0).integers(SLOTS.shape[2], size=(len(points), SLOTS.shape[1]))
    panels = SLOTS[0, np.arange(SLOTS.shape[1]), slots][:, :, None]

    def level(site):
        channel = BuiltInChannel(site, np.random.default_rng(0))
        direct, reflected = channel.gains(points, panels, NO_VEHICLES)
        return db(np.mean(np.abs(direct + reflected.sum(axis=(2, 3))) ** 2, axis=1))

    header("Band, MHz", "Tones", "RMS, dB", "Mean", "Worst")
    for megahertz in (5, 20, 80, 160):
        site = changed(SITE, "radio", bandwidth_hz=megahertz * 1e6)
        with mock.patch.object(
            band, "tones", return_value=np.linspace(-0.5, 0.5, 513)[1::2] * megahertz * 1e6
        ):
            fine = level(site)
        error = level(site) - fine
        row(str(megahertz), str(len(band.tones(site))), f"{rms(error):.2f}", *errors(error)[1:])


@main.command()
@click.argument("nav2_map", required=False, type=click.Path(exists=True, path_type=Path))
def cost(nav2_map):
    """CPU time of the planner's call on 30,000 entries, as its horizon slides along a route."""
    cases = {"no building": dataclasses.replace(SITE, building=None), "walls and roof": SITE}
    if nav2_map:
        started = time.process_time()
        mapped = changed(SITE, "building", map=nav2_map, obstacle_height=2.0)
        count, (x0, y0, x1, y1) = len(mapped.floor_plan.boxes), mapped.floor_plan.bounds
        print(f"{count} boxes in {time.process_time() - started:.2f} CPU s")
        print(f"the map spans ({x0:g}, {y0:g}) to ({x1:g}, {y1:g}), and takes the racks' place")
        cases["the map too"] = dataclasses.replace(mapped, obstacles=())
    route = np.linspace((2, 1.2, 0.5), (14, 19, 0.5), 460)
    header("ms a call", "First", "Later")
    for name, site in cases.items():
        propagation, seconds = Propagation(site), []
        for first in range(0, 290, 7):
            started = time.process_time()
            propagation.paths(route[first : first + 167], propagation.grid, np.zeros((167, 1, 6)))
            seconds.append(time.process_time() - started)
        row(name, f"{seconds[0] * 1e3:.1f}", f"{np.mean(seconds[1:]) * 1e3:.1f}")


if __name__ == "__main__":
    main()
