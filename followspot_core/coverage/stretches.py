"""Which stretches of the routes are weak, once fading has been allowed for.

Each waypoint gives evidence: the log of the odds that its true level is 3 dB under the requirement
and not 3 dB over it. Waypoints are labelled weak or not so as to collect the most evidence, and
each change of label along a route costs some. So a dip too small to pay for its two ends makes no
stretch, and a peak too small to pay for two more splits none.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import coo_matrix, csgraph

from followspot_core.arrays import BoolArray, FloatArray, IntArray
from followspot_core.coverage.routes import SPACING, Routes

_CLEAR_DB = 3.0
_LEAST_DOUBT_DB = 2.5  # with it, a stretch needs a shortfall of about 10 dB times metres
ENOUGH = 10.0  # evidence, for the two ends of one stretch
_MOST_FROM_ONE = 0.6 * ENOUGH  # so that a stop in a null is not a stretch
_DEEPEST_FADE = 2.0  # standard deviations; fading has a long tail downwards
_UNHEARD = 1e-3  # joins ground with no link to a weak stretch beside it, and makes none itself
_SAME_AISLE = 2 * SPACING  # a branch that gets no further from a stretch is part of it
_TO_JUNCTION = 2 * _SAME_AISLE


@dataclass(frozen=True, eq=False)
class Stretch:
    """`points` (K, 2) lie along it. `level_dbm` is the median over its waypoints."""

    points: FloatArray
    level_dbm: float
    lowest_dbm: float

    @property
    def length_m(self) -> float:
        return path_length(self.points)


def path_length(points: FloatArray) -> float:
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def evidence_of(levels: FloatArray, doubts: FloatArray, required_dbm: float) -> FloatArray:
    """That each of `levels`, with a standard deviation of `doubts`, is truly weak."""
    doubts = np.maximum(doubts, _LEAST_DOUBT_DB)
    short = np.minimum(required_dbm - levels, np.maximum(_DEEPEST_FADE * doubts, 2 * _CLEAR_DB))
    evidence = np.clip(2 * _CLEAR_DB * short / doubts**2, -_MOST_FROM_ONE, _MOST_FROM_ONE)
    return np.where(np.isnan(evidence), _UNHEARD, evidence)


def find_weak(routes: Routes, required_dbm: float) -> tuple[list[Stretch], BoolArray]:
    """The stretches, with the greatest shortfall times length first, and (W,) their waypoints."""
    evidence = evidence_of(routes.levels, routes.doubts, required_dbm)
    weak = _label(_main_ways(routes, np.ones(len(evidence), bool)), evidence)

    # The end of a route costs nothing above, but a stretch there needs as much evidence as any.
    count, part = csgraph.connected_components(_main_ways(routes, weak), directed=False)
    weak &= (np.bincount(part, evidence, count) >= ENOUGH)[part]
    exits = routes.edges[weak[routes.edges].sum(axis=1) == 1].tolist()
    beyond: dict[int, list[int]] = {}
    for one, other in exits:
        beyond.setdefault(one if weak[one] else other, []).append(other if weak[one] else one)
    stretches, joined = [], set(map(tuple, routes.edges[weak[routes.edges].all(axis=1)].tolist()))
    for path in _paths(routes, weak):
        levels = routes.levels[path][~np.isnan(routes.levels[path])]
        if len(levels):
            is_lap = len(path) > 3 and (min(path[[0, -1]]), max(path[[0, -1]])) in joined
            points = (
                routes.points[[*path, path[0]]]
                if is_lap
                else _to_its_ends(routes.points, path, beyond)
            )
            stretches.append(Stretch(points, float(np.median(levels)), float(levels.min())))
    return sorted(stretches, key=lambda s: (s.level_dbm - required_dbm) * s.length_m), weak


def _main_ways(routes: Routes, among: BoolArray) -> Any:
    """A spanning forest of the waypoints `among` (W,), of the short and much driven edges."""
    costs = routes.lengths / np.sqrt(routes.traffic)
    return csgraph.minimum_spanning_tree(_graph(routes, among, costs))


def _graph(routes: Routes, among: BoolArray, costs: FloatArray) -> Any:
    kept, size = among[routes.edges].all(axis=1), len(among)
    ends = tuple(routes.edges[kept].T.astype(np.int32))
    return coo_matrix((costs[kept] + 1e-6, ends), (size, size)).tocsr()  # 0 would be no edge


def _rooted(forest: Any) -> tuple[list[int], list[int]]:
    """The waypoints with parents before children, and each one's parent. A root's is W."""
    size, edges = forest.shape[0], forest.tocoo()
    roots = np.unique(csgraph.connected_components(forest, directed=False)[1], True)[1]
    ends = np.append(edges.row, np.full(len(roots), size)), np.append(edges.col, roots)
    tree = coo_matrix(
        (np.ones(len(ends[0])), np.array(ends, np.int32)), (size + 1, size + 1)
    ).tocsr()
    order, parents = csgraph.breadth_first_order(tree, size, directed=False)
    return order[1:].tolist(), parents.tolist()


def _label(forest: Any, evidence: FloatArray) -> BoolArray:
    """(W,) the best labels, by dynamic programming from the leaves in and out again."""
    order, parents = _rooted(forest)
    cost, size = ENOUGH / 2, len(evidence)
    gain = [*evidence.tolist(), 0.0]  # of being weak, over a waypoint and all beyond it
    for node in reversed(order):
        gain[parents[node]] += min(max(gain[node], -cost), cost)
    weak = np.zeros(size, bool)
    for node in order:
        parent = parents[node]
        weak[node] = gain[node] > (0 if parent == size else -cost if weak[parent] else cost)
    return weak


def _paths(routes: Routes, weak: BoolArray) -> Iterator[IntArray]:
    """The longest way through each weak part, and then through the branches that it leaves."""
    ways, left = _graph(routes, weak, routes.lengths), weak.copy()
    taken: list[int] = []
    back = np.full(len(weak), -1)  # towards what is taken, from the waypoints near it
    while left.any():
        for path in _longest(routes, left):
            if len(path) > 1 or back[path[0]] < 0:
                yield np.array([*_walk(back, path[0])[:0:-1], *path, *_walk(back, path[-1])[1:]])
            taken += path
        far, back, _ = csgraph.dijkstra(ways, False, taken, True, limit=_TO_JUNCTION, min_only=True)
        left &= far > _SAME_AISLE


def _longest(routes: Routes, among: BoolArray) -> Iterator[list[int]]:
    """The longest path of each tree of the waypoints `among` (W,), from its end first driven."""
    forest = _main_ways(routes, among).tocoo()
    forest.data = np.hypot(*(routes.points[forest.row] - routes.points[forest.col]).T) + 1e-6
    trees = csgraph.connected_components(forest, directed=False)[1]
    ends = np.unique(trees, True)[1]
    for _ in range(2):  # the farthest waypoint from any is one end, and that from it the other
        far, before, _ = csgraph.dijkstra(forest.tocsr(), False, ends, True, min_only=True)
        ends = np.lexsort((far, trees))[np.bincount(trees).cumsum() - 1]
    for end in ends[among[ends]].tolist():
        path = _walk(before, end)
        yield path if path[0] < path[-1] else path[::-1]


def _walk(before: IntArray, start: int) -> list[int]:
    path = [start]
    while before[path[-1]] >= 0:
        path.append(int(before[path[-1]]))
    return path


def _to_its_ends(points: FloatArray, path: IntArray, beyond: dict[int, list[int]]) -> FloatArray:
    """A stretch ends half way to the first waypoint that is not weak."""
    line = points[path]
    for _ in range(2):
        if others := beyond.get(int(path[0])):
            inner = line[min(1, len(line) - 1)] if len(path) > 1 else line[-1]
            ahead = points[max(others, key=lambda other: np.hypot(*(points[other] - inner)))]
            line = np.vstack([(line[0] + ahead) / 2, line])
        line, path = line[::-1], path[::-1]
    return line
