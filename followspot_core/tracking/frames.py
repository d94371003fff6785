"""A TF tree, as far as a floor plan needs it: the newest transform of each frame."""

import math
from dataclasses import dataclass

from followspot_core.errors import InputError, LimitError
from followspot_core.site.schema import Point3

Quaternion = tuple[float, float, float, float]  # x, y, z, w

_MOST_FRAMES = 50_000
_FARTHEST = 1e7  # metres; UTM and earth-centred coordinates fit


@dataclass(frozen=True)
class FrameEdge:
    """Where a frame lies in its `parent`. `heard` is when it came, and None if it is static."""

    parent: str
    translation: Point3
    rotation: Quaternion
    stamp: float = 0.0
    heard: float | None = None


@dataclass(frozen=True)
class Placing:
    """One frame on the floor of another. `moving` has the links between them that are not static,
    by the name of their child, from the placed frame outwards."""

    x: float
    y: float
    yaw: float
    moving: dict[str, FrameEdge]


class FrameTree:
    def __init__(self) -> None:
        self._links: dict[str, FrameEdge] = {}

    def add(self, child: str, link: FrameEdge) -> None:
        if not all(abs(value) < _FARTHEST for value in (*link.translation, *link.rotation)):
            raise InputError(f"the transform of {child[:60]!r} is not finite, or absurdly far away")
        if math.hypot(*link.rotation) < 1e-6:
            raise InputError(f"the rotation of {child[:60]!r} is all zeros")
        if child not in self._links and len(self._links) >= _MOST_FRAMES:
            raise LimitError(f"{child[:60]!r} is past the limit of {_MOST_FRAMES:,} frames")
        self._links[child] = link

    def ancestry(self, frame: str) -> list[str]:
        """`frame`, its parent, and so on. A loop ends it."""
        line = {frame: None}
        while frame in self._links and (frame := self._links[frame].parent) not in line:
            line[frame] = None
        return list(line)

    def place(self, frame: str, fixed: str) -> Placing | None:
        """`frame` in `fixed`, by way of their nearest common ancestor. None if they have none."""
        up, down = self.ancestry(frame), self.ancestry(fixed)
        common = next((name for name in up if name in down), None)
        if common is None:
            return None
        up, down = up[: up.index(common)], down[: down.index(common)]
        origin, nose = (0.0, 0.0, 0.0), (1.0, 0.0, 0.0)
        for link in map(self._links.__getitem__, up):
            origin = _shifted(_turned(origin, link.rotation, 1), link.translation, 1)
            nose = _turned(nose, link.rotation, 1)
        for link in map(self._links.__getitem__, reversed(down)):
            origin = _turned(_shifted(origin, link.translation, -1), link.rotation, -1)
            nose = _turned(nose, link.rotation, -1)
        moving = {n: link for n in (*up, *down) if (link := self._links[n]).heard is not None}
        return Placing(origin[0], origin[1], math.atan2(nose[1], nose[0]), moving)


def _shifted(point: Point3, by: Point3, sign: int) -> Point3:
    return point[0] + sign * by[0], point[1] + sign * by[1], point[2] + sign * by[2]


def _turned(point: Point3, rotation: Quaternion, sign: int) -> Point3:
    """v + 2 (w u x v + u x (u x v)) / |q|^2. SciPy's Rotation costs ten times this for one."""
    axis, w = rotation[:3], sign * rotation[3]
    once = _cross(axis, point)
    twice, scale = _cross(axis, once), 2 / math.hypot(*rotation) ** 2
    x, y, z = (p + scale * (w * a + b) for p, a, b in zip(point, once, twice, strict=True))
    return x, y, z


def _cross(a: Point3, b: Point3) -> Point3:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
