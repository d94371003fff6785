"""The methods of Lai, Shen and Zhang, and the baselines that they compare with."""

import numpy as np

from followspot_core.arrays import ComplexArray, IntArray
from followspot_core.errors import LimitError
from followspot_core.placement.exact import slots_for_largest
from followspot_core.placement.problem import Problem

_BLOCK = 2**17  # projections at a time: the fastest size, as it stays in the cache
_MOST_PROJECTIONS = 2e11  # about ten minutes


def sectors(direct: complex, reflected: ComplexArray) -> IntArray:
    """Algorithm 1 as printed: try one direction inside each of the ML(L-1) sectors."""
    zones, slots = reflected.shape
    _check_work(1, zones, slots)
    if slots == 1:
        return np.zeros(zones, np.int64)
    first, second = np.triu_indices(slots, 1)
    cuts = (np.pi / 2 - np.angle(reflected[:, first] - reflected[:, second])).ravel()
    cuts = np.sort(np.concatenate([cuts, cuts + np.pi]) % (2 * np.pi))
    middles = (cuts + np.append(cuts[1:], cuts[0] + 2 * np.pi)) / 2
    mu = np.stack([np.cos(middles), -np.sin(middles)], axis=1)  # mu @ (re, im) = Re{mu h}

    flat = reflected.ravel()
    parts, starts = np.stack([flat.real, flat.imag]), np.arange(zones) * slots

    def choices(rows: slice) -> IntArray:
        best: IntArray = (mu[rows] @ parts).reshape(-1, zones, slots).argmax(axis=2)
        return best

    step = max(1, _BLOCK // flat.size)
    blocks = (choices(slice(at, at + step)) for at in range(0, len(mu), step))
    sums = direct + np.concatenate([flat.take(block + starts).sum(axis=1) for block in blocks])
    return slots_for_largest(sums, reflected)


def heuristic(method: str, problem: Problem, rng: np.random.Generator) -> IntArray:
    """Run `vote`, `cmp`, `rmp` or `fixed`, which is one random placement."""
    if method == "vote":
        return vote(problem)
    if method == "cmp":
        return channel_matching(problem)
    return random_max(problem, rng) if method == "rmp" else random_placements(problem, 1, rng)[0]


def vote(problem: Problem) -> IntArray:
    """Algorithm 2: run Algorithm 1 for each receiver, and give each zone its most wanted slot."""
    _check_work(*problem.reflected.shape)
    wishes = map(sectors, problem.direct, problem.reflected)
    return majority(problem, np.array([problem.legal(wish) for wish in wishes]))


def majority(problem: Problem, wishes: IntArray) -> IntArray:
    """Each zone's most frequent slot among `wishes` (U, M); the lowest on a tie."""
    _, zones, slots = problem.reflected.shape
    votes = np.bincount((wishes + np.arange(zones) * slots).ravel(), minlength=zones * slots)
    winners: IntArray = votes.reshape(zones, slots).argmax(axis=1)
    return winners


def channel_matching(problem: Problem) -> IntArray:
    """CMP: each zone takes the slot nearest in phase to a receiver's direct path.

    Of the U placements that this gives, the best one is returned.
    """
    turn = np.exp(-1j * np.angle(problem.direct + 0.0))[:, None, None]
    return problem.best_of(np.abs(np.angle(problem.reflected * turn)).argmin(axis=2))


def random_max(problem: Problem, rng: np.random.Generator) -> IntArray:
    """RMP: the best of M x L random placements."""
    _, zones, slots = problem.reflected.shape
    count, step = zones * slots, max(1, 2**20 // zones)
    draws = (random_placements(problem, min(step, count - at), rng) for at in range(0, count, step))
    return problem.best_of(np.array([problem.best_of(draw) for draw in draws]))


def random_placements(problem: Problem, count: int, rng: np.random.Generator) -> IntArray:
    """(count, M), uniform over each zone's allowed slots."""
    _, zones, slots = problem.reflected.shape
    if problem.allowed is None:
        return rng.integers(slots, size=(count, zones))
    allowed_first = np.argsort(~problem.allowed, axis=1, kind="stable")
    ranks = rng.integers(problem.allowed.sum(axis=1), size=(count, zones))
    return allowed_first[np.arange(zones), ranks]


def _check_work(receivers: int, zones: int, slots: int) -> None:
    projections = float(receivers) * (zones * slots) ** 2 * (slots - 1)
    if projections > _MOST_PROJECTIONS:
        raise LimitError(
            f"method: Algorithm 1 would need {projections:.0e} projections, past the limit of "
            f"{_MOST_PROJECTIONS:.0e}; use 'auto'"
        )
