"""The `static` policy: one placement, chosen before the run and held throughout."""

import numpy as np

from followspot_core.arrays import Array, BoolArray, FloatArray, IntArray
from followspot_core.placement.objective import Objective
from followspot_core.planning.policy import needed_gains
from followspot_core.simulation.baselines import (
    model_tables,
    required_snrs,
    stacked,
    strongest_links,
    true_tables,
)
from followspot_core.simulation.hall.world import World
from followspot_core.simulation.head_baselines import HeadBaselines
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
    aims: FloatArray | None = None,
) -> IntArray:
    """The best single placement (M,) for all `times`, by iterated local search.

    Best means the least outage where SNRs are required, and else the highest mean in dB; with
    `stops_only`, of the receivers that stand. It knows every route and its timing in advance, how
    large the pose error is, as much of the channel as CSI and surveys tell `follow`, and the true
    channel of so many `tuning_laps`, which are driven before the run. With `hindsight` it knows the
    true channel of `times` instead. It expects each receiver to be on the access point that is
    strongest without panels. The heads are fixed at `aims` (H, 2).
    """
    shape = world.site.ceiling.zone_count, world.site.ceiling.slot_count
    if stops_only and (standing := world.stopped(times).any(axis=1)).any():
        times = times[standing]
    entries = len(times) * len(world.receivers) * world.most_tones * shape[0] * shape[1]
    times, rng = times[:: -(-entries // _MOST_ENTRIES)], np.random.default_rng(seed)
    held = None if aims is None else np.broadcast_to(aims, (len(times), *aims.shape))
    if hindsight:
        tables: list[tuple[Array, ...]]
        tables = [true_tables(link, world.true_poses(times), times, held) for link in world.links]
    elif tuning_laps:
        times, poses = _tuning_poses(world, times, tuning_laps, rng)
        tables = [true_tables(link, poses, BEFORE_THE_RUN, held) for link in world.links]
    else:
        poses = world.typical_poses(times, rng)
        tables = [_known_tables(link, times, poses, held) for link in world.links]
    direct, reflected, unknown = stacked(world, tables)
    on = strongest_links(direct, unknown), *np.indices(unknown.shape[1:])
    direct, reflected, unknown = direct[on], reflected[on], unknown[on]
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


def static_aims(
    world: World, times: FloatArray, seed: int, tuned: bool, stops_only: bool
) -> FloatArray:
    """The best fixed aims (H, 2): if `tuned` for the true channel, and else by the drawing."""
    stopped = world.stopped(times)
    weights = stopped.astype(float) if stops_only and stopped.any() else np.ones(stopped.shape)
    poses = world.typical_poses(times, np.random.default_rng(seed))
    return HeadBaselines(world).fixed(poses, weights, tuned)


def _tuning_poses(
    world: World, times: FloatArray, laps: int, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """`times` reordered, and the poses (T, V, 3) there on one of so many `laps` before the run."""
    # The lap just before the run is left out, since it ends at the run's first stop.
    before = rng.integers(2, 2 + laps, len(times))
    # The samples of one visit come together, so that its channel is worked out once.
    order = np.lexsort((times % (world.lap_time or 1.0), before))
    times, before, poses = times[order], before[order], world.true_poses(times)
    for index, itinerary in enumerate(world.itineraries.values()):
        poses[:, index] = itinerary.true_poses(times % itinerary.period - before * itinerary.period)
    return times, poses


def _known_tables(
    world: World, times: FloatArray, poses: FloatArray, aims: FloatArray | None
) -> tuple[Array, Array, Array]:
    """What the drawing and CSI tell of one link beforehand, as `model_tables` gives it."""
    direct, reflected, unknown = model_tables(world, poses, aims)
    for u in range(len(world.receivers)):
        live = u < len(world.site.receivers) and world.site.world.live_csi
        if (known := _surveyed(world, u, times, poses) | live).any():
            moments = poses[known], BEFORE_THE_RUN, None if aims is None else aims[known]
            direct[known, u], reflected[known, u] = world.tables(u, *moments)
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
