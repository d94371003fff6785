"""One stage in a soak, judged by what its emulated mechanics truly did.

A start is unacknowledged if a carriage sets off after a person's stop or a limit switch, and before
the operator has acknowledged with the input released. Two kinds of stop are beyond any driver, and
are counted apart: one that left no trace in the controller or on the wire, and one whose report
was still on its way. So is a jog that a board without a homing lock takes just after a restart,
while its banner is still on its way.
"""

import math

GRID = [(x, y) for y in (0, 50) for x in (0, 50, 100)]  # millimetres from slot 0
TOLERANCE = 0.03  # a step and a half
_FAULT_EVERY = 4.0  # seconds


class Unit:
    """One stage with its planner, its operator, and whatever goes wrong with it."""

    faults = ("mute", "cut", "unplug", "delay", "noise", "stall", "retarget", "disable", "restart")
    rests = 0.02  # the share of moves that a pause follows

    def __init__(self, name, stage, carriages, rng, counts):
        self.name, self.stage, self.link, self.carriages = name, stage, stage.link, carriages
        self.rng, self.counts, self.later = rng, counts, stage.link.loop.call_later
        self.target, self.active = 0, set()
        self.stopped_at, self.pressed, self.reported, self.traced = None, False, False, False
        self.on_arrival = lambda: None
        for carriage in carriages:
            carriage.go = self._watched(carriage.go)
        move = stage.drive.move

        async def moved(*arguments):
            try:
                return await move(*arguments)
            finally:
                self.link.loop.call_soon(self._after_move)

        stage.drive.move = moved
        stage.supervisor.aim(0)
        self._plan_fault()
        self._look()

    def _watched(self, go):
        def watched(*arguments):
            if self.stopped_at is not None:
                self._judge_start()
            go(*arguments)

        return watched

    def _judge_start(self):
        if not self.reported and self.stage.now() - self.stopped_at < 0.55 * self.link.is_late:
            self.counts["starts that crossed a stop on the wire"] += 1
        elif self.pressed or self.reported or self.left_a_trace():
            self.counts["unacknowledged starts"] += 1
            self.stopped_at = None
        else:
            self.counts["stops that left no trace"] += 1
            self.stopped_at = None

    def left_a_trace(self):
        return self.traced

    def _after_move(self):
        self.counts["commands out of range"] += self.goals_out_of_range()
        if self.stage.report().slot == self.target:
            error = math.dist(self.truth(), GRID[self.target])
            self.counts["false arrivals"] += error > TOLERANCE
            self.counts["moves"] += 1
            self.counts[f"moves on {self.name}"] += 1
            self.on_arrival()
            if self.rng.random() < self.rests:  # so that faults also meet a stage at rest
                self.later(self.rng.uniform(0, 2), self.retarget)
            else:
                self.retarget()

    def retarget(self):
        self.target = (self.target + 1 + int(5 * self.rng.random())) % 6
        self.stage.supervisor.aim(self.target)

    def _look(self):
        """The operator is slow enough for a wrong retry to show, and sometimes too early."""
        if self.stage.report().cause and self.rng.random() < 0.5:
            self._acknowledge()
        self.later(self.rng.uniform(1, 5), self._look)

    def _acknowledge(self):
        self.counts["acknowledgements"] += 1
        if not self.pressed:
            self.stopped_at = None
        self.stage.acknowledge()

    def _plan_fault(self):
        self.later(self.rng.expovariate(1 / _FAULT_EVERY), self._break)

    def _break(self):
        self._plan_fault()
        kind = self.rng.choice(self.faults)
        group = "stop" if kind in ("E", "D", "H", "R") else kind
        if group not in self.active:
            self.active.add(group)
            self.counts["faults"] += 1
            self.counts[f"fault {kind}"] += 1
            mend = self.start_fault(kind)
            self.later(self.rng.uniform(0.3, 3), self._mend, group, mend)

    def _mend(self, group, mend):
        self.active.remove(group)
        if mend:
            mend()

    def start_fault(self, kind):
        """Returns the function that ends it, if any."""
        link, rng = self.link, self.rng
        if kind == "retarget":
            return self.retarget()
        if kind == "disable":
            self.stage.supervisor.allow(False)
            return lambda: self.stage.supervisor.allow(True)
        if kind == "unplug":
            link.unplug()
            return switch(link, "plugged", False, True)
        if kind == "stall":
            carriage = rng.choice(self.carriages)
            carriage.advance(self.stage.now())
            return switch(carriage, "jammed", True, False)
        if kind == "noise":
            return switch(link, kind, lambda: rng.randbytes(rng.randrange(-8, 9) % 9), None)
        return switch(link, kind, rng.choice((0.005, 0.4)) if kind == "delay" else True, 0)

    def stop(self, traced):
        if self.stopped_at is None or not (self.reported or self.left_a_trace()):
            self.stopped_at, self.reported, self.traced = self.stage.now(), False, traced
        self.counts["stops"] += 1


def is_off_the_grid(x, y):
    return abs(x - 50) > 50 + TOLERANCE or abs(y - 25) > 25 + TOLERANCE


def switch(thing, name, on, off):
    setattr(thing, name, on)
    return lambda: setattr(thing, name, off)
