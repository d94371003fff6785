"""Fading that is continuous in space: seeded sums of plane waves (Clarke's model in 3D).

Each path has its own field of unit mean power. Two points d apart are correlated by
sin(k d) / (k d), whether it is the receiver or the panel that moves. Under `factory` each wave
has its own delay, drawn from an exponential profile, so the field also fades across the band.
"""

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.radio.aperture import phasor
from followspot_core.radio.echoes import delay_spread, has_echoes
from followspot_core.radio.path_loss import factory_shadowing_db
from followspot_core.site import Site

_DIRECT_WAVES = 64
_PANEL_WAVES = 16  # fewer, since the receiver hears many panels' fields added up
_CARRIER = np.zeros(1)
_SHADOWING_WAVES = 32
_SHADOWING_DISTANCE = 10.0  # metres over which slow shadowing decorrelates


class Fading:
    """One draw of everything about a site's channel that geometry does not tell."""

    def __init__(self, site: Site, rng: np.random.Generator, tones: FloatArray = _CARRIER) -> None:
        radio, shape = site.radio, (site.ceiling.zone_count, _PANEL_WAVES)
        self._direct = directions(rng, (_DIRECT_WAVES,)) / radio.wavelength
        self._direct_phase = rng.random(_DIRECT_WAVES)
        self._arriving = directions(rng, shape) / radio.wavelength
        self._leaving = directions(rng, shape) / radio.wavelength
        self._panel_phase = rng.random(shape)
        self._slow = rng.normal(size=(_SHADOWING_WAVES, 2)) / (2**0.5 * np.pi * _SHADOWING_DISTANCE)
        self._slow_phase = rng.random(_SHADOWING_WAVES)
        case = "clear" if radio.direct_path == "clear" else radio.clutter
        # In a building, a clear path's shadows are those of its obstacles.
        shadowed = radio.model == "factory" and not (case == "clear" and has_echoes(site))
        self._slow_db = factory_shadowing_db(case) if shadowed else 0.0
        spread = delay_spread(site)
        tones = tones if spread else _CARRIER
        self._direct_spectra = phasor(-rng.exponential(spread, (_DIRECT_WAVES, 1)) * tones)
        self._panel_spectra = phasor(-rng.exponential(spread, (*shape, 1)) * tones)

    def direct_over(self, points: FloatArray) -> Array:
        """(S, F), or (S, 1) where all tones fade alike."""
        waves = phasor(points @ self._direct.T + self._direct_phase)
        field: Array = waves @ self._direct_spectra * _DIRECT_WAVES**-0.5
        return field

    def reflected_over(self, points: FloatArray, panels: FloatArray) -> Array:
        """(S, F or 1, M, L)."""
        turns = (points @ self._arriving.reshape(-1, 3).T).reshape(-1, *self._panel_phase.shape)
        leaving = phasor(panels @ self._leaving.transpose(0, 2, 1))
        return summed_waves(phasor(turns + self._panel_phase), leaving, self._panel_spectra)

    def slow(self, points: FloatArray) -> FloatArray:
        """(S,) log-normal shadowing of the direct path, as amplitude factors."""
        waves = np.cos(2 * np.pi * (points[:, :2] @ self._slow.T + self._slow_phase))
        level_db = self._slow_db * waves.sum(axis=1) * (2 / _SHADOWING_WAVES) ** 0.5
        factor: FloatArray = 10 ** (level_db / 20)
        return factor


def summed_waves(arriving: Array, leaving: Array, spectra: Array) -> Array:
    """(S, F, M, L) of unit power, from K waves a panel.

    Their phasors are `arriving` (S, M, K), `leaving` (S or 1, M, L, K) and `spectra` (M, K, F).
    """
    (count, zones, waves), slots = arriving.shape, leaving.shape[2]
    if len(leaving) == 1:
        both = leaving[0].swapaxes(1, 2)[..., None] * spectra[:, :, None]
        field = arriving.swapaxes(0, 1) @ both.reshape(zones, waves, -1)
    else:
        field = (arriving[:, :, None] * leaving).swapaxes(0, 1).reshape(zones, -1, waves) @ spectra
    field = field.reshape(zones, count, slots, spectra.shape[2]).transpose(1, 3, 0, 2)
    summed: Array = field * waves**-0.5
    return summed


def directions(rng: np.random.Generator, shape: tuple[int, ...]) -> FloatArray:
    vectors = rng.normal(size=(*shape, 3))
    units: FloatArray = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
    return units
