"""What a head can bring to a point, and how fast that falls off when it is aimed badly.

Aiming needs no phase, so this is in power alone, and far cheaper than the channel model. An error
of aim is a pair of small angles, by which the panel's normal leans towards its two edges.
"""

from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.kinematics import Heads, mirroring
from followspot_core.site import Site
from followspot_core.site.head import aim_axes

_HALF_POWER = 0.443  # of a far beam's edge, in wavelengths over the panel's width
_RIM = 0.3  # Fresnel radii
_MOST_FOCUS = 1.2  # in amplitude along one edge, by which a plate can outdo an endless mirror
_SIDE_LOBES = 0.04
_FAR_OUT = 0.2  # radians; no side lobe is worth turning to from further out of a head's range


@dataclass(frozen=True, eq=False)
class Beams:
    """From H heads to S points.

    `normals` (S, H, 3) mirror the access point onto each point, and `power` (S, H) is the gain
    then, with nothing in the way. `widths` (S, H, 2) are the errors of aim that halve it.
    """

    normals: FloatArray
    power: FloatArray
    widths: FloatArray

    @classmethod
    def towards(cls, site: Site, heads: Heads, points: FloatArray) -> "Beams":
        """For the link of `site`, and `points` (S, 3)."""
        centres, source = site.ceiling.centres[heads.zones], np.array(site.radio.source, float)
        normals = mirroring(centres, source, points[:, None])
        incoming = source - centres
        near = np.maximum(np.linalg.norm(incoming, axis=-1), 0.05)
        far = np.maximum(np.linalg.norm(points[:, None] - centres, axis=-1), 0.05)
        (x, y, z), (east, north, up) = np.moveaxis(normals, -1, 0), (incoming / near[:, None]).T
        cosine = np.maximum(x * east + y * north + z * up, 1e-3)
        along_level_edge = (y * east - x * north) ** 2 / np.maximum(x * x + y * y, 1e-12)
        # The squared sine between the ray and each edge, over the legs' reduced distance.
        bend = np.stack([1 - along_level_edge, cosine**2 + along_level_edge], axis=-1)
        bend *= (1 / near + 1 / far)[..., None]
        size, wavelength = np.array(site.panel_size), site.radio.wavelength
        useful = np.minimum(size, _MOST_FOCUS * np.sqrt(wavelength / np.maximum(bend, 1e-9)))
        amplitude = cosine * useful[..., 0] * useful[..., 1] / (4 * np.pi * near * far)
        # Close by, the beam is the panel's mirror image, less a soft rim.
        mirrored = size * bend / 2 - _RIM * np.sqrt(wavelength * bend)
        edges = np.maximum(_HALF_POWER * wavelength / size, mirrored)
        return cls(normals, amplitude**2, edges / (2 * cosine[..., None]))

    def errors(self, aims: FloatArray) -> FloatArray:
        """(S, H, 2) for heads at `aims` (S or 1, H, 2)."""
        return aim_errors(self.normals, aims)

    def within(self, heads: Heads) -> FloatArray:
        """(S, H) the share of `power` that the heads' ranges allow."""
        miss = heads.out_of_range(self.normals)
        share: FloatArray = lobe(miss * 2 / (self.widths[..., 0] + self.widths[..., 1]))
        return np.where(miss < _FAR_OUT, share, 0.0)

    def share(self, errors: FloatArray) -> FloatArray:
        """(S, H) of `power` that arrives, for `errors` (S, H, 2)."""
        along = lobe(errors / self.widths)
        share: FloatArray = along[..., 0] * along[..., 1]
        return share


def aim_errors(normals: FloatArray, aims: FloatArray) -> FloatArray:
    """(..., 2) by which panels at `aims` (..., 2) would have to lean to face `normals` (..., 3)."""
    local = np.einsum("...ij,...j->...i", aim_axes(aims), normals)
    errors: FloatArray = np.arctan2(local[..., :2], local[..., 2:])
    return errors


def lobe(errors: Array) -> Array:
    """The share of the power along one edge, for `errors` in widths. Side lobes are smoothed."""
    square = errors * errors
    share: Array = (1 - _SIDE_LOBES) * np.exp2(-np.minimum(square, 60))
    share += _SIDE_LOBES / (1 + square / 16)
    return share


def aims_for(
    heads: Heads, normals: FloatArray, offsets: FloatArray, near: FloatArray | None = None
) -> FloatArray:
    """(..., H, 2) at which panels that lean by `offsets` (H, 2) face `normals` (..., H, 3)."""
    aims = heads.facing(normals, near)
    if not offsets.any():
        return aims
    leant = normals - np.einsum("...e,...ex->...x", offsets, aim_axes(aims)[..., :2, :])
    return heads.facing(leant / np.linalg.norm(leant, axis=-1, keepdims=True), aims)
