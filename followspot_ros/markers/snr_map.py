"""The modelled SNR over the floor, as coloured tiles with a scale."""

import math
from typing import Any

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.planning.display.snr_map import snr_map
from followspot_core.radio.links import links_of
from followspot_core.site import Site
from followspot_ros.markers.layout import front, unit
from followspot_ros.markers.shapes import Colour, Drawing
from followspot_ros.messages.stages import Offsets

_CELLS = 800
_MOST_PATHS = (
    200_000  # cells times zones times access points, which bounds the time that one map takes
)
_RANGE_DB = 40
# Dark enough throughout for the rays and labels to stand out, and rising in lightness.
_RAMP = np.array([(0.10, 0.05, 0.20), (0.16, 0.20, 0.42), (0.10, 0.42, 0.48), (0.62, 0.66, 0.30)])


class SnrMap:
    def __init__(self, site: Site) -> None:
        self._site, self._links = site, links_of(site)
        cells = min(_CELLS, _MOST_PATHS // (site.ceiling.zone_count * len(self._links)) + 1)
        self._cell = math.sqrt(math.prod(site.ceiling.size) / cells)
        self._lowest: float | None = None  # fixed by the first map, so that colours keep meaning

    def draw(self, offsets: Offsets, axes: FloatArray | None = None) -> list[Any]:
        ceiling, drawing = self._site.ceiling, Drawing(self._site.frame)
        panels = np.array([offsets.get(zone, (0.0, 0.0)) for zone in range(ceiling.zone_count)])
        xs, ys, snr_db = snr_map(self._site, panels, self._cell, links=self._links, axes=axes)
        if self._lowest is None:
            self._lowest = 10.0 * round(float(np.median(snr_db)) / 10) - _RANGE_DB / 2
        size = (ceiling.size[0] / len(xs), ceiling.size[1] / len(ys), 0.001)
        centres = [(x, y, -0.02) for y in ys for x in xs]
        drawing.tiles(
            "snr_map", centres, size, _colours((snr_db.ravel() - self._lowest) / _RANGE_DB)
        )

        u = unit(self._site)
        x, y = ceiling.origin[0] + ceiling.size[0] / 2, front(self._site) - 2 * u
        steps = np.linspace(0, 1, 21)
        bar = [(x + (step - 0.5) * 10 * u, y, 0) for step in steps]
        drawing.tiles("snr_map", bar, (u / 2, u * 0.8, 0.001), _colours(steps))
        drawing.text("snr_map", (x - 10.5 * u, y, 0), f"modelled SNR: {self._lowest:g}", u * 0.8)
        drawing.text("snr_map", (x + 7.5 * u, y, 0), f"{self._lowest + _RANGE_DB:g} dB", u * 0.8)
        return drawing.markers


def _colours(fractions: FloatArray) -> list[Colour]:
    knots = np.linspace(0, 1, len(_RAMP))
    channels = [np.interp(fractions, knots, ramp).tolist() for ramp in _RAMP.T]
    return [(red, green, blue, 1.0) for red, green, blue in zip(*channels, strict=True)]
