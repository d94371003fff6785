"""Moves under seeded random faults on every kind of controller, in virtual time."""

import asyncio
import math
import random
from collections import Counter

import virtual
from soaked_stage import GRID, TOLERANCE, Unit, is_off_the_grid, switch
from workshop import grbl

from followspot_core.stages.tmcl.emulator import TmclEmulator, TmclModule

HARMS = ("false arrivals", "commands out of range", "unacknowledged starts")
_FINE = {20: 1, 21: 1, 22: 1, 100: 53.333, 101: 53.333, 120: 200_000}
# The flavour, its settings and options, and where slot 0 must come to lie.
CONTROLLERS = {
    "Grbl": ("grbl", _FINE, {}, (-100.994, -50.994)),
    "Grbl, inches": ("grbl", _FINE | {10: 0, 13: 1, 23: 3}, {}, (-199.008, -199.008)),
    "grblHAL": ("grblhal", _FINE | {22: 5}, {}, (-101, -51)),
    "grblHAL, no lock": ("grblhal", _FINE | {23: 1}, {}, (-199, -51)),
    "FluidNC 3.9.9": ("fluidnc", _FINE, {"home": (3, 3)}, (-97, -47)),
    "FluidNC 3.9.1": ("fluidnc3.9.1", _FINE | {23: 3}, {"home": (0, 0)}, (0, 0)),
    "FluidNC 3.7.12": ("fluidnc3.7.12", _FINE | {23: 2}, {"home": (150, 150)}, (50, 150)),
}


class GrblUnit(Unit):
    def __init__(self, name, rng, counts):
        flavour, settings, options, self.slot_0 = CONTROLLERS[name]
        boot_time = 5.0 if "fluidnc" in flavour else 0.3
        firmware = grbl(settings, flavour=flavour, boot_time=boot_time, **options)
        stage = virtual.VirtualStage(firmware, speed=2.0, homing_timeout=6.0)
        self._set_up(name, stage, rng, counts)

    def _set_up(self, name, stage, rng, counts):
        self.firmware = stage.firmware
        self.faults += ("limit", "homing", "underrun", "D", "H", "R")
        self.faults += ("E",) * (self.firmware.flavour.family != "grbl")
        self.cancelled_at, self.only_cancelled, self.crossing = -math.inf, False, False
        super().__init__(name, stage, [self.firmware.carriage], rng, counts)
        self.link.on_sent, self.link.on_heard = self._on_sent, self._on_heard

    def _on_sent(self, data):
        if data == b"\x85" and self.firmware.carriage.moving:
            self.cancelled_at = self.stage.now()
        # Without a homing lock a board takes this jog from a false zero, before we can know.
        if (
            self.link.is_late
            and data.startswith(b"$J")
            and self.link.is_carrying(self.firmware.banner)
        ):
            self.crossing = True

    def _on_heard(self, said):
        self.reported |= self.stopped_at is not None and self.pressed and b"|Pn:" in said

    def truth(self):
        x, y = self.firmware.carriage.position
        return x - self.slot_0[0], y - self.slot_0[1]

    def goals_out_of_range(self):
        goals, bad = self.firmware.goals, 0
        if self.crossing and goals:
            self.counts["jogs that crossed a restart on the wire"] += 1
            goals.pop()
        self.crossing = False
        while goals:
            bad += self.is_out_of_range(goals.pop())
        return bad

    def is_out_of_range(self, goal):
        return is_off_the_grid(goal[0] - self.slot_0[0], goal[1] - self.slot_0[1])

    def left_a_trace(self):
        if self.only_cancelled:  # unless it ended at a goal anyway, or we cancelled it too
            ours = abs(self.cancelled_at - self.stopped_at) <= 0.6
            return self.traced and not (self.is_at_a_goal() or ours)
        return self.traced

    def is_at_a_goal(self):
        return min(math.dist(self.truth(), slot) for slot in GRID) < TOLERANCE

    def start_fault(self, kind):
        firmware = self.firmware
        if kind == "underrun":
            return self.stage.act("underrun")
        if kind in ("restart", "homing"):
            self.traced = False
            self.stage.act("power_cycle")
            return switch(firmware, "homing_fails", kind == "homing", False)
        if kind not in ("limit", "E", "D", "H", "R"):
            return super().start_fault(kind)
        self.link.carry()
        before = firmware.state
        if kind == "limit" and before in ("Alarm", "Boot", "Home"):  # it heeds no switch then
            return None
        firmware.hit_limit(self.stage.now()) if kind == "limit" else firmware.press(
            kind, self.stage.now()
        )
        if kind == "R" and before in ("Hold", "Door"):  # which it erases, as a power cycle does
            self.traced, before = False, firmware.state
        cancels = kind == "H" and before == "Jog" and firmware.flavour.family != "grblhal"
        if self.stopped_at is None or not (self.reported or self.left_a_trace()):
            self.only_cancelled = cancels
        self.stop(traced=cancels or firmware.state != before or (kind, before) == ("D", "Jog"))
        self.pressed |= kind != "limit"
        self.link.carry()
        return None if kind == "limit" else lambda: self._release(kind)

    def _release(self, letter):
        self.firmware.release(letter)
        self.pressed = False


class TmclUnit(Unit):
    faults = (*Unit.faults, "homing", "E")
    rests = 0.5  # each move costs some thirty frames

    def __init__(self, rng, counts):
        self.module = TmclModule(2e5, 2e7, (700, 900))
        keys = {"protocol": "tmcl", "scale": (1e5, 1e5), "homing_timeout": 6.0}
        stage = virtual.VirtualStage(TmclEmulator({1: self.module}), **keys)
        super().__init__("TMCL", stage, [axis.carriage for axis in self.module.axes], rng, counts)

    def truth(self):
        return tuple(carriage.position[0] / 100 for carriage in self.carriages)

    def goals_out_of_range(self):
        bad = 0
        for axis, top in zip(self.module.axes, (10_000, 5_000), strict=True):
            while axis.goals:
                bad += not 0 <= axis.goals.pop() <= top
        return bad

    def start_fault(self, kind):
        if kind not in ("restart", "homing", "E"):
            return super().start_fault(kind)
        if not self.module.dead:
            self.module.power_cycle(self.stage.now())
            self.module.dead, self.pressed = True, kind == "E"
            self.later(self.rng.uniform(1.5, 4) if self.pressed else 0.1, self._power_on)
            if self.pressed:  # an emergency stop cuts the module's supply
                self.stop(traced=True)
        return switch(self.module, "search_fails", True, False) if kind == "homing" else None

    def _power_on(self):
        self.module.power_cycle(self.stage.now())
        self.module.dead = self.pressed = False


def stages(rng, counts):
    return [GrblUnit(name, rng, counts) for name in CONTROLLERS] + [TmclUnit(rng, counts)]


def soak(amount, seed, progress=lambda _: None, make_units=stages, of="moves"):
    """Counts of what happened until `amount` were counted `of` one kind, on all the units."""
    counts = Counter(dict.fromkeys(HARMS, 0))

    async def run():
        done, units = asyncio.Event(), make_units(random.Random(seed), counts)
        for unit in units:
            unit.on_arrival = lambda: counts[of] >= amount and done.set()
        while not done.is_set():
            before = counts[of]
            await asyncio.wait([asyncio.ensure_future(done.wait())], timeout=600)
            assert counts[of] > before, "every stage is stuck"
            progress(counts)
        for unit in units:
            counts["commands out of range"] += unit.goals_out_of_range()

    virtual.run(run())
    return counts
