"""The moving placements that `follow` is measured against, and the tables that they solve."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from followspot_core.arrays import Array, FloatArray, IntArray
from followspot_core.kinematics import Heads, Slides
from followspot_core.placement.exact import exact
from followspot_core.placement.objective import Objective, mean_power
from followspot_core.planning.policy import needed_gains
from followspot_core.radio.links import levelled
from followspot_core.radio.propagation import Propagation
from followspot_core.simulation.hall.world import CSI_PERIOD, POSE_PERIOD, World, news

_ENTRIES_AT_ONCE = 1_000_000


def required_snrs(world: World) -> list[float | None]:
    required = {r.name: r.required_snr_db for r in world.site.receivers}
    required |= {vehicle.name: vehicle.required_snr_db for vehicle in world.vehicles}
    return [required[name] for name in world.receivers]


def true_tables(
    world: World, poses: FloatArray, times: FloatArray | float = 0.0, aims: FloatArray | None = None
) -> tuple[Array, Array]:
    """`direct` (T, U, F) and `reflected` (T, U, F, M, L) with the vehicles at `poses`.

    The heads are at `aims` (T, H, 2), or at rest.
    """
    direct, reflected = zip(
        *(world.tables(u, poses, times, aims) for u in range(len(world.receivers))), strict=True
    )
    return np.stack(direct, axis=1), np.stack(reflected, axis=1)


def model_tables(
    world: World, poses: FloatArray, aims: FloatArray | None = None
) -> tuple[Array, Array, Array]:
    """The same by the site as drawn, and the power (T, U) that its model leaves open."""
    propagation, slots = Propagation(world.site), Slides(world.site).grid
    fresh = news(poses) if aims is None else news(poses, aims)
    axes = None if aims is None else Heads(world.site).axes(aims[fresh])
    around = (world.surroundings(u, poses[fresh]) for u in range(len(world.receivers)))
    paths = [propagation.paths(points, slots, boxes, axes)[0] for points, boxes in around]
    direct, reflected = zip(*(p.over(world.channel.tones) for p in paths), strict=True)
    latest = fresh.cumsum() - 1
    return (
        np.stack(direct, axis=1)[latest],
        np.stack(reflected, axis=1)[latest],
        np.stack([p.scattered_power for p in paths], axis=1)[latest],
    )


def stacked(world: World, tables: Sequence[Sequence[Array]]) -> tuple[Array, Array, Array]:
    """Each link's `true_tables` or `model_tables`, levelled, and with a first axis of links."""
    parts = []
    for boost, (direct, reflected, *unknown) in zip(world.boosts, tables, strict=True):
        gains = (levelled(part, boost, world.most_tones, 2) for part in (direct, reflected))
        parts.append((*gains, unknown[0] * boost**2 if unknown else np.zeros(direct.shape[:2])))
    direct, reflected, rest = map(np.stack, zip(*parts, strict=True))
    return direct, reflected, rest


def strongest_links(direct: Array, unknown: FloatArray) -> IntArray:
    """(...) without panels, for `direct` (A, ..., F) and `unknown` (A, ...)."""
    links: IntArray = ((np.abs(direct) ** 2).mean(axis=-1) + unknown).argmax(axis=0)
    return links


def ideal_slots(
    world: World,
    times: FloatArray,
    poses: FloatArray,
    links: Callable[[], IntArray],
    aims: FloatArray | None,
) -> Iterator[tuple[IntArray, FloatArray]]:
    """The best placement (M,) at each moment on the true channel, and the powers (U, A) then.

    `links` gives the access points (U,) that the receivers were on a moment before.
    """
    solve, users = _Resolver(world), np.arange(len(world.receivers))
    for rows in _batches(world, len(poses)):
        moments = poses[rows], times[rows], None if aims is None else aims[rows]
        tables = stacked(world, [true_tables(link, *moments) for link in world.links])
        for row in range(len(poses[rows])):
            direct, reflected, unknown = (part[:, row] for part in tables)
            on = links() if rows.start + row else strongest_links(direct, unknown), users
            slots = solve(direct[on], reflected[on], unknown[on])
            powers = [mean_power(*link, slots) for link in zip(direct, reflected, strict=True)]
            yield slots, np.column_stack(powers)


def reactive_targets(
    world: World,
    times: FloatArray,
    reported: FloatArray,
    links: Callable[[], IntArray],
    aims: FloatArray | None,
) -> Iterator[IntArray]:
    """The best placement (M,) for each `reported` pose, by the model and CSI that `follow` gets."""
    solve, csi_every = _Resolver(world), round(CSI_PERIOD / POSE_PERIOD)
    csi: dict[str, tuple[complex, Array]] = {}
    users = np.arange(len(world.receivers))
    for rows in _batches(world, len(times)):
        held = None if aims is None else aims[rows]
        tables = stacked(world, [model_tables(link, reported[rows], held) for link in world.links])
        for row, time in enumerate(times[rows].tolist()):
            on = links()
            direct, reflected, unknown = (part[on, row, users] for part in tables)
            if not (rows.start + row) % csi_every:
                csi, measured_on = world.csi(time, on, None if held is None else held[row]), on
            for u, table in enumerate(csi.values()):  # fixed receivers come first
                if measured_on[u] == on[u]:
                    direct[u], reflected[u] = (part * world.boosts[on[u]] for part in table)
                    unknown[u] = 0
            yield solve(direct, reflected, unknown)


def last_reports(world: World, times: FloatArray) -> Iterator[FloatArray]:
    """(V, 3) at each of `times`, a POSE_PERIOD apart. Where each vehicle starts is known."""
    poses = world.reported_poses(times[:1])[0]
    rows = {name: row for row, name in enumerate(world.itineraries)}
    for now in times.tolist():
        for _, name, pose in world.reports(now - POSE_PERIOD, now):
            poses[rows[name]] = pose.x, pose.y, pose.yaw
        yield poses.copy()


def _batches(world: World, count: int) -> Iterator[slice]:
    paths = len(world.receivers) * world.site.ceiling.slot_positions[..., 0].size
    step = max(1, _ENTRIES_AT_ONCE // (paths * world.most_tones * len(world.links)))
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
