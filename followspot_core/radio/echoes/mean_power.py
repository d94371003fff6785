"""The mean power of a hall's echoes.

From the access point, the first bounces by floor, roof and walls are taken one by one, and all
later echoes from rays that are launched through the hall.

Between other points, reverberation follows room electromagnetics (Andersen and others, 2007).
Mirror sources fill space at one to each hall's volume V, and each bounce keeps a share g of the
power. What arrives later than the straight ray over a distance d then adds up to

    wavelength^2 D / (8 pi V) exp(-d / D),    with Eyring's decay length D = -4 V / (S ln g).

The 8 counts the half that a diffuse field has in the other polarisation.
"""

import numpy as np

from followspot_core.arrays import Array, BoolArray, FloatArray
from followspot_core.radio.echoes.field import echo_field
from followspot_core.radio.echoes.hall import Hall, concrete_reflectance
from followspot_core.radio.echoes.relief import walled_off
from followspot_core.site import Site
from followspot_core.site.schema import Point3

_COSINES = (np.arange(64) + 0.5) / 64
_SKIN = 1e-3  # metres; keeps an antenna off the surface that mirrors it
_LEAST = 1e-3  # of the reverberation, where no launched ray happens to come


class Echoes:
    """Mean power gains between isotropic, upright antennas. Obstacles count as metal.

    Rays are launched from `drawn_at` if it is given, so that worlds whose access points differ by
    centimetres can share them.
    """

    def __init__(self, site: Site, drawn_at: Point3 | None = None) -> None:
        self._radio, self._source = site.radio, np.array(site.radio.source, float)
        self._hall = hall = Hall.of(site)
        self._metal, self._walled = hall.metal_roof, hall.walled
        x, y, z = drawn_at or site.radio.source
        self._launch = hall, (x, y, z), site.radio.frequency_hz
        self._low, self._high = np.array(hall.origin), np.add(hall.origin, hall.size)
        self._volume, self.decay_length = self._eyring()
        # Each mirror is a plane across an axis: floor, roof, then the walls.
        self._axes = np.array([2, 2, 0, 0, 1, 1][: 6 if self._walled else 2])
        is_high = np.arange(len(self._axes)) % 2
        self._planes = np.where(is_high, self._high[self._axes], self._low[self._axes])

    def _eyring(self) -> tuple[float, float]:
        """The free volume, and the metres over which reverberation falls by a factor of e."""
        (length, width, height), boxes = self._hall.size, self._hall.boxes
        boxes = boxes[((boxes[:, :2] > 0) & (boxes[:, :2] < (length, width))).all(axis=1)]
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

    def later(self, points: FloatArray) -> FloatArray:
        """(S,) all of the access point's echoes at `points` (S, 3) but its `bounces`."""
        least = _LEAST * self.diffuse(np.linalg.norm(points - self._source, axis=1))
        power: FloatArray = echo_field(*self._launch).at(points) + least
        return power

    def walled_off(self, points: FloatArray) -> BoolArray:
        """(S,) whether no ray from the access point can come to `points` (S, 3)."""
        return walled_off(self._hall, self._launch[1], points)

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
