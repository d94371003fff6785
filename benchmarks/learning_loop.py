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

from followspot_core.commands.progress import progress
from followspot_core.radio.model import snr_db
from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.hall.traced import traced_world
from followspot_core.simulation.hall.world import World
from followspot_core.simulation.intervals import MeanInterval
from followspot_core.simulation.static import static_slots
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


def warehouse_run(site, seed, laps):
    """{ceiling: (laps, 2) mean SNR when stopped and driving}, and the planner's travel a lap.

    The bolted placements are `simulate --stops-only`'s. All are scored once a second, since
    tracing every tick of a vehicle that drives is most of a run's cost.
    """
    run, rows = (
        simulate(site, seed, laps=laps, traced=True, policies=["follow"]),
        slice(0, None, 10),
    )
    world = traced_world(World(site, seed), seed, run.times, progress)
    times, poses, stopped = run.times[rows], run.poses[rows], run.stopped[rows]

    def bolted(tuning_laps):
        slots = static_slots(world, run.times, seed, tuning_laps=tuning_laps, stops_only=True)
        return site.ceiling.slot_offsets[slots][None].repeat(len(times), axis=0)

    held = {"none": None, "drawn": bolted(0), "tuned": bolted(laps - 1)}
    snr = {name: snr_db(site, world.powers(times, poses, at)) for name, at in held.items()}
    snr["follow"] = run.traces["follow"].snr_db[rows]
    lap = np.arange(len(run.times))[rows, None] * laps // len(run.times)
    means = {
        name: [[own[(lap == n) & when].mean() for when in (stopped, ~stopped)] for n in range(laps)]
        for name, own in snr.items()
    }
    return means, [table["follow"].travel_m for table in run.laps]


@main.command()
@click.option("--seeds", default=3, show_default=True)
@click.option("--first-seed", default=2000, show_default=True)
@click.option("--laps", default=4, show_default=True)
@click.option("--flat", is_flag=True, help="Hang the same panels flat, in an even grid.")
def warehouse(seeds, first_seed, laps, flat):
    """config/warehouse.yaml, traced: dB over no panels, on the later half of the laps."""
    site, later = load_site(find_site("warehouse")), slice(laps // 2, None)
    site = flat_twin(site) if flat else site
    header("Errors", "Ceiling", "Stopped", "Each seed", "Driving", "Travel a lap, m")
    for errors, hall in (("As assumed", site), ("Twice that", twice_the_errors(site))):
        runs = [warehouse_run(hall, seed, laps) for seed in range(first_seed, first_seed + seeds)]
        snr = {name: np.array([means[name] for means, _ in runs]) for name in runs[0][0]}
        travel = np.array([metres for _, metres in runs])
        for title, name, when in (
            ("Bolted down by the drawing", "drawn", later),
            ("Bolted down after tuning", "tuned", later),
            ("Learning, on lap 1", "follow", slice(1)),
            ("Learning", "follow", later),
        ):
            stopped, driving = (snr[name] - snr["none"])[:, when].mean(axis=1).T
            each = ", ".join(f"{gain:+.1f}" for gain in stopped)
            metres = travel[:, when].mean() * (name == "follow")
            row(
                errors,
                title,
                f"{stopped.mean():+.1f}",
                each,
                f"{driving.mean():+.1f}",
                f"{metres:.0f}",
            )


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
