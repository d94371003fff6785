"""The rules that a mount must keep."""

import math
from dataclasses import dataclass, field

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray
from followspot_core.site import Site
from followspot_core.site.ceiling import panel_axes
from followspot_core.site.clearance import box_solids, collide, protrusion, swept, swept_by_head
from followspot_core.site.head import aim_axes, nearest_aims

MOUNT_ERROR = 0.05  # metres along each axis, and radians about each edge: standard deviations
AIM_ERROR = math.radians(2)
LEARNT_AIM_ERROR = math.radians(1)  # what is left of it, on a head that readings have corrected
GAP = 2 * MOUNT_ERROR  # kept free all round each panel's travel
_USUAL_HEADROOM = 2.5
_OVER_VEHICLES = 0.3
_ROUND_ANTENNAS = 0.25
_SKY = 1e4
_AT_ONCE = 2000


@dataclass(frozen=True, eq=False)
class Rules:
    """`headroom` is metres under a panel's lowest edge, and `max_tilt` radians from straight down.

    `keep_out` (K, 4) are rectangles x0, y0, x1, y1 that no part of a panel's travel may be over.
    """

    headroom: float
    max_tilt: float = math.pi / 2
    keep_out: FloatArray = field(default_factory=lambda: np.empty((0, 4)))


def usual_headroom(site: Site) -> float:
    """Above people, and above the site's tallest vehicle."""
    sizes = [vehicle.size for vehicle in site.vehicles]
    sizes += [rule.size for rule in site.fleet.vehicles if rule.size] if site.fleet else []
    return max([_USUAL_HEADROOM, *(size[2] + _OVER_VEHICLES for size in sizes)])


def aim_error(site: Site, on_heads: bool) -> float:
    learnt = on_heads and site.planning.learn
    return LEARNT_AIM_ERROR if learnt else max(site.world.aim_error, AIM_ERROR)


def envelopes(site: Site, normals: FloatArray, margin: float = GAP) -> FloatArray:
    """(N, 5, 3) half edges of the room that each panel needs. On a head, that is for any aim."""
    if head := site.ceiling.head:
        edges = swept_by_head(head, site.panel_size, site.ceiling.span, margin)
        return np.broadcast_to(edges, (len(normals), *edges.shape))
    return swept(panel_axes(normals), site.panel_size, site.ceiling.span, margin)


def breaches(
    site: Site, rules: Rules, centres: FloatArray, normals: FloatArray
) -> dict[str, BoolArray]:
    """For each thing that stands in the way, which of the mounts (N,) it rules out."""
    edges = envelopes(site, normals)
    past = protrusion(site, centres, edges)
    lowest = centres[:, 2] - np.abs(envelopes(site, normals, 0)[..., 2]).sum(axis=1)
    found = {f"the headroom of {rules.headroom:g} m": lowest - MOUNT_ERROR < rules.headroom}
    found |= {f"the {name}": metres > 0 for name, metres in past.items()}

    low, high = rules.keep_out[:, :2], rules.keep_out[:, 2:]
    areas = np.column_stack([(low + high) / 2, 0 * low[:, 0], high - low, 0 * low[:, 0] + _SKY])
    boxes = site.fixed_boxes
    boxes = boxes[boxes[:, 5] > -past["floor"].max(initial=-np.inf)]
    antennas = np.array(
        [a.position for a in site.radio.listed] + [r.position for r in site.receivers]
    )
    for name, solids in (
        ("keep-out areas", box_solids(areas)),
        ("obstacles", box_solids(boxes)),
        ("antennas", (antennas, np.tile(np.eye(3) * _ROUND_ANTENNAS, (len(antennas), 1, 1)))),
    ):
        found[name] = np.zeros(len(centres), bool)
        for first in range(0, len(centres), _AT_ONCE):
            rows = slice(first, first + _AT_ONCE)
            found[name][rows] = collide(centres[rows], edges[rows], *solids).any(axis=1)
    return found


def angles(normals: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Degrees: the azimuth from +x towards +y, and the tilt from straight down."""
    x, y, z = np.moveaxis(normals, -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(np.hypot(x, y), -z))


def turned(site: Site, rules: Rules, wanted: FloatArray) -> FloatArray:
    """The normals nearest to the directions `wanted` (..., 3) that the site's panels can have."""
    if not (head := site.ceiling.head):
        return _settable(wanted, rules.max_tilt)
    low, high = np.transpose([head.pan, head.tilt])
    units = wanted / (np.linalg.norm(wanted, axis=-1, keepdims=True) + 1e-12)
    normals = aim_axes(nearest_aims(units, low, high, (low + high) / 2)[0])[..., 2, :]
    rounded: FloatArray = normals.round(4) + 0.0
    return rounded


def _settable(normals: FloatArray, max_tilt: float) -> FloatArray:
    """The nearest normals within the limit that an installer can set: to half a degree."""
    azimuth, tilt = (np.rint(2 * part) / 2 for part in angles(normals))
    most = math.floor(2 * math.degrees(max_tilt) + 1e-6) / 2
    # Just inside the limit, so that a normal is still within it once its digits are cut.
    azimuth, tilt = np.radians(azimuth), np.radians(np.minimum(tilt, max(most - 0.01, 0)))
    parts = np.sin(tilt) * np.cos(azimuth), np.sin(tilt) * np.sin(azimuth), -np.cos(tilt)
    rounded: FloatArray = np.stack(parts, axis=-1).round(4) + 0.0
    return rounded
