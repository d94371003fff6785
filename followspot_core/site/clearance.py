"""Whether panels can travel over their slots without touching anything.

A panel and its travel sweep a zonotope: a centre, plus or minus a few half edges. Two of those are
apart exactly when the cross product of some two of their edges separates them.
"""

from collections.abc import Iterator

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray
from followspot_core.site.head import Head, aim_axes
from followspot_core.site.model import Site
from followspot_core.site.schema import Invalid, Point2

_THICKNESS = 0.002  # metres, so that panels in one plane can meet
_TOUCHING = 1e-6
_AIMS = 73  # along each joint's range


def swept(axes: FloatArray, size: Point2, span: Point2, margin: float = 0.0) -> FloatArray:
    """(..., 5, 3) half edges of what panels with `axes` (..., 3, 3) sweep.

    `size` is `Site.panel_size` and `span` is `Ceiling.span`. `margin` metres are added all round.
    """
    panel = axes * (np.array([*size, _THICKNESS]) / 2 + margin)[:, None]
    travel = np.broadcast_to(np.diag([*span, 0.0])[:2] / 2, (*axes.shape[:-2], 2, 3))
    return np.concatenate([panel, travel], axis=-2)


def swept_by_head(head: Head, size: Point2, span: Point2, margin: float = 0.0) -> FloatArray:
    """(5, 3) half edges of an upright box round all that a panel on `head` sweeps."""
    grid = np.meshgrid(*(np.linspace(*ends, _AIMS) for ends in (head.pan, head.tilt)))
    edges = swept(aim_axes(np.stack(grid, axis=-1)), size, (0.0, 0.0), margin)
    reach = np.abs(edges).sum(axis=-2).max(axis=(0, 1)) * 1.005  # for the aims in between
    return np.concatenate([np.diag(reach), np.diag([*span, 0.0])[:2] / 2])


def swept_by_zones(site: Site) -> FloatArray:
    """(M, 5, 3) half edges of what each zone's panel sweeps, by its slide and its head."""
    ceiling = site.ceiling
    edges = swept(ceiling.axes, site.panel_size, ceiling.span)
    for head in filter(None, set(ceiling.heads)):
        mine = [each == head for each in ceiling.heads]
        edges[mine] = swept_by_head(head, site.panel_size, ceiling.span)
    return edges


def box_solids(boxes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Centres (B, 3) and half edges (B, 3, 3) of `boxes` (B, 6) that stand on the floor."""
    x, y, yaw, length, width, height = boxes.T
    cos, sin, zero = np.cos(yaw), np.sin(yaw), np.zeros(len(boxes))
    edges = [
        (length * cos, length * sin, zero),
        (-width * sin, width * cos, zero),
        (zero, zero, height),
    ]
    return np.column_stack([x, y, height / 2]), np.moveaxis(np.array(edges), -1, 0) / 2


def collide(
    centres: FloatArray, edges: FloatArray, others: FloatArray, other_edges: FloatArray
) -> BoolArray:
    """(A, B) whether each solid meets each other one. Centres are (., 3), half edges (., ., 3)."""
    reach, other_reach = np.abs(edges).sum(axis=1), np.abs(other_edges).sum(axis=1)
    meet = np.ones((len(centres), len(others)), bool)
    for i in range(3):
        meet &= np.abs(centres[:, i, None] - others[:, i]) < reach[:, i, None] + other_reach[:, i]
    near = np.argwhere(meet)
    for first in range(0, len(near), 5000):
        a, b = near[first : first + 5000].T
        both = np.concatenate([edges[a], other_edges[b]], axis=1)
        one, two = np.triu_indices(both.shape[1], 1)
        normals = np.cross(both[:, one], both[:, two])
        apart = np.abs(np.einsum("pnk,pk->pn", normals, centres[a] - others[b]))
        room = np.abs(normals @ both.transpose(0, 2, 1)).sum(axis=2)
        length = np.linalg.norm(normals, axis=2)
        meet[a, b] = ~((length > 1e-12) & (apart > room - _TOUCHING * length)).any(axis=1)
    return meet


def protrusion(site: Site, centres: FloatArray, edges: FloatArray) -> dict[str, FloatArray]:
    """Metres (N,) by which swept panels pass the `floor`, `roof` and `walls` that the site has."""
    reach = np.abs(edges).sum(axis=1) - _THICKNESS  # a flat panel may lie against a surface
    low, high = centres - reach, centres + reach
    past, building = {"floor": -low[:, 2]}, site.building
    if building and building.height:
        past["roof"] = high[:, 2] - building.height
    if building and building.size:
        origin = np.array(site.ceiling.origin)
        beyond = np.maximum(origin - low[:, :2], high[:, :2] - origin - building.size)
        past["walls"] = beyond.max(axis=1)
    return past


def check_clearance(site: Site) -> None:
    """Raise `Invalid` for the first panel that would hit something.

    This is for a site as written. One that is moved by installation errors is not held to it.
    """
    ceiling = site.ceiling
    panel = "a panel of {:.2f} x {:.2f} m".format(*site.panel_size)
    if any(ceiling.span):
        panel += " that travels {:g} x {:g} m".format(*ceiling.span)
    for zone, what, key in _clashes(site):
        cause = f"and turns on its head {what}" if ceiling.heads[zone] else what
        cause = cause if any(ceiling.span) else cause.replace("and turns", "that turns", 1)
        if ceiling.mounts:
            raise Invalid(f"here, {panel} {cause}", "ceiling", "mounts", zone)
        raise Invalid(f"in zone {zone}, {panel} {cause}", "ceiling", key)


def _clashes(site: Site) -> Iterator[tuple[int, str, str]]:
    """Each zone at fault, what it does, and the key to blame in a ceiling of `zones`."""
    ceiling = site.ceiling
    centres, edges = ceiling.centres, swept_by_zones(site)
    past = protrusion(site, centres, edges)
    for name, metres in past.items():
        if metres.max() > 0 and (ceiling.mounts or name != "floor"):
            cause = f"reaches {metres.max():.3g} m through the {name}"
            if name == "walls":
                cause += ", which enclose `building.size` from `ceiling.origin`"
            yield int(metres.argmax()), cause, "size" if name == "walls" else "height"
    if ceiling.flat:
        return
    for zone, earlier in np.argwhere(np.tril(collide(centres, edges, centres, edges), -1)):
        apart = np.linalg.norm(centres[zone] - centres[earlier])
        cause = f"would collide with that of mounts[{earlier}], {apart:.2f} m away"
        cause = cause if ceiling.mounts else cause.replace(f"mounts[{earlier}]", f"zone {earlier}")
        yield int(zone), f"{cause}; move them apart, or use a smaller `pitch`", "head"
    for zone, box in np.argwhere(collide(centres, edges, *box_solids(site.obstacle_boxes))):
        yield int(zone), f"would collide with {site.obstacles[box].name}", "head"
    plan = site.floor_plan if site.building and site.building.obstacle_height else None
    if plan and plan.height > -past["floor"].max():
        cause = f"would collide with the map's obstacles, which are {plan.height:g} m high"
        for zone, _ in np.argwhere(collide(centres, edges, *box_solids(plan.boxes))):
            yield int(zone), cause, "head"
