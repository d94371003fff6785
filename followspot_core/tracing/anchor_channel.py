"""The channel near one anchor, from the paths that were traced to it."""

from dataclasses import replace

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.kinematics import Slides
from followspot_core.radio.aperture import phasor
from followspot_core.site import Site
from followspot_core.tracing.anchors import REACH
from followspot_core.tracing.geometry import over
from followspot_core.tracing.panels import Arrivals, Pairs, joined
from followspot_core.tracing.paths import TracedPaths, delayed
from followspot_core.tracing.shadows import Stretches, shaded_factors

# Radians by which a head may turn before the pairs that matter, and the shade that panels cast on
# each other, are worked out again. Its own reflection always follows its exact aim.
_TURN = 0.07


class AnchorChannel:
    """`incoming` and `outgoing` are the legs to the panels. It keeps its last answer."""

    def __init__(
        self,
        site: Site,
        tones: FloatArray,
        direct: TracedPaths,
        incoming: TracedPaths,
        outgoing: TracedPaths,
        dropped: float,
    ) -> None:
        self._site, self._tones, self._anchor = site, tones, direct.targets[0]
        self._legs, self._dropped, self._slides = (incoming, outgoing), dropped, Slides(site)
        self._direct_images, self._direct_factors = direct.images()[0], direct.factor[0]
        ends = direct.targets.repeat(direct.length.shape[1], axis=0)
        wavelength = site.radio.wavelength
        self._direct_stretches = Stretches(direct.source[0], direct.turns[0], ends, wavelength)
        self._paired_for: FloatArray = np.full(1, np.inf)
        self._asked: tuple[object, ...] = ()

    def gains(
        self, point: FloatArray, panels: FloatArray, axes: FloatArray, vehicles: FloatArray
    ) -> tuple[Array, Array]:
        """(F,) and (F, M, L), for `panels` (M, L, 3) with `axes` (M, 3, 3)."""
        if np.abs(axes - self._paired_for).max() > _TURN:
            self._pair(axes)
        asked = point.tobytes(), vehicles.tobytes(), panels.tobytes(), axes.tobytes()
        if asked[:2] != self._asked[:2]:
            self._move(point, vehicles)
        if asked != self._asked:
            self._reflected = self._by_panels(point, panels, axes)
        self._asked = asked
        return self._direct, self._reflected

    def direct(self, point: FloatArray, vehicles: FloatArray) -> Array:
        """(F,) by no panel."""
        others = vehicles[~over(point, vehicles)]  # the one that carries the antenna hides nothing
        wavelength = self._site.radio.wavelength
        length = np.maximum(np.linalg.norm(self._direct_images - point, axis=1), wavelength)
        factor = self._direct_factors * self._direct_stretches.passed(others, target=point)
        gain = factor * wavelength / (4 * np.pi * length) * phasor(length / -wavelength)
        direct: Array = gain @ delayed(length, self._tones)
        return direct

    def _pair(self, axes: FloatArray) -> None:
        """Choose the pairs of paths that matter to panels with about these `axes`."""
        site, travel = self._site, self._slides.reach / 2
        factors = [shaded_factors(site, paths, axes) for paths in self._legs]
        incoming, outgoing = (
            replace(paths, factor=np.abs(shaded).max(axis=2))
            for paths, shaded in zip(self._legs, factors, strict=True)
        )
        reach, turn = (travel, travel + REACH / 2), _TURN * any(site.ceiling.heads)
        self._pairs = pairs = Pairs.strongest(
            incoming, outgoing, axes, site.atoms, reach, self._dropped, turn
        )
        legs = (pairs.incoming, incoming), (pairs.outgoing, outgoing)
        self._images = [side.pick(paths.images()) for side, paths in legs]
        self._factors = pairs.incoming.pick(factors[0]), pairs.outgoing.pick(factors[1])
        self._mirror = pairs.outgoing.pick(outgoing.mirror)
        wavelength = site.radio.wavelength
        self._stretches = [
            Stretches(
                paths.source[0], side.pick(paths.turns), paths.targets[side.panel], wavelength
            )
            for side, paths in legs
        ]
        self._paired_for, self._asked = axes.copy(), ()

    def _move(self, point: FloatArray, vehicles: FloatArray) -> None:
        """What depends on the point and the vehicles, and not on the panels."""
        self._passed = [
            self._stretches[0].passed(vehicles),
            self._stretches[1].passed(vehicles[~over(point, vehicles)], source=point),
        ]
        self._direct = self.direct(point, vehicles)

    def _by_panels(self, point: FloatArray, panels: FloatArray, axes: FloatArray) -> Array:
        pairs = self._pairs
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
