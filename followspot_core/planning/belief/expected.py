"""The channel that the planner expects: the model, corrected by the estimate of each place."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from followspot_core.arrays import Array, ComplexArray, FloatArray, IntArray
from followspot_core.kinematics import Slides
from followspot_core.learning.mounts import Sighting, mean_phasors
from followspot_core.placement.objective import mean_power
from followspot_core.planning.belief.estimate import ChannelEstimate, ModelFit, fit, unplaced_fit
from followspot_core.planning.horizon import Horizon
from followspot_core.planning.traffic import Snapshot
from followspot_core.radio.aperture import phasor
from followspot_core.radio.band import tones
from followspot_core.radio.propagation import Propagation, modelled_zones
from followspot_core.radio.shadows.blockage import Shadows
from followspot_core.site import Site
from followspot_core.site.radio import SPEED_OF_LIGHT

_MOST_RECOVERY = 10.0  # a path measured in deep shadow is mostly noise, so do not scale it far up


@dataclass(frozen=True, eq=False)
class Expected:
    """Mean gains `direct` (S, F) and `reflected` (S, F, M, L) at the band's tones.

    On top come powers of unknown phase: `unknown` (S,), and while learning each slot's `spread`
    (S, M, L). `bare` (S,) is the power without panels, and `disturbance` (S,) the share of a
    sample's estimate that new shadows have changed.
    """

    direct: ComplexArray
    reflected: ComplexArray
    unknown: FloatArray
    spread: FloatArray | None
    bare: FloatArray
    disturbance: FloatArray

    def power_under(self, slots: IntArray) -> FloatArray:
        """(S,) mean power under a placement (M,)."""
        zones = np.arange(len(slots))
        spread = 0.0 if self.spread is None else self.spread[:, zones, slots].sum(axis=1)
        power: FloatArray = mean_power(self.direct, self.reflected, slots) + self.unknown + spread
        return power


class Belief:
    """With `sightings`, which gives what is known of the mounts, it doubts the drawing's phases."""

    def __init__(
        self,
        site: Site,
        propagation: Propagation,
        sightings: Callable[[], Sequence[Sighting]] | None = None,
    ) -> None:
        self._site, self._propagation, self._sightings = site, propagation, sightings
        self._modelled, self._slides = modelled_zones(site), Slides(site)
        self._fits: WeakKeyDictionary[ChannelEstimate, ModelFit] = WeakKeyDictionary()
        self.tones = tones(site)

    def expect(self, horizon: Horizon, offsets: FloatArray, traffic: Snapshot) -> Expected:
        """For the horizon's samples, with panels at `offsets` (S or 1, M, L, 2)."""
        times, moment = np.unique(horizon.ahead, return_inverse=True)
        _, firsts = np.unique(horizon.owners, return_index=True)
        boxes = traffic.boxes(times, horizon.points[firsts])[moment]
        own = np.array([traffic.index.get(r.name, -1) for r in horizon.served])[horizon.owners]
        boxes[np.nonzero(own >= 0)[0], own[own >= 0], 5] = 0
        paths, shadows = self._propagation.paths(horizon.points, offsets, boxes)
        if any(receiver.attention is not None for receiver in horizon.served):
            # A head that looks elsewhere is like a panel in shadow.
            whole = np.ones(offsets.shape[1])
            each = [whole if r.attention is None else r.attention for r in horizon.served]
            attention = np.array(each)[horizon.owners, :, None]
            paths = paths.shadowed(Shadows(np.ones(1), attention))
            shadows = Shadows(shadows.direct, shadows.reflected * attention)
        # One tone until the end, but for the direct path: delays are counted from its own.
        result = Expected(
            paths.direct.astype(complex)[:, None].repeat(len(self.tones), axis=1),
            paths.reflected.astype(complex),
            paths.scattered_power.astype(float),
            None if self._sightings is None else np.zeros(paths.reflected.shape),
            (np.abs(paths.direct) ** 2 + paths.direct_spread**2).astype(float),
            np.zeros(len(own)),
        )
        wideband, drawn = np.ones(len(own)), np.ones(len(own), bool)
        for rows, estimate in horizon.estimates:
            slots = self._slides.nearest_slots(offsets if len(offsets) == 1 else offsets[rows])
            now = Shadows(shadows.direct[rows], shadows.reflected[rows])
            self._correct(result, rows, estimate, slots, now, horizon.points[rows])
            wideband[rows], drawn[rows] = self.fit(estimate).wideband, False
        if self._sightings is not None and result.spread is not None:
            sightings = self._sightings()
            for owner in np.unique(horizon.owners[drawn]):
                mine = drawn & (horizon.owners == owner)
                powers = np.abs(paths.reflected[mine]) ** 2
                phasors = mean_phasors(
                    self._site, horizon.points[mine], powers.mean(axis=2), sightings
                )[..., None]
                result.reflected[mine] *= phasors
                result.spread[mine] = powers * (1 - np.abs(phasors) ** 2)
        reflected = result.reflected[:, None]
        if len(self.tones) > 1:
            detours = paths.reflected_length - paths.direct_length[:, None, None]
            turns = np.outer(wideband, self.tones / -SPEED_OF_LIGHT)[..., None, None]
            reflected = reflected * phasor(turns * detours.mean(axis=2, keepdims=True)[:, None])
        return Expected(
            result.direct, reflected, result.unknown, result.spread, result.bare, result.disturbance
        )

    def fit(self, estimate: ChannelEstimate) -> ModelFit:
        if estimate.point is None:
            return unplaced_fit(estimate)
        if estimate not in self._fits:
            point, grid = np.array([estimate.point], float), self._propagation.grid
            paths, shadows = self._propagation.paths(point, grid, estimate.boxes)
            self._fits[estimate] = fit(estimate, paths, shadows, self._modelled, len(self.tones))
        return self._fits[estimate]

    def _correct(
        self,
        result: Expected,
        rows: slice,
        estimate: ChannelEstimate,
        slots: Array,
        now: Shadows,
        points: FloatArray,
    ) -> None:
        """Each path's rest is scaled by how its shadow has changed since the estimate.

        The rest is fading, so away from the estimate's point it is trusted only as far as fading
        stays correlated.
        """
        fitted, trust = self.fit(estimate), np.ones(len(points))
        direct, ratio = np.ones(len(points)), np.ones((len(points), 1, 1))
        if fitted.shadows is not None:
            then = fitted.shadows.reflected[0]
            then = then if self._propagation.small_grid else _pick(then, slots)
            direct = np.minimum(
                now.direct / (fitted.shadows.direct + 1e-30), _MOST_RECOVERY
            ).astype(float)
            ratio = np.minimum(now.reflected / (then + 1e-30), _MOST_RECOVERY)
            away = np.linalg.norm(points - np.array(estimate.point), axis=1)
            trust = np.sinc(2 * away / self._site.radio.wavelength)
        constant = fitted.direct * (1 + fitted.direct_share * (direct[:, None] - 1))
        result.direct[rows] = result.direct[rows] * fitted.factors[-1] + constant * trust[:, None]
        result.reflected[rows] *= fitted.factors[:-1, None]
        result.reflected[rows] += _pick(fitted.reflected, slots) * ratio * trust[:, None, None]
        rests = (np.abs(constant) ** 2).mean(axis=1) + fitted.reflected.var(axis=1).sum()
        result.unknown[rows] = rests * (1 - trust**2) + estimate.direct_variance * direct**2
        if estimate.variance is not None and result.spread is not None:
            result.spread[rows] = _pick(estimate.variance, slots) * ratio**2
        if estimate.source != "surveyed":  # whose constant is not the direct path alone
            known = (np.abs(result.direct[rows]) ** 2).mean(axis=1)
            result.bare[rows] = known + result.unknown[rows]
        sizes, size = np.abs(estimate.reflected).max(axis=1), np.abs(estimate.direct).max()
        change = size * np.abs(direct - 1) + (np.abs(ratio - 1).max(axis=2) * sizes).sum(axis=1)
        result.disturbance[rows] = change / (size + sizes.sum() + 1e-300)


def _pick(table: Array, slots: Array) -> Array:
    """`table` (M, L) at `slots` (S, M, any)."""
    picked: Array = table[np.arange(len(table))[:, None], slots]
    return picked
