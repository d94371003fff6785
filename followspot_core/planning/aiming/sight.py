"""What the heads can do for each receiver, by the model and the drawing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import Array, FloatArray, IntArray
from followspot_core.kinematics import Heads
from followspot_core.radio.beams import Beams
from followspot_core.radio.links import Link

_LATTICE = np.array([0.25, 0.25, 0.05])  # metres
_MOST_NUMBERS = 8_000_000


@dataclass(frozen=True, eq=False)
class Sight:
    """At S points: the power `bare` (S,) with no panels, and the heads' `beams` past the obstacles.

    Powers are levelled gains. Vehicles cast no shadows here: they pass before a head could turn.
    """

    bare: FloatArray
    beams: Beams

    @classmethod
    def of(cls, links: Sequence[Link], heads: Heads, points: FloatArray, on: IntArray) -> "Sight":
        """For `points` (S, 3), each `on` (S,) one of the `links`."""
        shape = len(points), len(heads)
        bare, beams = (
            np.empty(len(points)),
            Beams(*(np.empty((*shape, *n)) for n in ([3], [], [2]))),
        )
        for index in np.unique(on).tolist():
            link, rows = links[index], on == index
            own = Beams.towards(link.site, heads, points[rows])
            power, passed = link.propagation.sightlines(points[rows])
            bare[rows] = power * link.boost**2 + 1e-30
            beams.power[rows] = own.power * (passed[:, heads.zones] * link.boost) ** 2
            beams.normals[rows], beams.widths[rows] = own.normals, own.widths
        return cls(bare, beams)


class SightLattice:
    """What sharing the heads needs of `Sight`, kept for each point of a lattice once seen."""

    def __init__(self, links: Sequence[Link], heads: Heads) -> None:
        self._links, self._heads = links, heads
        self._rows: dict[tuple[int, ...], Array] = {}

    def at(self, points: FloatArray, on: IntArray) -> tuple[Array, Array, Array]:
        """`bare` (S,), the beams' powers (S, H), and the shares (S, H) that the ranges allow."""
        cells = list(
            map(tuple, np.column_stack([on, np.rint(points / _LATTICE)]).astype(int).tolist())
        )
        if new := list(set(cells) - self._rows.keys()):
            table = np.array(new)
            sight = Sight.of(self._links, self._heads, table[:, 1:] * _LATTICE, table[:, 0])
            parts = sight.bare, sight.beams.power, sight.beams.within(self._heads)
            self._rows.update(zip(new, np.column_stack(parts).astype(np.float32), strict=True))
        rows = np.array([self._rows[cell] for cell in cells], float)
        if len(self._rows) * rows.shape[1] > _MOST_NUMBERS:
            self._rows.clear()
        return rows[:, 0], rows[:, 1 : 1 + len(self._heads)], rows[:, 1 + len(self._heads) :]
