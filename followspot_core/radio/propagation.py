"""All that the site file predicts of the channel: the model, with its shadows and echoes."""

import dataclasses

import numpy as np

from followspot_core.arrays import Array, BoolArray, FloatArray
from followspot_core.kinematics import Slides
from followspot_core.radio import path_loss
from followspot_core.radio.echoes import Echoes, has_echoes
from followspot_core.radio.model import ChannelModel, Paths
from followspot_core.radio.shadows.blockage import NO_VEHICLES, Blockage, Shadows
from followspot_core.radio.shadows.shading import panel_shading
from followspot_core.site import Site
from followspot_core.site.schema import Point3

_NEAREST_VEHICLES = 5  # that may shadow a receiver's reflected paths
_SMALL_GRID = 1.0  # metres; one shadow then serves all of a zone's slots
_THROUGH_WALLS = 0.01  # of any path's amplitude, to a point that is walled off


def modelled_zones(site: Site) -> BoolArray:
    """(M,) False for MEMS zones, whose slots are drive points that geometry says nothing of."""
    return np.array([s.protocol != "mems" for s in site.zone_stages])


class Propagation:
    """For the link to the site's access point; see `Site.for_link`.

    `grid` (1, M, L, 2) is the offsets of every slot. `drawn_at` is as in `Echoes`.
    """

    def __init__(self, site: Site, drawn_at: Point3 | None = None) -> None:
        self._site, self._source = site, np.array(site.radio.source, float)
        self._model, self._blockage = ChannelModel(site), Blockage(site)
        self._echoes = Echoes(site, drawn_at) if has_echoes(site) else None
        if self._echoes and site.radio.direct_path == "clear":
            self._echoes.later(self._source[None])  # now, and not in a planner's first step
        self._unmodelled = ~modelled_zones(site)
        self._slides, slots = Slides(site), site.ceiling.slot_positions[None]
        self._centres = slots.mean(axis=2, keepdims=True)
        self._last_shading: tuple[FloatArray, Array] = np.empty(0), np.empty(0)
        self.small_grid = max(site.ceiling.span) <= _SMALL_GRID
        self.grid = self._slides.offsets(slots)

    def paths(
        self,
        points: FloatArray,
        offsets: FloatArray,
        boxes: FloatArray,
        axes: FloatArray | None = None,
    ) -> tuple[Paths, Shadows]:
        """For `points` (S, 3), panels at `offsets` (S or 1, M, L, 2), and vehicles (S, B, 6).

        The panels have `axes` (S or 1, M, 3, 3), or else those at which they rest.

        It takes the short cuts that a planner can afford. The shadows are of each path's whole
        power, echoes included, so their ratio at two moments says how that path has changed.
        """
        panels = self._slides.positions(offsets)
        ends = self._centres if self.small_grid else panels
        paths, shadows = self._compose(points, panels, axes, ends, boxes, _NEAREST_VEHICLES)
        paths.reflected[:, self._unmodelled] = 0
        return paths, shadows

    def sightlines(self, points: FloatArray) -> tuple[FloatArray, Array]:
        """The power gain (S,) at `points` with no panels or vehicles, and the amplitude factors
        (S, M) by which obstacles shadow the way there by each panel."""
        nobody, most = NO_VEHICLES.repeat(len(points), axis=0), _NEAREST_VEHICLES
        direct, incoming, outgoing = self._blockage.legs(points, self._centres, nobody, most)
        one = self._model.paths(points, self._centres[:, :1], self._site.ceiling.axes[None, :1])
        echo = (one.direct_spread * direct) ** 2
        if self._site.radio.model != "paper":
            echo = self._direct_echo(one, points, direct, nobody, most)[0]
        return np.abs(one.direct * direct) ** 2 + echo, (incoming * outgoing)[..., 0]

    def exact(
        self,
        points: FloatArray,
        panels: FloatArray,
        boxes: FloatArray,
        axes: FloatArray | None = None,
    ) -> Paths:
        """For panels at `panels` (S or 1, M, L, 3), with every slot's own shadow of every box."""
        return self._compose(points, panels, axes, panels, boxes, None)[0]

    def _compose(
        self,
        points: FloatArray,
        panels: FloatArray,
        axes: FloatArray | None,
        ends: FloatArray,
        boxes: FloatArray,
        most: int | None,
    ) -> tuple[Paths, Shadows]:
        """Shadows and echoes are worked out for `ends`: the panels, or their grids' centres."""
        direct, incoming, outgoing = self._blockage.legs(points, ends, boxes, most)
        let_in = np.ones(1, np.float32)
        if self._echoes and (shut := self._echoes.walled_off(points)).any():
            let_in = np.where(shut, _THROUGH_WALLS, 1).astype(np.float32)
            direct, outgoing = direct * let_in, outgoing * let_in[:, None, None]
        if not self._site.ceiling.flat:
            incoming = incoming * self._incoming_shading(ends, axes)
            outgoing = outgoing * self._shading(points[:, None, None], ends, axes)
        shadows = Shadows(direct, outgoing * incoming)
        bare = self._model.paths(points, panels, axes)
        paths = bare.shadowed(shadows)
        if self._site.radio.model == "paper":
            return paths, shadows

        echo, open_echo = self._direct_echo(bare, points, direct, boxes, most)
        echo = echo * let_in**2
        paths = dataclasses.replace(paths, direct_spread=np.sqrt(echo))
        steady = np.abs(bare.direct) ** 2
        direct = np.sqrt((steady * direct**2 + echo) / (steady + open_echo))
        if self._echoes is None:
            return paths, Shadows(direct, shadows.reflected)

        before, after, twice = self._leg_echoes(self._echoes, points, ends, axes)
        steady = np.abs(bare.reflected) ** 2
        steady = steady if ends is panels else steady.mean(axis=2, keepdims=True)
        whole = steady + before + after + twice
        # A panel's echoes come into a shadow no more easily than the access point's own.
        reached = np.minimum(echo / (self._echoes.diffuse(bare.direct_length) + 1e-300), 1)
        after, twice = (part * reached[:, None, None] for part in (after, twice))
        before, after = before * outgoing**2, after * incoming**2 + twice
        spread = np.sqrt(before + after).astype(np.float32)
        paths = dataclasses.replace(
            paths,
            reflected_spread=paths.reflected_spread + spread,
            leg_echoes=(np.sqrt(before).astype(np.float32), np.sqrt(after).astype(np.float32)),
        )
        reflected = (steady * shadows.reflected**2 + before + after) / (whole + 1e-300)
        return paths, Shadows(direct, np.sqrt(reflected))

    def _incoming_shading(self, ends: FloatArray, axes: FloatArray | None) -> Array:
        if axes is not None:
            return self._shading(self._source, ends, axes)
        if not np.array_equal(ends, self._last_shading[0]):
            self._last_shading = ends.copy(), self._shading(self._source, ends, None)
        return self._last_shading[1]

    def _shading(self, points: FloatArray, ends: FloatArray, axes: FloatArray | None) -> Array:
        axes = None if axes is None else axes[:, None]
        return panel_shading(self._site, points, ends.swapaxes(1, 2), axes).swapaxes(1, 2)

    def _direct_echo(
        self, bare: Paths, points: FloatArray, shadow: Array, boxes: FloatArray, most: int | None
    ) -> tuple[Array, Array]:
        """(S,) scattered power of the direct path: as it is, and with nothing in the way."""
        radio, own = self._site.radio, bare.direct_spread**2
        if self._echoes is None:
            # What a shadow takes comes round as 3GPP measured it behind clutter.
            far = np.maximum(bare.direct_length, 1)
            round_about = path_loss.factory_blocked(far, radio.frequency_hz, radio.clutter) ** 2
            return own * shadow**2 + round_about * (1 - shadow**2), own
        if radio.direct_path == "blocked":
            # The clutter law was measured with its echoes.
            either = np.maximum(own, self._echoes.diffuse(bare.direct_length))
            return either, either
        later = self._echoes.later(points)
        places, power = self._echoes.bounces(points)
        passed = self._blockage.by_way_of(points, places, boxes, most) ** 2
        return later + (power * passed).sum(axis=1), later + power.sum(axis=1)

    def _leg_echoes(
        self, echoes: Echoes, points: FloatArray, ends: FloatArray, axes: FloatArray | None
    ) -> tuple[Array, Array, Array]:
        """Unshadowed power by way of each panel, with echoes before it, after it, and on both legs.

        A panel shows an antenna the diffuse field in the share of the sphere that it fills.
        """
        site, legs = self._site, self._model.legs(points, ends, axes)
        area = site.panel_size[0] * site.panel_size[1]
        echo_in, echo_out = (echoes.diffuse(leg.distance) for leg in legs)
        seen_in, seen_out = (
            np.minimum(area * leg.cosine * leg.front * leg.inverse**2 / (4 * np.pi), 0.5)
            for leg in legs
        )
        twice = echo_in * echo_out * (np.pi * area / site.radio.wavelength**2)
        return echo_in * seen_out, echo_out * seen_in, twice
