"""The ground that a log covers, as waypoints about a metre apart, each with its level.

Fading is fixed to the floor, so what counts is how many spots were heard from, and not how often.
A stop is one spot however long it lasts, and a second lap refines the spots of the first.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from followspot_core.arrays import Array, BoolArray, FloatArray, IntArray
from followspot_core.coverage.log import Trip, means, visits

SPACING = 1.0  # metres; the least between two waypoints
_SPOT = 0.2  # metres across; more than a wavelength of Wi-Fi, so each has its own fading
_SURE_STEP = 3.0  # metres between two rows that are always taken to be driven straight
_LONGEST_STEP = 10.0
_LONGEST_HOLD = 25  # spots for which a radio may repeat one reading
_FEW_LEVELS = 5
_RAYLEIGH_MEDIAN_DB = 1.6  # under the mean power, in the deepest fading
_RAYLEIGH_SPREAD_DB = 5.3  # of the same, as `Pass.fading_db` measures it
_SIGMA_PER_MEDIAN_STEP = 1.4826 / np.sqrt(2)  # for the differences of normal values


@dataclass(frozen=True, eq=False)
class Pass:
    """A drive, with one row for each spot that it came by. `levels` are mean powers, in dBm."""

    points: FloatArray
    levels: FloatArray
    first_rows: IntArray

    @classmethod
    def of(cls, drive: Trip) -> "Pass":
        spots = visits(drive.points, _SPOT)
        count = int(spots[-1]) + 1
        levels = 10 * np.log10(means(spots, 10 ** (drive.levels / 10), count))
        first_rows = np.searchsorted(spots, np.arange(count))
        return cls(means(spots, drive.points, count), levels, first_rows)

    @property
    def joined(self) -> Array:
        """(N - 1,) whether the way from each spot to the next is short enough to be known."""
        steps = np.linalg.norm(np.diff(self.points, axis=0), axis=1)
        usual = float(np.median(steps)) if len(steps) else 0.0
        joined: Array = steps <= (max(_SURE_STEP, 2.5 * usual) if usual <= _LONGEST_STEP else 0)
        return joined

    @property
    def scattered(self) -> bool:
        """Whether its rows are too far apart to show the way that was driven."""
        return len(self.points) > 2 and not self.joined.any()

    @property
    def fading_db(self) -> float:
        """The spread of the level from spot to spot.

        A radio that repeats each reading for k spots tells k times less, which counts as more
        spread.
        """
        levels = self.levels[~np.isnan(self.levels)].round(6)
        starts = np.flatnonzero(np.diff(levels, prepend=np.inf))
        runs = np.diff(starts, append=len(levels))
        # A level that only steps between a few values is steady, and not a slow radio's.
        varied = len(np.unique(levels[starts[runs > 1]])) > _FEW_LEVELS
        hold = int(np.median(runs.repeat(runs))) if varied else 1
        hold = hold if hold <= _LONGEST_HOLD else 1
        steps = np.abs(levels[hold:] - levels[:-hold])
        return float(np.median(steps) * _SIGMA_PER_MEDIAN_STEP * hold**0.5) if len(steps) else 0.0


@dataclass(frozen=True, eq=False)
class Routes:
    """W waypoints at `points` (W, 2), joined by `edges` (E, 2) that were driven `traffic` times.

    `levels` (W,) is the local mean power in dBm, and NaN where nothing was ever heard. It is found
    from the median of a waypoint's spots, which one deep fade does not move. `doubts` (W,) is the
    standard deviation that fading gives it.
    """

    points: FloatArray
    levels: FloatArray
    doubts: FloatArray
    edges: IntArray
    traffic: FloatArray

    @property
    def lengths(self) -> FloatArray:
        """(E,) metres."""
        lengths: FloatArray = np.linalg.norm(np.subtract(*self.points[self.edges.T]), axis=1)
        return lengths

    def length_among(self, chosen: BoolArray) -> float:
        """Metres of route at the `chosen` (W,) waypoints, however often they were driven."""
        return float(self.lengths @ chosen[self.edges].mean(axis=1))


def find_routes(passes: Sequence[Pass]) -> Routes:
    points = np.concatenate([each.points for each in passes])
    levels = np.concatenate([each.levels for each in passes])
    fading = np.concatenate([np.full(len(each.levels), each.fading_db) for each in passes])
    spot, count = grid_cells(points, _SPOT)
    spots, spot_levels = means(spot, points, count), means(spot, levels, count)
    waypoint = _gather(spots)
    total = int(waypoint.max()) + 1
    centres = means(waypoint, spots, total)
    heard = ~np.isnan(spot_levels)
    sizes = np.bincount(waypoint[heard], minlength=total)
    variance = means(waypoint[spot], fading**2, total)
    local = _medians(waypoint[heard], spot_levels[heard], sizes)
    local += _RAYLEIGH_MEDIAN_DB * np.minimum(variance / _RAYLEIGH_SPREAD_DB**2, 1)

    path, joined = waypoint[spot], np.concatenate([np.append(p.joined, False) for p in passes])
    steps = np.column_stack([path[:-1], path[1:]])[joined[:-1]]
    tree = cKDTree(centres)
    if any(each.scattered for each in passes):
        steps = np.vstack([steps, tree.query_pairs(2.5 * SPACING, output_type="ndarray")])
    edges, traffic = _by_way_of_waypoints(tree, *_distinct(steps, np.ones(len(steps)), total))
    return Routes(centres, local, np.sqrt(variance / np.maximum(sizes, 1)), edges, traffic)


def grid_cells(points: FloatArray, size: float) -> tuple[IntArray, int]:
    """(N,) each point's square, numbered in the order in which they are met, and their count."""
    column, row = np.floor((points - points.min(axis=0)) / size).astype(np.int64).T
    _, first, cell = np.unique(column * (row.max() + 1) + row, True, True)
    return first.argsort().argsort()[cell], len(first)


def _gather(spots: FloatArray) -> IntArray:
    """(S,) each spot's waypoint. A spot starts a new one if none is near it yet."""
    tree, free, leaders = cKDTree(spots), np.ones(len(spots), bool), []
    for index in range(len(spots)):
        if free[index]:
            leaders.append(index)
            free[tree.query_ball_point(spots[index], SPACING)] = False
    nearest: IntArray = cKDTree(spots[leaders]).query(spots)[1]
    return nearest


def _medians(groups: IntArray, values: FloatArray, sizes: IntArray) -> FloatArray:
    ordered = np.append(values[np.lexsort((values, groups))], np.nan)
    starts = sizes.cumsum() - sizes
    return np.where(
        sizes, (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2, np.nan
    )


def _distinct(steps: IntArray, traffic: FloatArray, total: int) -> tuple[IntArray, FloatArray]:
    """Each pair of different waypoints once, with its traffic both ways summed."""
    moved = steps[:, 0] != steps[:, 1]
    low, high = np.sort(steps[moved], axis=1).T
    keys, which = np.unique(low * total + high, return_inverse=True)
    sums = np.bincount(which, traffic[moved], len(keys)).astype(float)
    return np.column_stack(np.divmod(keys, total)), sums


def _by_way_of_waypoints(
    tree: cKDTree, edges: IntArray, traffic: FloatArray
) -> tuple[IntArray, FloatArray]:
    """A slow radio steps over the waypoints of its other laps. Its steps are cut at those."""
    starts, ends = tree.data[edges.T]
    counts = np.ceil(np.linalg.norm(ends - starts, axis=1) / (0.7 * SPACING)).astype(int) + 1
    edge = np.arange(len(edges)).repeat(counts)
    share = (np.arange(len(edge)) - (counts.cumsum() - counts)[edge]) / (counts[edge] - 1)
    path = tree.query(starts[edge] + (ends - starts)[edge] * share[:, None])[1]
    same = edge[:-1] == edge[1:]
    return _distinct(np.column_stack([path[:-1], path[1:]])[same], traffic[edge[1:]][same], tree.n)
