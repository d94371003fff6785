"""What `planning.learn` gains in closed loop, in halls that are not as they were drawn.

    python benchmarks/learning_loop.py warehouse     # needs the `trace` extra
    python benchmarks/learning_loop.py --help

Figures are means over the seeds, with 95% confidence intervals.
"""

from dataclasses import replace

import click
import numpy as np
from design import flat_twin
from following import HALL, WORKSHOP, changed, header, row
from learning import SITE as AIMED
from simulator import AISLES, ERRORS

from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.intervals import MeanInterval
from followspot_core.site import Vehicle, find_site, load_site
from followspot_core.site.world import SimulatedReadings
from followspot_core.site.world_route import WorldRoute

LAPS = 6


def unknown(site, learn=True):
    """With 5 cm and 2 degrees of error, and late readings for all that the radios report."""
    site = changed(
        site,
        "world",
        live_csi=False,
        readings=SimulatedReadings(averaging=0.2, delay=0.2),
        **ERRORS,
    )
    return changed(site, "planning", learn=learn)


def estimate(values, form="+.1f"):
    found = MeanInterval.of(list(values))
    return f"{found.mean:{form}}" + ("" if found.margin is None else f" ± {found.margin:.1f}")


def by_lap(site, seeds, policies, **options):
    """{policy: {score: (seeds, laps)}}."""
    runs = [simulate(site, seed, policies=policies, **options).laps for seed in seeds]
    names = "stopped_snr_db", "driving_snr_db", "p5_snr_db", "outage", "travel_m"
    return {
        policy: {
            n: np.array([[getattr(lap[policy], n) for lap in run] for run in runs], float)
            for n in names
        }
        for policy in policies
    }


@click.group(help=__doc__)
def main():
    pass


def study(seeds):
    def register(function):
        @main.command(function.__name__, help=function.__doc__)
        @click.option("--seeds", "count", default=seeds, show_default=True)
        @click.option("--first-seed", default=0, show_default=True)
        def command(count, first_seed):
            function(range(first_seed, first_seed + count))

    return register


def twice_the_errors(site):
    """The planner's priors stay as they were."""
    world = site.world
    routes = {n: replace(r, docking_error=2 * r.docking_error) for n, r in world.routes.items()}
    return changed(site, "world", routes=routes, **{key: 2 * getattr(world, key) for key in ERRORS})


@study(seeds=3)
def warehouse(seeds):
    """config/warehouse.yaml, traced: dB over no panels on laps 4 to 6."""
    site, later = load_site(find_site("warehouse")), slice(3, None)
    scores = "stopped_snr_db", "driving_snr_db", "p5_snr_db"

    def run(site, *policies, **options):
        return by_lap(site, seeds, policies, laps=LAPS, traced=True, stops_only=True, **options)

    def show(name, ours, other, laps=later):
        gains = ((ours[n] - other[n])[:, laps].mean(axis=1) for n in scores)
        row(name, *map(estimate, gains), f"{ours['travel_m'][:, laps].mean():,.0f}")

    header("Ceiling", "Stopped", "Driving", "5th percentile", "Travel a lap, m")
    none, tuned, follow = run(site, "none", "static", "follow").values()
    row("No panels, SNR", *(estimate(none[n][:, later].mean(axis=1), ".1f") for n in scores), 0)
    show("Bolted down by the drawing", run(site, "static", tuning_laps=0)["static"], none)
    show("Bolted down after tuning", tuned, none)
    show("Learning, on lap 1", follow, none, slice(1))
    show("Learning", follow, none)
    show("Learning, over bolted down after tuning", follow, tuned)
    bare, tuned, follow = run(twice_the_errors(site), "none", "static", "follow").values()
    show("Twice the errors: bolted down after tuning", tuned, bare)
    show("Twice the errors: learning", follow, bare)
    show("Flat grid, learning", run(flat_twin(site), "follow")["follow"], none)


@study(seeds=4)
def laps(seeds):
    """The hall of aimed.yaml, traced, with one vehicle that stands 30 s at each of its docks."""
    corners = tuple(index for index in range(len(AISLES)) if index % 3)
    route = WorldRoute(AISLES, speed=2, dwell=30, docking_error=0.03, via=corners)
    site = replace(AIMED, receivers=(), vehicles=(Vehicle("agv", antenna=(0, 0, 0.5)),))
    site = unknown(changed(site, "world", routes={"agv": route}))
    run = by_lap(site, seeds, ("none", "static", "follow"), laps=LAPS, traced=True, stops_only=True)
    none, static, follow = (scores["stopped_snr_db"] for scores in run.values())
    header("dB at stops, on lap", *range(1, LAPS + 1), "4 to 6")
    for name, gains in (
        ("`static` over no panels", static - none),
        ("`follow` over no panels", follow - none),
        ("`follow` over `static`", follow - static),
    ):
        row(name, *map(estimate, gains.T), estimate(gains[:, 3:].mean(axis=1)))
    travel = run["follow"]["travel_m"].mean(axis=0)
    row("Travel, m", *(f"{metres:,.0f}" for metres in (*travel, travel[3:].mean())))
    print("\n`follow` over `static` on the last lap, by seed:", (follow - static)[:, -1].round(1))


@study(seeds=8)
def errors(seeds):
    """The first lap of the hall and the workshop: learning over geometry alone, seed by seed."""
    header("Site", "Stopped, dB", "Driving, dB", "5th percentile, dB", "Outage", "Travel, m")
    for name, site in (("hall", HALL), ("workshop", WORKSHOP)):
        off, on = (
            by_lap(unknown(site, learn), seeds, ["follow"])["follow"] for learn in (False, True)
        )
        gains = (
            estimate((on[n] - off[n])[:, 0])
            for n in ("stopped_snr_db", "driving_snr_db", "p5_snr_db")
        )
        outage = f"{off['outage'].mean():.1%} to {on['outage'].mean():.1%}"
        row(name, *gains, outage, f"{off['travel_m'].mean():.0f} to {on['travel_m'].mean():.0f}")


@study(seeds=3)
def still(seeds):
    """The four machines of aimed.yaml, with nothing moving, by the built-in model."""
    minutes = 2
    run = by_lap(unknown(AIMED), seeds, ("none", "follow"), laps=LAPS, duration=60 * minutes)
    gains = run["follow"]["stopped_snr_db"] - run["none"]["stopped_snr_db"]
    header("Minutes", *(f"{minutes * lap} to {minutes * (lap + 1)}" for lap in range(LAPS)))
    row("Gain over no panels, dB", *(f"{gain:+.1f}" for gain in gains.mean(axis=0)))
    row("Most travel of any seed, m", *(f"{m:.0f}" for m in run["follow"]["travel_m"].max(axis=0)))


if __name__ == "__main__":
    main()
