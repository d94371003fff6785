"""Shadows of racks, machines and vehicles: blockage model B of 3GPP TR 38.901.

A box is a row (x, y, yaw, length, width, height) and stands on the floor. To each ray it is a
screen as wide as its outline, placed where the ray meets it. Screens add in dB.

Two things differ from the standard. Nothing passes under a screen. And a screen's effect fades out
between one and two Fresnel radii from the ray, since the standard's formula charges a little for
every screen however far off, which a fleet of hundreds would add up to a false loss.
"""

from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.radio.shadows.screens import screen
from followspot_core.radio.shadows.silhouette import Silhouette
from followspot_core.site import Site

BOX_COLUMNS = 6
NO_VEHICLES = np.empty((1, 0, BOX_COLUMNS))
_PAIRS_AT_ONCE = 200_000
_ENDLESS = 1e4  # metres
_MOST_RECALLED = 64  # calls; each map of the floor asks about the same points as the last


@dataclass(frozen=True, eq=False)
class Shadows:
    """Amplitude factors from 0 to 1: `direct` (S,) and `reflected` (S, M, L or 1)."""

    direct: Array
    reflected: Array


class Blockage:
    """A site's obstacles and map, with vehicles given at each call."""

    def __init__(self, site: Site) -> None:
        self._source = np.array(site.radio.source, float)[None]
        self._wavelength = site.radio.wavelength
        boxes, count = np.array(site.fixed_boxes), len(site.obstacles)
        if site.building and site.building.height:
            boxes[boxes[:, 5] >= site.building.height, 5] = _ENDLESS  # nothing bends over these
        self._obstacles = boxes[None, :count]
        self._map = Silhouette(boxes[count:], self._wavelength) if len(boxes) > count else None
        self._last_ends: FloatArray = np.empty(0)
        self._last_fixed: Array = np.empty(0)
        self._bounced: dict[bytes, Array] = {}

    def legs(
        self, points: FloatArray, panels: FloatArray, vehicles: FloatArray, most: int | None = None
    ) -> tuple[Array, Array, Array]:
        """Amplitude factors: direct (S,), incoming (S or 1, M, L) and outgoing (S, M, L).

        For `points` (S, 3), `panels` (S or 1, M, L, 3) and `vehicles` (S, B, 6). A box of no height
        is absent. With `most`, only that many vehicles, the nearest to each end, shadow the
        reflected paths, and a map's shadows are taken from a lattice.
        """
        ends, source = panels.reshape(len(panels), -1, 3), self._source
        with_source = np.concatenate([source[None].repeat(len(ends), axis=0), ends], axis=1)
        if most is None or vehicles.shape[1] <= most:
            both = self._past(points, with_source, vehicles)
            direct, outgoing = both[:, 0], both[:, 1:]
        else:
            direct = self._past(points, source[None], vehicles)[:, 0]
            outgoing = self._past(points, ends, _nearest(vehicles, points, most))
        if self._map:
            if most is not None and len(ends) == 1:
                mapped = self._map.recalled(points, with_source[0])
            else:
                mapped = self._map.transmission(points[:, None], with_source)
            direct, outgoing = direct * mapped[:, 0], outgoing * mapped[:, 1:]
        incoming, shape = self._incoming(ends, vehicles, most), panels.shape[1:3]
        return direct, incoming.reshape(-1, *shape), outgoing.reshape(-1, *shape)

    def by_way_of(
        self, points: FloatArray, places: FloatArray, vehicles: FloatArray, most: int | None = None
    ) -> Array:
        """(S, K) from the access point to `points` (S, 3), bouncing at `places` (S, K, 3).

        Vehicles count after the bounce only.
        """
        if most is not None and vehicles.shape[1] > most:
            vehicles = _nearest(vehicles, points, most)
        factors = transmission(self._source, places, self._obstacles, self._wavelength)
        factors *= self._past(points, places, vehicles)
        if self._map:
            if (asked := points.tobytes() + places.tobytes()) not in self._bounced:
                if len(self._bounced) == _MOST_RECALLED:
                    self._bounced.clear()
                starts = np.stack(np.broadcast_arrays(points[:, None], self._source))
                self._bounced[asked] = self._map.transmission(starts, places).prod(axis=0)
            factors *= self._bounced[asked]
        return factors

    def _past(self, starts: FloatArray, ends: FloatArray, vehicles: FloatArray) -> Array:
        boxes = np.concatenate([self._obstacles.repeat(len(vehicles), axis=0), vehicles], axis=1)
        return transmission(starts, ends, boxes, self._wavelength)

    def _incoming(self, ends: FloatArray, vehicles: FloatArray, most: int | None) -> Array:
        """From the access point up to the panels, where little changes from call to call."""
        source = self._source
        if not np.array_equal(ends, self._last_ends):
            self._last_ends = ends.copy()
            self._last_fixed = transmission(source, ends, self._obstacles, self._wavelength)
            if self._map:
                self._last_fixed *= self._map.transmission(source, ends)
        # The lowest point of the ellipse, two Fresnel radii wide, about the longest ray.
        longest = np.linalg.norm(ends - source, axis=2).max()
        rise = ends[..., 2].min() - source[0, 2]
        lowest = source[0, 2] + rise / 2 - np.sqrt(self._wavelength * longest + rise**2 / 4)
        tall = (vehicles[..., 5] > lowest).any(axis=0)
        boxes = vehicles[:, tall]
        if most is not None and boxes.shape[1] > most:
            boxes = _nearest(boxes, source, most)
        both: Array = self._last_fixed * transmission(source, ends, boxes, self._wavelength)
        return both


def _nearest(boxes: FloatArray, points: FloatArray, most: int) -> FloatArray:
    distance = (boxes[..., 0] - points[:, :1]) ** 2 + (boxes[..., 1] - points[:, 1:2]) ** 2
    # Low boxes matter only close by, so rank by the angle under which the top is seen.
    rank = distance / np.maximum(boxes[..., 5], 1e-6) ** 2
    chosen = np.argpartition(rank, most, axis=1)[:, :most]
    nearest: FloatArray = boxes[np.arange(len(boxes))[:, None], chosen]
    return nearest


def transmission(
    starts: FloatArray, ends: FloatArray, boxes: FloatArray, wavelength: float
) -> Array:
    """Amplitude factors (S, Q) of the rays from `starts` (S, 3) to `ends` (S, Q, 3).

    `boxes` is (S, B, 6). Any S may be 1.
    """
    count = max(len(starts), len(ends), len(boxes))
    result = np.ones((count, ends.shape[1]), np.float32)
    if boxes.size:
        step = max(1, _PAIRS_AT_ONCE // (ends.shape[1] * boxes.shape[1]))
        for first in range(0, count, step):
            rows = slice(first, first + step)
            some = [part if len(part) == 1 else part[rows] for part in (starts, ends, boxes)]
            _cast(result[rows], some[0], some[1], some[2], wavelength)
    return result


def _cast(
    result: Array, starts: FloatArray, ends: FloatArray, boxes: FloatArray, wavelength: float
) -> None:
    """Multiply `result` by each box's factor. Most pairs are far apart and are dropped first."""
    ray = (ends - starts[:, None]).astype(np.float32)[:, :, None]
    run = np.maximum(np.hypot(ray[..., 0], ray[..., 1]), 1e-4)
    east, north, slope = (ray[..., 0] + 1e-7) / run, ray[..., 1] / run, ray[..., 2] / run
    x, y = ((boxes[..., i] - starts[:, i, None]).astype(np.float32)[:, None] for i in (0, 1))
    yaw, length, width, height = (boxes[:, None, :, i].astype(np.float32) for i in range(2, 6))
    top = np.where(height > 0, height - starts[:, 2, None, None].astype(np.float32), -np.inf)

    radius, reach = np.hypot(length, width) / 2, np.sqrt(wavelength * np.hypot(run, ray[..., 2]))
    along, aside = x * east + y * north, y * east - x * north
    near = (np.abs(aside) < radius + reach) & (np.abs(along - run / 2) < run / 2 + radius)
    near &= along * slope - radius * np.abs(slope) - top < reach * np.hypot(1, slope)
    sample, end, box = np.nonzero(near)
    if not len(sample):
        return

    def of_ray(values: Array) -> Array:
        picked: Array = values[sample if len(values) > 1 else 0, end, 0]
        return picked

    def of_box(values: Array) -> Array:
        picked: Array = values[sample if len(values) > 1 else 0, 0, box]
        return picked

    turn = of_box(yaw) - of_ray(np.arctan2(north, east))
    run, slope, along, aside = of_ray(run), of_ray(slope), along[near], aside[near]
    sizes = of_box(length) / 2, of_box(width) / 2, of_box(top)
    left, right, upright = screen(along, aside, turn, sizes, run, slope, wavelength)
    passed = 1 - (left + right) * upright
    logs = np.bincount(sample * result.shape[1] + end, np.log(passed), result.size)
    result *= np.exp(logs).reshape(result.shape)
