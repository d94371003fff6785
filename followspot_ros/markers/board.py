"""A board beside the hall that shows every zone's slot grid enlarged.

Slots are centimetres apart in a hall of 100 m, so at true scale no move can be seen.
"""

from typing import Any

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.site import Site
from followspot_ros.markers import shapes
from followspot_ros.markers.building import MOST_SLOTS_DRAWN, MOST_ZONE_NUMBERS
from followspot_ros.markers.hall import stage_colour
from followspot_ros.markers.layout import front, unit
from followspot_ros.markers.shapes import Drawing, faded, grid_lines
from followspot_ros.peers.observer import CeilingState

_LEGEND = (
    ("arrived", shapes.GREEN),
    ("moving", shapes.AMBER),
    ("fault", shapes.RED),
    ("off", shapes.GREY),
    ("target", shapes.WHITE),
)


class Board:
    def __init__(self, site: Site) -> None:
        self._site = site
        ceiling, self._unit = site.ceiling, unit(site)
        cell = np.add(ceiling.slots, (1.6, 0.6))  # in slot steps; the left has the zone's number
        room = np.array([ceiling.size[0] * 0.7, self._unit * 11])
        self._step = float((room / (cell * ceiling.grid)).min())
        self._size = cell * ceiling.grid * self._step
        left = ceiling.origin[0] + (ceiling.size[0] - self._size[0]) / 2
        self._corner = np.array([left, front(site) - 5 * self._unit - self._size[1], 0.0])
        rows, columns = np.divmod(np.arange(ceiling.zone_count), ceiling.grid[0])
        steps = np.stack([columns * cell[0] + 1.9, rows * cell[1] + 0.8, 0 * rows], axis=1)
        self._first_slots = self._corner + steps * self._step
        self._scale = np.array([self._step / pitch if pitch else 0.0 for pitch in ceiling.spacing])

    def draw_grids(self) -> list[Any]:
        drawing, ceiling, u = Drawing(self._site.frame), self._site.ceiling, self._unit
        borders = grid_lines(tuple(self._corner), tuple(self._size), ceiling.grid)
        drawing.lines("board", borders, u * 0.04, faded(shapes.GREY, 0.8))
        if ceiling.zone_count * ceiling.slot_count <= MOST_SLOTS_DRAWN:
            zones = range(ceiling.zone_count)
            slots = [self._at(zone, offset) for zone in zones for offset in ceiling.slot_offsets]
            drawing.tiles("board", slots, self._tile(0.25, 0.01), shapes.GREY)
        if ceiling.zone_count <= MOST_ZONE_NUMBERS:
            beside = np.array([-1.15, (ceiling.slots[1] - 1) / 2, 0]) * self._step
            for zone, first in enumerate(self._first_slots):
                drawing.text("board", first + beside, str(zone), self._step * 0.9, shapes.GREY)
        x, y = self._corner[0], self._corner[1] + self._size[1]
        drawing.text("board", (x - 4 * u, y - u, 0), "slot grids,\nenlarged", u * 0.8)
        for row, (words, colour) in enumerate(_LEGEND):
            at = (x + self._size[0] + 3 * u, y - (0.6 + 1.3 * row) * u, 0)
            drawing.text("board", at, words, u * 0.8, colour)
        return drawing.markers

    def draw_panels(self, now: CeilingState) -> list[Any]:
        drawing, offsets = Drawing(self._site.frame), self._site.ceiling.slot_offsets
        panels = [self._at(zone, np.array(offset)) for zone, offset in now.offsets.items()]
        colours = [stage_colour(now.stages.get(zone)) for zone in now.offsets]
        drawing.tiles("board_panels", panels, self._tile(0.9, 0.05), colours)
        targets = [
            self._at(zone, offsets[stage.target])
            for zone, stage in now.stages.items()
            if stage.target is not None
        ]
        drawing.tiles("board_targets", targets, self._tile(0.42, 0.1), shapes.WHITE)
        return drawing.markers

    def _at(self, zone: int, offset: FloatArray) -> Any:
        return self._first_slots[zone] + (*(offset * self._scale), 0.0)

    def _tile(self, side: float, thickness: float) -> tuple[float, float, float]:
        return side * self._step, side * self._step, thickness * self._step
