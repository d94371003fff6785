"""What heads gain along the aisles of test/data/aisles/heads.yaml, traced and as built.

    python benchmarks/heads.py laps      # needs the `trace` extra, as all but `speed` do
    python benchmarks/heads.py --help

Figures are dB over no panels, as means over the seeds with 95% confidence intervals.
"""

import time
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from following import changed, header, row
from learning_loop import estimate

from followspot_core.kinematics import mirroring
from followspot_core.planning.aiming.aimer import Aimer
from followspot_core.planning.horizon import ReceiverState
from followspot_core.radio.beams import aims_for
from followspot_core.radio.links import links_of
from followspot_core.simulation.closed_loop import STEP, simulate
from followspot_core.simulation.hall.traced import traced_world
from followspot_core.simulation.hall.world import World
from followspot_core.simulation.policies import ticks
from followspot_core.site import Mount, load_site
from followspot_core.tracking.prediction import Prediction

SITE = load_site(Path(__file__).parents[1] / "test" / "data" / "aisles" / "heads.yaml")
FIRST_SEED = 100  # the aiming layer was tuned on seeds 0 to 3
# A stop in each aisle, none within 3 m of those of the site's own route.
NEW_STOPS = (11, 8), (17, 13.5), (23, 5), (29, 9.5)


def gain(table, name="lanes_snr_db", policy="follow"):
    return getattr(table[policy], name) - getattr(table["none"], name)


def both(table, policy="follow"):
    return gain(table, policy=policy), gain(table, "lanes_p5_snr_db", policy)


def traced(site, seed, policies=("follow",), **options):
    return simulate(site, seed, policies=["none", *policies], traced=True, **options)


def by_geometry(site):
    return changed(site, "planning", learn=False)


def truly_aimed(site):
    """The same hall and mounts, with heads that have no offset to learn."""
    return changed(by_geometry(site), "world", aim_error=0.0)


def routed(site, **keys):
    return changed(site, "world", routes={"agv1": replace(site.world.routes["agv1"], **keys)})


def at_a_new_stop(site, seed, stop, learnt_aims):
    """In the last 3 s of a first visit of 30 s, after a short drive there."""
    site = routed(site, stops=((stop[0], stop[1] - 3), stop), via=(0,))
    run = traced(site, seed, learnt_aims=learnt_aims, duration=40)
    standing = np.flatnonzero(run.stopped[:, 0])
    visit = np.split(standing, np.flatnonzero(np.diff(standing) > 1) + 1)[0]
    gains = run.traces["follow"].snr_db - run.traces["none"].snr_db
    return float(gains[visit[-round(3 / STEP) :]].mean())


def seeds_option(default):
    return click.option("--seeds", default=default, callback=lambda *a: range(a[-1]))


def show(rows):
    header("Heads", "Mean", "5th percentile")
    for name, pairs in rows.items():
        row(name, *map(estimate, zip(*pairs, strict=True)))


@click.group(help=__doc__)
def main():
    pass


@main.command()
@seeds_option(4)
@click.option("--first", default=FIRST_SEED)
def laps(seeds, first):
    """Ten laps of learning, and then stops that were never visited."""
    site, rows, stops, turned = SITE, {}, [], []
    for seed in (first + n for n in seeds):
        run = traced(site, seed, laps=11)
        drawn = traced(by_geometry(site), seed, ["static", "follow"], tuning_laps=1)
        own = {
            "Fixed in their best aims": both(drawn.table, "static"),
            "Aimed by geometry alone": both(drawn.table),
            "Learning, first lap": both(run.laps[0]),
            "Learning, after ten laps": both(run.laps[-1]),
            "Knowing their true aim": both(traced(truly_aimed(site), seed).table),
        }
        for name, pair in own.items():
            rows.setdefault(name, []).append(pair)
        ends = [at_a_new_stop(site, seed, stop, run.learnt_aims) for stop in NEW_STOPS]
        stops.append(np.mean(ends))
        turned.append(run.laps[-1]["follow"].turned_deg / site.ceiling.zone_count)
        each = np.round([gain(lap) for lap in run.laps], 1)
        click.echo(
            f"{seed}: {np.round([*own.values()], 2).tolist()} {each} {np.round(ends, 2)}", err=True
        )
    show(rows)
    click.echo(f"\nAt the end of a new stop: {estimate(stops)} dB.")
    click.echo(f"A head turns {np.mean(turned):.0f} degrees a lap.")


@main.command()
@seeds_option(4)
@click.argument("paths", nargs=-1, required=True, type=Path)
def designed(seeds, paths):
    """The sites of `design.py lanes -o`: heads after ten laps of learning, or panels tuned once."""
    header("Site", "Mean", "5th percentile", "Mean of each seed")
    for path in paths:
        site, pairs = load_site(path), []
        for seed in (FIRST_SEED + n for n in seeds):
            if any(site.ceiling.heads):
                pairs.append(both(traced(site, seed, laps=11).laps[-1]))
            else:
                pairs.append(both(traced(site, seed, ["static"], tuning_laps=1).table, "static"))
            click.echo(f"{path.stem}, {seed}: {np.round(pairs[-1], 2)}", err=True)
        each = ", ".join(f"{mean:+.1f}" for mean, _ in pairs)
        row(path.stem.replace("_", " "), *map(estimate, zip(*pairs, strict=True)), each)


@main.command()
@seeds_option(3)
def pair(seeds):
    """Two vehicles that drive up and down one aisle 5 m apart, against each one alone."""
    first = SITE.vehicles[0]
    vehicles = first, replace(first, name="agv2", pose_topic=None, plan_topic=None)
    header("Aisle at x", "First, against alone", "Second, against alone")
    for x in (11, 17, 23, 29):
        routes = {
            vehicle.name: replace(
                SITE.world.routes["agv1"], stops=((x, y), (x, y + 10)), via=(), dwell=0
            )
            for vehicle, y in zip(vehicles, (2.5, 7.5), strict=True)
        }
        site = replace(truly_aimed(SITE), vehicles=vehicles)

        def levels(seed, names, site=site, routes=routes):
            present = changed(site, "world", routes={name: routes[name] for name in names})
            run = simulate(present, FIRST_SEED + seed, policies=["follow"], traced=True)
            return run.traces["follow"].snr_db.mean(axis=0)

        losses = [levels(n, routes) - [levels(n, [name])[0] for name in routes] for n in seeds]
        row(x, *map(estimate, zip(*losses, strict=True)))


@main.command()
@seeds_option(2)
def halls(seeds):
    """Other roofs and bands with true aims, and aiming at the bounce off the roof."""
    sites = {
        "5.5 GHz, concrete": SITE,
        "5.5 GHz, metal": changed(SITE, "building", roof="metal"),
        "2.6 GHz, concrete": changed(SITE, "radio", frequency_hz=2.6e9),
    }
    header("Hall", "Planner", "Perfect, direct", "Perfect, roof bounce", "Each head's better one")
    for name, site in sites.items():
        site, found = truly_aimed(site), []
        for seed in (FIRST_SEED + n for n in seeds):
            found.append([gain(traced(site, seed).table), *perfectly_aimed(site, seed)])
        row(name, *map(estimate, zip(*found, strict=True)))


def perfectly_aimed(site, seed):
    """Gains along the lanes with no delay, mirroring the access point or its image in the roof."""
    world = World(site, seed)
    times = ticks(round(world.lap_time / STEP))
    world = traced_world(world, seed, times, lambda *_: nullcontext(lambda: None))
    points = world.surroundings(0, world.true_poses(times))[0]
    on_lanes = np.any([lane.holds(points[:, :2]) for lane in site.lanes], axis=0)
    rows = np.flatnonzero(on_lanes & ~world.stopped(times)[:, 0])[::4]
    built, heads, poses = world.channel.built, world.channel.heads, world.true_poses(times[rows])
    x, y, z = built.radio.source
    paths = []
    for source in ((x, y, z), (x, y, 2 * site.building.height - z)):
        normals = mirroring(built.ceiling.centres, np.array(source), points[rows, None])
        direct, table = world.tables(0, poses, 0.0, aims_for(heads, normals, heads.offsets))
        paths.append(table[..., 0])
    bare = (np.abs(direct) ** 2).mean(axis=1)
    merits = [((np.abs(each) ** 2).mean(axis=1) / bare[:, None]).sum(axis=0) for each in paths]
    paths.append(np.where(merits[0] > merits[1], *paths))
    powers = [(np.abs(direct + each.sum(axis=2)) ** 2).mean(axis=1) for each in paths]
    return [float(np.mean(10 * np.log10(power / bare))) for power in powers]


@main.command()
def speed():
    """CPU time for new aims, with 20 driving receivers. Five steps make one round of sharing."""
    header("Heads", "Longest step of a round, ms", "Mean step, ms", "Against 300 heads")
    times, rng = {}, np.random.default_rng(0)
    starts = np.column_stack([rng.choice([11, 17, 23, 29], 20), rng.uniform(2, 12, 20)]).tolist()
    for count in (30, 300, 3000):
        spots = rng.uniform((3, 1, 5), (39, 19, 5), (count, 3)).tolist()
        mounts = tuple(Mount(tuple(spot), (-0.6, 0, -0.8)) for spot in spots)
        site = changed(by_geometry(SITE), "ceiling", mounts=mounts)
        aimer, steps = Aimer(site, links_of(site), 0), []
        for tick in range(60):
            now = tick * STEP
            ways = [Prediction(x, y + now, 0, 0.05, np.inf, (0, 1)) for x, y in starts]
            served = [
                ReceiverState(str(n), None, (way.x, way.y, 0.5), None, way, (0, 0, 0.5))
                for n, way in enumerate(ways)
            ]
            began = time.process_time()
            aimer.step(served, np.zeros(0, int), -np.inf, now)
            steps.append(1000 * (time.process_time() - began))
        times[count] = np.median(np.reshape(steps[10:], (-1, 5)).max(axis=1)), np.mean(steps[10:])
    for count, (longest, mean) in times.items():
        row(count, f"{longest:.1f}", f"{mean:.1f}", f"{longest / times[300][0]:.1f}")


if __name__ == "__main__":
    main()
