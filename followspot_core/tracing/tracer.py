"""Paths through a site, from the cache or from Sionna RT.

To weigh candidate mounts (C, 3) for some places (U, 3):

    tracer = Tracer(site, progress=progress)
    incoming, *outgoing = tracer.legs([site.radio.source, *places], candidates)
    (direct,) = tracer.direct([site.radio.source], places)
"""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from followspot_core.arrays import FloatArray
from followspot_core.errors import InputError
from followspot_core.site import Site
from followspot_core.tracing.cache import TraceCache
from followspot_core.tracing.child import Effort, TraceRequest, solved
from followspot_core.tracing.geometry import Geometry
from followspot_core.tracing.paths import TracedPaths

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]

# A panel's leg is carried by its few first turns. Behind racks, the direct path needs many.
LEG = Effort(depth=5, rays=10_000, kept=64)
DIRECT = Effort(depth=10, rays=200_000, kept=200)
# Fewer rays give the same mean power, but miss paths that decide how it fades at one spot.
IN_PASSING = Effort(depth=10, rays=30_000, kept=200)
_RAY_TESTS_AT_ONCE = 4_000_000  # rays x depth x targets in one call, which bounds its memory
_MOST_TARGETS = 40


class Tracer:
    """Traces in `site`'s building, among its obstacles. Its panels and vehicles are not there.

    `progress(what, total)` gives a context that yields the function to call after each step.
    Nothing is started, and Sionna need not be installed, when the `cache` folder has it all.
    """

    def __init__(
        self, site: Site, *, progress: Progress | None = None, cache: Path | None = None
    ) -> None:
        self.scene = Geometry.of(site)
        self._cache, self._progress = TraceCache(self.scene, cache), progress

    def legs(self, ends: ArrayLike, mounts: ArrayLike) -> list[TracedPaths]:
        """For each of `ends` (E, 3), a transmitter or a receiver, its paths to `mounts` (C, 3)."""
        return self.trace([TraceRequest(end, _points(mounts), LEG) for end in _points(ends)])

    def direct(self, transmitters: ArrayLike, places: ArrayLike) -> list[TracedPaths]:
        """For each of `transmitters` (E, 3), its paths to `places` (U, 3) with no panels."""
        return self.trace(
            [TraceRequest(one, _points(places), DIRECT) for one in _points(transmitters)]
        )

    def trace(self, requests: Sequence[TraceRequest]) -> list[TracedPaths]:
        """Each request's paths. An end inside an obstacle has none: all its factors are 0."""
        snapped = [
            TraceRequest(self._snap(r.source[None])[0], self._snap(r.targets), r.effort)
            for r in requests
        ]
        keys = [self._cache.key(request) for request in snapped]
        known = {key: paths for key in set(keys) if (paths := self._cache.read(key))}
        self._fill(known, _missing(snapped, keys, known))
        results = []
        for asked, request, key in zip(requests, snapped, keys, strict=True):
            rows = {tuple(target): row for row, target in enumerate(known[key].targets)}
            paths = known[key][[rows[tuple(target)] for target in request.targets]]
            results.append(paths.moved(asked.source, asked.targets))
        return results

    def _snap(self, points: FloatArray) -> FloatArray:
        """To the millimetre, so that rounding errors do not miss the cache; 0.0 for -0.0."""
        return self.scene.off_surfaces(points).round(3) + 0.0

    def _fill(self, known: dict[str, TracedPaths], calls: list[TraceRequest]) -> None:
        if not calls:
            return
        shown = self._progress("tracing", len(calls)) if self._progress else nullcontext(None)
        with shown as step, closing(solved(self.scene, calls)) as results:
            for call, paths in zip(calls, results, strict=True):
                key = self._cache.key(call)
                known[key] = TracedPaths.stacked([known[key], paths]) if key in known else paths
                self._cache.write(key, known[key])  # at once: an interrupted run loses one call
                if step:
                    step()


def _missing(
    requests: list[TraceRequest], keys: list[str], known: dict[str, TracedPaths]
) -> list[TraceRequest]:
    """The calls of the solver that would trace what is not `known`."""
    seen = {key: set(map(tuple, paths.targets)) for key, paths in known.items()}
    calls = []
    for request, key in zip(requests, keys, strict=True):
        have, effort = seen.setdefault(key, set()), request.effort
        if new := sorted(set(map(tuple, request.targets)) - have):
            have.update(new)
            most = min(max(_RAY_TESTS_AT_ONCE // (effort.rays * effort.depth), 1), _MOST_TARGETS)
            parts = np.array_split(np.array(new), math.ceil(len(new) / most))
            calls += [TraceRequest(request.source, part, effort) for part in parts]
    return calls


def _points(points: ArrayLike) -> FloatArray:
    array = np.array(points, float, ndmin=2)
    if array.ndim != 2 or array.shape[1] != 3 or not len(array) or not np.isfinite(array).all():
        raise InputError(f"points to trace must be finite, of shape (N, 3), not {array.shape}")
    return array
