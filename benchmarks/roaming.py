"""What the planner makes of a receiver that is on another access point.

    python benchmarks/roaming.py return-visit
    python benchmarks/roaming.py unknown

The receiver stands at each of docks 0 to 2 of the traced warehouse, in turn. The panels are aimed
for the access point at its west end. The other one hangs at the east end, and its channel is the
built-in model's. Gains are over no panels.
"""

import functools
import math
from dataclasses import replace

import click
import numpy as np
from following import changed, header, row
from learning_loop import estimate
from radios import DATA, SITE, Dock

from followspot_core.planning.panels import Panels
from followspot_core.planning.planner import Planner
from followspot_core.simulation.hall.radios import Radios
from followspot_core.simulation.hall.world import READING_PERIOD, World
from followspot_core.site import Vehicle
from followspot_core.site.radio import AccessPoint
from followspot_core.tracking.vehicle import Pose

FIRST_SEED = 3000
WEST, EAST = AccessPoint("west", SITE.radio.source), AccessPoint("east", (39, 10, 3))
ONE = changed(SITE, "planning", learn=True)
TWO = changed(ONE, "radio", controller=None, access_points=(WEST, EAST))
STAY, START = 30, 5  # seconds
with np.load(DATA / "aimed.npz") as traces:
    MISSED_BY = traces["missed_by"]


class Run:
    """One planner, and one receiver at the dock of that `index`."""

    def __init__(self, site, index, seed, records=(), carried=True):
        self._index, self._carried, machine = index, carried, SITE.receivers[index]
        self._name, self._position = machine.name, machine.position
        self._world = World(replace(TWO, receivers=(machine,)), seed)
        vehicle = Vehicle(machine.name, antenna=(0, 0, machine.position[2]))
        site = replace(site, receivers=() if carried else (machine,), vehicles=(vehicle,) * carried)
        self.planner, self.stages = Planner(site, seed, records=records), Panels(site)
        self._radios, self._now, self.warned_after = Radios(self._world, seed), 0.0, math.nan

    def visit(self, number, seconds=STAY, on="west", named=0):
        """The west link's gain at each tick. The radio is `on` that one, "east" or None."""
        dock, gains = Dock(self._index, number), []
        x, y = self._position[:2] + MISSED_BY[self._index, number % 6]
        for _ in range(round(seconds / READING_PERIOD)):
            gains.append(self._tick(Pose(x, y, sigma=0.01, driving=False), dock, on, named))
        return np.array(gains)

    def drive(self):
        """Off and round, with the radio on the west access point."""
        dock, (x, y, _) = Dock(self._index, 0), self._position
        for tick in range(-20, 0):
            pose = Pose(x, y + tick * READING_PERIOD, sigma=0.01, velocity=(0, 1), driving=True)
            self._tick(pose, dock, "west", 0)

    def _tick(self, pose, dock, on, named):
        now = self._now = self._now + READING_PERIOD
        planner, offsets = self.planner, self.stages.offsets(now)
        planner.observe_stages(dict(enumerate(offsets.tolist())), now)
        if self._carried:
            planner.observe_pose(self._name, pose, now)
        power = dock.powers(offsets)[0]
        if on:
            heard = power if on == "west" else east_power(self._world, offsets.tobytes())
            for dbm in self._radios.listen(np.array([heard])).values():
                planner.observe_reading(self._name, dbm, now, access_point=named)
        targets = planner.step(now)
        if targets is not None and not np.array_equal(targets, self.stages.targets):
            self.stages.command(targets, now)
        if not self._carried and math.isnan(self.warned_after) and round(10 * now) % 10 == 0:
            self.warned_after = self.stages.travel_m if self.warning else math.nan
        return 10 * math.log10(power / dock.bare[0])

    @property
    def warning(self):
        return self.planner.scene(self._now).receivers[0].warning


@functools.lru_cache(maxsize=1)
def east_power(world, offsets):
    at = np.frombuffer(offsets).reshape(1, -1, 2)
    return world.links[1].powers(np.zeros(1), np.empty((1, 0, 3)), at)[0, 0]


@click.group(help=__doc__)
def main():
    pass


def cases(seeds):
    return [(index, seed) for seed in range(FIRST_SEED, FIRST_SEED + seeds) for index in range(3)]


@main.command("return-visit")
@click.option("--seeds", default=2, show_default=True)
def return_visit(seeds):
    """A dock is learnt on three visits. Two more follow, and the one after those is scored."""
    between = {
        "None": None,
        "Two on the same access point": (ONE, "west", 0),
        "Two on another, which is listed": (TWO, "east", 1),
        "Two on another, reported as not listed": (ONE, "east", -1),
        "Two on another, with no word of it": (ONE, "east", None),
        "Two with no readings": (ONE, None, None),
    }
    gains = {name: [] for name in between}
    for index, seed in cases(seeds):
        first = Run(ONE, index, seed)
        for number in range(seed, seed + 3):
            first.visit(number)
            first.drive()
        for name, keys in between.items():
            run = Run(keys[0] if keys else ONE, index, seed, first.planner.records)
            for number in (seed + 3, seed + 4) if keys else ():
                run.drive()
                run.visit(number, STAY, *keys[1:])
            run.drive()
            last = run.visit(seed + 5)
            gains[name].append((last[: round(START / READING_PERIOD)].mean(), last.mean()))
    header("Visits in between", f"First {START} s, dB", "Whole visit, dB", "Against none, dB")
    for name, scores in gains.items():
        lead = np.subtract(scores, gains["None"])[:, 1]
        row(name, *(f"{mean:.1f}" for mean in np.mean(scores, axis=0)), estimate(lead))


@main.command()
@click.option("--seeds", default=2, show_default=True)
def unknown(seeds):
    """A machine that is on an access point which the site does not list, for three minutes."""
    header("Its readings", "Runs that warned", "Most travel until then, m", "Most in all, m")
    for name, named in (("Say that it is not listed", -1), ("Name no access point", None)):
        runs = [Run(ONE, index, seed, carried=False) for index, seed in cases(seeds)]
        for run in runs:
            run.visit(0, 180, "east", named)
        warned = [run.warned_after for run in runs if not math.isnan(run.warned_after)]
        travel = max(run.stages.travel_m for run in runs)
        row(name, f"{len(warned)} of {len(runs)}", f"{max(warned, default=0):.0f}", f"{travel:.0f}")


if __name__ == "__main__":
    main()
