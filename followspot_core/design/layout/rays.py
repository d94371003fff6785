"""How the access point and the places reach each candidate, by the built-in model or as traced."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.design.brief import with_mounts
from followspot_core.design.service_points import ServicePoint, positions
from followspot_core.radio.echoes import Echoes
from followspot_core.radio.model import Paths
from followspot_core.radio.propagation import Propagation
from followspot_core.radio.shadows.blockage import NO_VEHICLES, Blockage
from followspot_core.site import Mount, Site
from followspot_core.tracing.tracer import Tracer

_TRACED_RAYS = 6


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

    @property
    def power(self) -> FloatArray:
        return self.steady + self.scattered


@dataclass(frozen=True, eq=False)
class Sightlines:
    """All that a design needs to know of a hall, for `candidates` (C, 3) and U places."""

    candidates: FloatArray
    incoming: Rays
    outgoing: tuple[Rays, ...]
    direct: Direct


def modelled(site: Site, places: Sequence[ServicePoint], candidates: FloatArray) -> Sightlines:
    """Straight rays, in the shadows of the obstacles and the map."""
    points = positions(places)
    _, incoming, outgoing = Blockage(site).legs(points, candidates[None, :, None], NO_VEHICLES)
    rays = [
        Rays(np.broadcast_to(end, (len(candidates), 1, 3)), passed)
        for end, passed in zip(
            np.vstack([site.radio.source, points]), [incoming[0], *outgoing], strict=True
        )
    ]
    return Sightlines(candidates, rays[0], tuple(rays[1:]), modelled_direct(site, points))


def traced(
    site: Site, places: Sequence[ServicePoint], candidates: FloatArray, tracer: Tracer
) -> Sightlines:
    """The strongest traced rays. Points along routes weigh too little to be worth a trace each."""
    model = modelled(site, places, candidates)
    standing = positions([place for place in places if place.kind != "passing"])
    count, wavelength = len(standing), site.radio.wavelength
    incoming, *outgoing = (
        Rays(leg.images()[:, :_TRACED_RAYS], np.abs(leg.factor[:, :_TRACED_RAYS]))
        for leg in tracer.legs(np.vstack([site.radio.source, standing]), candidates)
    )
    (paths,) = tracer.direct([site.radio.source], standing)
    power = np.abs(paths.gain(wavelength)) ** 2
    found = power[:, 0], power[:, 1:].sum(axis=1), paths.length[:, 0]
    direct = (
        np.append(first, rest[count:])
        for first, rest in zip(found, dataclasses.astuple(model.direct), strict=True)
    )
    return Sightlines(candidates, incoming, (*outgoing, *model.outgoing[count:]), Direct(*direct))


def modelled_direct(site: Site, points: FloatArray) -> Direct:
    bare = with_mounts(site, [Mount(site.radio.source)])  # any panel will do: none is counted
    panel = bare.ceiling.centres[None, :, None]
    return Direct.of(Propagation(bare).exact(points, panel, NO_VEHICLES))


def power_from(site: Site, places: Sequence[ServicePoint], sources: FloatArray) -> FloatArray:
    """(C, U) a rough power gain with no panels, from a transmitter at each of `sources`."""
    points = positions(places)
    passed = Blockage(site).legs(points, sources[None, :, None], NO_VEHICLES)[2][..., 0].T
    distance = np.maximum(np.linalg.norm(sources[:, None] - points, axis=2), 1)
    power: FloatArray = (passed * site.radio.wavelength / (4 * np.pi * distance)) ** 2
    return power + Echoes(site).diffuse(distance)
