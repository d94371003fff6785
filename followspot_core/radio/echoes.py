"""The power that comes round by a building's floor, roof and walls.

Reverberation follows room electromagnetics (Andersen and others, 2007). Mirror sources fill space
at one to each hall's volume V, and each bounce keeps a share g of the power. What arrives later
than the straight ray over a distance d then adds up to

    wavelength^2 D / (8 pi V) exp(-d / D),    with Eyring's decay length D = -4 V / (S ln g).

The 8 counts the half that a diffuse field has in the other polarisation. In a wide, low hall a few
grazing bounces outlast that law, so the direct path's first bounces are added one by one.
"""

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.site import Site

_VACUUM_PERMITTIVITY = 8.8541878e-12
_COSINES = (np.arange(64) + 0.5) / 64
_SKIN = 1e-3  # metres; keeps an antenna off the surface that mirrors it


def has_echoes(site: Site) -> bool:
    """Only `factory` has them, and only under a building's roof."""
    return site.radio.model == "factory" and bool(site.building and site.building.height)


def delay_spread(site: Site) -> float:
    """Seconds, RMS, of scattered power: 3GPP TR 38.901's law for a factory with no line of sight.

    It depends on the hall's volume over its surface. `paper` has none.
    """
    if site.radio.model == "paper":
        return 0.0
    length, width, height = _hall(site)
    ratio = length * width * height / (2 * (length * width + (length + width) * height))
    return float((30 * ratio + 32) * 10**-9.44)


def _hall(site: Site) -> tuple[float, float, float]:
    building, ceiling = site.building, site.ceiling
    length, width = (building and building.size) or ceiling.size
    return length, width, (building and building.height) or ceiling.height


def concrete_reflectance(cosine: FloatArray, frequency_hz: float) -> tuple[FloatArray, FloatArray]:
    """Fresnel's shares of power, TE and TM, for thick concrete as ITU-R P.2040 has it."""
    conductivity = 0.0462 * (frequency_hz / 1e9) ** 0.7822
    permittivity = 5.24 - 1j * conductivity / (2 * np.pi * frequency_hz * _VACUUM_PERMITTIVITY)
    root = np.sqrt(permittivity - 1 + cosine**2)
    te, tm = (np.abs((c - root) / (c + root)) ** 2 for c in (cosine, permittivity * cosine))
    return te, tm


class Echoes:
    """Mean power gains between isotropic, upright antennas. Obstacles count as metal."""

    def __init__(self, site: Site) -> None:
        self._radio, self._source = site.radio, np.array(site.radio.source, float)
        self._metal = bool(site.building and site.building.roof == "metal")
        self._walled = bool(site.building and site.building.size)
        self._low = np.array([*site.ceiling.origin, 0.0])
        self._high = self._low + _hall(site)
        self._volume, self.decay_length = self._eyring(site)
        # Each mirror is a plane across an axis: floor, roof, then the walls.
        self._axes = np.array([2, 2, 0, 0, 1, 1][: 6 if self._walled else 2])
        is_high = np.arange(len(self._axes)) % 2
        self._planes = np.where(is_high, self._high[self._axes], self._low[self._axes])

    def _eyring(self, site: Site) -> tuple[float, float]:
        """The free volume, and the metres over which reverberation falls by a factor of e."""
        length, width, height = _hall(site)
        boxes = site.fixed_boxes
        boxes = boxes[
            ((boxes[:, :2] > self._low[:2]) & (boxes[:, :2] < self._high[:2])).all(axis=1)
        ]
        floor, walls = length * width, 2 * (length + width) * height
        footprints, tops = boxes[:, 3] * boxes[:, 4], np.minimum(boxes[:, 5], height)
        # Boxes may overlap, so their sum is held to what leaves a hall to walk in.
        covered = min(footprints.sum(), 0.9 * floor)
        volume = max(floor * height - float(footprints @ tops), 0.1 * floor * height)
        sides = 2 * (boxes[:, 3] + boxes[:, 4]) @ tops
        both = np.mean(concrete_reflectance(_COSINES, self._radio.frequency_hz), axis=0)
        absorbed = 1 - np.average(both, weights=_COSINES)  # Lambert's law weighs the angles
        concrete = floor - covered + floor * (not self._metal) + walls * self._walled
        surface = 2 * floor + walls + sides
        lost = (concrete * absorbed + walls * (not self._walled)) / surface
        return float(volume), float(-4 * volume / (surface * np.log1p(-lost)))

    def diffuse(self, distance: Array) -> Array:
        """Reverberation between antennas `distance` metres apart."""
        level = self._radio.wavelength**2 * self.decay_length / (8 * np.pi * self._volume)
        power: Array = level * np.exp(-distance.astype(float) / self.decay_length)
        return power

    def bounces(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Where (S, K, 3) the access point's rays to `points` bounce, and their power (S, K)."""
        mirrors, axes = np.arange(len(self._axes)), self._axes
        low, high = self._low + _SKIN, self._high - _SKIN
        if not self._walled:
            low[:2], high[:2] = -np.inf, np.inf
        source, points = np.clip(self._source, low, high), np.clip(points, low, high)
        images = np.tile(source, (len(mirrors), 1))
        images[mirrors, axes] = 2 * self._planes - source[axes]
        rays = points[:, None] - images
        across, lengths = rays[:, mirrors, axes], np.linalg.norm(rays, axis=2)
        places = images + rays * ((self._planes - images[mirrors, axes]) / across)[..., None]
        te, tm = concrete_reflectance(np.abs(across) / lengths, self._radio.frequency_hz)
        kept = np.where(axes == 2, tm, te)
        if self._metal:
            kept[:, 1] = 1
        return places, kept * (self._radio.wavelength / (4 * np.pi * np.maximum(lengths, 1))) ** 2
