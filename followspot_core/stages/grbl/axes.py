"""How each axis homes and how far it may go, from the firmware or the site, and never guessed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from followspot_core.site.schema import Point2
from followspot_core.site.stages import Stage, Travel
from followspot_core.stages.drive import ACKNOWLEDGE, StageAlarm
from followspot_core.stages.grbl.dialects import Dialect, Range

_SOFT_LIMITS, _HARD_LIMITS, _HOMING, _HOME_AT_LOW_END, _PULL_OFF = "20", "21", "22", "23", "27"
_STEPS_PER_MM, _TOP_RATE, _ACCELERATION, _TRAVEL = 100, 110, 120, 130
_ROUNDING = 0.003  # millimetres, of a report in inches
_HOME_BOTH = f"put both X and Y in its homing cycles, {ACKNOWLEDGE}"
_ADD_TRAVEL = "add `origin` and `travel` for this stage to the site file, and restart"


@dataclass(frozen=True)
class Axis:
    """In machine millimetres. None stands for what nobody has said."""

    name: str
    homes: bool | None
    low_end: bool | None
    length: float | None
    home: float | None  # FluidNC's mpos_mm
    soft_limits: bool
    tolerance: float


class Axes:
    """Raises StageAlarm, naming the key to add, for a stage that is not known well enough."""

    def __init__(
        self, stage: Stage, dialect: Dialect, settings: Mapping[str, float], options: str | None
    ) -> None:
        self._stage, self._dialect, self._settings = stage, dialect, settings
        self._options = options
        self._axes = x, y = self._read(0), self._read(1)
        self.braking_time = max(
            min(stage.speed * stage.scale[i], settings.get(str(_TOP_RATE + i), math.inf) / 60)
            / (settings.get(str(_ACCELERATION + i)) or stage.acceleration * stage.scale[i])
            for i in (0, 1)
        )
        if x.homes is None or y.homes is None:
            raise _ask_for_home_end("whether it homes")
        if x.homes != y.homes:
            cause = f"the controller homes {x.name if x.homes else y.name} only"
            raise StageAlarm(cause, _HOME_BOTH)
        self.home_first = x.homes
        if stage.travel is None:
            self._require_travel()

    def are_near(self, one: Point2, other: Point2) -> bool:
        """Within a step."""
        x, y = self._axes
        return abs(one[0] - other[0]) <= x.tolerance and abs(one[1] - other[1]) <= y.tolerance

    def _read(self, index: int) -> Axis:
        settings, name, site = self._settings, "XY"[index], self._stage.home_end
        path = f"/axes/{name.lower()}/"
        low_end = None
        if (positive := settings.get(path + "homing/positive_direction")) is not None:
            low_end = not positive
        elif _HOME_AT_LOW_END in settings:
            low_end = bool(int(settings[_HOME_AT_LOW_END]) >> index & 1)
        homes = self._homes(index, path)
        if site is not None:
            if homes is False or low_end not in (None, site[index] == "low"):
                does = "does not home" if homes is False else "homes to its other end"
                cause = f"`home_end` is {site[index]} for {name}, but the controller {does}"
                raise StageAlarm(cause, "correct the site file or the controller, and restart")
            homes, low_end = True, site[index] == "low"
        steps = settings.get(str(_STEPS_PER_MM + index)) or 40.0
        return Axis(
            name,
            homes,
            low_end,
            settings.get(path + "max_travel_mm") or settings.get(str(_TRAVEL + index)) or None,
            settings.get(path + "homing/mpos_mm"),
            bool(settings.get(path + "soft_limits", settings.get(_SOFT_LIMITS))),
            1 / steps + _ROUNDING,
        )

    def _homes(self, index: int, path: str) -> bool | None:
        settings = self._settings
        if path + "max_travel_mm" in settings:  # an axis with no `homing` section has no cycle
            return settings.get(path + "homing/cycle", 0) > 0
        if _HOMING not in settings:
            return None
        if not int(settings[_HOMING]) & 1:
            return False
        cycles = [int(settings[key]) for key in self._dialect.homing_cycles if key in settings]
        if cycles and not any(cycle & 0b11 for cycle in cycles):
            raise StageAlarm("the controller homes neither X nor Y", _HOME_BOTH)
        return not cycles or any(cycle >> index & 1 for cycle in cycles)

    def _require_travel(self) -> None:
        for axis in self._axes:
            if axis.length is None:
                raise StageAlarm(f"the controller does not give {axis.name}'s travel", _ADD_TRAVEL)
            if self.home_first and self._dialect.travel is Range.UNKNOWN:
                cause = "the firmware is not Grbl, grblHAL or FluidNC, so its travel is unknown"
                raise StageAlarm(cause, _ADD_TRAVEL)
            if self.home_first and axis.low_end is None:
                raise _ask_for_home_end(f"to which end {axis.name} homes")

    def place_homed(self, span: Point2, home: Point2) -> tuple[Point2, Travel]:
        """Slot 0 and the travel. By default the grid leads from home away from the switches."""
        stage, reach = self._stage, self._stage.coordinates(span, (0.0, 0.0))
        origin, travel = [], []
        for index, axis in enumerate(self._axes):
            self._check_homed(axis, home[index])
            own = self._range(axis, home[index])
            low, high = stage.travel[index] if stage.travel else own or (0.0, 0.0)
            if own and axis.soft_limits:  # FluidNC would cut a move short, and answer ok
                low, high = max(low, own[0]), min(high, own[1])
            start = home[index]
            if self._dialect.travel is Range.INSIDE_PULL_OFF and start:
                # Its limits are single floats, so a goal right on one may count as beyond it.
                start = min(max(start, low + 0.001), high - 0.001)
            start = min(max(start, low), high)  # home is rounded to a step, and the limits are not
            origin.append(start - (min if axis.low_end else max)(reach[index], 0.0))
            travel.append((low, high))
        return stage.origin or (origin[0], origin[1]), (travel[0], travel[1])

    def travel_unhomed(self, span: Point2, position: Point2) -> Travel:
        """Only the length is known. It must reach from the panel over the whole grid."""
        if self._stage.travel:
            return self._stage.travel
        first = self._stage.origin or (0.0, 0.0)
        last = self._stage.coordinates(span, first)
        for axis, *places in zip(self._axes, first, last, position, strict=True):
            if (needed := max(places) - min(places)) > (axis.length or 0.0) + axis.tolerance:
                cause = (
                    f"the slots need {needed:g} on {axis.name}, but its travel is {axis.length:g}"
                )
                raise StageAlarm(cause, f"correct the controller's travel, or {_ADD_TRAVEL}")
        x, y = ((min(ends), max(ends)) for ends in zip(first, last, strict=True))
        return x, y

    def _check_homed(self, axis: Axis, home: float) -> None:
        """Grbl's homing cycles are compiled in, and show only in where `$H` ends."""
        is_grbl, options = self._dialect.travel is Range.BELOW_ZERO, self._options
        sets_origin = options is None or "Z" in options or not self._settings.get(_PULL_OFF)
        left_out = is_grbl and home == 0 and not sets_origin
        if left_out or (axis.home is not None and abs(home - axis.home) > axis.tolerance):
            cause = f"homing left {axis.name} at {home:g}, which is not its homed position"
            raise StageAlarm(cause, _HOME_BOTH)

    def _range(self, axis: Axis, home: float) -> Point2 | None:
        rule, length = self._dialect.travel, axis.length
        if length is None or axis.low_end is None or rule is Range.UNKNOWN:
            return None
        if rule is Range.FROM_HOME:
            start = home if axis.home is None else axis.home
            return (start, start + length) if axis.low_end else (start - length, start)
        margin = 0.0
        if rule is Range.INSIDE_PULL_OFF and int(self._settings.get(_HARD_LIMITS, 0)) & 1:
            margin = self._settings.get(_PULL_OFF, 0.0)
        if home == 0:
            return (0.0, length - margin) if axis.low_end else (margin - length, 0.0)
        return (margin, length - margin) if home > 0 else (margin - length, 0.0 - margin)


def _ask_for_home_end(what: str) -> StageAlarm:
    cure = "add `home_end` for this stage to the site file, as in [low, high], and restart"
    return StageAlarm(f"the controller does not say {what}", cure)
