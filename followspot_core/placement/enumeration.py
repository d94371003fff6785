"""Solvers that account for every placement: one by one, or by branch and bound."""

import itertools
import math

import numpy as np

from followspot_core.arrays import IntArray
from followspot_core.errors import LimitError
from followspot_core.placement.problem import Problem

_MOST_SUMS = 2e9  # placements times receivers: about ten seconds
_BLOCK = 2**16


def exhaustive(problem: Problem) -> IntArray:
    """Try every allowed placement, in blocks of bounded memory."""
    receivers = len(problem.direct)
    if problem.log10_placements + math.log10(receivers) > math.log10(_MOST_SUMS):
        raise LimitError(
            f"method: 'exhaustive' would try 10^{problem.log10_placements:.1f} placements, past "
            f"the limit of {_MOST_SUMS / receivers:.0e} for {receivers} receivers; use 'auto'"
        )
    choices = [np.flatnonzero(row).tolist() for row in problem.mask]
    block, split = problem.direct[:, None], len(choices)
    while split and (block.shape[1] == 1 or block.size * len(choices[split - 1]) <= 4 * _BLOCK):
        split -= 1
        options = problem.reflected[:, split, choices[split]]
        block = (options[:, :, None] + block[:, None, :]).reshape(receivers, -1)

    best, best_head, best_index = -1.0, tuple[int, ...](), 0
    for head in itertools.product(*choices[:split]):
        offset = problem.reflected[:, range(split), head].sum(axis=1)
        sums = block + offset[:, None]
        weakest = (sums.real**2 + sums.imag**2).min(axis=0)
        if weakest.max() > best:
            best, best_head, best_index = weakest.max(), head, int(weakest.argmax())
    tail = []
    for slots in reversed(choices[split:]):
        best_index, rank = divmod(best_index, len(slots))
        tail.append(slots[rank])
    return np.array([*best_head, *reversed(tail)], np.int64)


def branch_and_bound(problem: Problem, incumbent: IntArray, budget: float) -> IntArray | None:
    """The optimum, or None if proving it takes more than `budget` partial sums.

    Zones are fixed one at a time, the most influential first. A branch ends when some receiver
    could not beat `incumbent` even if every remaining zone pointed its way.
    """
    centres = problem.reflected.mean(axis=2)
    spread = problem.reflected - centres[..., None]
    radii = np.abs(spread).max(axis=2)
    order = np.argsort(-radii.sum(axis=0), kind="stable")
    later = np.cumsum(radii[:, order[::-1]], axis=1)[:, ::-1] - radii[:, order]
    to_beat, mask = problem.weakest(incumbent), problem.mask

    sums = (problem.direct + centres.sum(axis=1))[:, None]
    trail = []
    for depth, zone in enumerate(order):
        slots = np.flatnonzero(mask[zone])
        budget -= sums.size * len(slots)
        if budget < 0:
            return None
        sums = (sums[:, :, None] + spread[:, zone, slots][:, None]).reshape(len(sums), -1)
        hope = (np.abs(sums) + later[:, depth, None]).min(axis=0)
        alive = np.flatnonzero(hope > to_beat)
        if not len(alive):
            return incumbent
        sums = sums[:, alive]
        trail.append((zone, slots, alive))

    best, index = incumbent.copy(), int(np.abs(sums).min(axis=0).argmax())
    for zone, slots, alive in reversed(trail):
        index, rank = divmod(int(alive[index]), len(slots))
        best[zone] = slots[rank]
    return problem.best_of(np.stack([incumbent, best]))
