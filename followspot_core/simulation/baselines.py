"""The moving placements that `follow` is measured against, and the tables that they solve."""

from collections.abc import Iterator

import numpy as np

from followspot_core.arrays import Array, FloatArray, IntArray
from followspot_core.placement.exact import exact
from followspot_core.placement.objective import Objective, mean_power
from followspot_core.planning.policy import needed_gains
from followspot_core.radio.propagation import Propagation
from followspot_core.simulation.hall.world import CSI_PERIOD, POSE_PERIOD, World, news

_ENTRIES_AT_ONCE = 1_000_000


def required_snrs(world: World) -> list[float | None]:
    required = {r.name: r.required_snr_db for r in world.site.receivers}
    required |= {vehicle.name: vehicle.required_snr_db for vehicle in world.vehicles}
    return [required[name] for name in world.receivers]


def true_tables(
    world: World, poses: FloatArray, times: FloatArray | float = 0.0
) -> tuple[Array, Array]:
    """`direct` (T, U, F) and `reflected` (T, U, F, M, L) with the vehicles at `poses`."""
    direct, reflected = zip(
        *(world.tables(u, poses, times) for u in range(len(world.receivers))), strict=True
    )
    return np.stack(direct, axis=1), np.stack(reflected, axis=1)


def model_tables(world: World, poses: FloatArray) -> tuple[Array, Array, Array]:
    """The same by the site as drawn, and the power (T, U) that its model leaves open."""
    propagation, ceiling = Propagation(world.site), world.site.ceiling
    slots = ceiling.slot_offsets[None, None].repeat(ceiling.zone_count, axis=1)
    fresh = news(poses)
    around = (world.surroundings(u, poses[fresh]) for u in range(len(world.receivers)))
    paths = [propagation.paths(points, slots, boxes)[0] for points, boxes in around]
    direct, reflected = zip(*(p.over(world.channel.tones) for p in paths), strict=True)
    latest = fresh.cumsum() - 1
    return (
        np.stack(direct, axis=1)[latest],
        np.stack(reflected, axis=1)[latest],
        np.stack([p.scattered_power for p in paths], axis=1)[latest],
    )


def ideal_slots(
    world: World, times: FloatArray, poses: FloatArray
) -> Iterator[tuple[IntArray, FloatArray]]:
    """The best placement (M,) at each moment on the true channel, and the power gains (U,) then."""
    solve, known = _Resolver(world), np.zeros(len(world.receivers))
    for rows in _batches(world, len(poses)):
        for direct, reflected in zip(*true_tables(world, poses[rows], times[rows]), strict=True):
            slots = solve(direct, reflected, known)
            yield slots, mean_power(direct, reflected, slots)


def reactive_targets(world: World, times: FloatArray) -> Iterator[IntArray]:
    """The best placement (M,) for each reported pose, by the model and CSI that `follow` gets."""
    solve, csi_every = _Resolver(world), round(CSI_PERIOD / POSE_PERIOD)
    csi: dict[str, tuple[complex, Array]] = {}
    latest = _last_reports(world, times)
    for rows in _batches(world, len(times)):
        poses = np.array([next(latest) for _ in times[rows]])
        direct, reflected, unknown = model_tables(world, poses)
        for row, time in enumerate(times[rows].tolist()):
            csi = csi if (rows.start + row) % csi_every else world.csi(time)
            for u, table in enumerate(csi.values()):  # fixed receivers come first
                (direct[row, u], reflected[row, u]), unknown[row, u] = table, 0
            yield solve(direct[row], reflected[row], unknown[row])


def _last_reports(world: World, times: FloatArray) -> Iterator[FloatArray]:
    """(V, 3) at each of `times`, a POSE_PERIOD apart. Where each vehicle starts is known."""
    poses = world.reported_poses(times[:1])[0]
    rows = {name: row for row, name in enumerate(world.itineraries)}
    for now in times.tolist():
        for _, name, pose in world.reports(now - POSE_PERIOD, now):
            poses[rows[name]] = pose.x, pose.y, pose.yaw
        yield poses.copy()


def _batches(world: World, count: int) -> Iterator[slice]:
    paths = len(world.receivers) * world.site.ceiling.slot_positions[..., 0].size
    step = max(1, _ENTRIES_AT_ONCE // (paths * len(world.channel.tones)))
    return (slice(first, first + step) for first in range(0, count, step))


class _Resolver:
    """Solves one moment: exactly for one receiver and tone, else by the planner's own search."""

    def __init__(self, world: World) -> None:
        ceiling = world.site.ceiling
        self._needed = needed_gains(world.site, required_snrs(world))
        self._slots: IntArray = np.zeros(ceiling.zone_count, np.int64)
        self._free = np.zeros((ceiling.zone_count, ceiling.slot_count))
        self._solved: tuple[Array, ...] = ()  # tables that `_slots` cannot be improved for

    def __call__(self, direct: Array, reflected: Array, unknown: FloatArray) -> IntArray:
        tables, before = (direct, reflected, unknown), self._slots
        if self._solved and all(map(np.array_equal, tables, self._solved)):
            return before
        if direct.size > 1:
            objective = Objective(direct, reflected, unknown, np.ones(len(direct)), self._needed)
            self._slots = objective.best(before, self._free)
        else:
            self._slots = exact(complex(direct[0, 0]), reflected[0, 0].astype(complex))
        self._solved = tables if np.array_equal(self._slots, before) else ()
        return self._slots
