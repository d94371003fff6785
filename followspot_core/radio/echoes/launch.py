"""Rays from one antenna, mirrored by the hall and its boxes until little is left of them.

An upright face keeps a ray's slope and its polarisation, and metal keeps its power. So the rays
that leave nearly level run on between racks long after the steep ones have died in the concrete
of floor and roof. They carry most of what arrives behind clutter, and so most rays are sent there.
"""

import math
from collections.abc import Iterator

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.radio.echoes.hall import Hall, concrete_reflectance
from followspot_core.radio.echoes.relief import Relief

_RAYS_A_SQUARE_METRE, _LEAST_RAYS, _MOST_RAYS = 10, 2_000, 8_000
_MOST_TURNS = 10  # as in a trace; between perfect mirrors the sum would never end
_LONGEST_STEP = 10  # cells
_MOST_STEPS = 1_500
_SPENT = 1e-4  # of a ray's share
_EVEN = 0.15  # how thinly rays would be sent near the level, were all directions alike
_COSINES = 256


def launch(
    hall: Hall, relief: Relief, source: FloatArray, frequency_hz: float
) -> Iterator[tuple[Array, Array]]:
    """Points (3, N) along the rays, and at each its share of the power times the metres flown.

    Left out are the straight rays, and those that only the floor, the roof or a wall turned once.
    """
    count = round(hall.size[0] * hall.size[1] * _RAYS_A_SQUARE_METRE)
    rays = _Rays(hall, relief, source, frequency_hz, min(max(count, _LEAST_RAYS), _MOST_RAYS))
    for index in range(_MOST_STEPS):
        yield rays.advance()
        if index % 4 == 3 and not rays.drop_spent():
            return


class _Rays:
    """A column for each: position, direction, power, turns, and whether it has met a box."""

    def __init__(
        self, hall: Hall, relief: Relief, source: FloatArray, frequency_hz: float, count: int
    ) -> None:
        self._relief, self._limits = relief, relief.limits.astype(np.float32)
        self._highest, self._least = relief.top.max(), _SPENT / count
        te, tm = concrete_reflectance(np.linspace(0, 1, _COSINES), frequency_hz)
        wall, roof = te * hall.walled, np.ones(_COSINES) if hall.metal_roof else tm
        self._kept = np.array([[wall, wall], [wall, wall], [tm, roof]])

        # A spiral by the golden angle covers the sphere evenly, and needs no seed.
        even = (np.arange(count) + 0.5) / count * 2 - 1
        up, power = even * (_EVEN + (1 - _EVEN) * even**2), _EVEN + 3 * (1 - _EVEN) * even**2
        level = np.sqrt(1 - up**2) * np.exp(1j * np.arange(count) * math.pi * (3 - math.sqrt(5)))
        self._state = np.zeros((9, count), np.float32)
        self._state[:3], self._state[3:7] = source[:, None], (level.real, level.imag, up, power)
        self._state[6] /= count

    def advance(self) -> tuple[Array, Array]:
        relief, at, heading = self._relief, self._state[:3], self._state[3:6]
        power, turns, boxed = self._state[6:]
        aloft = (at[2] - self._highest) / np.maximum(-heading[2], 1e-3)
        step = np.maximum(relief.clear.take(relief.cells(at[0], at[1])), aloft)
        step = np.minimum(step, _LONGEST_STEP * relief.cell)
        flown = at.copy(), power * step * ((turns + boxed > 1) & (turns <= _MOST_TURNS))
        ahead = at + heading * step
        self._turn_at_the_hall(ahead)
        self._turn_at_boxes(ahead)
        at[:] = ahead
        return flown

    def drop_spent(self) -> int:
        """Returns how many are left."""
        power, turns = self._state[6:8]
        self._state = self._state[:, (turns <= _MOST_TURNS) & (power > self._least)]
        return int(self._state.shape[1])

    def _turn_at_the_hall(self, ahead: Array) -> None:
        heading, (power, turns) = self._state[3:6], self._state[6:8]
        for axis, limit in enumerate(self._limits):
            out = np.flatnonzero((ahead[axis] < 0) | (ahead[axis] > limit))
            if len(out):
                high = (ahead[axis, out] > 0).astype(int)
                ahead[axis, out] = np.clip(2 * limit * high - ahead[axis, out], 0, limit)
                cosines = (np.abs(heading[axis, out]) * (_COSINES - 1)).astype(int)
                power[out] *= self._kept[axis, high, cosines]
                heading[axis, out] *= -1
                turns[out] += 1

    def _turn_at_boxes(self, ahead: Array) -> None:
        at, heading, (turns, boxed) = self._state[:3], self._state[3:6], self._state[7:]
        cells = self._relief.cells(ahead[0], ahead[1])
        tops = self._relief.top.take(cells)
        inside = np.flatnonzero(ahead[2] < tops)
        if not len(inside):
            return
        from_above = at[2, inside] >= tops[inside]
        landed, met = inside[from_above], inside[~from_above]
        ahead[2, landed], heading[2, landed] = tops[landed], np.abs(heading[2, landed])

        normals = self._relief.side(cells[met], at[0, met] + 1j * at[1, met])
        level = heading[0, met] + 1j * heading[1, met]
        outward = (level / normals).real
        # A ray that is leaving a slanted side may still clip the next of its cells.
        met, level = met[outward < 0], (level - 2 * outward * normals)[outward < 0]
        ahead[:2, met], heading[:2, met] = at[:2, met], (level.real, level.imag)
        for turned in (landed, met):
            turns[turned] += 1
            boxed[turned] = 1
