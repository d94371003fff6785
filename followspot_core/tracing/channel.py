"""The simulator's truth, from traced paths."""

from pathlib import Path

import numpy as np

from followspot_core.arrays import ComplexArray, FloatArray
from followspot_core.errors import InputError
from followspot_core.radio.band import tones
from followspot_core.radio.propagation import modelled_zones
from followspot_core.site import Site
from followspot_core.site.schema import dotted
from followspot_core.tracing.anchor_channel import AnchorChannel
from followspot_core.tracing.anchors import REACH, choose_anchors
from followspot_core.tracing.child import TraceRequest
from followspot_core.tracing.geometry import Geometry
from followspot_core.tracing.panels import DROPPED
from followspot_core.tracing.paths import TracedPaths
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
        self._places: dict[int, AnchorChannel] = {}
        self._trace(*choose_anchors(site, self._tracer.scene, np.reshape(points, (-1, 3))))

    @property
    def anchors(self) -> FloatArray:
        """(A, 3) the places that were traced."""
        return self._anchors

    def gains(
        self,
        points: FloatArray,
        panels: FloatArray,
        vehicles: FloatArray,
        axes: FloatArray | None = None,
    ) -> tuple[ComplexArray, ComplexArray]:
        """Amplitude gains `direct` (S, F) and `reflected` (S, F, M, L) at the tones of `built`.

        For `points` (S, 3), `panels` (S or 1, M, L, 3) and `vehicles` (S or 1, B, 6). A box of
        no height is absent. The panels have `axes` (S or 1, M, 3, 3), or else those at which they
        rest. A gain is 0 where no ray comes.
        """
        axes = self._built.ceiling.axes[None] if axes is None else axes
        direct = np.zeros((len(points), len(self._tones)), complex)
        reflected = np.zeros((*direct.shape, *panels.shape[1:3]), complex)
        for row, point in enumerate(points):
            if place := self._place(point):
                boxes = vehicles[row % len(vehicles)]
                pose = panels[row % len(panels)], axes[row % len(axes)]
                direct[row], reflected[row] = place.gains(point, *pose, boxes[boxes[:, 5] > 0])
        reflected[:, :, self._unmodelled] = 0
        return direct, reflected

    def direct(self, points: FloatArray, vehicles: FloatArray) -> ComplexArray:
        """`direct` alone, which is much quicker."""
        direct = np.zeros((len(points), len(self._tones)), complex)
        for row, (point, boxes) in enumerate(zip(points, vehicles, strict=True)):
            if place := self._place(point):
                direct[row] = place.direct(point, boxes[boxes[:, 5] > 0])
        return direct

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
        self._incoming, direct = incoming.moved(source, centres), direct.moved(source)
        self._anchors = np.concatenate([self._anchors, anchors])
        self._traced += [(direct[[row]], leg) for row, leg in enumerate(outgoing)]

    def _place(self, point: FloatArray) -> AnchorChannel | None:
        distance = np.linalg.norm(self._anchors - point, axis=1)
        if distance.min(initial=np.inf) > REACH:
            if self._tracer.scene.sealed(point[None])[0]:
                return None
            self._trace(np.empty((0, 3)), point[None].round(2))  # it was not announced
            return self._place(point)
        index = int(distance.argmin())
        if index not in self._places:
            direct, outgoing = self._traced[index]
            leg = outgoing.moved(targets=self._built.ceiling.centres)
            self._places[index] = AnchorChannel(
                self._built, self._tones, direct, self._incoming, leg, self._dropped
            )
        return self._places[index]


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
