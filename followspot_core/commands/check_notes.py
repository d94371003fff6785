"""What `followspot check` doubts about a site that is valid."""

import math
from collections.abc import Iterator

import numpy as np

from followspot_core.commands.options import format_zones
from followspot_core.radio import band
from followspot_core.radio.aperture import Leg
from followspot_core.radio.echoes import has_echoes
from followspot_core.radio.shadows.shading import panel_shading
from followspot_core.site import Dock, Obstacle, Site
from followspot_core.site.maps.floor_plan import FloorPlan
from followspot_core.stages.advice import stage_warnings
from followspot_core.stages.wiring import clashes

_NARROWEST_BAND = 1e3  # hertz; anything less was meant as megahertz


def notes(site: Site) -> list[str]:
    """One sentence for each doubt."""
    found = [*_wiring(site), *stage_warnings(site), *_floor(site), *_mounts(site), *_model(site)]
    return found + (list(_map(site, site.floor_plan)) if site.floor_plan else [])


def _wiring(site: Site) -> Iterator[str]:
    if not site.receiver_names and not site.fleet:
        yield "nothing here receives: add `receivers`, or give a vehicle an `antenna`"
    if shared := clashes(site.zone_stages):
        zones, port = format_zones(shared), site.zone_stages[min(shared)].port
        yield f"zones {zones} repeat a port ({port}), which works only on different hosts"
    for node, broker in (
        ("fleet", site.fleet.vda5050 if site.fleet else None),
        ("readings", site.readings.mqtt if site.readings else None),
    ):
        for path in (broker.ca_file, broker.credentials_file) if broker else ():
            if path and not path.exists():
                yield f"{path} is missing; the {node} node's host needs it"


def _places(site: Site) -> dict[str, tuple[float, ...]]:
    """Antennas, and docks at floor level, by name."""
    return {
        "the access point": site.radio.source,
        **{receiver.name: receiver.position for receiver in site.receivers},
        **{f"dock {dock.name}": (*dock.position, 0.0) for dock in site.docks},
    }


def _floor(site: Site) -> Iterator[str]:
    for receiver in site.receivers:
        if site.ceiling.distance_outside(*receiver.position[:2]):
            yield f"{receiver.name} is not under the ceiling; are its units metres?"
    for obstacle in site.obstacles:
        if obstacle.size[2] > site.ceiling.centres[:, 2].max():
            yield f"{obstacle.name} reaches above the panels"
    things: list[Obstacle | Dock] = [*site.obstacles, *site.docks]
    for thing in things:
        if abs(thing.yaw or 0) > math.tau:
            yield f"{thing.name} has a yaw of {thing.yaw:g}; angles are radians, not degrees"
    if site.building and site.building.size:
        for name, place in _places(site).items():
            inside = np.subtract(place[:2], site.ceiling.origin)
            if (inside < 0).any() or (inside > site.building.size).any():
                yield f"{name} is outside the building's walls, which start at `ceiling.origin`"


def _mounts(site: Site) -> Iterator[str]:
    ceiling, source = site.ceiling, np.array(site.radio.source, float)
    if not ceiling.mounts:
        return
    front = Leg.between(ceiling.centres, source, ceiling.axes).front
    outside = [ceiling.distance_outside(x, y) > 0 for x, y in ceiling.zone_centres]
    for doubted, doubt in (
        (
            np.equal(front, 0),
            "the panel has its back to the access point; `normal` is where it faces",
        ),
        (
            panel_shading(site, source) < 0.5,
            "other panels hide most of it from the access point",
        ),
        (np.array(outside), "the position is outside `ceiling.size`; are its units metres?"),
    ):
        if doubted.any():
            yield f"mounts {format_zones(np.flatnonzero(doubted).tolist())}: {doubt}"


def _model(site: Site) -> Iterator[str]:
    radio, building = site.radio, site.building
    if 0 < radio.bandwidth_hz < _NARROWEST_BAND:
        yield f"radio.bandwidth_hz is {radio.bandwidth_hz:g} Hz; 20 MHz is written 20e6"
    if band.tones_needed(site) > len(band.tones(site)):
        yield f"the band is sampled at only {len(band.tones(site))} tones, so its mean is rough"
    if building and building.height and radio.model == "paper":
        yield "the `paper` model has no echoes from roof and walls; `radio.model: factory` has"
    if building and radio.model == "factory" and not has_echoes(site):
        yield "without `building.height` the model has no echoes from roof and walls"
    if has_echoes(site) and radio.direct_path == "blocked":
        yield (
            "`radio.direct_path` is blocked, so the direct path ignores where obstacles stand; "
            "make it clear if the site describes them"
        )


def _map(site: Site, plan: FloorPlan) -> Iterator[str]:
    if site.building and site.building.obstacle_height is None:
        yield f"the map's obstacles are taken as {plan.height:g} m high; set `obstacle_height`"
    if not plan.occupied_m2:
        yield "no cell of the map is occupied; check its `negate` and `occupied_thresh`"
    elif plan.grid.occupied.mean() > 0.5:
        yield "most of the map is occupied; check its `negate`"
    if yaw := plan.grid.origin[2]:
        yield f"the map is turned by its origin's yaw of {yaw:g}, which Nav2's costmap ignores"
    low, high = np.reshape(plan.bounds, (2, 2))
    if not ((site.ceiling.zone_centres > low) & (site.ceiling.zone_centres < high)).all(1).any():
        yield f"no panel is over the map, whose corner is at ({low[0]:g}, {low[1]:g})"
    for name, place in _places(site).items():
        if place[2] < plan.height and plan.occupied_at(np.array(place)):
            yield f"{name} is in an occupied cell of the map"
