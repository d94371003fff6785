"""A small hall whose mounts are not where its site file says, and radios that report from it."""

import itertools

import numpy as np
from small_sites import BENCH, changed, every_sum

from followspot_core.planning.panels import Panels
from followspot_core.planning.planner import Planner
from followspot_core.radio.propagation import Propagation
from followspot_core.site import Receiver, Vehicle
from followspot_core.site.ceiling import Mount
from followspot_core.tracking.vehicle import Pose

FIXED = changed(changed(BENCH, "ceiling", zones=(3, 2)), "planning", learn=True)
CARRIED = changed(FIXED, receivers=(), vehicles=(Vehicle("agv", antenna=(0, 0, 1.0)),))
TICK = 0.1
_NO_BOXES = np.empty((1, 0, 6))


def _aimed(*position):
    rays = np.array([BENCH.radio.controller, (5.5, 1.5, 1)]) - position
    return Mount(position, tuple((rays / np.linalg.norm(rays, axis=1)[:, None]).sum(axis=0)))


# Its panels face a spot near (5.5, 1.5), so their paths there are stronger than any echo.
AIMED = changed(
    changed(CARRIED, "radio", model="factory"),
    "ceiling",
    zones=None,
    atoms=(20, 20),
    mounts=tuple(_aimed(x, y, 3) for x in (2, 3.5, 5) for y in (1, 3)),
)
AT_THE_SPOT = changed(AIMED, vehicles=(), receivers=(Receiver("press", (5.5, 1.5, 1)),))


class Hall:
    """Runs a planner. A reading describes `delay` seconds ago, and says so if `stamped`.

    `spoil(name, dbm)` gives what a radio reports, or None. `jammed` maps zones to the offsets at
    which they stay. `levels` has each receiver's true dBm at every tick.
    """

    def __init__(self, site=FIXED, seed=0, delay=0.0, stamped=False, **keys):
        self.site, self.delay, self.stamped = site, delay, stamped
        self.planner, self.stages = Planner(site, seed, **keys), Panels(site)
        self.rng, self._propagation = np.random.default_rng(seed), Propagation(site)
        self.errors = self.rng.normal(0, 0.05, (site.ceiling.zone_count, 1, 3))
        self.points = {receiver.name: receiver.position for receiver in site.receivers}
        self.spoil, self.jammed, self.pose = lambda name, dbm: dbm, {}, None
        self.now, self.levels, self.placements = 0.0, {}, []
        self.access_point, self._link = None, site

    def on(self, access_point):
        """The radios change to it. One that is not listed, -1, sounds like the first."""
        self.access_point, self._link = access_point, self.site.for_link(max(access_point, 0))
        self._propagation = Propagation(self._link)
        return self

    def gains(self, name, offsets):
        """Direct and (M, N) reflected, for panels at `offsets` (M or 1, N, 2)."""
        panels = self.site.ceiling.slot_positions[:, :1] + self.errors
        panels = panels + np.pad(offsets, ((0, 0), (0, 0), (0, 1)))
        paths = self._propagation.exact(np.array([self.points[name]]), panels[None], _NO_BOXES)
        return complex(paths.direct[0]), paths.reflected[0].astype(complex)

    def table(self, name="press"):
        return self.gains(name, self.site.ceiling.slot_offsets[None])

    def every_dbm(self, name="press"):
        return 20 * np.log10(every_sum(*self.table(name))) + self._link.radio.tx_power_dbm

    def gap(self, name="press"):
        """dB by which the present targets fall short of the best."""
        levels = self.every_dbm(name)
        return float(levels.max() - levels[self.placements[-1]])

    def view(self, index=0):
        return self.planner.scene(self.now).receivers[index]

    def park(self, x, y, missed_by=(0, 0)):
        self.pose = Pose(x, y, sigma=0.01, driving=False)
        self.points["agv"] = x + missed_by[0], y + missed_by[1], 1.0
        return self

    def leave(self):
        x, y = self.pose.x, self.pose.y
        for tick in range(1, 6):
            self.pose = Pose(x - tick * TICK, y, sigma=0.01, velocity=(-1, 0), driving=True)
            self.points["agv"] = self.pose.x, y, 1.0
            self.run(TICK)
        return self

    def settle(self, within=150):
        """Run until the targets have held for 8 s."""
        while self.now < within:
            if len(self.placements) == len(self.run(8).placements):
                return self
        raise AssertionError("the panels never came to rest")

    def run(self, seconds):
        last = None
        for _ in range(round(seconds / TICK)):
            self.now += TICK
            offsets = self.stages.offsets(self.now)
            for zone, offset in self.jammed.items():
                offsets[zone] = offset
            self.planner.observe_stages(dict(enumerate(map(tuple, offsets.tolist()))), self.now)
            if self.pose:
                self.planner.observe_pose("agv", self.pose, self.now)
            for name in self.points:
                self._report(name, offsets, still=np.array_equal(offsets, last))
            last, targets = offsets, self.planner.step(self.now)
            if targets is not None and self.placements[-1:] != [tuple(targets.tolist())]:
                self.placements.append(tuple(targets.tolist()))
                self.stages.command(targets, self.now)
        return self

    def _report(self, name, offsets, still):
        levels, back = self.levels.setdefault(name, []), round(self.delay / TICK)
        if still:
            levels.append(levels[-1])
        else:
            direct, reflected = self.gains(name, offsets[:, None])
            levels.append(
                20 * np.log10(abs(direct + reflected.sum())) + self._link.radio.tx_power_dbm
            )
        if len(levels) > back:
            dbm = self.spoil(name, round(levels[-1 - back] + self.rng.normal(0, 0.5)))
            if dbm is not None:
                age = self.delay * self.stamped
                self.planner.observe_reading(name, dbm, self.now, age, self.access_point)


def misleading(count, site=FIXED, spots=(None,)):
    """The first seeds whose errors leave geometry alone over 4 dB from the best, at all `spots`.

    Halls in which one panel drowns the rest are left out, since no placement matters much there.
    """

    def suits(seed, spot):
        hall, name = Hall(changed(site, "planning", learn=False), seed), "agv" if spot else "press"
        levels = (hall.park(*spot) if spot else hall).run(0.1).every_dbm(name)
        return hall.gap(name) > 4 and levels.std() > 3

    seeds = (seed for seed in itertools.count() if all(suits(seed, spot) for spot in spots))
    return list(itertools.islice(seeds, count))
