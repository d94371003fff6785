"""The most promising panels that keep the rules, of all that the candidates could carry."""

from collections.abc import Iterator, Sequence

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.design.layout.mounting import Rules, breaches, turned
from followspot_core.design.layout.rays import Rays, Sightlines
from followspot_core.design.service_points import ServicePoint
from followspot_core.errors import InputError
from followspot_core.site import Site

_MOST_LINKS = 120_000  # aims times places, which bounds the time of each step of the search
_LEAST_AIMS, _MOST_AIMS = 4_000, 12_000
_MOST_HEADS = 1_500  # each serves every place, so far fewer will do
_MANY_PLACES = 80  # past which the list of fixed panels is cut in proportion
_RAYS_AIMED_AT = 3


def shortlist(
    site: Site, places: Sequence[ServicePoint], lines: Sightlines, rules: Rules
) -> tuple[IntArray, FloatArray]:
    """Each place's best aims, then any others, as candidates' rows and normals."""
    count, head = len(lines.candidates), site.ceiling.head
    most = _MOST_HEADS if head else min(_MOST_AIMS, max(_LEAST_AIMS, _MOST_LINKS // len(places)))
    if not head:
        most = most * _MANY_PLACES // max(len(places), _MANY_PLACES)
    # A level panel needs the least room, and fills a ceiling that has few candidates.
    offers = [(np.arange(count), np.tile((0.0, 0.0, -1.0), (count, 1)), np.full(count, most))]
    for u, place in enumerate(places):
        best, normals = _best_mirrors(site, lines, u, rules, most)
        offers.append((best, normals, np.arange(len(best)) * (1 if place.counted else 8)))
    rows, normals, ranks = map(np.concatenate, zip(*offers, strict=True))
    order = np.argsort(ranks, kind="stable")
    if head:  # it needs the same room whatever it is aimed at
        order = order[np.sort(np.unique(rows[order], return_index=True)[1])]
    kept: list[int] = []
    in_the_way: set[str] = set()
    for first in range(0, len(order), most):
        some = order[first : first + most]
        found = breaches(site, rules, lines.candidates[rows[some]], normals[some])
        in_the_way |= {name for name, which in found.items() if which.any()}
        kept += some[~np.any(list(found.values()), axis=0)].tolist()
        if len(kept) >= most:
            break
    if not kept:
        raise InputError(
            f"no panel fits at any of the {count:,} candidate mounts, because of "
            f"{' and '.join(sorted(in_the_way))}; positions are metres in the site's frame"
        )
    return rows[kept[:most]], normals[kept[:most]]


def _best_mirrors(
    site: Site, lines: Sightlines, place: int, rules: Rules, most: int
) -> tuple[IntArray, FloatArray]:
    """The rows of the `most` candidates that would bring one place most, and their normals."""
    offers = _mirrors(site, lines.candidates, *lines.sides(place), rules)
    normals, merit = map(np.concatenate, zip(*offers, strict=True))
    best = np.argsort(-merit, kind="stable")[:most]
    return best % len(lines.candidates), normals[best]


def _mirrors(
    site: Site, candidates: FloatArray, incoming: Rays, outgoing: Rays, rules: Rules
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Normals (C, 3) that mirror an incoming ray into an outgoing one, and their merit."""

    def strongest(rays: Rays) -> Iterator[tuple[FloatArray, FloatArray]]:
        for k in range(min(rays.passed.shape[1], _RAYS_AIMED_AT)):
            away = rays.images[:, k] - candidates
            distance = np.maximum(np.linalg.norm(away, axis=1), 1e-3)
            yield away / distance[:, None], rays.passed[:, k] / distance

    for one, arriving in strongest(incoming):
        for other, leaving in strongest(outgoing):
            normals = turned(site, rules, one + other)
            along = ((one + other) * normals).sum(axis=1)
            missed = np.linalg.norm(np.cross(one + other, normals), axis=1)
            yield normals, arriving * leaving * along / (1 + (10 * missed) ** 2)
