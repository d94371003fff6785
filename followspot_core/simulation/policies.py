"""Each policy played against one world, a lap at a time."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.planning.panels import Panels
from followspot_core.planning.planner import Planner
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.radio.measured.surveys import Survey
from followspot_core.radio.model import snr_db
from followspot_core.simulation import baselines
from followspot_core.simulation.hall.radios import Radios
from followspot_core.simulation.hall.world import CSI_PERIOD, PLAN_PERIOD, POSE_PERIOD, World
from followspot_core.simulation.result import Trace
from followspot_core.simulation.static import static_slots

STEP = POSE_PERIOD
WARM_UP = 3.0  # seconds that are played but not scored, while the panels first leave slot 0
_COMMAND_DELAY = 0.05  # from a pose's arrival to a motor's start
_MOST_AHEAD = 32  # ticks

Steering = Callable[[int, FloatArray], IntArray | None]  # from a tick and offsets to targets


def ticks(moments: int) -> FloatArray:
    """The times of the warm-up and of that many moments after it."""
    return np.arange(round(WARM_UP / STEP) + moments, dtype=np.float64) * STEP


class Policies:
    """`times` (T,) and `poses` (T, V, 3) include the warm-up. `scored` and `laps` slice them."""

    def __init__(self, world: World, seed: int, moments: int, laps: int) -> None:
        self._world, self._site, self._seed = world, world.site, seed
        self.times, skip = ticks(laps * moments), len(ticks(0))
        self.poses = world.true_poses(self.times)
        self.scored = slice(skip, None)
        self.laps = [slice(skip + n * moments, skip + (n + 1) * moments) for n in range(laps)]

    def none(self) -> Iterator[Trace]:
        return (Trace(None, self._snr(lap, None), 0.0, 0) for lap in self.laps)

    def static(self, hindsight: bool, stops_only: bool, tuning_laps: int) -> Iterator[Trace]:
        world, times = self._world, self.times[self.scored]
        slots = static_slots(
            world, times, self._seed, hindsight, tuning_laps=tuning_laps, stops_only=stops_only
        )
        held = self._site.ceiling.slot_offsets[slots]
        for lap in self.laps:
            offsets = np.broadcast_to(held, (lap.stop - lap.start, *held.shape))
            yield Trace(offsets, self._snr(lap, offsets), 0.0, 0)

    def ideal(self) -> Iterator[Trace]:
        best = baselines.ideal_slots(self._world, self.times[self.scored], self.poses[self.scored])
        last = None
        for lap in self.laps:
            slots, powers = zip(*islice(best, lap.stop - lap.start), strict=True)
            offsets = self._site.ceiling.slot_offsets[np.array(slots)]
            before = offsets[:1] if last is None else last
            steps = np.linalg.norm(np.diff(offsets, axis=0, prepend=before), axis=2)
            snr, last = snr_db(self._site, np.array(powers)), offsets[-1:]
            yield Trace(offsets, snr, float(steps.sum()), int(np.count_nonzero(steps)))

    def reactive(self) -> Iterator[Trace]:
        targets = baselines.reactive_targets(self._world, self.times)
        return self._drive(lambda _tick, _offsets: next(targets))

    def follow(self, surveys: Sequence[Survey]) -> Iterator[Trace]:
        """The planner is told what the topics would carry, at their rates, and nothing else."""
        world, planner = self._world, Planner(self._site, self._seed, surveys)
        radios = Radios(world, self._seed)
        air = _Air(world, self.times, self.poses) if self._site.planning.learn else None

        def control(tick: int, offsets: FloatArray) -> IntArray | None:
            now = float(self.times[tick])
            for arrival, name, pose in world.reports(now - STEP, now):
                planner.observe_pose(name, pose, arrival)
            if tick % round(PLAN_PERIOD / STEP) == 0:
                for name, route in world.routes(now).items():
                    if route is not None:
                        planner.observe_route(name, route, now)
            if tick % round(CSI_PERIOD / STEP) == 0:
                for name, table in world.csi(now).items():
                    planner.observe_channel(CsiUpdate.whole(name, *table), now)
            planner.observe_stages(dict(enumerate(offsets.tolist())), now)
            if air is not None:
                for name, power_dbm in radios.listen(air.sample(tick, offsets)).items():
                    rate = radios.rates_mbps.get(name)
                    planner.observe_reading(name, power_dbm, now, rate_mbps=rate)
            return planner.step(now)

        return self._drive(control, air)

    def _drive(self, control: Steering, air: "_Air | None" = None) -> Iterator[Trace]:
        stages = Panels(self._site)

        def play(tick: int) -> FloatArray:
            now = float(self.times[tick])
            offsets = stages.offsets(now)
            targets = control(tick, offsets)
            if targets is not None and not np.array_equal(targets, stages.targets):
                stages.command(targets, now + _COMMAND_DELAY)
            return offsets

        for tick in range(self.scored.start):
            play(tick)
        stages.offsets(WARM_UP)  # starts the moves that are due, which are the warm-up's
        for lap in self.laps:
            travel, moves = stages.travel_m, stages.moves
            offsets = np.array([play(tick) for tick in range(lap.start, lap.stop)])
            snr = self._snr(lap, offsets) if air is None else snr_db(self._site, air.powers[lap])
            yield Trace(offsets, snr, stages.travel_m - travel, stages.moves - moves)

    def _snr(self, lap: slice, offsets: FloatArray | None) -> FloatArray:
        return snr_db(self._site, self._world.powers(self.times[lap], self.poses[lap], offsets))


class _Air:
    """The true `powers` (T, U), found a tick at a time since the readings steer the panels."""

    def __init__(self, world: World, times: FloatArray, poses: FloatArray) -> None:
        self._world, self._times, self._poses = world, times, poses
        self.powers = np.empty((len(times), len(world.receivers)))
        self._offsets: FloatArray = np.empty(0)
        self._still_since = self._known_until = 0

    def sample(self, tick: int, offsets: FloatArray) -> FloatArray:
        """(U,) for each tick in turn. Still panels are guessed to stay so for as long again."""
        if not np.array_equal(offsets, self._offsets):
            self._offsets, self._still_since, self._known_until = offsets, tick, tick
        if tick == self._known_until:
            count = min(tick - self._still_since + 1, _MOST_AHEAD, len(self._times) - tick)
            self._known_until = tick + count
            ahead = slice(tick, self._known_until)
            held = np.broadcast_to(offsets, (count, *offsets.shape))
            self.powers[ahead] = self._world.powers(self._times[ahead], self._poses[ahead], held)
        powers: FloatArray = self.powers[tick].copy()
        return powers
