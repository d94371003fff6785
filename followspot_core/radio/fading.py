"""Fading that is continuous in space: seeded sums of plane waves (Clarke's model in 3D).

Each path has its own field of unit mean power. Two points d apart are correlated by
sin(k d) / (k d), whether it is the receiver or the panel that moves.
"""

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.radio.aperture import Array, phasor
from followspot_core.radio.model import Paths
from followspot_core.radio.path_loss import factory_shadowing_db
from followspot_core.site import Site

_DIRECT_WAVES = 64
_PANEL_WAVES = 16  # fewer, since the receiver hears many panels' fields added up
_SHADOWING_WAVES = 32
_SHADOWING_DISTANCE = 10.0  # metres over which slow shadowing decorrelates


class Fading:
    """One draw of everything about a site's channel that geometry does not tell."""

    def __init__(self, site: Site, rng: np.random.Generator) -> None:
        radio, shape = site.radio, (site.ceiling.zone_count, _PANEL_WAVES)
        self._direct = _directions(rng, (_DIRECT_WAVES,)) / radio.wavelength
        self._direct_phase = rng.random(_DIRECT_WAVES)
        self._arriving = _directions(rng, shape) / radio.wavelength
        self._leaving = _directions(rng, shape) / radio.wavelength
        self._panel_phase = rng.random(shape)
        self._slow = rng.normal(size=(_SHADOWING_WAVES, 2)) / (2**0.5 * np.pi * _SHADOWING_DISTANCE)
        self._slow_phase = rng.random(_SHADOWING_WAVES)
        case = "clear" if radio.direct_path == "clear" else radio.clutter
        self._slow_db = factory_shadowing_db(case) if radio.model == "factory" else 0.0

    def apply(self, paths: Paths, points: FloatArray, panels: FloatArray) -> tuple[Array, Array]:
        """True gains (S,) and (S, M, L), given the model's `paths` for these points and panels."""
        direct = (paths.direct + paths.direct_spread * self.direct(points)) * self.slow(points)
        return direct, paths.reflected + paths.reflected_spread * self.reflected(points, panels)

    def direct(self, points: FloatArray) -> Array:
        """(S,) at `points` (S, 3)."""
        waves = phasor(points @ self._direct.T + self._direct_phase)
        field: Array = waves.sum(axis=1) * _DIRECT_WAVES**-0.5
        return field

    def reflected(self, points: FloatArray, panels: FloatArray) -> Array:
        """(S, M, L) at `points` (S, 3), by way of `panels` (S or 1, M, L, 3)."""
        turns = (points @ self._arriving.reshape(-1, 3).T).reshape(-1, *self._panel_phase.shape)
        arriving = phasor(turns + self._panel_phase)
        leaving = phasor(panels @ self._leaving.transpose(0, 2, 1))
        field: Array = np.einsum("...lk,...k->...l", leaving, arriving) * _PANEL_WAVES**-0.5
        return field

    def slow(self, points: FloatArray) -> FloatArray:
        """(S,) log-normal shadowing of the direct path, as amplitude factors."""
        waves = np.cos(2 * np.pi * (points[:, :2] @ self._slow.T + self._slow_phase))
        level_db = self._slow_db * waves.sum(axis=1) * (2 / _SHADOWING_WAVES) ** 0.5
        factor: FloatArray = 10 ** (level_db / 20)
        return factor


def _directions(rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
    vectors = rng.normal(size=(*shape, 3))
    units: FloatArray = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return units
