"""The places that a ceiling must serve."""

import cmath
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.errors import InputError, LimitError
from followspot_core.limits import MAX_RECEIVERS
from followspot_core.site import Dock, Site, Vehicle
from followspot_core.site.schema import Point2, Point3
from followspot_core.tracing.geometry import over

USUAL_ANTENNA = Vehicle("", antenna=(0.0, 0.0, 0.5))
_SAME_STOP = 0.3  # metres
_ROUTE_STEP = 3.0
_MOST_ROUTE_POINTS = 24


@dataclass(frozen=True)
class ServicePoint:
    """An antenna's position: a fixed `machine`, a vehicle at a `stop`, or one `passing`."""

    name: str
    kind: Literal["machine", "stop", "passing"]
    position: Point3
    required_snr_db: float | None


@dataclass(frozen=True)
class _Call:
    vehicle: Vehicle
    at: Point2
    yaw: float | None


def find_places(site: Site) -> tuple[ServicePoint, ...]:
    """Machines, docks, the routes' other stops, and last some points along the routes."""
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
    if not places:
        raise InputError(
            "there is no place to serve; add `receivers`, `docks`, "
            "or `world.routes` for a vehicle with an `antenna`"
        )
    if len(places) > MAX_RECEIVERS:
        raise LimitError(f"{len(places):,} places to serve is past the limit of {MAX_RECEIVERS}")
    return (*places, *_along_routes(site))


def carriers(site: Site) -> list[Vehicle]:
    """The vehicles, and the fleet's kinds of vehicle, that have an antenna."""
    rules = site.fleet.vehicles if site.fleet else ()
    kinds = [Vehicle(r.match, antenna=r.antenna, required_snr_db=r.required_snr_db) for r in rules]
    return [vehicle for vehicle in (*site.vehicles, *kinds) if vehicle.antenna]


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


def _along_routes(site: Site) -> Iterator[ServicePoint]:
    legs = list(_legs(site))
    step = max(_ROUTE_STEP, sum(abs(end - start) for _, start, end, _ in legs) / _MOST_ROUTE_POINTS)
    ahead = step / 2
    for vehicle, start, end, _ in legs:
        length = abs(end - start)
        while ahead < length:
            at = start + (end - start) * ahead / length
            point = _antenna(_Call(vehicle, (at.real, at.imag), cmath.phase(end - start)))
            yield ServicePoint(vehicle.name, "passing", point, vehicle.required_snr_db)
            ahead += step
        ahead -= length
