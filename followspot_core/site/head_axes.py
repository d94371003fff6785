"""`stages.pan` and `stages.tilt`: which of a controller's axes turns each joint of a head."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from followspot_core.site.schema import Invalid, Point2, key

AXIS_LETTERS = "XYZABC"
End = Literal["low", "high"]
_REQUIRED = ("axis", "zero", "direction")


@dataclass(frozen=True, kw_only=True)
class JointKeys:
    axis: Literal["X", "Y", "Z", "A", "B", "C"] | None = None
    zero: float | None = key(None, at_least=-1e6, at_most=1e6)
    direction: Literal[1, -1] | None = None
    scale: float | None = key(None, at_least=0.01, at_most=100)
    travel: Point2 | None = key(None, at_least=-1e6, at_most=1e6)
    home_end: End | None = None

    def __post_init__(self) -> None:
        if self.travel and self.travel[0] >= self.travel[1]:
            raise Invalid("give [low, high], with low below high", "travel")


@dataclass(frozen=True)
class Joint:
    """Pan or tilt on its axis. `limits` are radians, and `zero` and `travel` machine coordinates.

    `scale` is the axis's units in a degree. None stands for an axis that must count degrees.
    """

    name: str
    limits: Point2
    axis: str
    zero: float
    direction: int
    scale: float | None = None
    travel: Point2 | None = None
    home_end: End | None = None

    @cached_property
    def per_radian(self) -> float:
        return math.degrees(self.scale or 1.0)

    def coordinate(self, angle: float) -> float:
        return self.zero + self.direction * self.per_radian * angle

    def angle(self, coordinate: float) -> float:
        return (coordinate - self.zero) * self.direction / self.per_radian + 0.0

    @property
    def reach(self) -> Point2:
        """`limits` in machine coordinates, the lower first."""
        low, high = sorted(map(self.coordinate, self.limits))
        return low, high

    def misfit(self, travel: Point2) -> str:
        """Why the head's range does not fit in `travel`; empty if it does."""
        low, high = self.reach
        if travel[0] - 1e-9 <= low and high <= travel[1] + 1e-9:
            return ""
        return (
            f"the head's {self.name} runs from {low:g} to {high:g} on its {self.axis} axis, "
            f"but its travel is {travel[0]:g} to {travel[1]:g}"
        )


def joint_keys(*sources: JointKeys | None) -> dict[str, Any]:
    """The keys that are given, each by the last source that has it."""
    return {
        field.name: value
        for source in sources
        for field in dataclasses.fields(JointKeys)
        if (value := getattr(source, field.name, None)) is not None
    }


def missing_keys(name: str, given: dict[str, Any]) -> list[str]:
    """What must be said of a real joint before it moves. X, Y and Z never count degrees."""
    needed = _REQUIRED + ("scale",) * (given.get("axis") in ("X", "Y", "Z"))
    return [f"{name}.{each}" for each in needed if each not in given]
