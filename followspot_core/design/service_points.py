"""The places that a ceiling must serve."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.design.polyline import along, cut, length_of
from followspot_core.errors import InputError, LimitError
from followspot_core.limits import MAX_RECEIVERS
from followspot_core.radio.echoes import Hall, walled_off
from followspot_core.site import Dock, Site, Vehicle
from followspot_core.site.schema import Point2, Point3
from followspot_core.tracing.geometry import over

USUAL_ANTENNA = Vehicle("", antenna=(0.0, 0.0, 0.5))
_SAME_STOP = 0.3  # metres
# For lines that are counted and for those that are not: a piece's metres, unless that makes more.
_PIECES = {True: (1.5, 200), False: (3.0, 24)}
_MOST_PIECES = 600
_CHECKS_A_PIECE = 7


@dataclass(frozen=True)
class ServicePoint:
    """An antenna's position: a fixed `machine`, a vehicle at a `stop`, or one `passing`.

    That last stands for a `path` round its position, which is one piece of a lane or a route. A
    piece that is not `counted` is rated and reported, but has little say in the design.
    """

    name: str
    kind: Literal["machine", "stop", "passing"]
    position: Point3
    required_snr_db: float | None
    path: tuple[Point2, ...] = ()
    counted: bool = True

    @cached_property
    def metres(self) -> float:
        return length_of(self.path)

    def at(self, share: float) -> Point3:
        """Where the antenna is, `share` of the way along."""
        return (*along(self.path, share), self.position[2]) if self.path else self.position


@dataclass(frozen=True)
class _Call:
    vehicle: Vehicle
    at: Point2
    yaw: float | None


def find_places(site: Site) -> tuple[ServicePoint, ...]:
    """Machines, docks, the routes' other stops, and last the pieces of lanes and routes."""
    places = [
        ServicePoint(r.name, "machine", r.position, r.required_snr_db) for r in site.receivers
    ]
    visits = list(_visits(site))
    for dock in site.docks:
        here = [v for v in visits if math.dist(v.at, dock.position) <= dock.radius]
        visits = [visit for visit in visits if visit not in here]
        places.append(_stop(dock.name, here or _any_visit(site, dock)))
    while visits:
        first = visits[0]
        here = [v for v in visits if math.dist(v.at, first.at) <= _SAME_STOP]
        visits = [visit for visit in visits if visit not in here]
        places.append(_stop("{} at {:g}, {:g}".format(first.vehicle.name, *first.at), here))
    if not places and not site.lanes:
        raise InputError(
            "there is no place to serve; add `receivers`, `docks`, `lanes`, "
            "or `world.routes` for a vehicle with an `antenna`"
        )
    if len(places) > MAX_RECEIVERS:
        raise LimitError(f"{len(places):,} places to serve is past the limit of {MAX_RECEIVERS}")
    return (*places, *_pieces(site))


def carriers(site: Site) -> list[Vehicle]:
    """The vehicles, and the fleet's kinds of vehicle, that have an antenna."""
    rules = site.fleet.vehicles if site.fleet else ()
    kinds = [Vehicle(r.match, antenna=r.antenna, required_snr_db=r.required_snr_db) for r in rules]
    return [vehicle for vehicle in (*site.vehicles, *kinds) if vehicle.antenna]


def vehicles_at_work(site: Site) -> int:
    """How many carry an antenna. A fleet counts one for each rule, and docks or lanes need one."""
    return max(len(carriers(site)), 1 if site.docks or site.lanes else 0)


def positions(places: Sequence[ServicePoint]) -> FloatArray:
    return np.array([place.position for place in places], float).reshape(-1, 3)


def needs_db(site: Site, places: Sequence[ServicePoint]) -> FloatArray:
    """(U,) what margins are counted from: as in the simulator, the requirement or the outage."""
    usual = site.world.outage_snr_db
    return np.array([usual if p.required_snr_db is None else p.required_snr_db for p in places])


def enclosure(site: Site, place: ServicePoint) -> str:
    """What shuts a place's antenna in, if anything does."""
    point, boxes = np.array(place.position), site.obstacle_boxes
    for index in np.flatnonzero(over(point, boxes) & (point[2] < boxes[:, 5])):
        return f"inside {site.obstacles[index].name}"
    if (plan := site.floor_plan) and point[2] < plan.height and plan.occupied_at(point):
        return "on an occupied cell of the map"
    if site.building and site.building.size:
        inside = point[:2] - site.ceiling.origin
        if (inside < 0).any() or (inside > site.building.size).any():
            return "outside the building's walls"
        hall = Hall.of(site)
        if all(walled_off(hall, each.position, point[None])[0] for each in site.radio.listed):
            return "shut off from the access point by obstacles that reach the roof"
    return ""


def _any_visit(site: Site, dock: Dock) -> list[_Call]:
    return [_Call(each, dock.position, dock.yaw) for each in carriers(site) or [USUAL_ANTENNA]]


def _stop(name: str, visits: Sequence[_Call]) -> ServicePoint:
    """The lowest antenna is the most shadowed, and the highest requirement covers the rest."""
    needs = [v.vehicle.required_snr_db for v in visits if v.vehicle.required_snr_db is not None]
    lowest = min(map(_antenna, visits), key=lambda point: point[2])
    return ServicePoint(name, "stop", lowest, max(needs, default=None))


def _antenna(visit: _Call) -> Point3:
    x, y, z = visit.vehicle.antenna or (0.0, 0.0, 0.0)
    offset = 0j if visit.yaw is None else complex(x, y) * cmath.exp(1j * visit.yaw)
    return visit.at[0] + offset.real, visit.at[1] + offset.imag, z


def _legs(site: Site) -> Iterator[tuple[Vehicle, complex, complex, bool]]:
    """Each leg's start and end, and whether the vehicle waits at that end."""
    for vehicle in site.vehicles:
        if vehicle.antenna and (route := site.world.routes.get(vehicle.name)):
            points = [complex(*stop) for stop in route.stops]
            for index, end in enumerate(points):
                yield vehicle, points[index - 1], end, index not in route.via


def _visits(site: Site) -> Iterator[_Call]:
    for vehicle, start, end, waits in _legs(site):
        if waits:
            yield _Call(vehicle, (end.real, end.imag), cmath.phase(end - start))


def _lines(site: Site) -> Iterator[tuple[ServicePoint, list[Point2]]]:
    """Each lane and route as its antenna's path, with what all of its pieces have in common."""
    vehicles = carriers(site) or [USUAL_ANTENNA]
    anyone = _stop("", [_Call(vehicle, (0.0, 0.0), None) for vehicle in vehicles])
    for lane in site.lanes:
        yield replace(anyone, name=lane.name, kind="passing"), list(lane.points)
    paths: dict[Vehicle, list[Point2]] = {}
    for vehicle, start, end, _ in _legs(site):
        calls = (
            _Call(vehicle, (at.real, at.imag), cmath.phase(end - start)) for at in (start, end)
        )
        if end != start:
            paths.setdefault(vehicle, []).extend(_antenna(call)[:2] for call in calls)
    for vehicle, path in paths.items():
        # Fixed panels do little for a vehicle that drives, so they do not try unless it asks.
        asked = vehicle.required_snr_db is not None or site.ceiling.head is not None
        point = _stop(f"{vehicle.name}'s route", [_Call(vehicle, (0.0, 0.0), None)])
        yield replace(point, kind="passing", counted=asked), path


def _pieces(site: Site) -> list[ServicePoint]:
    """The lines cut into short pieces. Floor that earlier pieces cover gets no second one."""
    lines, pieces = list(_lines(site)), list[ServicePoint]()
    covered: dict[float | None, FloatArray] = {}  # for each requirement, points along the pieces
    for counted, (shortest, most) in _PIECES.items():
        some = [(point, path) for point, path in lines if point.counted == counted]
        step = max(shortest, sum(length_of(path) for _, path in some) / most)
        for point, part in ((point, part) for point, path in some for part in cut(path, step)):
            piece = replace(point, position=(*along(part, 0.5), point.position[2]), path=part)
            own = np.array([piece.at(share) for share in np.linspace(0, 1, _CHECKS_A_PIECE)])
            earlier = covered.get(piece.required_snr_db, np.empty((0, 3)))
            apart = np.linalg.norm(own[:, None] - earlier, axis=2).min(axis=1, initial=np.inf)
            if apart.max() > _SAME_STOP:
                pieces.append(piece)
                covered[piece.required_snr_db] = np.vstack([earlier, own])
            if len(pieces) > _MOST_PIECES:
                raise LimitError(f"the lanes make over {_MOST_PIECES} pieces; join short ones")
    return pieces
