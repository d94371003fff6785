"""A head and its slide in a soak, with a planner that streams, pauses, and sometimes goes wrong.

Beyond a stage's harms: a jog faster than the head's speed, a bad trajectory that is taken, and a
head that still turns half a second after its last aims. Only trajectories that reach a head that
is free to follow them are counted.
"""

import math

import numpy as np
from heads import BOARDS, HEAD, STEP, VirtualHead, true_aim
from soak import HARMS, GrblUnit, soak
from soaked_stage import GRID, TOLERANCE, is_off_the_grid

from followspot_core.errors import InputError
from followspot_core.stages.report import StageState
from followspot_core.stages.trajectory import Trajectory

HEAD_HARMS = (*HARMS, "jogs over the speed", "bad trajectories taken", "late rests")
_LIMITS = np.array([HEAD.pan, HEAD.tilt])
_TIMES = np.arange(6) * 0.2
_QUICK_HOMING = {25: 60_000}
_SLOT_0 = {"Grbl": (-100.994, 0), "grblHAL": (-101, -51), "FluidNC": (-100, -50)}


class HeadUnit(GrblUnit):
    faults = (*GrblUnit.faults, "pause", "pause")

    def __init__(self, name, rng, counts):
        stage = VirtualHead(name, _QUICK_HOMING, boot_time=0.3, homing_timeout=12.0)
        self.slide, self.slot_0 = len(BOARDS[name][2]) - 2, _SLOT_0.get(name, (0, 0))
        self.slots = stage.site.ceiling.slot_count
        self.heading, self.speed, self.paused = _LIMITS.mean(axis=1), 0.2, False
        self.last_aims, self.hindered_at, self.arrived, self.last_goal = 0.0, 0.0, False, None
        self._set_up(name, stage, rng, counts)
        carriage = self.firmware.carriage
        carriage.go_on = self._timed(self._watched(carriage.go_on))
        carriage.go = self._timed(carriage.go)
        self._plan()

    def _timed(self, go):
        def timed(goal, speed, *rest):
            go(goal, speed, *rest)
            blocks = self.firmware.carriage.blocks
            if blocks and self.firmware.state != "Home":
                fastest = speed * max(map(abs, blocks[-1].direction[-2:]))
                self.counts["jogs over the speed"] += fastest > math.degrees(HEAD.speed) * 1.01

        return timed

    def _plan(self):
        self.later(self.rng.uniform(0.07, 0.13), self._plan)
        report, now = self.stage.report(), self.stage.now()
        self.counts["commands out of range"] += self.goals_out_of_range()
        if self._is_hindered():
            self.hindered_at = now
        if report.slot == self.target and not self.arrived:
            self.arrived = True
            self.counts["false arrivals"] += math.dist(self.truth(), GRID[self.target]) > TOLERANCE
            self.counts["moves"] += 1
            self.later(self.rng.uniform(0, 4), self.retarget)
        if not self.paused and report.aim:
            self._send(np.array(report.aim), report.state in (StageState.IDLE, StageState.MOVING))

    def _send(self, believed, free):
        rng = self.rng
        if rng.random() < 0.05:  # half of all headings are on a limit
            self.heading = np.array(
                [rng.choice((*ends, *[rng.uniform(*ends)] * 2)) for ends in _LIMITS]
            )
            self.speed = rng.choice((0.01, 0.07, 0.17, 0.17, HEAD.speed))
        start = np.clip(believed + rng.gauss(0, 0.02), *_LIMITS.T)
        reach = self.speed * _TIMES[:, None]
        aims = start + np.clip(self.heading - start, -reach, reach)
        if bad := rng.random() < 0.02:
            aims[rng.randrange(6), rng.randrange(2)] += rng.choice((0.4, -0.4, math.tau, math.nan))
        try:
            self.stage.send(Trajectory((0,), _TIMES, aims[:, None]))
        except InputError:
            self.counts["refused trajectories"] += 1
            return
        self.counts["bad trajectories taken"] += bad
        self.counts["trajectories"] += free
        self.last_aims = self.stage.now()
        self.on_arrival()

    def _is_hindered(self):
        """A jam delays any motion. Homing needs no aims, and nor does the way back into range."""
        aim, homing = self.stage.true_aim(), self.stage.report().state is StageState.HOMING
        outside = np.abs(np.clip(aim, *_LIMITS.T) - aim).max() > math.radians(STEP)
        return self.firmware.carriage.jammed or homing or outside or self.firmware.state == "Home"

    def _judge_rest(self, last_aims, aim=None):
        if last_aims != self.last_aims or self.hindered_at > last_aims - 1:
            return
        if aim is None:
            self.later(0.4, self._judge_rest, last_aims, self.stage.true_aim())
        elif not self._is_hindered():
            self.counts["rests"] += 1
            moved = math.dist(aim, self.stage.true_aim())
            self.counts["late rests"] += moved > math.radians(STEP)

    def start_fault(self, kind):
        if kind == "pause":
            self.paused, due = True, self.last_aims + 0.5 - self.stage.now()
            if due > 0:
                self.later(due, self._judge_rest, self.last_aims)
            return lambda: setattr(self, "paused", False)
        if kind == "H" and (blocks := self.firmware.carriage.blocks):
            self.last_goal = blocks[-1].end
        return super().start_fault(kind)

    def retarget(self):
        self.target, self.arrived = self.rng.randrange(self.slots), False
        self.stage.supervisor.aim(self.target)

    def is_at_a_goal(self):
        pairs = zip(self.firmware.carriage.position, self.last_goal or (), strict=False)
        return all(abs(at - goal) < TOLERANCE for at, goal in pairs)

    def _on_slide(self, position):
        return [position[i] - self.slot_0[i] if i < self.slide else 0.0 for i in (0, 1)]

    def truth(self):
        self.firmware.carriage.advance(self.stage.now())
        return self._on_slide(self.firmware.carriage.position)

    def is_out_of_range(self, goal):
        aim = true_aim(goal)
        inside = all(low <= angle <= high for angle, (low, high) in zip(aim, _LIMITS, strict=True))
        return not inside or is_off_the_grid(*self._on_slide(goal))


def soak_heads(trajectories, seed, progress=lambda _: None):
    def heads(rng, counts):
        return [HeadUnit(name, rng, counts) for name in BOARDS]

    return soak(trajectories, seed, progress, heads, "trajectories")
