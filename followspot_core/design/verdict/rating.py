"""What a layout gives on the simulator's channel, over many ways in which it might be built."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.design.layout.rays import Correction, strongest
from followspot_core.design.service_points import ServicePoint, positions
from followspot_core.design.verdict import serving
from followspot_core.design.verdict.installation import Installation
from followspot_core.radio.model import snr_db
from followspot_core.site import Site
from followspot_core.tracing.tracer import Progress

DRAWS = 20
_SURE = 0.1  # the share of draws that may fall short of a level that is counted on


@dataclass(frozen=True, eq=False)
class Levels:
    """SNR in dB, (draws, U)."""

    draws: FloatArray

    @property
    def mean(self) -> FloatArray:
        mean: FloatArray = self.draws.mean(axis=0)
        return mean

    @property
    def sure(self) -> FloatArray:
        """What nine draws in ten reach."""
        level: FloatArray = np.quantile(self.draws, _SURE, axis=0)
        return level


@dataclass(frozen=True, eq=False)
class Rating:
    """Each place with no panels, and with all of them set for it `alone`.

    In `service`, machines share one placement, and all receivers share the heads. `bolted` is one
    placement for every place, tuned on the true channel before the vehicles next come to stop. A
    vehicle that passes finds fixed panels so. Heads are not bolted.
    """

    bare: Levels
    alone: Levels
    service: Levels
    bolted: Levels | None = None


@dataclass(frozen=True)
class Judge:
    """Draws installation errors, docking errors and fading, the same for every layout.

    `vehicles` is how many are at work at once, and so compete for heads.
    """

    places: Sequence[ServicePoint]
    traced: bool = False
    progress: Progress | None = None
    seeds: Sequence[int] = range(DRAWS)
    vehicles: int = 1
    correction: Correction | None = None

    def rate(self, site: Site) -> Rating:
        links, _ = strongest(site, positions(self.places), self.correction)
        rows = [
            serving.with_heads(hall, self.vehicles)
            if any(site.ceiling.heads)
            else serving.with_fixed_panels(hall)
            for hall in self._built(site, links)
        ]
        levels = snr_db(site, np.concatenate(rows) + serving.SILENT)
        return Rating(*map(Levels, levels.swapaxes(0, 1)))

    def bare(self, site: Site, access_point: int = 0) -> Levels:
        """With no panels, and all places on one access point."""
        halls = self._built(site, np.full(len(self.places), access_point))
        powers = np.concatenate([serving.with_no_panels(hall) for hall in halls])
        return Levels(snr_db(site, powers + serving.SILENT))

    def _built(self, site: Site, links: IntArray) -> Iterator[Installation]:
        for seed in self.seeds:
            yield Installation(
                site, self.places, links, seed, self.correction, self.traced, self.progress
            )
