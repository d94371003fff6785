"""The `static` policy: one placement, chosen before the run and held throughout."""

import numpy as np

from followspot_core.arrays import Array, BoolArray, FloatArray, IntArray
from followspot_core.placement.objective import Objective
from followspot_core.planning.policy import needed_gains
from followspot_core.simulation.baselines import model_tables, required_snrs, true_tables
from followspot_core.simulation.hall.world import World
from followspot_core.simulation.surveys import BEFORE_THE_RUN

_MOST_ENTRIES = 3_000_000  # longer laps are thinned to this
_KICKS = 40
_KICKED_SHARE = 0.3
_OUTAGE_WORTH = 100.0  # dB of mean SNR that it gives up to end an outage


class _LeastOutage(Objective):
    """Counts the samples in outage, with an edge about 1 dB wide, before it looks at the mean."""

    def worth(self, heard: Array) -> Array:
        power = self.power(heard)
        ratio = np.minimum(self.needed / power, 100)
        for _ in range(3):
            ratio *= ratio
        worth: Array = (np.log(power) + _OUTAGE_WORTH / (1 + ratio)) @ self._level
        return worth


def static_slots(
    world: World,
    times: FloatArray,
    seed: int,
    hindsight: bool = False,
    kicks: int = _KICKS,
    *,
    tuning_laps: int = 0,
    stops_only: bool = False,
) -> IntArray:
    """The best single placement (M,) for all `times`, by iterated local search.

    Best means the least outage where SNRs are required, and else the highest mean in dB; with
    `stops_only`, of the receivers that stand. It knows every route and its timing in advance, how
    large the pose error is, as much of the channel as CSI and surveys tell `follow`, and the true
    channel of so many `tuning_laps`, which are driven before the run. With `hindsight` it knows the
    true channel of `times` instead.
    """
    shape = world.site.ceiling.zone_count, world.site.ceiling.slot_count
    if stops_only and (standing := world.stopped(times).any(axis=1)).any():
        times = times[standing]
    entries = len(times) * len(world.receivers) * len(world.channel.tones) * shape[0] * shape[1]
    times, rng = times[:: -(-entries // _MOST_ENTRIES)], np.random.default_rng(seed)
    if hindsight:
        direct, reflected = true_tables(world, world.true_poses(times), times)
        unknown = np.zeros(direct.shape[:2])
    else:
        direct, reflected, unknown = _known_tables(world, times, tuning_laps, rng)
    needed = np.tile(needed_gains(world.site, required_snrs(world)), len(times))
    weights = np.full(unknown.size, 10 / unknown.size)
    if stops_only and standing.any():
        weights *= world.stopped(times).ravel()
    objective = (_LeastOutage if needed.any() else Objective)(
        direct.reshape(unknown.size, -1),
        reflected.reshape(unknown.size, -1, *shape),
        unknown.ravel(),
        weights,
        needed,
    )
    free = np.zeros(shape)
    best, value = objective.climb(objective.best(np.zeros(shape[0], np.int64), free, 6), free)
    for kick in range(kicks):
        share = _KICKED_SHARE if kick % 3 else 1.0
        start = np.where(rng.random(shape[0]) < share, rng.integers(shape[1], size=shape[0]), best)
        slots, reached = objective.climb(start, free)
        if reached > value:
            best, value = slots, reached
    return best


def _known_tables(
    world: World, times: FloatArray, tuning_laps: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """What could be known of `times` beforehand, as `model_tables` gives it."""
    poses = world.typical_poses(times, rng)
    if tuning_laps:
        # The lap just before the run is left out, since it ends at the run's first stop.
        before = rng.integers(2, 2 + tuning_laps, len(times))
        for index, itinerary in enumerate(world.itineraries.values()):
            earlier = times % itinerary.period - before * itinerary.period
            poses[:, index] = itinerary.true_poses(earlier)
        direct, reflected = true_tables(world, poses, BEFORE_THE_RUN)
        return direct, reflected, np.zeros(direct.shape[:2])
    direct, reflected, unknown = model_tables(world, poses)
    for u in range(len(world.receivers)):
        live = u < len(world.site.receivers) and world.site.world.live_csi
        if (known := _surveyed(world, u, times, poses) | live).any():
            direct[known, u], reflected[known, u] = world.tables(u, poses[known], BEFORE_THE_RUN)
            unknown[known, u] = 0
    return direct, reflected, unknown


def _surveyed(world: World, receiver: int, times: FloatArray, poses: FloatArray) -> BoolArray:
    site = world.site
    if receiver < len(site.receivers):
        return np.full(len(times), site.receivers[receiver].csi is not None)
    places = poses[:, list(world.itineraries).index(world.receivers[receiver]), :2]
    docked = np.zeros(len(times), bool)
    for dock in site.docks:
        if dock.csi:
            docked |= np.hypot(*(places - dock.position).T) <= dock.radius
    return docked & world.stopped(times)[:, receiver]
