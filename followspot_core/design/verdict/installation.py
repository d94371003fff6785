"""One way in which a design might be built, and the true channel that its places then have."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from followspot_core.arrays import Array, FloatArray, IntArray
from followspot_core.design.layout.mounting import MOUNT_ERROR, aim_error
from followspot_core.design.layout.rays import Correction, corrected
from followspot_core.design.layout.ripple import Ripple
from followspot_core.design.service_points import ServicePoint
from followspot_core.radio.links import Link, levelled
from followspot_core.radio.shadows.blockage import NO_VEHICLES
from followspot_core.simulation.hall.as_built import as_built
from followspot_core.simulation.hall.built_in import BuiltInChannel
from followspot_core.site import Site
from followspot_core.tracing.channel import TracedChannel
from followspot_core.tracing.tracer import Progress

DOCKING_ERROR = 0.03


class Installation:
    """`site` with one draw of its errors. Place u is served by the access point `links[u]`.

    `visits` are two sets of points (U, 3) at which the places' antennas then are.
    """

    def __init__(
        self,
        site: Site,
        places: Sequence[ServicePoint],
        links: IntArray,
        seed: int,
        correction: Correction | None,
        traced: bool,
        progress: Progress | None,
    ) -> None:
        world = dataclasses.replace(
            site.world,
            mount_error=max(site.world.mount_error, MOUNT_ERROR),
            aim_error=aim_error(site, any(site.ceiling.heads)),
            controller_error=max(site.world.controller_error, MOUNT_ERROR),
        )
        self.site = site = dataclasses.replace(site, world=world)
        self.places, self.links, self._correction = places, links, correction
        self.built, self.rng = as_built(site, seed), np.random.default_rng([seed, 14])
        self.visits = self._visit(), self._visit()
        self._legs: dict[int, Array] = {}  # traced paths have their own ripple
        self._channels: dict[int, BuiltInChannel | TracedChannel] = {}
        for index in np.unique(links).tolist():
            drawn, built = site.for_link(index), self.built.for_link(index)
            if traced:
                announced = _announced([places[u] for u in np.flatnonzero(links == index).tolist()])
                self._channels[index] = TracedChannel(
                    drawn, announced, built=built, progress=progress
                )
            else:
                fading = np.random.default_rng([seed, 15, index])
                self._channels[index] = BuiltInChannel(built, fading, drawn.radio.source)
                self._legs[index] = Ripple.at(built, built.ceiling.centres).factor[:, None]

    def of_kind(self, *kinds: str) -> IntArray:
        return np.flatnonzero([place.kind in kinds for place in self.places])

    def _visit(self) -> FloatArray:
        """A vehicle misses its stop a little, and may be anywhere on a piece of lane."""
        routes, count = self.site.world.routes.values(), len(self.places)
        missed = max([DOCKING_ERROR, *(route.docking_error for route in routes)])
        moves = np.outer([place.kind != "machine" for place in self.places], (missed, missed, 0))
        points = np.array([*map(ServicePoint.at, self.places, self.rng.random(count))])
        stops: FloatArray = points + moves * self.rng.normal(size=(count, 3))
        return stops

    def gains(
        self, points: FloatArray, some: IntArray, panels: FloatArray, axes: FloatArray | None = None
    ) -> tuple[Array, Array]:
        """`direct` (S, F) and `reflected` (S, F, M, L) for `some` (S,) of the U places.

        They are at `points` (U, 3), and have `panels` (M, L, 3) with `axes` (U, M, 3, 3).
        """
        parts = []
        for index in np.unique(self.links[some]).tolist():
            rows = np.flatnonzero(self.links[some] == index)
            at, turned = points[some[rows]], None if axes is None else axes[some[rows]]
            channel = self._channels[index]
            direct, reflected = channel.gains(at, panels[None], NO_VEHICLES, turned)
            if self._correction and isinstance(channel, BuiltInChannel):
                # A measured level has its true shadows in it, and needs no random ones.
                direct = (
                    direct / (channel.slow(at) ** self._correction.measured(at, index))[:, None]
                )
            direct = direct * corrected(self.site, at, index, self._correction)[:, None] ** 0.5
            reflected = reflected * (self._legs.get(index, 1) * Link(self.site, index).boost)
            parts.append((rows, direct, reflected))
        count = max(part[1].shape[1] for part in parts)
        direct = np.empty((len(some), count), complex)
        reflected = np.empty((*direct.shape, *panels.shape[:2]), complex)
        for rows, its_direct, its_reflected in parts:
            direct[rows] = levelled(its_direct, 1, count, axis=1)
            reflected[rows] = levelled(its_reflected, 1, count, axis=1)
        return direct, reflected


def _announced(places: Sequence[ServicePoint]) -> FloatArray:
    """A point that is given many times is traced as a stop, with more rays."""
    shares = {True: (0.0, 0.5, 1.0), False: (0.5,) * 50}
    return np.array([p.at(share) for p in places for share in shares[p.kind == "passing"]])
