"""The sum over a panel's atoms, in Fresnel's approximation.

Expanded to second order about the panel's centre, the path length through the atom at (x, y) is

    d - tilt_x x - tilt_y y + (bend_x x^2 + bend_y y^2) / 2 - twist x y.

The double sum then splits into one sum along each axis, with the small twist as a first-order
correction. That keeps the near field, which the plane-wave array factor misses within about 12 m
of a 0.6 m panel, at a tenth of the cost of visiting every atom. It works in single precision,
whose sines are several times faster.
"""

from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import Array, FloatArray

_NEAREST = 0.05  # metres; keeps a point that touches a panel finite
_EDGE_ON = 0.01  # the cosine under which a reflection fades out, so that it ends with no jump
_MOST_TWIST = 0.5  # radians at a corner; beyond it a first-order term would add false power


@dataclass(frozen=True, eq=False)
class Leg:
    """From panel centres to a point: the distance, and the unit vector in the panel's axes."""

    distance: FloatArray
    x: Array
    y: Array
    cosine: Array
    inverse: Array
    front: Array | float = 1.0  # 0 for a point behind the panel

    @classmethod
    def between(
        cls, panels: FloatArray, point: FloatArray, axes: FloatArray | None = None
    ) -> "Leg":
        """`panels` (..., 3), `point` (..., 3) and `axes` (..., 3, 3) broadcast.

        Without `axes` the panels are level, and the point is taken to be below them.
        """
        x, y, z = (point[..., axis] - panels[..., axis] for axis in range(3))
        if axes is not None:
            x, y, z = (
                x * row[..., 0] + y * row[..., 1] + z * row[..., 2]
                for row in np.moveaxis(axes, -2, 0)
            )
        distance = np.maximum(np.sqrt(x * x + y * y + z * z), _NEAREST)
        inverse = 1 / distance.astype(np.float32)
        x, y, z = (part.astype(np.float32) * inverse for part in (x, y, z))
        front = 1.0 if axes is None else np.clip(z / _EDGE_ON, 0, 1)
        return cls(distance, x, y, np.abs(z), inverse, front)


def phasor(turns: Array) -> Array:
    """exp(2 pi j turns), in single precision."""
    angle = (turns - np.rint(turns)).astype(np.float32) * np.float32(2 * np.pi)
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


def atom_sum(one: Leg, other: Leg, atoms: tuple[int, int], wavelength: float) -> Array:
    """Sum of exp(-2 pi j length / wavelength) over a grid of atoms half a wavelength apart."""
    curve = np.float32(np.pi * wavelength / 4)  # k spacing^2 / 2
    bend_x = ((1 - one.x**2) * one.inverse + (1 - other.x**2) * other.inverse) * curve
    bend_y = ((1 - one.y**2) * one.inverse + (1 - other.y**2) * other.inverse) * curve
    twist = (one.x * one.y * one.inverse + other.x * other.y * other.inverse) * (2 * curve)
    most = _MOST_TWIST * 4 / (atoms[0] * atoms[1])
    along, along_moment = _row_sums(one.x + other.x, bend_x, atoms[0])
    across, across_moment = _row_sums(one.y + other.y, bend_y, atoms[1])
    total = along * across - along_moment * across_moment * (1j * np.clip(twist, -most, most))
    result: Array = total * phasor((one.distance + other.distance) / -wavelength)
    return result


def _row_sums(tilt: Array, bend: Array, count: int) -> tuple[Array, Array]:
    """Sums of e and of n e / j, where e = exp(j (pi tilt n - bend n^2)) and n is centred on 0."""
    sums = np.zeros((4, *tilt.shape), np.float32)
    sums[0] = count % 2 / 2  # a middle atom has no mirror image
    for n in ((count - 1) / 2 - index for index in range(count // 2)):
        slope, curve = tilt * (np.pi * n), bend * -(n * n)
        even, odd, cos, sin = np.cos(slope), np.sin(slope) * n, np.cos(curve), np.sin(curve)
        sums[0] += even * cos
        sums[1] += even * sin
        sums[2] += odd * cos
        sums[3] += odd * sin
    both = np.empty((2, *tilt.shape), np.complex64)
    both.real, both.imag = 2 * sums[0::2], 2 * sums[1::2]
    return both[0], both[1]


def plate_gain(one: Leg, other: Leg, atoms: tuple[int, int], wavelength: float) -> Array:
    """Amplitude gain between isotropic antennas by way of a metal plate, by physical optics.

    Kirchhoff's integral: -j / (4 pi d1 d2) * (cos a1 + cos a2) / 2 * integral of exp(-j k length).
    Each atom stands for a square half a wavelength wide, whose own pattern is a sinc.
    """
    square = np.sinc((one.x + other.x) / 2) * np.sinc((one.y + other.y) / 2)
    scale = (one.cosine + other.cosine) * one.inverse * other.inverse * square
    gain: Array = atom_sum(one, other, atoms, wavelength) * scale
    return gain * np.complex64(-1j * wavelength**2 / (32 * np.pi))
