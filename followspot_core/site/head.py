"""A pan-and-tilt head, and the way that its panel faces at each pair of angles.

A panel faces (sin tilt cos pan, sin tilt sin pan, -cos tilt). An aim is the pair (pan, tilt).
"""

import math
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.site.schema import Invalid, Point2, key


@dataclass(frozen=True)
class Head:
    """Each joint's range in radians. `speed` and `acceleration` hold for either joint."""

    pan: Point2
    tilt: Point2
    speed: float = key(0.8, above=0, at_most=20)
    acceleration: float = key(2.0, above=0, at_most=1000)

    def __post_init__(self) -> None:
        for name, (low, high), most in (("pan", self.pan, math.tau), ("tilt", self.tilt, math.pi)):
            if low > high:
                raise Invalid(f"give [low, high]; {low:g} is above {high:g}", name)
            if max(-low, high) > most + 0.01:
                cause = f"the angles must be within ±{most:.2f}; they are radians, not degrees"
                raise Invalid(cause, name)


def aim_axes(aims: FloatArray) -> FloatArray:
    """(..., 3, 3) unit rows for `aims` (..., 2): the level edge, the other edge, the normal."""
    (cos_pan, cos_tilt), (sin_pan, sin_tilt) = (
        np.moveaxis(part(aims), -1, 0) for part in (np.cos, np.sin)
    )
    rows = [
        *(sin_pan, -cos_pan, 0 * cos_pan),
        *(cos_tilt * cos_pan, cos_tilt * sin_pan, sin_tilt),
        *(sin_tilt * cos_pan, sin_tilt * sin_pan, -cos_tilt),
    ]
    return np.stack(rows, axis=-1).reshape(*aims.shape[:-1], 3, 3)


def nearest_aims(
    normals: FloatArray, low: FloatArray, high: FloatArray, near: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The aims from `low` to `high` (..., 2) that come closest to unit `normals` (..., 3), and the
    radians (...) by which they miss.

    Where a head can face that way by more than one aim, it is the one nearest to `near` (..., 2).
    """
    x, y, z = np.moveaxis(normals, -1, 0)
    level = np.hypot(x, y)
    pan, tilt = np.where(level > 1e-9, np.arctan2(y, x), near[..., 0]), np.arctan2(level, -z)

    def within(pan: FloatArray, tilt: FloatArray) -> tuple[FloatArray, FloatArray]:
        # The same direction by whole turns: near `near` if the range allows, else nearest to it.
        half = np.minimum((high[..., 0] - low[..., 0]) / 2, math.pi)
        middle = np.clip(near[..., 0], low[..., 0] + half, high[..., 0] - half)
        wanted = np.stack([middle + (pan - middle + math.pi) % math.tau - math.pi, tilt], axis=-1)
        aims = np.minimum(np.maximum(wanted, low), high)
        short = aims - wanted
        return aims, np.hypot(short[..., 0] * level, short[..., 1])

    aims, missed = within(pan, tilt)
    if (low[..., 1] >= 0).all():
        return aims, missed
    flipped, its_miss = within(pan + math.pi, -tilt)
    further = np.abs(flipped - near).max(axis=-1) - np.abs(aims - near).max(axis=-1)
    better = its_miss - missed + 1e-6 * further < 0
    return np.where(better[..., None], flipped, aims), np.minimum(missed, its_miss)
