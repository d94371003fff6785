"""What a layout gives on the simulator's channel, over many ways in which it might be built."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import Array, FloatArray, IntArray
from followspot_core.design.layout.mounting import AIM_ERROR, MOUNT_ERROR
from followspot_core.design.service_points import ServicePoint, needs_db, positions
from followspot_core.placement.objective import Objective, mean_power
from followspot_core.radio.model import snr_db
from followspot_core.radio.shadows.blockage import NO_VEHICLES
from followspot_core.simulation.hall.as_built import as_built
from followspot_core.simulation.hall.built_in import BuiltInChannel
from followspot_core.site import Site
from followspot_core.tracing.channel import TracedChannel
from followspot_core.tracing.tracer import Progress

DOCKING_ERROR = 0.03
DRAWS = 20
_SURE = 0.1  # the share of draws that may fall short of a level that is counted on
_SILENT = 1e-20  # no ray comes into a closed box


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
    """Each place with no panels, and with the best slots for it `alone`.

    In `service`, machines share one placement and a stop has its own. `bolted` is one placement
    for every place, tuned on the true channel before the vehicles next come to stop.
    A vehicle that passes finds the panels as they would be bolted.
    """

    bare: Levels
    alone: Levels
    service: Levels
    bolted: Levels


@dataclass(frozen=True)
class Judge:
    """Draws installation errors, docking errors and fading, the same for every layout."""

    places: Sequence[ServicePoint]
    traced: bool = False
    progress: Progress | None = None
    seeds: Sequence[int] = range(DRAWS)

    def rate(self, site: Site) -> Rating:
        kinds = np.array([place.kind for place in self.places])
        standing, machines = np.flatnonzero(kinds != "passing"), np.flatnonzero(kinds == "machine")
        needs, rows = needs_db(site, self.places), []
        for before, (direct, reflected) in self._channels(site, visits=2):
            fixed = _best_slots(before[0][standing], before[1][standing], needs[standing])
            bolted = mean_power(direct, reflected, fixed)
            alone = bolted.copy()
            for u in standing[:, None]:
                slots = _best_slots(direct[u], reflected[u], needs[u], fixed)
                alone[u] = mean_power(direct[u], reflected[u], slots)
            service = alone.copy()
            if len(machines) == len(standing) > 1:
                service = bolted
            elif len(machines) > 1:
                slots = _best_slots(direct[machines], reflected[machines], needs[machines], fixed)
                service[machines] = mean_power(direct, reflected, slots)[machines]
            rows.append([(np.abs(direct) ** 2).mean(axis=1), alone, service, bolted])
        return Rating(*map(Levels, snr_db(site, np.array(rows) + _SILENT).swapaxes(0, 1)))

    def bare(self, site: Site) -> Levels:
        powers = [(np.abs(direct) ** 2).mean(axis=1) for ((direct, _),) in self._channels(site, 1)]
        return Levels(snr_db(site, np.array(powers) + _SILENT))

    def _channels(self, site: Site, visits: int) -> Iterator[list[tuple[Array, Array]]]:
        """For each draw and visit, `direct` (U, F) and `reflected` (U, F, M, L)."""
        world = dataclasses.replace(
            site.world,
            mount_error=max(site.world.mount_error, MOUNT_ERROR),
            aim_error=max(site.world.aim_error, AIM_ERROR),
            controller_error=max(site.world.controller_error, MOUNT_ERROR),
        )
        site, points = dataclasses.replace(site, world=world), positions(self.places)
        missed = max([DOCKING_ERROR, *(route.docking_error for route in world.routes.values())])
        moves = np.outer([place.kind != "machine" for place in self.places], (missed, missed, 0))
        # A point that is given more than once is traced as a stop, with more rays.
        announced = points.repeat([1 if p.kind == "passing" else 50 for p in self.places], axis=0)
        for seed in self.seeds:
            built, rng = as_built(site, seed), np.random.default_rng([seed, 14])
            stops = points + moves * rng.normal(size=(2, *points.shape))
            channel = (
                TracedChannel(site, announced, built=built, progress=self.progress)
                if self.traced
                else BuiltInChannel(built, rng, site.radio.source)
            )
            slots = built.ceiling.slot_positions[None]
            yield [channel.gains(at, slots, NO_VEHICLES) for at in stops[-visits:]]


def _best_slots(
    direct: Array, reflected: Array, needs: FloatArray, start: IntArray | None = None
) -> IntArray:
    """The planner's own search, with the worst margin first where places share the slots."""
    count, zones = len(direct), reflected.shape[2]
    free, weights, nothing = np.zeros(reflected.shape[2:]), np.ones(count), np.zeros(count)
    slots = np.zeros(zones, np.int64) if start is None else start
    slots = Objective(direct, reflected, nothing, weights, nothing).best(slots, free)
    if count == 1:
        return slots
    # Requirements just above the middle margin make the search serve those below it.
    needed = 10 ** (needs / 10)
    needed *= np.median(mean_power(direct, reflected, slots) / needed) + _SILENT
    return Objective(direct, reflected, nothing, weights, needed).best(slots, free)
