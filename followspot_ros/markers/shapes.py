"""Drawing primitives. What rviz2 would refuse, such as an empty list, is left out here."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from followspot_core.arrays import FloatArray
from followspot_ros.messages.poses import pose_message

Colour = tuple[float, float, float, float]
Xyz = Sequence[float]

WHITE: Colour = (0.95, 0.95, 0.95, 1.0)
GREY: Colour = (0.55, 0.58, 0.63, 1.0)
SLATE: Colour = (0.42, 0.45, 0.52, 1.0)
GLASS: Colour = (0.55, 0.58, 0.63, 0.12)
GREEN: Colour = (0.25, 0.85, 0.55, 1.0)
AMBER: Colour = (1.0, 0.72, 0.15, 1.0)
YELLOW: Colour = (1.0, 0.9, 0.45, 1.0)
RED: Colour = (1.0, 0.3, 0.3, 1.0)
BLUE: Colour = (0.35, 0.7, 1.0, 1.0)
PINK: Colour = (1.0, 0.5, 0.85, 1.0)


def faded(colour: Colour, alpha: float) -> Colour:
    return (*colour[:3], alpha)


def above(point: Xyz, metres: float) -> Xyz:
    return point[0], point[1], point[2] + metres


def grid_lines(corner: Xyz, size: Xyz, cells: tuple[int, int]) -> list[tuple[Xyz, Xyz]]:
    (x, y, z), (width, depth) = corner, size
    across = [((a, y, z), (a, y + depth, z)) for a in np.linspace(x, x + width, cells[0] + 1)]
    along = [((x, b, z), (x + width, b, z)) for b in np.linspace(y, y + depth, cells[1] + 1)]
    return [*across, *along]


class Drawing:
    """Markers in one frame, numbered in order within each namespace."""

    def __init__(self, frame: str) -> None:
        self.markers: list[Any] = []
        self._frame = frame
        self._counts: dict[str, int] = {}

    def box(self, ns: str, centre: Xyz, size: Xyz, colour: Colour, yaw: float = 0.0) -> None:
        self._add(ns, Marker.CUBE, size, colour, centre, yaw)

    def plate(self, ns: str, centre: Xyz, size: Xyz, colour: Colour, axes: FloatArray) -> None:
        """A box along a panel's `axes` (3, 3): its level edge, its other edge, its normal."""
        (level, rising, normal), box = axes, self._add(ns, Marker.CUBE, size, colour, centre)
        yaw, roll = math.atan2(level[1], level[0]), math.atan2(rising[2], -normal[2])
        turn = box.pose.orientation  # by `roll` about the level edge, and then by `yaw`
        turn.x, turn.y = (math.sin(roll / 2) * f(yaw / 2) for f in (math.cos, math.sin))
        turn.w, turn.z = (math.cos(roll / 2) * f(yaw / 2) for f in (math.cos, math.sin))

    def disc(self, ns: str, centre: Xyz, size: Xyz, colour: Colour, yaw: float) -> None:
        self._add(ns, Marker.CYLINDER, size, colour, centre, yaw)

    def ball(self, ns: str, centre: Xyz, diameter: float, colour: Colour) -> None:
        self._add(ns, Marker.SPHERE, (diameter,) * 3, colour, centre)

    def text(self, ns: str, at: Xyz, words: str, height: float, colour: Colour = WHITE) -> None:
        marker = self._add(ns, Marker.TEXT_VIEW_FACING, (height,) * 3, colour, at)
        marker.scale.x = height * 0.25  # rviz2 takes this as the width of a space
        marker.text = words

    def lines(self, ns: str, ends: Iterable[tuple[Xyz, Xyz]], width: float, colour: Colour) -> None:
        if points := [_point(end) for pair in ends for end in pair]:
            self._add(ns, Marker.LINE_LIST, (width,) * 3, colour).points = points

    def tiles(
        self,
        ns: str,
        centres: Iterable[Xyz],
        size: Xyz,
        colour: Colour | list[Colour],
        yaw: float = 0.0,
    ) -> None:
        """Equal boxes, in one colour or in one each. `yaw` turns them all about the origin."""
        if points := [_point(centre) for centre in centres]:
            base = colour[0] if isinstance(colour, list) else colour
            marker = self._add(ns, Marker.CUBE_LIST, size, base, yaw=yaw)
            marker.points = points
            if isinstance(colour, list):
                marker.colors = [_rgba(each) for each in colour]

    def _add(
        self, ns: str, kind: int, size: Xyz, colour: Colour, at: Xyz = (0, 0, 0), yaw: float = 0.0
    ) -> Any:
        self._counts[ns] = self._counts.get(ns, -1) + 1
        marker = Marker(
            ns=ns,
            id=self._counts[ns],
            type=kind,
            pose=pose_message(at[0], at[1], yaw, at[2]),
            scale=Vector3(x=float(size[0]), y=float(size[1]), z=float(size[2])),
            color=_rgba(colour),
        )
        marker.header.frame_id = self._frame
        self.markers.append(marker)
        return marker


def _point(xyz: Xyz) -> Any:
    return Point(x=float(xyz[0]), y=float(xyz[1]), z=float(xyz[2]))


def _rgba(colour: Colour) -> Any:
    return ColorRGBA(r=float(colour[0]), g=float(colour[1]), b=float(colour[2]), a=float(colour[3]))
