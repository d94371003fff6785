"""The simulator's truth, from traced paths."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from followspot_core.arrays import Array, ComplexArray, FloatArray
from followspot_core.errors import InputError
from followspot_core.kinematics import Slides
from followspot_core.radio.aperture import phasor
from followspot_core.radio.band import tones
from followspot_core.radio.propagation import modelled_zones
from followspot_core.site import Site
from followspot_core.site.schema import dotted
from followspot_core.tracing.anchors import REACH, choose_anchors
from followspot_core.tracing.child import TraceRequest
from followspot_core.tracing.geometry import Geometry, over
from followspot_core.tracing.panels import DROPPED, Arrivals, Pairs, joined
from followspot_core.tracing.paths import TracedPaths, delayed
from followspot_core.tracing.shadows import Stretches, shaded_factors
from followspot_core.tracing.tracer import DIRECT, IN_PASSING, LEG, Progress, Tracer

_SMALL_ERROR = 0.5  # metres; what was built further than this from its drawing is traced anew


class TracedChannel:
    """The channel at any of `points` (P, 3), in `site` as it was really `built`.

    Only some anchors among the points are traced, and to the mounts and the access point as they
    were drawn, so that worlds which differ by centimetres share their traces. Everything else is
    reached by moving the paths' ends. `dropped` is as in `Pairs.strongest`.
    """

    def __init__(
        self,
        site: Site,
        points: FloatArray,
        *,
        built: Site | None = None,
        progress: Progress | None = None,
        cache: Path | None = None,
        dropped: float = DROPPED,
    ) -> None:
        self._built = built = built or site
        self._tones, self._dropped = tones(built), dropped
        self._tracer = Tracer(built, progress=progress, cache=cache)
        self._unmodelled = ~modelled_zones(site)
        drawn, real = (np.vstack([s.radio.source, s.ceiling.centres]) for s in (site, built))
        _check_reachable(site, self._tracer.scene, drawn)
        close = np.linalg.norm(real - drawn, axis=1, keepdims=True) < _SMALL_ERROR
        traced = np.where(close, drawn, real)
        self._source, self._mounts = traced[0], traced[1:]
        self._anchors = np.empty((0, 3))
        self._traced: list[tuple[TracedPaths, TracedPaths]] = []
        self._places: dict[int, _Anchor] = {}
        self._trace(*choose_anchors(site, self._tracer.scene, np.reshape(points, (-1, 3))))

    @property
    def anchors(self) -> FloatArray:
        """(A, 3) the places that were traced."""
        return self._anchors

    def gains(
        self, points: FloatArray, panels: FloatArray, vehicles: FloatArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """Amplitude gains `direct` (S, F) and `reflected` (S, F, M, L) at the tones of `built`.

        For `points` (S, 3), `panels` (S or 1, M, L, 3) and `vehicles` (S or 1, B, 6). A box of
        no height is absent. A gain is 0 where no ray comes.
        """
        direct = np.zeros((len(points), len(self._tones)), complex)
        reflected = np.zeros((*direct.shape, *panels.shape[1:3]), complex)
        for row, point in enumerate(points):
            if place := self._place(point):
                boxes = vehicles[row % len(vehicles)]
                at = panels[row % len(panels)]
                direct[row], reflected[row] = place.gains(point, at, boxes[boxes[:, 5] > 0])
        reflected[:, :, self._unmodelled] = 0
        return direct, reflected

    def _trace(self, standing: FloatArray, passing: FloatArray) -> None:
        anchors = np.concatenate([standing, passing])
        if not len(anchors):
            return
        requests = [TraceRequest(end, self._mounts, LEG) for end in (self._source, *anchors)]
        for places, effort in ((standing, DIRECT), (passing, IN_PASSING)):
            if len(places):
                requests.append(TraceRequest(self._source, places, effort))
        incoming, *traced = self._tracer.trace(requests)
        outgoing, direct = traced[: len(anchors)], TracedPaths.stacked(traced[len(anchors) :])
        source, centres = np.array(self._built.radio.source), self._built.ceiling.centres
        self._incoming, direct = (
            _ShadedLeg.of(self._built, incoming.moved(source, centres)),
            direct.moved(source),
        )
        self._anchors = np.concatenate([self._anchors, anchors])
        self._traced += [(direct[[row]], leg) for row, leg in enumerate(outgoing)]

    def _place(self, point: FloatArray) -> "_Anchor | None":
        distance = np.linalg.norm(self._anchors - point, axis=1)
        if distance.min(initial=np.inf) > REACH:
            if self._tracer.scene.sealed(point[None])[0]:
                return None
            self._trace(np.empty((0, 3)), point[None].round(2))  # it was not announced
            return self._place(point)
        index = int(distance.argmin())
        if index not in self._places:
            direct, outgoing = self._traced[index]
            leg = _ShadedLeg.of(self._built, outgoing.moved(targets=self._built.ceiling.centres))
            self._places[index] = _Anchor(
                self._built, self._tones, direct, self._incoming, leg, self._dropped
            )
        return self._places[index]


@dataclass(frozen=True, eq=False)
class _ShadedLeg:
    """`factors` (M, K, L) are shaded at each slot, and `paths` has each one's largest."""

    paths: TracedPaths
    factors: Array

    @classmethod
    def of(cls, site: Site, paths: TracedPaths) -> "_ShadedLeg":
        factors = shaded_factors(site, paths)
        return cls(replace(paths, factor=np.abs(factors).max(axis=2)), factors)


class _Anchor:
    """The paths of one anchor that matter, and the last answer given from them."""

    def __init__(
        self,
        site: Site,
        at: FloatArray,
        direct: TracedPaths,
        incoming: _ShadedLeg,
        outgoing: _ShadedLeg,
        dropped: float,
    ) -> None:
        self._site, self._tones, self._anchor = site, at, direct.targets[0]
        ceiling, wavelength = site.ceiling, site.radio.wavelength
        self._slides = Slides(site)
        travel = self._slides.reach / 2
        reach = travel, travel + REACH / 2
        self._pairs = pairs = Pairs.strongest(
            incoming.paths, outgoing.paths, ceiling.axes, site.atoms, reach, dropped
        )
        legs = (pairs.incoming, incoming.paths), (pairs.outgoing, outgoing.paths)
        self._images = [side.pick(paths.images()) for side, paths in legs]
        self._factors = pairs.incoming.pick(incoming.factors), pairs.outgoing.pick(outgoing.factors)
        self._mirror = pairs.outgoing.pick(outgoing.paths.mirror)
        self._stretches = [
            Stretches(
                paths.source[0], side.pick(paths.turns), paths.targets[side.panel], wavelength
            )
            for side, paths in legs
        ]
        self._direct_images, self._direct_factors = direct.images()[0], direct.factor[0]
        ends = direct.targets.repeat(direct.length.shape[1], axis=0)
        self._direct_stretches = Stretches(direct.source[0], direct.turns[0], ends, wavelength)
        self._asked: tuple[object, ...] = ()

    def gains(
        self, point: FloatArray, panels: FloatArray, vehicles: FloatArray
    ) -> tuple[Array, Array]:
        """(F,) and (F, M, L)."""
        asked = point.tobytes(), vehicles.tobytes(), panels.tobytes()
        if asked[:2] != self._asked[:2]:
            self._move(point, vehicles)
        if asked != self._asked:
            self._reflected = self._by_panels(point, panels)
        self._asked = asked
        return self._direct, self._reflected

    def _move(self, point: FloatArray, vehicles: FloatArray) -> None:
        """What depends on the point and the vehicles, and not on the panels."""
        others = vehicles[~over(point, vehicles)]  # the one that carries the antenna hides nothing
        self._passed = [
            self._stretches[0].passed(vehicles),
            self._stretches[1].passed(others, source=point),
        ]
        wavelength = self._site.radio.wavelength
        length = np.maximum(np.linalg.norm(self._direct_images - point, axis=1), wavelength)
        factor = self._direct_factors * self._direct_stretches.passed(others, target=point)
        gain = factor * wavelength / (4 * np.pi * length) * phasor(length / -wavelength)
        self._direct = gain @ delayed(length, self._tones)

    def _by_panels(self, point: FloatArray, panels: FloatArray) -> Array:
        pairs, axes = self._pairs, self._site.ceiling.axes
        images = self._images[0], self._images[1] + self._mirror @ (point - self._anchor)
        weights = self._slides.between_slots(panels)
        one, other = (
            Arrivals.of(
                image,
                np.einsum("nl,nlq->nq", factor, weights[side.panel]) * passed[:, None],
                panels[side.panel],
                axes[side.panel],
                self._tones,
            )
            for side, image, factor, passed in zip(
                (pairs.incoming, pairs.outgoing), images, self._factors, self._passed, strict=True
            )
        )
        return joined(self._site, pairs, one, other).transpose(2, 0, 1)


def _check_reachable(site: Site, scene: Geometry, source_and_mounts: FloatArray) -> None:
    named = [(f"the access point ({dotted(site.radio.key_of(0))})", source_and_mounts[0])]
    named += [(f"the panel of zone {m}", at) for m, at in enumerate(source_and_mounts[1:])]
    named += [(f"receiver {r.name!r}", np.array(r.position)) for r in site.receivers]
    for name, position in named:
        if scene.sealed(position[None])[0]:
            raise InputError(
                f"{name} at {position.round(2).tolist()} is inside an obstacle or outside the "
                "building, where no traced ray can reach it: move it into the open"
            )
