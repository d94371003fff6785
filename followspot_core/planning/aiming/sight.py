"""What the heads can do for each receiver, by the model and the drawing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.kinematics import Heads
from followspot_core.radio.beams import Beams
from followspot_core.radio.links import Link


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
