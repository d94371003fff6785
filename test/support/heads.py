"""Heads on each kind of controller, and a planner that streams aims to them."""

import asyncio
import math

import numpy as np
import virtual

from followspot_core.site.head import Head
from followspot_core.site.head_axes import JointKeys
from followspot_core.stages.grbl.emulator import GrblEmulator
from followspot_core.stages.trajectory import Trajectory, head_paths

HEAD = Head(pan=(-0.5, 4.0), tilt=(0.0, 1.4))
STEP = 0.02  # degrees
_SLIDE = {100: 53.333, 110: 60_000, 120: 2000, 130: 200}
_JOINT = {100: 1 / STEP, 110: 3600, 120: 115, 130: 300}
# The flavour, its own settings, the axes of the slide, pan and tilt, and its homed position.
BOARDS = {
    "Grbl": ("grbl", {}, "XYZ", None),
    "grblHAL": ("grblhal", {22: 5, 376: 3, 13: 1, 10: 0}, "XYAB", None),
    "grblHAL, no slide": ("grblhal", {22: 5, 376: 3}, "AB", None),
    "FluidNC": ("fluidnc", {}, "XYAB", (0, 0, 0, 0, 0)),
}
PAN_ZERO, TILT_ZERO = -260.0, -20.0  # and tilt runs backwards


def board(name, settings=None, **options):
    flavour, own, axes, home = BOARDS[name]
    count, given = 3 if "Z" in axes else 5, {20: 1, 21: 1, 22: 1, 25: 6000}
    for axis, letter in enumerate("XYZAB"[:count]):
        kind = _JOINT if letter in axes[-2:] else _SLIDE if letter in axes else _SLIDE | {100: 80}
        given |= {number + axis: value for number, value in kind.items()}
    given |= own | (settings or {})
    return GrblEmulator(given, (-30.0,) * count, flavour, home=home, **options)


def keys(name):
    """What the site says of that board's stage and ceiling."""
    axes = BOARDS[name][2]
    scale = 1.0 if "Z" in axes else None
    return {
        "head": HEAD,
        "slots": {2: (1, 1), 3: (3, 1), 4: (3, 2)}[len(axes)],
        "pan": JointKeys(axis=axes[-2], zero=PAN_ZERO, direction=1, scale=scale),
        "tilt": JointKeys(axis=axes[-1], zero=TILT_ZERO, direction=-1, scale=scale),
    }


def true_aim(position):
    """Radians, from an emulated carriage's position."""
    return math.radians(position[-2] - PAN_ZERO), math.radians(TILT_ZERO - position[-1])


def sweep(time, speed=math.radians(10)):  # noqa: B008
    """A circle that is driven at `speed`, as a passing vehicle bends a head's path."""
    angle = np.asarray(time) * speed / 0.5
    return np.stack([1.75 + 0.5 * np.sin(angle), 0.7 - 0.5 * np.cos(angle)], axis=-1)


def next_second(path, time, zones=(0,)):
    """The trajectory that a planner would send at `time` for `path`, a function of times."""
    times = np.arange(11) / 10
    return Trajectory(tuple(zones), times, np.repeat(path(time + times)[:, None], len(zones), 1))


class VirtualHead(virtual.VirtualStage):
    def __init__(self, name, settings=None, boot_time=0.0, **changes):
        super().__init__(board(name, settings, boot_time=boot_time), **keys(name) | changes)

    def true_aim(self):
        self.firmware.carriage.advance(self.now())
        return true_aim(self.firmware.carriage.position)

    def send(self, trajectory):
        paths = head_paths(self.site.ceiling, trajectory, 0.0, self.now(), {})
        self.supervisor.follow(paths.get(0))

    async def stream(self, path, seconds, start=None):
        """Aims at 10 Hz. Returns by how many degrees the head was off before each."""
        start, errors = self.now() if start is None else start, []
        for _ in range(round(seconds * 10)):
            time = self.now() - start
            errors.append(math.degrees(math.dist(self.true_aim(), path(time))))
            self.send(next_second(path, time))
            await asyncio.sleep(0.1)
        return errors

    async def time_to_rest(self):
        start, carriage = self.now(), self.firmware.carriage
        while carriage.advance(self.now()) or carriage.moving:
            await asyncio.sleep(0.005)
        return self.now() - start
