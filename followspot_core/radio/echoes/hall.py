"""A building as its echoes meet it: the room, its materials and the boxes in it."""

from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.site import Site
from followspot_core.site.schema import Point3

_VACUUM_PERMITTIVITY = 8.8541878e-12


@dataclass(frozen=True)
class Hall:
    """A room of `size` from its corner at `origin`. Equal halls share what is worked out for them.

    Floor and walls are concrete, and boxes are metal. A hall that is not `walled` has open sides.
    """

    origin: Point3
    size: Point3
    walled: bool
    metal_roof: bool
    packed_boxes: bytes

    @classmethod
    def of(cls, site: Site) -> "Hall":
        building = site.building
        walled, metal = bool(building and building.size), building and building.roof == "metal"
        packed = site.fixed_boxes.tobytes()
        return cls((*site.ceiling.origin, 0.0), _size(site), walled, bool(metal), packed)

    @property
    def boxes(self) -> FloatArray:
        """(B, 6) as `Site.fixed_boxes`, but from the hall's corner."""
        boxes: FloatArray = np.frombuffer(self.packed_boxes).reshape(-1, 6).copy()
        boxes[:, :2] -= self.origin[:2]
        return boxes


def has_echoes(site: Site) -> bool:
    """Only `factory` has them, and only under a building's roof."""
    return site.radio.model == "factory" and bool(site.building and site.building.height)


def delay_spread(site: Site) -> float:
    """Seconds, RMS, of scattered power: 3GPP TR 38.901's law for a factory with no line of sight.

    It depends on the hall's volume over its surface. `paper` has none.
    """
    if site.radio.model == "paper":
        return 0.0
    length, width, height = _size(site)
    ratio = length * width * height / (2 * (length * width + (length + width) * height))
    return float((30 * ratio + 32) * 10**-9.44)


def concrete_reflectance(cosine: FloatArray, frequency_hz: float) -> tuple[FloatArray, FloatArray]:
    """Fresnel's shares of power, TE and TM, for thick concrete as ITU-R P.2040 has it."""
    conductivity = 0.0462 * (frequency_hz / 1e9) ** 0.7822
    permittivity = 5.24 - 1j * conductivity / (2 * np.pi * frequency_hz * _VACUUM_PERMITTIVITY)
    root = np.sqrt(permittivity - 1 + cosine**2)
    te, tm = (np.abs((c - root) / (c + root)) ** 2 for c in (cosine, permittivity * cosine))
    return te, tm


def _size(site: Site) -> Point3:
    building, ceiling = site.building, site.ceiling
    length, width = (building and building.size) or ceiling.size
    return length, width, (building and building.height) or ceiling.height
