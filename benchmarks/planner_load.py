"""The planner's cost in CPU time: one receiver's CSI, and a fleet of 200 with 20 receivers.

python benchmarks/planner_load.py [--seconds 60]
"""

import dataclasses
import resource
import time

import click
import numpy as np

from followspot_core.placement import place
from followspot_core.planning.planner import Planner
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.simulation.hall.world import World
from followspot_core.site import Receiver, Vehicle, find_site, load_site
from followspot_core.site.world import WorldRoute, WorldSettings

HALL = load_site(find_site("hall"))


def timed(function, *arguments):
    started = time.process_time()
    function(*arguments)
    return 1000 * (time.process_time() - started)


def report(what, milliseconds):
    median, p99 = np.percentile(milliseconds, [50, 99])
    print(f"{what:<44} median {median:6.2f} ms, 99th percentile {p99:6.2f} ms")


def one_receiver():
    planner = Planner(dataclasses.replace(HALL, receivers=(Receiver("press", (50, 10, 1)),)))
    tables = np.random.default_rng(0).normal(size=(500, 30, 6, 2)).view(complex)[..., 0]

    def plan(table, now):
        planner.observe_channel(CsiUpdate.whole("press", 1.0, table), now)
        planner.step(now)

    report("new CSI to targets", [timed(plan, table, now) for now, table in enumerate(tables)])
    report("place() alone", [timed(place, 1.0, table) for table in tables])


def fleet(seconds):
    rng = np.random.default_rng(0)
    vehicles = [Vehicle(f"agv{i}", antenna=(0, 0, 0.5) if i < 20 else None) for i in range(200)]
    routes = {
        vehicle.name: WorldRoute(
            tuple(map(tuple, rng.uniform((2, 2), (98, 18), (5, 2)).tolist())),
            dwell=rng.uniform(1, 10),
        )
        for vehicle in vehicles
    }
    site = dataclasses.replace(HALL, vehicles=tuple(vehicles), world=WorldSettings(routes))
    world, planner = World(site), Planner(site)

    def observe(poses, plans, now):
        for name, pose in poses.items():
            planner.observe_pose(name, pose, now)
        for name, route in plans.items():
            planner.observe_route(name, route, now)

    costs, memory = np.zeros((seconds * 10, 3)), []
    for second in range(seconds):
        times = second + np.arange(10) / 10
        plans = world.routes(second)
        for tick, (now, rows) in enumerate(zip(times, world.reported_poses(times), strict=True)):
            taking = timed(observe, world.as_poses(rows), {} if tick else plans, float(now))
            costs[second * 10 + tick] = taking, timed(planner.step, now), timed(planner.scene, now)
        memory.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    for what, column in zip(("200 poses", "step()", "scene()"), costs.T, strict=True):
        report(f"200 vehicles, 20 receivers: {what}", column)
    print(f"poses and steps take {costs[:, :2].sum() / seconds / 1000:.0%} of a core")
    print(f"peak memory: {memory[seconds // 2]:.0f} MB half way, {memory[-1]:.0f} MB at the end")


@click.command(help=__doc__)
@click.option("--seconds", default=60, help="Of simulated time.")
def main(seconds):
    one_receiver()
    fleet(seconds)


if __name__ == "__main__":
    main()
