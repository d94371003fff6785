"""The line along which a vehicle will drive to its next stop, in the site frame.

The order's nodes and edges give the whole of it. Where the vehicle tells of a path of its own,
that outranks them as far as it goes.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from followspot_core.site.fleet import MapTransform
from followspot_core.site.schema import Point2
from followspot_core.tracking.vda5050.orders import Node
from followspot_core.tracking.vda5050.payload import Fields
from followspot_core.tracking.vda5050.trajectory import EdgeCurve, read_trajectory, sample
from followspot_core.tracking.vehicle import Route

FARTHEST = 1e7  # metres
_PASSING = 2.0  # metres within which a path passes a node
_AS_NEAR = 0.3  # of two passes that differ by less, the first counts
_MOST_POINTS = 2000


class _Waypoint(NamedTuple):
    point: Point2
    yaw: float | None = None  # on the way to it


def route_along(
    start: Point2, way: Sequence[Node], paths: Fields, transform: MapTransform
) -> Route | None:
    """`paths` is the last message that had a `plannedPath` or an `intermediatePath`."""
    if not way:
        return None
    line = _ordered_line(start, way, transform)
    planned = _curve(read_trajectory(paths.child("plannedPath").child("trajectory")), transform)
    if way[-1].place is None:  # its own plan covers what is released, and so ends at the stop
        line = [_Waypoint(point) for point in _ahead(planned, start)]
    elif planned:
        line = _spliced([_Waypoint(point) for point in planned], line, start, way, transform)
    if not line:
        return None
    if near := _polyline(paths.child("intermediatePath"), transform):
        line = _spliced(near, line, start, way, transform)
    if not all(abs(value) < FARTHEST for waypoint in line for value in waypoint.point):
        return None
    points, yaws = zip(_Waypoint(start), *line, strict=True)
    stop_yaw = None if way[-1].theta is None else way[-1].theta + transform.yaw
    return Route(points, stop_yaw, yaws=yaws if any(yaw is not None for yaw in yaws) else ())


def length(route: Route) -> float:
    return sum(itertools.starmap(math.dist, itertools.pairwise(route.points)))


def _ordered_line(start: Point2, way: Sequence[Node], transform: MapTransform) -> list[_Waypoint]:
    line = [_Waypoint(start)]
    for node in way:
        edge = node.edge
        points = _curve(edge.trajectory, transform) if len(line) < _MOST_POINTS else []
        points = _ahead(points, start) if node is way[0] else points[1:]
        if node.place is not None:
            points[-1:] = [transform.apply(*node.place)]
        for x, y in points:
            yaw, (last_x, last_y) = edge.orientation, line[-1].point
            if yaw is not None:
                yaw += math.atan2(y - last_y, x - last_x) if edge.tangential else transform.yaw
            line.append(_Waypoint((x, y), yaw))
    return line[1:]


def _curve(trajectory: EdgeCurve | None, transform: MapTransform) -> list[Point2]:
    points = sample(trajectory, transform.scale) if trajectory else ()
    return [transform.apply(*point) for point in points]


def _polyline(path: Fields, transform: MapTransform) -> list[_Waypoint]:
    line = []
    for fields in path.children("polyline")[:_MOST_POINTS]:
        x, y, theta = fields.number("x"), fields.number("y"), fields.number("theta")
        if x is None or y is None or max(abs(x), abs(y)) * transform.scale > FARTHEST:
            return []
        yaw = None if theta is None else theta + transform.yaw
        line.append(_Waypoint(transform.apply(x, y), yaw))
    return line


def _spliced(
    path: list[_Waypoint],
    line: list[_Waypoint],
    start: Point2,
    way: Sequence[Node],
    transform: MapTransform,
) -> list[_Waypoint]:
    """`path` up to the stop at the end of `line`; if it ends sooner, then the rest of `line`."""
    points = [waypoint.point for waypoint in path]
    first = leg = _passing(points, start)[0]
    for node in way[:-1]:  # so that a stop which is passed on the way out is not taken too soon
        if node.place is not None:
            found, miss, _ = _passing(points[leg:], transform.apply(*node.place))
            leg += found if miss < _PASSING else 0
    found, miss, beyond = _passing(points[leg:], line[-1].point)
    if miss < _PASSING and not beyond:
        return [*path[first + 1 : leg + found + 1], line[-1]]
    joined = _passing([start, *(waypoint.point for waypoint in line)], points[-1])[0]
    return [*path[first + 1 :], *line[joined:]]


def _ahead(points: list[Point2], position: Point2) -> list[Point2]:
    return points[_passing(points, position)[0] + 1 :] if points else []


def _passing(points: Sequence[Point2], position: Point2) -> tuple[int, float, bool]:
    """The leg that first passes `position`, how near it comes, and whether the line ends short."""
    if len(points) < 2:
        return 0, math.dist(points[0], position), True
    corners = np.array(points) - position
    legs = np.diff(corners, axis=0)
    shares = -(corners[:-1] * legs).sum(axis=1) / np.maximum((legs**2).sum(axis=1), 1e-12)
    misses = np.hypot(*(corners[:-1] + shares.clip(0, 1)[:, None] * legs).T)
    leg = int(np.argmax(misses <= misses.min() + _AS_NEAR))
    while leg + 1 < len(misses) and misses[leg + 1] <= misses[leg]:
        leg += 1
    return leg, float(misses[leg]), leg + 1 == len(misses) and bool(shares[leg] > 1 + 1e-6)
