"""The mean power of an antenna's later echoes, everywhere in a hall.

The metres that rays fly in a volume, over that volume, are the flux through it. An isotropic
antenna takes wavelength^2 / (4 pi) of that. The tally is blurred over about a metre, which evens
out the rays' spacing and stands in for diffraction, but never through a box.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from followspot_core.arrays import Array, BoolArray, FloatArray
from followspot_core.radio.echoes.hall import Hall
from followspot_core.radio.echoes.launch import launch
from followspot_core.radio.echoes.relief import Relief, relief_of
from followspot_core.site.radio import SPEED_OF_LIGHT
from followspot_core.site.schema import Point3

_CELLS_A_VOXEL = 3
_MOST_LAYERS = 8  # each about a metre high
_BLUR_ROUNDS, _SHARED = 28, 0.2  # a standard deviation of 3.3 voxels


@dataclass(frozen=True, eq=False)
class EchoField:
    """Power gains `levels` in voxels of size `voxel` (3,), from `origin`."""

    origin: Point3
    voxel: FloatArray
    levels: Array

    def at(self, points: FloatArray) -> FloatArray:
        """(S,) at `points` (S, 3). Outside the hall it is as at the nearest edge."""
        from scipy import ndimage

        indices = (points - self.origin) / self.voxel - 0.5
        power: FloatArray = ndimage.map_coordinates(
            self.levels, indices.T, float, order=1, mode="nearest"
        )
        return power


@lru_cache(maxsize=16)
def echo_field(hall: Hall, source: Point3, frequency_hz: float) -> EchoField:
    relief = relief_of(hall)
    layers = min(max(round(hall.size[2]), 1), _MOST_LAYERS)
    voxel = np.array([*[_CELLS_A_VOXEL * relief.cell] * 2, hall.size[2] / layers])
    free = _free(relief, (np.arange(layers) + 0.5) * voxel[2])
    start, flown = relief.in_the_open(np.subtract(source, hall.origin)), []
    for points, metres in launch(hall, relief, start, frequency_hz):
        x, y, z = (points / voxel.astype(np.float32)[:, None]).astype(np.int32)
        flown.append(((x * free.shape[1] + y) * layers + z, metres))
    voxels, metres = map(np.concatenate, zip(*flown, strict=True))
    flux = np.bincount(voxels, metres, free.size).reshape(free.shape) / voxel.prod()
    aperture = (SPEED_OF_LIGHT / frequency_hz) ** 2 / (4 * math.pi)
    return EchoField(hall.origin, voxel, _filled(_blurred(flux * aperture, free), free))


def _free(relief: Relief, heights: FloatArray) -> BoolArray:
    """The voxels that are wholly in the hall, and over every box."""
    spare = [(0, -count % _CELLS_A_VOXEL) for count in relief.top.shape]
    top = np.pad(relief.top, spare, constant_values=np.inf)
    blocks = top.reshape(len(top) // _CELLS_A_VOXEL, _CELLS_A_VOXEL, -1, _CELLS_A_VOXEL)
    free: BoolArray = blocks.max(axis=(1, 3))[..., None] < heights
    return free


def _blurred(levels: Array, free: BoolArray) -> Array:
    """Free voxels share with their free neighbours at the same height, round after round."""
    levels = (levels * free).astype(np.float32)
    open_x = (free[1:] & free[:-1]) * np.float32(_SHARED)
    open_y = (free[:, 1:] & free[:, :-1]) * np.float32(_SHARED)
    for _ in range(_BLUR_ROUNDS):
        along_x, along_y = np.diff(levels, axis=0) * open_x, np.diff(levels, axis=1) * open_y
        levels[:-1] += along_x
        levels[1:] -= along_x
        levels[:, :-1] += along_y
        levels[:, 1:] -= along_y
    return levels


def _filled(levels: Array, free: BoolArray) -> Array:
    """An antenna in or against a box hears what the nearest free voxel at its height does."""
    from scipy import ndimage

    for layer in np.flatnonzero(free.any(axis=(0, 1)) & ~free.all(axis=(0, 1))):
        nearest = ndimage.distance_transform_edt(
            ~free[..., layer], return_distances=False, return_indices=True
        )
        levels[..., layer] = levels[..., layer][tuple(nearest)]
    return levels
