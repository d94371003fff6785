"""What never moves, at true scale: walls, map, obstacles, docks, lanes and the panels' mounts."""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.site import Site
from followspot_ros.markers import shapes
from followspot_ros.markers.layout import panel_size, unit
from followspot_ros.markers.shapes import Drawing, Xyz, above, faded, grid_lines

MOST_SLOTS_DRAWN = 5000
MOST_ZONE_NUMBERS = 120


def draw_building(site: Site) -> list[Any]:
    drawing, ceiling, u = Drawing(site.frame), site.ceiling, unit(site)
    (x, y), building = ceiling.origin, site.building
    if building and building.size and building.height:
        _draw_walls(drawing, (x, y), building.size, building.height, u)
    else:
        drawing.lines("floor", _frame((x, y), ceiling.size, ceiling.height), u * 0.06, shapes.GREY)
    if site.floor_plan is not None:
        _draw_map(drawing, site.floor_plan.boxes)
    if ceiling.mounts:
        _draw_mounts(drawing, site)
    else:
        zones = grid_lines((x, y, ceiling.height), ceiling.size, ceiling.grid)
        drawing.lines("zones", zones, u * 0.05, faded(shapes.WHITE, 0.45))
    slots = ceiling.slot_positions
    if slots.size > 3 * MOST_SLOTS_DRAWN:
        slots = slots[:, [0, -1]]  # two corners of each grid
    side = min(u * 0.15, *(pitch / 2 or u for pitch in ceiling.spacing))
    drawing.tiles("slots", slots.reshape(-1, 3), (side, side, side / 4), shapes.GREY)

    for each in site.radio.listed:
        drawing.ball("controller", each.position, u, shapes.PINK)
        drawing.text("controller", above(each.position, 2 * u), each.name, u, shapes.PINK)
    for obstacle in site.obstacles:
        centre = (*obstacle.position, obstacle.size[2] / 2)
        drawing.box("obstacles", centre, obstacle.size, shapes.GREY, obstacle.yaw)
    for dock in site.docks:
        drawing.box("docks", (*dock.position, 0.02), (u, u, 0.04), faded(shapes.WHITE, 0.7))
    lanes = [((*a, 0.02), (*b, 0.02)) for lane in site.lanes for a, b in pairwise(lane.points)]
    drawing.lines("lanes", lanes, u * 0.25, faded(shapes.WHITE, 0.3))
    return drawing.markers


def _frame(corner: Xyz, size: Xyz, height: float) -> list[tuple[Xyz, Xyz]]:
    """An outline on the floor, with a post at each corner."""
    (x, y), (width, depth) = corner, size
    posts = [((a, b, 0), (a, b, height)) for a in (x, x + width) for b in (y, y + depth)]
    return [*grid_lines((x, y, 0), size, (1, 1)), *posts]


def _draw_walls(drawing: Drawing, corner: Xyz, size: Xyz, height: float, u: float) -> None:
    """The roof is only outlined and the walls are faint, or nothing inside could be seen."""
    eaves = grid_lines((*corner, height), size, (1, 1))
    drawing.lines("floor", _frame(corner, size, height), u * 0.06, shapes.GREY)
    drawing.lines("walls", eaves, u * 0.06, shapes.GREY)
    for start, end in np.array(eaves):
        centre, (width, depth, _) = (start + end) / 2, np.maximum(end - start, u * 0.05)
        drawing.box("walls", above(centre, -height / 2), (width, depth, height), shapes.GLASS)


def _draw_map(drawing: Drawing, boxes: FloatArray) -> None:
    """Boxes of one shape share a marker, as a map has thousands and a marker is costly."""
    alike: dict[tuple[float, ...], list[Xyz]] = {}
    for x, y, yaw, *size in boxes.tolist():
        cos, sin = math.cos(yaw), math.sin(yaw)
        turned = (x * cos + y * sin, y * cos - x * sin, size[2] / 2)
        alike.setdefault((yaw, *(round(side, 6) for side in size)), []).append(turned)
    for (yaw, *size), centres in alike.items():
        drawing.tiles("map", centres, size, shapes.SLATE, yaw)


def _draw_mounts(drawing: Drawing, site: Site) -> None:
    """Each stage's level frame, the rod that it hangs by, and its number as on the board."""
    ceiling, u = site.ceiling, unit(site)
    roof = (site.building and site.building.height) or ceiling.height
    half = (np.array(ceiling.span) + max(panel_size(site))) / 2
    ring = [np.array([*(half * sign), 0]) for sign in ((1, 1), (1, -1), (-1, -1), (-1, 1), (1, 1))]
    lines = [(centre + a, centre + b) for centre in ceiling.centres for a, b in pairwise(ring)]
    lines += [(centre, (*centre[:2], roof)) for centre in ceiling.centres if centre[2] < roof]
    drawing.lines("zones", lines, u * 0.04, faded(shapes.WHITE, 0.45))
    if ceiling.zone_count <= MOST_ZONE_NUMBERS:
        for zone, centre in enumerate(ceiling.centres):
            at = (centre[0] + half[0] + u * 0.4, centre[1], centre[2])
            drawing.text("zone_numbers", at, str(zone), u * 0.5, faded(shapes.WHITE, 0.8))
