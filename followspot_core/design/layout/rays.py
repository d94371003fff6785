"""How the access points and the places reach each candidate, by the built-in model or as traced."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.design.brief import without_panels
from followspot_core.design.service_points import ServicePoint, positions
from followspot_core.radio.links import Link
from followspot_core.radio.model import Paths
from followspot_core.radio.propagation import Propagation
from followspot_core.radio.shadows.blockage import NO_VEHICLES, Blockage
from followspot_core.site import Site
from followspot_core.tracing.tracer import Progress, Tracer

_TRACED_RAYS = 6


class Correction(Protocol):
    """What measurements say of `points` (S, 3), for the access point of index `link`."""

    def __call__(self, points: FloatArray, link: int) -> FloatArray:
        """(S,) dB to add to the level with no panels."""

    def measured(self, points: FloatArray, link: int) -> FloatArray:
        """(S,) from 1 where that level then rests on measurement, to 0 where it does not."""


@dataclass(frozen=True, eq=False)
class Rays:
    """K rays from one antenna to each of C points, the strongest first.

    `images` (C, K, 3) is where each seems to come from, and `passed` (C, K) is the share of its
    amplitude in free space that arrives.
    """

    images: FloatArray
    passed: FloatArray


@dataclass(frozen=True, eq=False)
class Direct:
    """With no panels: the power (U,) of the `steady` ray, its `length`, and the `scattered`."""

    steady: FloatArray
    scattered: FloatArray
    length: FloatArray

    @classmethod
    def of(cls, paths: Paths) -> "Direct":
        steady, scattered = np.abs(paths.direct).astype(float), paths.direct_spread.astype(float)
        return cls(steady**2, scattered**2, paths.direct_length)

    @classmethod
    def among(cls, each: Sequence["Direct"], links: IntArray) -> "Direct":
        """At each place, that one of `each` which `links` (U,) names."""
        parts = np.array([dataclasses.astuple(direct) for direct in each])
        return cls(*parts[links, :, np.arange(len(links))].T)

    @property
    def power(self) -> FloatArray:
        return self.steady + self.scattered

    def times(self, power: FloatArray | float) -> "Direct":
        return Direct(self.steady * power, self.scattered * power, self.length)


@dataclass(frozen=True, eq=False)
class Sightlines:
    """All that a design needs to know of a hall, for `candidates` (C, 3) and U places.

    Each place is served by its strongest access point, whose index is in `links` (U,).
    """

    candidates: FloatArray
    links: IntArray
    incoming: dict[int, Rays]
    outgoing: tuple[Rays, ...]
    direct: Direct

    def sides(self, place: int) -> tuple[Rays, Rays]:
        return self.incoming[int(self.links[place])], self.outgoing[place]


def modelled(
    site: Site,
    places: Sequence[ServicePoint],
    candidates: FloatArray,
    correction: Correction | None = None,
) -> Sightlines:
    """Straight rays, in the shadows of the obstacles and the map."""
    points, shape = positions(places), (len(candidates), 1, 3)
    links, direct = strongest(site, points, correction)
    incoming, passed = {}, np.empty((len(points), len(candidates), 1))
    for index in np.unique(links).tolist():
        link, served = site.for_link(index), links == index
        legs = Blockage(link).legs(points[served], candidates[None, :, None], NO_VEHICLES)
        incoming[index] = Rays(np.broadcast_to(link.radio.source, shape), legs[1][0])
        passed[served] = legs[2]
    outgoing = tuple(map(Rays, (np.broadcast_to(point, shape) for point in points), passed))
    return Sightlines(candidates, links, incoming, outgoing, direct)


def traced(
    site: Site,
    places: Sequence[ServicePoint],
    candidates: FloatArray,
    correction: Correction | None = None,
    progress: Progress | None = None,
) -> Sightlines:
    """The strongest traced rays. The pieces of lanes are too many to be worth a trace each."""
    model = modelled(site, places, candidates, correction)
    incoming, outgoing = dict(model.incoming), list(model.outgoing)
    direct = np.array(dataclasses.astuple(model.direct))
    standing = np.array([place.kind != "passing" for place in places])
    for index in np.unique(model.links[standing]).tolist():
        link, served = site.for_link(index), np.flatnonzero(standing & (model.links == index))
        tracer, points = Tracer(link, progress=progress), positions(places)[served]
        incoming[index], *legs = (
            Rays(leg.images()[:, :_TRACED_RAYS], np.abs(leg.factor[:, :_TRACED_RAYS]))
            for leg in tracer.legs(np.vstack([link.radio.source, points]), candidates)
        )
        for place, leg in zip(served, legs, strict=True):
            outgoing[place] = leg
        (paths,) = tracer.direct([link.radio.source], points)
        power = np.abs(paths.gain(link.radio.wavelength)) ** 2
        power *= corrected(site, points, index, correction)[:, None]
        direct[:, served] = power[:, 0], power[:, 1:].sum(axis=1), paths.length[:, 0]
    return Sightlines(candidates, model.links, incoming, tuple(outgoing), Direct(*direct))


def strongest(
    site: Site, points: FloatArray, correction: Correction | None = None
) -> tuple[IntArray, Direct]:
    """The access point that each of `points` hears best with no panels, and what it hears."""
    each = []
    for index in range(len(site.radio.listed)):
        link = without_panels(site).for_link(index)
        paths = Propagation(link).exact(points, link.ceiling.centres[None, :, None], NO_VEHICLES)
        each.append(Direct.of(paths).times(corrected(site, points, index, correction)))
    links = np.argmax([direct.power for direct in each], axis=0)
    return links, Direct.among(each, links)


def corrected(
    site: Site, points: FloatArray, index: int, correction: Correction | None
) -> FloatArray:
    """(S,) factors of power for the direct path: its link's boost, and `correction`."""
    change_db = correction(points, index) if correction else np.zeros(len(points))
    factors: FloatArray = Link(site, index).boost ** 2 * 10 ** (change_db / 10)
    return factors
