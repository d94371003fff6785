"""The shadows that vehicles and panels cast on traced paths, since neither is in the scene."""

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.kinematics import Slides
from followspot_core.radio.shadows.blockage import transmission
from followspot_core.radio.shadows.shading import panel_shading
from followspot_core.site import Site
from followspot_core.tracing.paths import TracedPaths


def shaded_factors(site: Site, paths: TracedPaths, axes: FloatArray) -> Array:
    """(M, K, L) the factors of `paths` to panels with `axes`, past the others, at each slot."""
    images = paths.images().swapaxes(0, 1)[:, None]
    ceiling, slots = site.ceiling, site.ceiling.slot_positions
    # Heads are shaded anew as they turn, so on a short slide one shadow serves all their slots.
    alike = any(ceiling.heads) and Slides(site).is_short
    starts = ceiling.centres[None] if alike else slots.swapaxes(0, 1)
    factors = paths.factor[..., None] * panel_shading(site, images, starts, axes).transpose(2, 0, 1)
    return np.broadcast_to(factors, (*paths.factor.shape, slots.shape[1]))


class Stretches:
    """The straight stretches of n paths from `source` (3,) by `turns` to `targets` (n, 3)."""

    def __init__(
        self, source: FloatArray, turns: Array, targets: FloatArray, wavelength: float
    ) -> None:
        self._count, self._wavelength = len(turns), wavelength
        corners = np.empty((len(turns), turns.shape[1] + 2, 3))
        corners[:, 0], corners[:, -1] = source, targets
        corners[:, 1:-1] = turns + targets[:, None]
        last = turns.any(axis=2).sum(axis=1)
        self._path, step = np.nonzero(np.arange(turns.shape[1] + 1) <= last[:, None])
        self._starts, self._ends = corners[self._path, step], corners[self._path, step + 1]
        self._first, self._last = step == 0, step == last[self._path]
        # A screen two Fresnel radii from a ray does nothing to it.
        reach = np.sqrt(wavelength * np.linalg.norm(self._ends - self._starts, axis=1))[:, None]
        self._low = np.minimum(self._starts, self._ends) - reach
        self._high = np.maximum(self._starts, self._ends) + reach

    def passed(
        self,
        vehicles: FloatArray,
        source: FloatArray | None = None,
        target: FloatArray | None = None,
    ) -> Array:
        """(n,) amplitude factors past `vehicles` (B, 6), with an end moved a little if given."""
        passed = np.ones(self._count, np.float32)
        if not len(vehicles):
            return passed
        radius = np.hypot(vehicles[:, 3], vehicles[:, 4]) / 2
        near = self._low[:, 2, None] < vehicles[:, 5]
        for axis in (0, 1):
            near &= self._low[:, axis, None] < vehicles[:, axis] + radius
            near &= self._high[:, axis, None] > vehicles[:, axis] - radius
        moves = (self._first & (source is not None)) | (self._last & (target is not None))
        rows = np.flatnonzero(near.any(axis=1) | moves)
        if len(rows):
            starts, ends = self._starts[rows], self._ends[rows]
            if source is not None:
                starts[self._first[rows]] = source
            if target is not None:
                ends[self._last[rows]] = target
            each = transmission(starts, ends[:, None], vehicles[None], self._wavelength)
            np.multiply.at(passed, self._path[rows], each[:, 0])
        return passed
