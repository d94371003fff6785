"""Each policy played against one world, a lap at a time."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.kinematics import Heads, Slides
from followspot_core.learning.aims import AimRecord
from followspot_core.planning.panels import Panels
from followspot_core.planning.planner import Planner
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.radio.measured.surveys import Survey
from followspot_core.simulation import baselines
from followspot_core.simulation.air import Air
from followspot_core.simulation.hall.heads import SimulatedHeads
from followspot_core.simulation.hall.radios import Radios
from followspot_core.simulation.hall.world import CSI_PERIOD, PLAN_PERIOD, POSE_PERIOD, World
from followspot_core.simulation.head_baselines import HeadBaselines
from followspot_core.simulation.result import Trace
from followspot_core.simulation.static import static_aims, static_slots

STEP = POSE_PERIOD
WARM_UP = 3.0  # seconds that are played but not scored, while the panels first leave slot 0
_COMMAND_DELAY = 0.05  # from a pose's arrival to a motor's start

# From a tick, the stages' joints and the powers that are heard, to targets.
Control = Callable[[int, FloatArray, FloatArray | None], IntArray | None]


def ticks(moments: int) -> FloatArray:
    """The times of the warm-up and of that many moments after it."""
    return np.arange(round(WARM_UP / STEP) + moments, dtype=np.float64) * STEP


class Policies:
    """`times` (T,) and `poses` (T, V, 3) include the warm-up. `scored` and `laps` slice them."""

    def __init__(self, world: World, seed: int, moments: int, laps: int) -> None:
        self._world, self._site, self._seed = world, world.site, seed
        self.times, skip = ticks(laps * moments), len(ticks(0))
        self._roams, self._heads = len(world.links) > 1, Heads(world.site)
        self.learnt_aims: tuple[AimRecord, ...] = ()
        self.poses = world.true_poses(self.times)
        self.scored = slice(skip, None)
        self.laps = [slice(skip + n * moments, skip + (n + 1) * moments) for n in range(laps)]

    def none(self) -> Iterator[Trace]:
        return self._hold(None)

    def static(self, hindsight: bool, stops_only: bool, tuning_laps: int) -> Iterator[Trace]:
        world, times = self._world, self.times[self.scored]
        aims, tuned = None, hindsight or tuning_laps > 0
        if len(self._heads):
            aims = static_aims(world, times, self._seed, tuned, stops_only)
        slots = static_slots(
            world,
            times,
            self._seed,
            hindsight,
            tuning_laps=tuning_laps,
            stops_only=stops_only,
            aims=aims,
        )
        return self._hold(self._heads.joined(Slides(self._site).slots[slots], aims))

    def ideal(self) -> Iterator[Trace]:
        air, last, times = self._air(), None, self.times[self.scored]
        poses, aims, slides = self.poses[self.scored], None, Slides(self._site)
        if len(self._heads):
            aims = HeadBaselines(self._world).at_each_moment(poses, true=True)
        best = baselines.ideal_slots(self._world, times, poses, lambda: air.links, aims)
        for number, lap in enumerate(self.laps):
            slots = []
            for tick, (chosen, powers) in zip(range(lap.start, lap.stop), best, strict=False):
                air.take(tick, powers)
                slots.append(chosen)
            offsets = slides.slots[np.array(slots)]
            before, last = offsets[:1] if last is None else last, offsets[-1:]
            steps = slides.travel(np.diff(offsets, axis=0, prepend=before))
            held = None if aims is None else np.split(aims, len(self.laps))[number]
            yield air.trace(
                lap,
                self._heads.joined(offsets, held),
                float(steps.sum()),
                int(np.count_nonzero(steps)),
            )

    def reactive(self) -> Iterator[Trace]:
        world, air, aims = self._world, self._air(), None
        reported = np.array(list(baselines.last_reports(world, self.times)))
        if len(self._heads):
            aiming = HeadBaselines(world)
            aims = aiming.at_their_speed(aiming.at_each_moment(reported, true=False))
        targets = baselines.reactive_targets(world, self.times, reported, lambda: air.links, aims)
        return self._drive(
            lambda *_: next(targets),
            air,
            self._roams,
            lambda tick: None if aims is None else aims[tick],
        )

    def follow(
        self, surveys: Sequence[Survey], aim_records: Sequence[AimRecord] = ()
    ) -> Iterator[Trace]:
        """The planner is told what the topics would carry, at their rates, and nothing else."""
        world, planner = (
            self._world,
            Planner(self._site, self._seed, surveys, aim_records=aim_records),
        )
        radios, air = Radios(world, self._seed), self._air()

        heads = SimulatedHeads(self._heads)

        def control(tick: int, joints: FloatArray, powers: FloatArray | None) -> IntArray | None:
            now, (offsets, aims) = float(self.times[tick]), self._heads.parted(joints)
            self._report_vehicles(planner, tick)
            if tick % round(CSI_PERIOD / STEP) == 0:
                for name, table in world.csi(now, air.links, aims).items():
                    planner.observe_channel(CsiUpdate.whole(name, *table), now)
            planner.observe_stages(dict(enumerate(offsets.tolist())), now)
            if aims is not None:
                planner.observe_aims(
                    dict(zip(self._heads.zones.tolist(), aims.tolist(), strict=True)), now
                )
            if powers is not None:
                for name, power_dbm in radios.listen(powers, air.links).items():
                    rate, link = radios.rates_mbps.get(name), radios.access_points.get(name)
                    planner.observe_reading(name, power_dbm, now, access_point=link, rate_mbps=rate)
            targets = planner.step(now)
            heads.command(planner.aims, now)
            return targets

        listens = self._roams or self._site.planning.learn or len(self._heads) > 0
        for trace in self._drive(control, air, listens, lambda tick: heads.at(self.times[tick])):
            self.learnt_aims = tuple(planner.aim_records)
            yield trace

    def _report_vehicles(self, planner: Planner, tick: int) -> None:
        now = float(self.times[tick])
        for arrival, name, pose in self._world.reports(now - STEP, now):
            planner.observe_pose(name, pose, arrival)
        if tick % round(PLAN_PERIOD / STEP) == 0:
            for name, route in self._world.routes(now).items():
                if route is not None:
                    planner.observe_route(name, route, now)

    def _hold(self, held: FloatArray | None) -> Iterator[Trace]:
        air = self._air()
        for lap in self.laps:
            count = lap.stop - lap.start
            offsets = None if held is None else np.broadcast_to(held, (count, *held.shape))
            air.play(lap, offsets)
            yield air.trace(lap, offsets, 0.0, 0)

    def _drive(
        self, control: Control, air: Air, listens: bool, aims: Callable[[int], FloatArray | None]
    ) -> Iterator[Trace]:
        """Unless the policy `listens`, what is heard is worked out afterwards, which is quicker."""
        stages, heads, turned = Panels(self._site), self._heads, [self._heads.rest]

        def play(tick: int) -> FloatArray:
            now = float(self.times[tick])
            if (at := aims(tick)) is not None:
                stages.turning, turned[0] = heads.zones[(at != turned[0]).any(axis=1)], at
            offsets = heads.joined(stages.offsets(now), at)
            targets = control(tick, offsets, air.sample(tick, offsets) if listens else None)
            if targets is not None and not np.array_equal(targets, stages.targets):
                stages.command(targets, now + _COMMAND_DELAY)
            return offsets

        for tick in range(self.scored.start):
            play(tick)
        stages.offsets(WARM_UP)  # starts the moves that are due, which are the warm-up's
        for lap in self.laps:
            travel, moves = stages.travel_m, stages.moves
            offsets = np.array([play(tick) for tick in range(lap.start, lap.stop)])
            if not listens:
                air.play(lap, offsets)
            yield air.trace(lap, offsets, stages.travel_m - travel, stages.moves - moves)

    def _air(self) -> Air:
        return Air(self._world, self.times, self.poses)
