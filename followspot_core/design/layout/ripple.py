"""The echoes that come to a panel along with the access point's own ray.

A bounce off the roof, or off the wall behind the access point, arrives nearly along that ray, so
the panel sends both on together. They add or cancel by their detour, which a few centimetres of
error change. Mounts side by side have the same detour, and so they gain or lose together.
"""

from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.design.layout.mounting import MOUNT_ERROR
from followspot_core.radio.aperture import phasor
from followspot_core.radio.echoes import Echoes, has_echoes
from followspot_core.radio.shadows.blockage import NO_VEHICLES, Blockage
from followspot_core.site import Site

_ROOF = 1  # its place among the bounces
# Echoes of more bounces are not modelled. They are allowed for as one whose size, beside a clear
# ray, and whose turn of phase with the mount's distance are about those of a rack and a wall.
_OTHERS, _METRES_A_TURN = 0.25, 5.0


@dataclass(frozen=True, eq=False)
class Ripple:
    """K `echoes` (C, K) at each of C mounts, as shares of the straight ray's field.

    `sure` (C, K) is the part of each whose phase the installer's errors leave as it is.
    """

    echoes: Array
    sure: FloatArray

    @classmethod
    def at(cls, site: Site, centres: FloatArray) -> "Ripple":
        """For the link of `site`, and mounts at `centres` (C, 3)."""
        source, wavelength = np.array(site.radio.source, float), site.radio.wavelength
        if not has_echoes(site):
            return cls(np.zeros((len(centres), 1), complex), np.zeros((len(centres), 1)))
        blockage, (turns, power) = Blockage(site), Echoes(site).bounces(centres)
        (out, first), (back, second) = _apart(source, turns), _apart(centres[:, None], turns)
        straight, distance = _apart(source, centres[:, None])
        passed = blockage.legs(centres[:1], centres[None, :, None], NO_VEHICLES)[1][0]
        size = np.sqrt(power) * blockage.by_way_of(centres, turns, NO_VEHICLES)
        size *= 4 * np.pi * distance / wavelength
        # The panel passes on what lies within its beam.
        aside = np.linalg.norm(back + straight, axis=2)
        size *= np.exp2(-2 * (aside * min(site.panel_size) / wavelength) ** 2)
        echoes = -np.minimum(size / (passed + 1e-9), 1)  # concrete turns a grazing ray over
        if site.building and site.building.roof == "metal":
            echoes[:, _ROOF] *= -1
        echoes = echoes * phasor((distance - first - second) / wavelength)
        error = MOUNT_ERROR * np.hypot(np.linalg.norm(out - straight, axis=2), aside)
        sure = np.exp(-2 * (np.pi * error / wavelength) ** 2)
        others = np.minimum(_OTHERS / (passed + 1e-9), 1) * phasor(distance / _METRES_A_TURN)
        return cls(np.hstack([echoes, others]), np.hstack([sure, 0 * distance]))

    @property
    def factor(self) -> Array:
        """(C,) of the leg's field, by the first bounces, if the site is built just so."""
        factor: Array = 1 + self.echoes[:, :-1].sum(axis=1)
        return factor

    @property
    def expected(self) -> FloatArray:
        """(C,) the size of that factor to count on, when the site is only the drawing."""
        unsure = (np.abs(self.risks[:, :-1]) ** 2).sum(axis=1)
        steady = np.abs(1 + (self.echoes * self.sure).sum(axis=1))
        size: FloatArray = np.maximum(steady, np.sqrt(unsure))
        return size

    @property
    def risks(self) -> Array:
        """(C, K) the rest, each column of which turns by one unknown phase."""
        risks: Array = self.echoes * np.sqrt(1 - self.sure**2)
        return risks


def _apart(start: FloatArray, end: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The unit vectors and the metres from `start` to `end`."""
    metres = np.maximum(np.linalg.norm(end - start, axis=-1), 1e-6)
    return (end - start) / metres[..., None], metres
