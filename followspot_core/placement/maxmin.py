"""The default for several receivers: search, then prove optimality or bound the gap."""

import numpy as np

from followspot_core.arrays import IntArray
from followspot_core.placement.bound import joint_bound, own_optima
from followspot_core.placement.enumeration import branch_and_bound
from followspot_core.placement.paper import majority
from followspot_core.placement.problem import Problem
from followspot_core.placement.search import search

_SMALL = 9.0  # log10 of the most placements for which a proof is worth trying
_PROOF_SUMS = 6e6
_BOUND_ENTRIES = 1.5e6
_MOST_ENTRIES = 2e7  # effort never buys more memory than this


def maxmin(
    problem: Problem, start: IntArray | None, effort: float, rng: np.random.Generator
) -> tuple[IntArray, float]:
    """Slots no worse than `start` or than voting, and an upper bound that is met when proven."""
    wishes, optima = own_optima(problem)
    wishes = np.array([problem.legal(wish) for wish in wishes])
    # On a tie the first wins, so a start that is already as good causes no move.
    seeds = np.array(
        [*([] if start is None else [start]), majority(problem, wishes), problem.best_of(wishes)]
    )
    slots = problem.best_of(seeds)
    if problem.weakest(slots) >= optima.min() * (1 - 1e-13):
        return slots, float(optima.min())

    slots = problem.best_of(np.vstack([slots, search(problem, optima, seeds, effort, rng)]))
    if problem.log10_placements <= _SMALL:
        budget = min(_PROOF_SUMS * max(effort, 1.0), _MOST_ENTRIES)
        proven = branch_and_bound(problem, problem.legal(slots), budget)
        if proven is not None:
            return proven, problem.weakest(proven)
    budget = min(_BOUND_ENTRIES * effort, _MOST_ENTRIES)
    return slots, joint_bound(problem, optima, problem.weakest(slots), budget)
