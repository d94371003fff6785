"""What else the same hall could have: other panels, or access points in better places."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.design.brief import with_access_point, without_panels
from followspot_core.design.designer import Designer, Layout, spread
from followspot_core.design.layout.merit import Merit, mean_weights
from followspot_core.design.layout.mounting import breaches
from followspot_core.design.layout.rays import strongest
from followspot_core.design.service_points import positions
from followspot_core.design.verdict.rating import Levels
from followspot_core.design.verdict.stretches import handovers
from followspot_core.errors import InputError
from followspot_core.radio.echoes import Echoes
from followspot_core.radio.model import snr_db
from followspot_core.site.head import Head
from followspot_core.site.schema import Point3

Kind = Literal["none", "moved", "second", "bolted", "fixed", "heads"]  # the simplest first

USUAL_HEAD = Head((0.0, math.tau), (0.0, 1.45))  # to compare with, where a site names none
_SPOTS = 1000
_MANY_PLACES, _TRIES, _APART = 8, 4, 3.0  # for so many, so many spots so far apart are modelled


@dataclass(frozen=True, eq=False)
class Option:
    """`position` is that of the added access point, or of the moved one, which has a `name`."""

    kind: Kind
    levels: Levels
    handovers: int
    panels: int = 0
    position: Point3 | None = None
    name: str = ""
    beside_heads: bool = False


def options(designer: Designer, layout: Layout) -> tuple[Option, Option, list[Option]]:
    """No panels, the design, and its alternatives."""
    site, links, rating = without_panels(designer.site), designer.lines.links, layout.rating
    count = len(site.radio.listed)
    each = [designer.judge.bare(site, a) for a in range(count)] if count > 1 else [rating.bare]
    rival = _other_mounts(designer, layout.count)

    def with_panels(kind: Kind, levels: Levels, panels: int) -> Option:
        heard = np.array([bare.mean for bare in each])
        heard[links, np.arange(len(links))] = levels.mean
        changes = handovers(designer.places, heard)
        return Option(kind, levels, changes, panels, beside_heads=rival is not None)

    others = [with_panels("bolted", rating.bolted, layout.count)] if rating.bolted else []
    if rival:
        kind: Kind = "heads" if rival.site.ceiling.head else "fixed"
        others.append(with_panels(kind, rival.rating.service, rival.count))
    design = with_panels("heads" if site.ceiling.head else "fixed", rating.service, layout.count)
    return with_panels("none", rating.bare, 0), design, [*others, *_access_points(designer, each)]


def _other_mounts(designer: Designer, count: int) -> Layout | None:
    """As many fixed panels in place of heads, or heads where fixed panels must serve lanes."""
    head = None
    if not designer.site.ceiling.head:
        if not (designer.counted & ~designer.standing).any():
            return None
        head = Head(USUAL_HEAD.pan, (0.0, min(USUAL_HEAD.tilt[1], designer.rules.max_tilt)))
    try:
        other = designer.on_heads(head)
    except InputError:  # none fits
        return None
    return other.layout(other.room(count))


def _access_points(designer: Designer, each: list[Levels]) -> Iterator[Option]:
    """One may go wherever a panel may, and uses no panels. An added one is like the first."""
    site, counted = without_panels(designer.site), designer.counted
    spots, rough = _coverage(designer)
    merit = Merit(designer.needs, mean_weights(designer.places), counted, counted)
    judge = dataclasses.replace(designer.judge, correction=None)  # nothing was measured from there
    means, listed = np.array([bare.mean for bare in each]), site.radio.listed

    def best_spot(like: int, others: FloatArray) -> tuple[float, int, Point3]:
        """For an access point `like` one of the site's, where `others` (N, U) stay."""
        rest, link = others.max(axis=0, initial=-np.inf), site.for_link(like)
        scale = (link.radio.wavelength / site.radio.wavelength) ** 2
        scores = merit(np.maximum(snr_db(link, rough * scale), rest))
        tried: list[tuple[float, int, Point3]] = []
        while (
            len(tried) < (_TRIES if counted.sum() > _MANY_PLACES else 1) and scores.max() > -np.inf
        ):
            x, y, z = spots[scores.argmax()].tolist()
            placed = with_access_point(link, (x, y, z))
            level = snr_db(placed, strongest(placed, positions(designer.places))[1].power)
            tried.append((float(merit(np.maximum(level, rest))), like, (x, y, z)))
            scores[np.linalg.norm(spots - (x, y, z), axis=1) < _APART] = -np.inf
        return max(tried)

    moves = (best_spot(a, np.delete(means, a, axis=0)) for a in range(len(listed)))
    kinds: dict[Kind, tuple[float, int, Point3]] = {
        "moved": max(moves),
        "second": best_spot(0, means),
    }
    for kind, (_, like, position) in kinds.items():
        staying = [bare for a, bare in enumerate(each) if kind == "second" or a != like]
        heard = [*staying, judge.bare(with_access_point(site.for_link(like), position))]
        levels = np.array([bare.mean for bare in heard])
        draws = np.array([bare.draws for bare in heard])
        draws = np.take_along_axis(draws, levels.argmax(axis=0)[None, None], axis=0)[0]
        name = listed[like].name if len(listed) > 1 else ""
        yield Option(kind, Levels(draws), handovers(designer.places, levels), 0, position, name)


def _coverage(designer: Designer) -> tuple[FloatArray, FloatArray]:
    """Spots (C, 3) for an access point, and a rough power gain (C, U) from each to the places."""
    site, offered = designer.site, designer.lines.candidates
    level = np.tile((0.0, 0.0, -1.0), (len(offered), 1))
    barred = np.any(list(breaches(site, designer.rules, offered, level).values()), axis=0)
    spots = spread(designer.aims.centres if barred.all() else offered[~barred], _SPOTS, [])
    row_of = {tuple(point): row for row, point in enumerate(offered.tolist())}
    rows, powers = [row_of[tuple(spot)] for spot in spots.tolist()], []
    for rays in designer.lines.outgoing:  # the channel is reciprocal
        lengths = np.maximum(np.linalg.norm(rays.images[rows] - spots[:, None], axis=2), 1)
        powers.append(((rays.passed[rows] / lengths) ** 2).sum(axis=1))
    distances = np.linalg.norm(spots[:, None] - positions(designer.places), axis=2)
    rays_alone = np.transpose(powers) * (site.radio.wavelength / (4 * np.pi)) ** 2
    return spots, rays_alone + Echoes(site).diffuse(distances)
