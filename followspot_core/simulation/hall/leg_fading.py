"""The fading of echoes that reach a receiver by way of a panel.

A panel is a window onto the hall's echoes. On the leg that has them, it picks those near the mirror
image of its other leg, within its beam. So all of a panel's slots see one narrow bundle of waves:
the phase turns with the panel's travel along its normal, and the bundle changes only over about a
panel's width.
"""

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.radio.aperture import phasor
from followspot_core.simulation.hall.fading import directions, summed_waves
from followspot_core.site import Site

_WAVES = 12
# Two apertures a distance x apart share 1 - x / width of their field. A Gaussian with this many
# cycles to a width has the same half-way point.
_BEAM = 0.375


class LegFading:
    """Fields (S, F, M, L) of unit mean power, at `tones` (F,) and with a `delay_spread`."""

    def __init__(
        self, site: Site, rng: np.random.Generator, tones: FloatArray, delay_spread: float
    ) -> None:
        ceiling, shape = site.ceiling, (site.ceiling.zone_count, _WAVES)
        self._wavelength, self._source = site.radio.wavelength, np.array(site.radio.source)
        self._centres, self._normals = ceiling.centres, ceiling.axes[:, 2]
        edges, size = ceiling.axes[:, :2], np.array(site.panel_size)
        self._bundles = (rng.normal(size=(2, *shape, 2)) * _BEAM / size) @ edges
        self._spots = ((rng.random((*shape, 2)) - 0.5) * size / self._wavelength) @ edges
        self._arriving = directions(rng, shape) / self._wavelength
        delays = rng.exponential(delay_spread, (2, *shape, 1))
        self._spectra = phasor(rng.random(delays.shape) - delays * tones)

    def before(
        self, points: FloatArray, panels: FloatArray, axes: FloatArray | None = None
    ) -> Array:
        """Echoes from the access point, which the panel sends straight to `points` (S, 3)."""
        away = points[:, None] - self._centres
        distance = np.linalg.norm(away, axis=2, keepdims=True) + 1e-9
        # The receiver's direction sets the phase of each spot on the panel.
        turns = np.einsum("smx,mkx->smk", away / distance, self._spots)
        return self._field(0, turns - distance / self._wavelength, away / distance, panels, axes)

    def after(
        self, points: FloatArray, panels: FloatArray, axes: FloatArray | None = None
    ) -> Array:
        """The access point's straight ray, which the panel sends off to echo round to `points`."""
        away = self._source - self._centres
        towards = away / (np.linalg.norm(away, axis=1, keepdims=True) + 1e-9)
        turns = (points @ self._arriving.reshape(-1, 3).T).reshape(len(points), -1, _WAVES)
        return self._field(1, turns, towards[None], panels, axes)

    def _field(
        self,
        leg: int,
        turns: FloatArray,
        straight: FloatArray,
        panels: FloatArray,
        axes: FloatArray | None,
    ) -> Array:
        """`turns` (S, M, K) are the waves' phases, and `straight` (S or 1, M, 3) the other leg."""
        travel = panels - self._centres[:, None]
        leaving = phasor(travel @ self._bundles[leg].transpose(0, 2, 1))
        normals = self._normals if axes is None else axes[..., 2, :]
        cosine = (straight * normals).sum(axis=2, keepdims=True)
        forward = np.einsum("...lx,...x->...l", travel, normals)
        mirrored = phasor(2 * cosine * forward / self._wavelength)
        field: Array = summed_waves(phasor(turns), leaving, self._spectra[leg]) * mirrored[:, None]
        return field
