"""How each axis homes and how far it may go, from the firmware or the site, and never guessed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from followspot_core.site.head_axes import AXIS_LETTERS, End, Joint
from followspot_core.site.schema import Point2
from followspot_core.site.stages import EMULATED, Stage, Travel
from followspot_core.stages.drive import ACKNOWLEDGE, StageAlarm
from followspot_core.stages.grbl.dialects import Dialect, Range
from followspot_core.stages.grbl.head_checks import ACCELERATION, TOP_RATE, check_head
from followspot_core.stages.lookahead import JUNCTION_DEVIATION, Vector

_SOFT_LIMITS, _HARD_LIMITS, _HOMING, _HOME_AT_LOW_END, _PULL_OFF = "20", "21", "22", "23", "27"
_STEPS_PER_MM, _TRAVEL = 100, 130
_DEVIATION = "11"
_ANYWHERE = (-math.inf, math.inf)
_ROUNDING = 0.003  # millimetres, of a report in inches
_ADD_TRAVEL = "add `origin` and `travel` for this stage to the site file, and restart"


@dataclass(frozen=True)
class Axis:
    """In machine coordinates. None stands for what nobody has said."""

    name: str
    joint: Joint | None  # None on the slide
    homes: bool | None
    low_end: bool | None
    length: float | None
    home: float | None  # FluidNC's mpos_mm
    soft_limits: bool
    tolerance: float

    def ask_for_home_end(self, what: str) -> StageAlarm:
        key, example = (f"{self.joint.name}.", "low") if self.joint else ("", "[low, high]")
        cure = f"add `{key}home_end` for this stage to the site file, as in {example}, and restart"
        return StageAlarm(f"the controller does not say {what}", cure)

    def ask_for_travel(self, cause: str) -> StageAlarm:
        if self.joint is None:
            return StageAlarm(cause, _ADD_TRAVEL)
        return StageAlarm(cause, f"add `{self.joint.name}.travel` to the site file, and restart")


class Axes:
    """Raises StageAlarm, naming the key to add, for a stage that is not known well enough.

    A position has an entry for each of the stage's `axes`.
    """

    def __init__(
        self, stage: Stage, dialect: Dialect, settings: Mapping[str, float], options: str | None
    ) -> None:
        self._stage, self._dialect, self._settings = stage, dialect, settings
        self._options = options
        self._home_all = f"put {_listed(stage.axes, 'and')} in its homing cycles, {ACKNOWLEDGE}"
        self._slide = [self._read(letter, None) for letter in stage.slide_axes]
        self._head = [self._read(joint.axis, joint) for joint in stage.joints]
        self._axes = self._slide + self._head
        self.steps = tuple(axis.tolerance for axis in self._axes)
        self.resolution = math.hypot(*self.steps)
        self.deviation = settings.get(_DEVIATION, JUNCTION_DEVIATION)
        rates = [self._rates(axis) for axis in self._axes]
        self.speeds, self.accelerations = tuple(v for v, _ in rates), tuple(a for _, a in rates)
        self.braking_time = max(v / a for v, a in rates)
        for axis in self._axes:
            if axis.homes is None:
                raise axis.ask_for_home_end("whether it homes")
        homing = "".join(axis.name for axis in self._axes if axis.homes)
        if homing not in ("", stage.axes):
            raise StageAlarm(f"the controller homes {_listed(homing, 'and')} only", self._home_all)
        self.home_first = bool(homing)
        for axis in self._axes:
            if self._given_travel(axis) is None:
                self._require_travel(axis)
        if stage.joints and stage.port != EMULATED:
            check_head(stage, dialect, settings, self.home_first)

    def are_near(self, one: Vector, other: Vector) -> bool:
        """Within a step."""
        return all(abs(a - b) <= step for a, b, step in zip(one, other, self.steps, strict=True))

    def of_slide(self, pair: Point2) -> Vector:
        return tuple(pair["XY".index(axis.name)] for axis in self._slide)

    def as_pair(self, position: Vector, otherwise: Point2) -> Point2:
        """The slide's X and Y, with `otherwise` for an axis that it does not have."""
        known = dict(zip(self._stage.slide_axes, position, strict=False))
        return known.get("X", otherwise[0]), known.get("Y", otherwise[1])

    def jog(self, goal: Vector, speed: float) -> str:
        """It names every axis: grblHAL may find the rounded position of another out of range."""
        pairs = zip(self._stage.axes, goal, strict=True)
        words = " ".join([f"{letter}{to:.3f}" for letter, to in pairs])
        return f"$J=G21 G53 {words} F{max(int(speed * 60 + 1e-6), 1)}"

    def _rates(self, axis: Axis) -> tuple[float, float]:
        """The speed that the site and the firmware allow, and the firmware's acceleration."""
        stage, index = self._stage, AXIS_LETTERS.index(axis.name)
        mover = stage.head if stage.head and axis.joint else stage
        unit = axis.joint.per_radian if axis.joint else stage.scale[index]
        top = (self._settings.get(str(TOP_RATE + index)) or math.inf) / 60
        acceleration = self._settings.get(str(ACCELERATION + index)) or mover.acceleration * unit
        return min(mover.speed * unit, top), acceleration

    def _given_travel(self, axis: Axis) -> Point2 | None:
        if axis.joint:
            return axis.joint.travel
        return self._stage.travel["XY".index(axis.name)] if self._stage.travel else None

    def _read(self, name: str, joint: Joint | None) -> Axis:
        settings, index, ends = self._settings, AXIS_LETTERS.index(name), self._stage.home_end
        site: End | None = joint.home_end if joint else ends[index] if ends else None
        path = f"/axes/{name.lower()}/"
        low_end = None
        if (positive := settings.get(path + "homing/positive_direction")) is not None:
            low_end = not positive
        elif _HOME_AT_LOW_END in settings:
            low_end = bool(int(settings[_HOME_AT_LOW_END]) >> index & 1)
        homes = self._homes(index, path)
        if site is not None:
            if homes is False or low_end not in (None, site == "low"):
                does = "does not home" if homes is False else "homes to its other end"
                cause = f"`home_end` is {site} for {name}, but the controller {does}"
                raise StageAlarm(cause, "correct the site file or the controller, and restart")
            homes, low_end = True, site == "low"
        steps = settings.get(str(_STEPS_PER_MM + index)) or 40.0
        return Axis(
            name,
            joint,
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
        used = sum(1 << AXIS_LETTERS.index(letter) for letter in self._stage.axes)
        if cycles and not any(cycle & used for cycle in cycles):
            cause = f"the controller homes neither {_listed(self._stage.axes, 'nor')}"
            raise StageAlarm(cause, self._home_all)
        return not cycles or any(cycle >> index & 1 for cycle in cycles)

    def _require_travel(self, axis: Axis) -> None:
        if axis.length is None:
            raise axis.ask_for_travel(f"the controller does not give {axis.name}'s travel")
        if self.home_first and self._dialect.travel is Range.UNKNOWN:
            cause = "the firmware is not Grbl, grblHAL or FluidNC, so its travel is unknown"
            raise axis.ask_for_travel(cause)
        if self.home_first and axis.low_end is None:
            raise axis.ask_for_home_end(f"to which end {axis.name} homes")

    def place_homed(self, span: Point2, home: Vector) -> tuple[Point2, Travel]:
        """Slot 0 and the travel. By default the grid leads from home away from the switches."""
        stage, reach = self._stage, self._stage.coordinates(span, (0.0, 0.0))
        origin, travel = [0.0, 0.0], [_ANYWHERE, _ANYWHERE]
        for axis, start in zip(self._slide, home, strict=False):
            index = "XY".index(axis.name)
            travel[index] = low, high = self._homed_travel(axis, start)
            if self._dialect.travel is Range.INSIDE_PULL_OFF and start:
                # Its limits are single floats, so a goal right on one may count as beyond it.
                start = min(max(start, low + 0.001), high - 0.001)
            start = min(max(start, low), high)  # home is rounded to a step, and the limits are not
            origin[index] = start - (min if axis.low_end else max)(reach[index], 0.0)
        return stage.origin or (origin[0], origin[1]), (travel[0], travel[1])

    def check_head_fit(self, home: Vector) -> None:
        """Every aim is held to the head's range, so none is out of travel once that range fits."""
        for axis, joint, at in zip(self._head, self._stage.joints, home[-2:], strict=True):
            if misfit := joint.misfit(self._homed_travel(axis, at)):
                keys = f"`{joint.name}.zero`, `{joint.name}.direction` or `head.{joint.name}`"
                raise StageAlarm(misfit, f"correct {keys} in the site file, and restart")

    def _homed_travel(self, axis: Axis, home: float) -> Point2:
        self._check_homed(axis, home)
        own = self._range(axis, home)
        low, high = self._given_travel(axis) or own or (0.0, 0.0)
        if own and axis.soft_limits:  # FluidNC would cut a move short, and answer ok
            low, high = max(low, own[0]), min(high, own[1])
        return low, high

    def travel_unhomed(self, span: Point2, position: Vector) -> Travel:
        """Only the length is known. It must reach from the panel over the whole grid."""
        if self._stage.travel:
            return self._stage.travel
        first = self._stage.origin or (0.0, 0.0)
        last = self._stage.coordinates(span, first)
        for axis, *places in zip(
            self._slide, self.of_slide(first), self.of_slide(last), position, strict=False
        ):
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
            raise StageAlarm(cause, self._home_all)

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


def _listed(letters: str, last: str) -> str:
    """As in "X, A and B"."""
    return f" {last} ".join(filter(None, (", ".join(letters[:-1]), letters[-1])))
