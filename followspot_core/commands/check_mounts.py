"""What `followspot check` doubts about where panels hang and which way they can face."""

from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray
from followspot_core.commands.options import format_zones
from followspot_core.kinematics import Heads, mirroring
from followspot_core.planning.display.snr_map import antenna_height, floor_cells
from followspot_core.radio.aperture import Leg
from followspot_core.radio.shadows.shading import panel_shading
from followspot_core.site import Site
from followspot_core.site.head import aim_axes

_AIMS_A_JOINT = 13  # tried across a head's range
_POINTS_A_LEG = 20  # tried along each straight part of a lane
_SHADED_POINTS = 7  # at which all heads are aimed, to see which panels they hide
_WITHIN_BEAM = 0.05  # radians


def mount_notes(site: Site) -> Iterator[str]:
    ceiling, sources = site.ceiling, np.array([each.position for each in site.radio.listed], float)
    if ceiling.flat:
        return
    heads, which = Heads(site), "the" if len(sources) == 1 else "every"
    turns = np.isin(np.arange(ceiling.zone_count), heads.zones)
    backs = ~np.any([_can_face(site, heads, source) for source in sources], axis=0)
    shading = np.max([_shading(site, heads, source) for source in sources], axis=0)
    outside = [ceiling.distance_outside(x, y) > 0 for x, y in ceiling.zone_centres]
    ranges = "check `head.pan` and `head.tilt`"
    for doubted, doubt in (
        (
            backs & ~turns,
            f"the panel has its back to {which} access point; `normal` is where it faces",
        ),
        (
            backs & turns,
            f"the panel has its back to {which} access point however its head turns; {ranges}",
        ),
        (
            ~backs & _out_of_reach(site, heads, sources),
            f"the head cannot turn its beam to any lane, dock or machine; {ranges}",
        ),
        (shading < 0.5, f"other panels hide most of it from {which} access point"),
        (np.array(outside), "the position is outside `ceiling.size`; are its units metres?"),
    ):
        if doubted.any():
            zones = format_zones(np.flatnonzero(doubted).tolist())
            yield f"{'mounts' if ceiling.mounts else 'zones'} {zones}: {doubt}"


def _can_face(site: Site, heads: Heads, source: FloatArray) -> BoolArray:
    """(M,) whether `source` is before each panel, at some aim if it has a head."""
    centres = site.ceiling.centres
    fronts = np.array(Leg.between(centres, source, site.ceiling.axes).front, bool)
    shares = np.array(list(product(np.linspace(0, 1, _AIMS_A_JOINT), repeat=2)))[:, None]
    normals = aim_axes(heads.low + shares * (heads.high - heads.low))[..., 2, :]
    fronts[heads.zones] = (np.sum(normals * (source - centres[heads.zones]), -1) > 0).any(axis=0)
    return fronts


def _shading(site: Site, heads: Heads, source: FloatArray) -> FloatArray:
    """(M,) the share of each panel that `source` sees, as a rule, while the heads are at work."""
    if not len(heads):
        return panel_shading(site, source)
    points = _places(site)
    if not len(points):
        points = floor_cells(site, max(site.ceiling.size) / 5, antenna_height(site))[2]
    points = points[np.linspace(0, len(points) - 1, _SHADED_POINTS).astype(int), None]
    aims = heads.facing(mirroring(site.ceiling.centres[heads.zones], source, points))
    usual: FloatArray = np.median(panel_shading(site, source, axes=heads.axes(aims)), axis=0)
    return usual


def _out_of_reach(site: Site, heads: Heads, sources: FloatArray) -> BoolArray:
    """(M,) of heads. Without lanes, nothing says where a vehicle may need them."""
    centres, doubted = site.ceiling.centres[heads.zones], np.zeros(site.ceiling.zone_count, bool)
    if site.lanes and len(heads):
        doubted[heads.zones] = True
        for source, point in product(sources, _places(site)):
            missed = heads.out_of_range(mirroring(centres, source, point))
            doubted[heads.zones[missed < _WITHIN_BEAM]] = False
            if not doubted.any():
                break
    return doubted


def _places(site: Site) -> FloatArray:
    """(S, 3) where the site says that receivers will be."""
    legs = [leg for lane in site.lanes for leg in pairwise(lane.points)]
    floor = [point for a, b in legs for point in np.linspace(a, b, _POINTS_A_LEG).tolist()]
    floor += [dock.position for dock in site.docks]
    height = antenna_height(site)
    points = [*((x, y, height) for x, y in floor), *(each.position for each in site.receivers)]
    return np.array(points, float).reshape(-1, 3)
