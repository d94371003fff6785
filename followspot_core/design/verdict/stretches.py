"""Along the lanes and routes: where the link falls short, and where it changes access point."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.design.polyline import length_of
from followspot_core.design.service_points import ServicePoint
from followspot_core.site.schema import Point2

HANDOVER_DB = 3.0  # by which another access point must be stronger


@dataclass(frozen=True)
class ShortStretch:
    """A run of the pieces `places` of the line `name`. `worst` is the one furthest short."""

    name: str
    places: tuple[int, ...]
    points: tuple[Point2, ...]
    worst: int

    @property
    def metres(self) -> float:
        return length_of(self.points)


def short_stretches(places: Sequence[ServicePoint], margins: FloatArray) -> list[ShortStretch]:
    """Where `margins` (U,) are negative, the worst first."""
    runs: list[list[int]] = []
    for u in np.flatnonzero(margins < 0).tolist():
        if places[u].kind != "passing":
            continue
        last = places[runs[-1][-1]] if runs else None
        if (
            last
            and last.name == places[u].name
            and math.dist(last.path[-1], places[u].path[0]) < 1e-6
        ):
            runs[-1].append(u)
        else:
            runs.append([u])
    stretches = []
    for run in runs:
        points = tuple(at for at, _ in itertools.groupby(at for u in run for at in places[u].path))
        worst = min(run, key=lambda u: margins[u])
        stretches.append(ShortStretch(places[worst].name, tuple(run), points, worst))
    return sorted(stretches, key=lambda stretch: margins[stretch.worst])


def handovers(places: Sequence[ServicePoint], heard_db: FloatArray) -> int:
    """For a vehicle that drives each lane and route once, in order, and hears `heard_db` (A, U)."""
    levels = heard_db[:, [place.kind == "passing" for place in places]].T
    serving, count = levels[:1].argmax() if len(levels) else 0, 0
    for here in levels:
        if here.max() > here[serving] + HANDOVER_DB:
            serving, count = here.argmax(), count + 1
    return count
