"""What may be wrong in a valid site's account of its hall. `check` and `design` both say it."""

import math
from collections.abc import Iterator

import numpy as np

from followspot_core.limits import MAX_MAP_BOXES
from followspot_core.radio.echoes import Hall, has_echoes, walled_off
from followspot_core.site import Dock, Obstacle, Receiver, Site, Vehicle
from followspot_core.site.fleet import VehicleRule
from followspot_core.site.maps.floor_plan import SLACK, FloorPlan

_NARROWEST_BAND = 1e3  # hertz; anything less was meant as megahertz
_LOWEST_SNR = -25.0  # dB; any less was meant as dBm
_LEAST_UNKNOWN = 2.0  # square metres
_LANE_STEP = 0.1  # metres


def hall_doubts(site: Site) -> list[str]:
    """One sentence for each. None of them depends on where the panels hang."""
    found = [*_units(site), *_walls(site)]
    if plan := site.floor_plan:
        found += [*_map(site, plan), *_on_the_map(site, plan)]
    return found


def _places(site: Site) -> dict[str, tuple[float, ...]]:
    """Antennas, and docks at floor level, by name."""
    listed = site.radio.listed
    names = [f"access point {each.name}" for each in listed] if listed[1:] else ["the access point"]
    return {
        **{name: each.position for name, each in zip(names, listed, strict=True)},
        **{receiver.name: receiver.position for receiver in site.receivers},
        **{f"dock {dock.name}": (*dock.position, 0.0) for dock in site.docks},
    }


def _units(site: Site) -> Iterator[str]:
    if 0 < site.radio.bandwidth_hz < _NARROWEST_BAND:
        yield f"radio.bandwidth_hz is {site.radio.bandwidth_hz:g} Hz; 20 MHz is written 20e6"
    for receiver in site.receivers:
        if site.ceiling.distance_outside(*receiver.position[:2]):
            yield f"{receiver.name} is not under the ceiling; are its units metres?"
    things: list[Obstacle | Dock] = [*site.obstacles, *site.docks]
    for thing in things:
        if abs(thing.yaw or 0) > math.tau:
            yield f"{thing.name} has a yaw of {thing.yaw:g}; angles are radians, not degrees"
    needy: list[Receiver | Vehicle | VehicleRule] = [*site.receivers, *site.vehicles]
    for each in [*needy, *(site.fleet.vehicles if site.fleet else ())]:
        if (need := each.required_snr_db or 0) < _LOWEST_SNR:
            yield (
                f"{each.match if isinstance(each, VehicleRule) else each.name} needs an SNR of "
                f"{need:g} dB, which is far under the noise; "
                f"for a signal level, write `required_dbm: {need:g}`"
            )


def _walls(site: Site) -> Iterator[str]:
    if has_echoes(site) and site.radio.direct_path == "blocked":
        yield (
            "`radio.direct_path` is blocked, so the direct path ignores where obstacles stand; "
            "make it clear if the site describes them"
        )
    if not (site.building and site.building.size):
        return
    places, hall = _places(site), Hall.of(site)
    points = np.array(list(places.values()))
    shut = np.all([walled_off(hall, each.position, points) for each in site.radio.listed], axis=0)
    for name, point, is_shut in zip(places, points, shut, strict=True):
        inside = point[:2] - site.ceiling.origin
        if (inside < 0).any() or (inside > site.building.size).any():
            yield f"{name} is outside the building's walls, which start at `ceiling.origin`"
        elif is_shut:
            yield f"obstacles that reach the roof shut {name} off from every access point"


def _map(site: Site, plan: FloorPlan) -> Iterator[str]:
    if site.building and site.building.obstacle_height is None:
        yield f"the map's obstacles are taken as {plan.height:g} m high; set `obstacle_height`"
    if not plan.occupied_m2:
        yield "no cell of the map is occupied; check its `negate` and `occupied_thresh`"
    elif plan.grid.occupied.mean() > 0.5:
        yield "most of the map is occupied; check its `negate`"
    elif not plan.counted_m2:
        yield "none of the map's obstacles is in the hall; check `ceiling.origin` against the map's"
    if yaw := plan.grid.origin[2]:
        yield f"the map is turned by its origin's yaw of {yaw:g}, which Nav2's costmap ignores"
    if plan.slack > SLACK:
        covered = float(plan.boxes[:, 3] @ plan.boxes[:, 4])
        yield (
            f"the map is too ragged for {MAX_MAP_BOXES:,} boxes, so they are loose by up to "
            f"{plan.slack:g} m and cover {covered:,.0f} m2 where {plan.counted_m2:,.0f} m2 is "
            "occupied, which makes every level doubtful; erase its specks, or make the hall smaller"
        )
    if (unknown := plan.unknown_m2) >= _LEAST_UNKNOWN:
        yield (
            f"{unknown:,.0f} m2 of the map in the hall is unknown and counts as open floor; "
            "if racks stand there, paint them black or list them under `obstacles`"
        )


def _on_the_map(site: Site, plan: FloorPlan) -> Iterator[str]:
    for name, place in _places(site).items():
        if place[2] < plan.height and plan.occupied_at(np.array(place)):
            yield f"{name} is in an occupied cell of the map"
        elif place[2] < plan.height and plan.hollow_at(np.array(place)):
            yield f"{name} is closed in by the map's obstacles, as if it were inside a hollow rack"
    for lane in site.lanes:
        for start, end in zip(lane.points, lane.points[1:], strict=False):
            count = min(math.ceil(math.dist(start, end) / _LANE_STEP), 10_000) + 1
            points = np.linspace(start, end, count)
            if len(hit := points[plan.occupied_at(points)]):
                yield "lane {} crosses an obstacle of the map at ({:.1f}, {:.1f})".format(
                    lane.name, *hit[0]
                )
                break
