"""An emulated controller's axes, as its settings describe them."""

from collections.abc import Mapping

from followspot_core.stages.grbl.flavours import FLAVOURS
from followspot_core.stages.lookahead import Vector

STEPS, TOP_RATE, ACCELERATION, TRAVEL = 100, 110, 120, 130
_SETTINGS = {10: 1, 13: 0, 20: 0, 21: 0, 22: 0, 23: 0, 25: 500, 27: 1}
_OF_EACH_AXIS = {STEPS: 250, TOP_RATE: 500, ACCELERATION: 10, TRAVEL: 200}


class AxisGeometry:
    """Every flavour is set up by Grbl's numbers. `home` is FluidNC's `mpos_mm`.

    A stage of two axes steps and moves on both as its settings for X say.
    """

    def __init__(
        self, settings: Mapping[int, float], flavour: str, motors: int, home: Vector | None
    ) -> None:
        self.motors = range(motors)
        defaults = {at + i: value for at, value in _OF_EACH_AXIS.items() for i in self.motors}
        self.settings: dict[int, float] = {**_SETTINGS, 44: 2**motors - 1, **defaults, **settings}
        self.flavour = FLAVOURS[flavour]
        self._is_hal, self._is_fluid = (self.flavour.family == f for f in ("grblhal", "fluidnc"))
        self._home = home

    def of_each_axis(self, number: int) -> Vector:
        if (count := len(self.motors)) == 2:
            return (self.settings[number],) * 2
        return tuple(map(self.settings.__getitem__, range(number, number + count)))

    def is_rotary(self, axis: int) -> bool:
        return axis > 2 and bool(self._is_fluid or int(self.settings.get(376, 0)) >> axis - 3 & 1)

    def homed_position(self, axis: int) -> float:
        if self._home is not None:
            return self._home[axis]
        pull_off, steps = self.settings[27], self.settings[STEPS + axis]
        at = pull_off - self.settings[TRAVEL + axis] if self._homes_low(axis) else -pull_off
        return round(at * steps) / steps

    def travel(self, axis: int) -> tuple[float, float]:
        length = self.settings[TRAVEL + axis]
        if self._is_fluid:
            home = self.homed_position(axis)
            return (home, home + length) if self._homes_low(axis) else (home - length, home)
        margin = self.settings[27] if self._is_hal and self.settings[21] else 0.0
        return margin - length, -margin

    def _homes_low(self, axis: int) -> bool:
        return bool(int(self.settings[23]) >> axis & 1)

    def _homes(self, axis: int) -> bool:
        return bool(self.settings[22] and int(self.settings[44]) >> axis & 1)
