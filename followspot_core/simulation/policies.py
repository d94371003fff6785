"""Each policy played against one world, a lap at a time."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.planning.panels import Panels
from followspot_core.planning.planner import Planner
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.radio.measured.surveys import Survey
from followspot_core.simulation import baselines
from followspot_core.simulation.air import Air
from followspot_core.simulation.hall.radios import Radios
from followspot_core.simulation.hall.world import CSI_PERIOD, PLAN_PERIOD, POSE_PERIOD, World
from followspot_core.simulation.result import Trace
from followspot_core.simulation.static import static_slots

STEP = POSE_PERIOD
WARM_UP = 3.0  # seconds that are played but not scored, while the panels first leave slot 0
_COMMAND_DELAY = 0.05  # from a pose's arrival to a motor's start

# From a tick, the panels' offsets and the powers that are heard, to targets.
Control = Callable[[int, FloatArray, FloatArray | None], IntArray | None]


def ticks(moments: int) -> FloatArray:
    """The times of the warm-up and of that many moments after it."""
    return np.arange(round(WARM_UP / STEP) + moments, dtype=np.float64) * STEP


class Policies:
    """`times` (T,) and `poses` (T, V, 3) include the warm-up. `scored` and `laps` slice them."""

    def __init__(self, world: World, seed: int, moments: int, laps: int) -> None:
        self._world, self._site, self._seed = world, world.site, seed
        self.times, skip = ticks(laps * moments), len(ticks(0))
        self._roams = len(world.links) > 1
        self.poses = world.true_poses(self.times)
        self.scored = slice(skip, None)
        self.laps = [slice(skip + n * moments, skip + (n + 1) * moments) for n in range(laps)]

    def none(self) -> Iterator[Trace]:
        return self._hold(None)

    def static(self, hindsight: bool, stops_only: bool, tuning_laps: int) -> Iterator[Trace]:
        world, times = self._world, self.times[self.scored]
        slots = static_slots(
            world, times, self._seed, hindsight, tuning_laps=tuning_laps, stops_only=stops_only
        )
        return self._hold(self._site.ceiling.slot_offsets[slots])

    def ideal(self) -> Iterator[Trace]:
        air, last, times = self._air(), None, self.times[self.scored]
        best = baselines.ideal_slots(self._world, times, self.poses[self.scored], lambda: air.links)
        for lap in self.laps:
            slots = []
            for tick, (chosen, powers) in zip(range(lap.start, lap.stop), best, strict=False):
                air.take(tick, powers)
                slots.append(chosen)
            offsets = self._site.ceiling.slot_offsets[np.array(slots)]
            before, last = offsets[:1] if last is None else last, offsets[-1:]
            steps = np.linalg.norm(np.diff(offsets, axis=0, prepend=before), axis=2)
            yield air.trace(lap, offsets, float(steps.sum()), int(np.count_nonzero(steps)))

    def reactive(self) -> Iterator[Trace]:
        air = self._air()
        targets = baselines.reactive_targets(self._world, self.times, lambda: air.links)
        return self._drive(lambda *_: next(targets), air, self._roams)

    def follow(self, surveys: Sequence[Survey]) -> Iterator[Trace]:
        """The planner is told what the topics would carry, at their rates, and nothing else."""
        world, planner = self._world, Planner(self._site, self._seed, surveys)
        radios, air = Radios(world, self._seed), self._air()

        def control(tick: int, offsets: FloatArray, powers: FloatArray | None) -> IntArray | None:
            now = float(self.times[tick])
            for arrival, name, pose in world.reports(now - STEP, now):
                planner.observe_pose(name, pose, arrival)
            if tick % round(PLAN_PERIOD / STEP) == 0:
                for name, route in world.routes(now).items():
                    if route is not None:
                        planner.observe_route(name, route, now)
            if tick % round(CSI_PERIOD / STEP) == 0:
                for name, table in world.csi(now, air.links).items():
                    planner.observe_channel(CsiUpdate.whole(name, *table), now)
            planner.observe_stages(dict(enumerate(offsets.tolist())), now)
            if powers is not None:
                for name, power_dbm in radios.listen(powers, air.links).items():
                    rate, link = radios.rates_mbps.get(name), radios.access_points.get(name)
                    planner.observe_reading(name, power_dbm, now, access_point=link, rate_mbps=rate)
            return planner.step(now)

        return self._drive(control, air, self._roams or self._site.planning.learn)

    def _hold(self, held: FloatArray | None) -> Iterator[Trace]:
        air = self._air()
        for lap in self.laps:
            count = lap.stop - lap.start
            offsets = None if held is None else np.broadcast_to(held, (count, *held.shape))
            air.play(lap, offsets)
            yield air.trace(lap, offsets, 0.0, 0)

    def _drive(self, control: Control, air: Air, listens: bool) -> Iterator[Trace]:
        """Unless the policy `listens`, what is heard is worked out afterwards, which is quicker."""
        stages = Panels(self._site)

        def play(tick: int) -> FloatArray:
            now = float(self.times[tick])
            offsets = stages.offsets(now)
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
