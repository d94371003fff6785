"""The ways to aim a panel at each candidate, and what each would bring to every place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.design.layout.mounting import AIM_ERROR, Rules, breaches, settable
from followspot_core.design.layout.quick_power import steerable_share
from followspot_core.design.layout.rays import Rays, Sightlines
from followspot_core.design.service_points import ServicePoint
from followspot_core.errors import InputError
from followspot_core.radio.aperture import Leg, phasor, plate_gain
from followspot_core.site import Mount, Site
from followspot_core.site.ceiling import panel_axes

_SAMPLES = 6  # of the slots, each with another error of aim
_MOST_LINKS = 120_000  # aims times places, which bounds the time of each step of the search
_LEAST_AIMS, _MOST_AIMS = 4_000, 12_000
_RAYS_AIMED_AT = 3
_PAIRS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Aims:
    """A panels that keep the rules, at `centres` (A, 3), and their links (A, U) to the places.

    `power` is the mean power gain over the slots and the errors of aim. `steered` is the amplitude
    that the best slot adds in phase with any other signal. `ends` (A, U, 2, 3) are the images of
    the access point and of the place on the strongest path, and `length` is that path's.
    """

    centres: FloatArray
    normals: FloatArray
    power: FloatArray
    steered: FloatArray
    length: FloatArray
    ends: FloatArray

    def mounts(self, chosen: Sequence[int]) -> list[Mount]:
        """In the order of a grid's zones: x fastest."""
        rows = sorted(chosen, key=lambda row: self.centres[row, [1, 0, 2]].tolist())
        pairs = zip(self.centres[rows].tolist(), self.normals[rows].tolist(), strict=True)
        return [Mount(tuple(centre), tuple(normal)) for centre, normal in pairs]


def slot_samples(site: Site) -> FloatArray:
    """(6, 3) from a mount: slots spread over its grid."""
    offsets = site.ceiling.slot_offsets - np.divide(site.ceiling.span, 2)
    rows = np.rint(np.linspace(0, len(offsets) - 1, _SAMPLES)).astype(int)
    return np.pad(offsets[rows], ((0, 0), (0, 1)))


def find_aims(site: Site, places: Sequence[ServicePoint], lines: Sightlines, rules: Rules) -> Aims:
    rows, normals = _shortlist(site, places, lines, rules)
    centres, axes = lines.candidates[rows], panel_axes(normals)
    links = []
    for place, outgoing in zip(places, lines.outgoing, strict=True):
        step = _PAIRS_AT_ONCE // (lines.incoming.passed.shape[1] * outgoing.passed.shape[1])
        parts = [
            _link(site, centres[some], axes[some], rows[some], lines.incoming, outgoing)
            for some in (slice(first, first + step) for first in range(0, len(rows), step))
        ]
        power, steered, length, ends = map(np.concatenate, zip(*parts, strict=True))
        # Stages cannot hold a focus on a vehicle that drives.
        links.append((power, steered * (place.kind != "passing"), length, ends))
    return Aims(centres, normals, *(np.stack(part, axis=1) for part in zip(*links, strict=True)))


def _shortlist(
    site: Site, places: Sequence[ServicePoint], lines: Sightlines, rules: Rules
) -> tuple[IntArray, FloatArray]:
    """Each place's most promising aims, then any others, as candidates' rows and normals."""
    count = len(lines.candidates)
    most = min(_MOST_AIMS, max(_LEAST_AIMS, _MOST_LINKS // len(places)))
    every = np.arange(count)
    # A level panel needs the least room, and fills a ceiling that has few candidates.
    offers = [(every, np.tile((0.0, 0.0, -1.0), (count, 1)), np.full(count, most))]
    for place, outgoing in zip(places, lines.outgoing, strict=True):
        normals, merit = map(np.concatenate, zip(*_mirrors(lines, outgoing, rules), strict=True))
        best = np.argsort(-merit, kind="stable")[:most]
        ranks = np.arange(len(best)) * (8 if place.kind == "passing" else 1)
        offers.append((best % count, normals[best], ranks))
    rows, normals, ranks = map(np.concatenate, zip(*offers, strict=True))
    order = np.argsort(ranks, kind="stable")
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


def _mirrors(
    lines: Sightlines, outgoing: Rays, rules: Rules
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Normals (C, 3) that mirror the access point onto a place, and their merit."""

    def strongest(rays: Rays) -> Iterator[tuple[FloatArray, FloatArray]]:
        for k in range(min(rays.passed.shape[1], _RAYS_AIMED_AT)):
            away = rays.images[:, k] - lines.candidates
            distance = np.maximum(np.linalg.norm(away, axis=1), 1e-3)
            yield away / distance[:, None], rays.passed[:, k] / distance

    for one, arriving in strongest(lines.incoming):
        for other, leaving in strongest(outgoing):
            normals = settable(one + other, rules.max_tilt)
            along = ((one + other) * normals).sum(axis=1)
            missed = np.linalg.norm(np.cross(one + other, normals), axis=1)
            yield normals, arriving * leaving * along / (1 + (10 * missed) ** 2)


def _link(
    site: Site, centres: FloatArray, axes: FloatArray, rows: IntArray, *sides: Rays
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """`power`, `steered`, `length` and `ends` of some aims, for one place."""
    images = [side.images[rows] for side in sides]
    at = (centres[:, None] + slot_samples(site))[:, None, None]
    erring = _misaimed(axes)[:, None, None]
    one = Leg.between(at, images[0][:, :, None, None], erring)
    other = Leg.between(at, images[1][:, None, :, None], erring)
    plate = plate_gain(one, other, site.atoms, site.radio.wavelength)
    size = (np.abs(plate) * one.front * other.front).astype(float)
    size *= sides[0].passed[rows][:, :, None, None] * sides[1].passed[rows][:, None, :, None]
    size = size.reshape(len(rows), -1, _SAMPLES)
    power, index = (size**2).mean(axis=2), np.arange(len(rows))
    best = power.argmax(axis=1)
    first, second = np.divmod(best, images[1].shape[1])
    ends = np.stack([images[0][index, first], images[1][index, second]], axis=1)

    # A pitch that steps a path by whole wavelengths gives its stage nothing to choose from.
    offsets = site.ceiling.slot_offsets - np.divide(site.ceiling.span, 2)
    slots = centres[:, None] + np.pad(offsets, ((0, 0), (0, 1)))
    lengths = np.linalg.norm(slots[:, None] - ends[:, :, None], axis=3).sum(axis=1)
    share = steerable_share(phasor(lengths / site.radio.wavelength))
    steered = share * np.sqrt((size.mean(axis=2) ** 2).sum(axis=1))
    return power.sum(axis=1), steered, lengths.mean(axis=1), ends


def _misaimed(axes: FloatArray) -> FloatArray:
    """(A, 6, 3, 3) each panel's axes, tipped six ways on a ring with the variance of its error."""
    turn = 2 * np.pi * np.array([0, 3, 1, 4, 2, 5]) / _SAMPLES
    a, b = np.sqrt(2) * AIM_ERROR * np.array([np.cos(turn), np.sin(turn)])
    one, zero = np.ones(_SAMPLES), np.zeros(_SAMPLES)
    tipped = np.moveaxis(np.array([[one, zero, -a], [zero, one, -b], [a, b, one]]), -1, 0)
    result: FloatArray = tipped @ axes[:, None]
    return result
