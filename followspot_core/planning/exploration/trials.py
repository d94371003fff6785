"""Which placement to try for the sake of learning, if any pays.

A trial is worth what its readings are expected to add to the best placement, for as long as that
will serve. It costs its travel, and what every receiver loses while the panels move and listen.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray, IntArray
from followspot_core.learning.draws import Draws, knowledge_gradient
from followspot_core.placement.objective import FADING, worth_db
from followspot_core.planning.belief.expected import Expected

_CANDIDATES = 32
_SIZES = 1, 2, 3, 5, 8, 12, 1 << 30, 1 << 30  # moves in a candidate; small ones risk little
_LEAST_GAIN_DB = 0.04  # chance agreement among the draws promises about this much
_CAUTION = 4.0  # the best of many candidates flatters itself, and here a trial has a price
_THRIFT = 4.0  # times its travel that a move must be worth to a draw: the way back, and doubt
_UNMEASURED = 1.6  # times its mean power, for a path whose size is as unknown as its phase
_WOBBLE = 2.0  # times the RMS of the moving panels' sum, which it rarely exceeds


@dataclass(frozen=True, eq=False)
class Prospect:
    """What a standing receiver may gain: its `draws`, whose powers times `scale` are gains.

    A better placement would serve it for `seconds`. `needed` is its required power gain, or 0.
    `extra_noise` is the dB squared by which its observations are noisier than a clean radio's.
    """

    draws: Draws
    scale: float
    seconds: float
    needed: float
    extra_noise: float


@dataclass(frozen=True, eq=False)
class Stakes:
    """All receivers, as S samples with `weights` (S,) that add up to one for each.

    `floors` (S,) are the shares of their present power that they must keep, or 0.
    """

    expected: Expected
    weights: FloatArray
    needed: FloatArray
    floors: FloatArray


@dataclass(frozen=True, eq=False)
class Moves:
    """`distances` and `seconds` (M, L, L) between slots, the `cost` of a metre in dB seconds, the
    slots (M, L) that a trial is `free` to move to, and the seconds that it takes to `listen`."""

    distances: FloatArray
    seconds: FloatArray
    cost: float
    free: BoolArray
    listen: float


def best_trial(
    learners: Sequence[Prospect],
    stakes: Stakes,
    moves: Moves,
    now_at: IntArray,
    goal: IntArray,
    rng: np.random.Generator,
) -> IntArray | None:
    """The trial (M,) that pays best against going from `now_at` to `goal` and holding, or None."""
    candidates = _candidates(learners, moves, now_at, goal, rng)
    outcome = _Outcome(stakes, moves)
    resting = outcome.resting(candidates)
    there_seconds, there = outcome.journey(now_at[None], candidates, resting[0])
    _, back = outcome.journey(candidates, goal[None], resting[0])
    costs = there + back - there[0] + (resting[0] - resting) * moves.listen
    gains, promising = np.zeros(len(candidates)), np.zeros(len(candidates), bool)
    for learner in learners:
        levels = learner.draws.levels_db(candidates)
        worths = worth_db(10 ** (levels / 10) * learner.scale, learner.needed)
        left = np.maximum(learner.seconds - there_seconds - moves.listen, 0)
        gains += knowledge_gradient(levels, worths, _CAUTION, learner.extra_noise) * left
        promising |= knowledge_gradient(levels, levels, _CAUTION) > _LEAST_GAIN_DB
    # The goal has been through `safe_part`, unless a receiver lacks its SNR.
    safe = outcome.safe(now_at, candidates) | (candidates == goal).all(axis=1)
    values = np.where(safe & promising, gains - costs, 0)
    return candidates[values.argmax()] if values.max() > 0 else None


def safe_part(stakes: Stakes, moves: Moves, now_at: IntArray, goal: IntArray) -> IntArray:
    """`now_at`, with as many of the moves to `goal` as are safe together, the best first."""
    outcome, (zones,) = _Outcome(stakes, moves), np.nonzero(goal != now_at)
    if not len(zones) or outcome.safe(now_at, goal[None])[0]:
        return goal
    singly = np.eye(len(goal), dtype=bool)[zones]
    worths = outcome.resting(np.vstack([now_at, np.where(singly, goal, now_at)]))
    chosen = now_at
    for index in np.argsort(-worths[1:]):
        more = np.where(singly[index], goal, chosen)
        if worths[1 + index] > worths[0] and outcome.safe(now_at, more[None])[0]:
            chosen = more
    return chosen


def _candidates(
    learners: Sequence[Prospect],
    moves: Moves,
    now_at: IntArray,
    goal: IntArray,
    rng: np.random.Generator,
) -> IntArray:
    """(C, M): the goal, then each draw's most valuable moves, some from it and some from here."""
    zones = np.arange(len(goal))
    slopes = np.zeros((_CANDIDATES, *moves.distances.shape[:2]))
    for learner in learners:
        power = 10 ** (learner.draws.levels_db(goal[None]).mean() / 10) * learner.scale
        slope = np.diff(worth_db(np.array([power, power * 10**0.1]), learner.needed))[0]
        # Some candidates serve one learner alone, and some all together.
        mine = np.nonzero(rng.random(_CANDIDATES) < max(1 / len(learners), 0.5))[0]
        if len(mine):
            chains = rng.permutation(max(len(learner.draws.direct), len(mine)))[: len(mine)] % len(
                learner.draws.direct
            )
            slopes[mine] += learner.draws.slopes_db(chains) * slope * learner.seconds
    from_here = (np.arange(_CANDIDATES)[:, None] % 3 == 0) & moves.free[zones, now_at]
    bases = np.where(from_here, now_at, goal)
    rows = np.arange(_CANDIDATES)[:, None]
    gains = (
        slopes
        - slopes[rows, zones, bases][..., None]
        - _THRIFT * moves.cost * moves.distances[zones, bases]
    )
    gains[:, ~moves.free] = 0
    ranks = np.argsort(np.argsort(-gains.max(axis=2), axis=1), axis=1)
    made = (gains.max(axis=2) > 0) & (ranks < np.resize(_SIZES, _CANDIDATES)[:, None])
    return np.vstack([goal, np.where(made, gains.argmax(axis=2), bases)])


class _Outcome:
    def __init__(self, stakes: Stakes, moves: Moves) -> None:
        self._stakes, self._moves, self._expected = stakes, moves, stakes.expected
        self._zones = np.arange(len(moves.free))
        self._powers = (np.abs(self._expected.reflected) ** 2).mean(axis=1)
        spread = self._expected.spread
        self._spread = np.zeros(self._powers.shape) if spread is None else spread

    def resting(self, placements: IntArray) -> FloatArray:
        """(C,) worth of a second under each."""
        return self._worth(*self._power(placements, np.ones(placements.shape, bool)))

    def journey(
        self, start: IntArray, end: IntArray, usual: float
    ) -> tuple[FloatArray, FloatArray]:
        """(C,) seconds, and the cost in travel and in worth lost against `usual`."""
        start, end = np.broadcast_arrays(start, end)
        seconds = self._moves.seconds[self._zones, start, end].max(axis=1)
        steady, unknown = self._power(start, start == end)
        # A moving panel sweeps through all phases.
        both = sum((self._powers + self._spread)[:, self._zones, slots] for slots in (start, end))
        lost = usual - self._worth(steady, unknown + (both / 2 * (start != end)).sum(axis=2))
        travel = self._moves.distances[self._zones, start, end].sum(axis=1)
        return seconds, lost * seconds + travel * self._moves.cost

    def safe(self, start: IntArray, ends: IntArray) -> BoolArray:
        """(C,) whether all keep their floors, whatever phases the moved panels turn out to have."""
        moved, starts = start != ends, np.broadcast_to(start, ends.shape)
        steady, unknown = self._power(starts, np.ones(ends.shape, bool))
        present = np.sqrt(steady + unknown)
        removed = np.sqrt(steady) - np.sqrt(self._power(starts, ~moved)[0])
        spread = _UNMEASURED * self._spread
        strongest = (self._powers + spread).max(axis=2)
        doubts = (strongest + spread[:, self._zones, start])[:, None] * moved
        wobble = np.minimum(np.sqrt(doubts).sum(axis=2), _WOBBLE * np.sqrt(doubts.sum(axis=2)))
        left = np.maximum(present - np.maximum(removed, 0) - wobble, 0)
        safe: BoolArray = ((left / present) ** 2 >= self._stakes.floors[:, None]).all(axis=0)
        return safe

    def _power(self, placements: IntArray, counted: BoolArray) -> tuple[FloatArray, FloatArray]:
        """(S, C) power of known and of unknown phase, from the `counted` (C, M) zones."""
        expected = self._expected
        paths = (expected.reflected[:, :, self._zones, placements] * counted).sum(axis=3)
        spread = (self._spread[:, self._zones, placements] * counted).sum(axis=2)
        steady = (np.abs(expected.direct[..., None] + paths) ** 2).mean(axis=1)
        return steady, spread + expected.unknown[:, None] + 1e-300

    def _worth(self, steady: FloatArray, unknown: FloatArray) -> FloatArray:
        worth: FloatArray = self._stakes.weights @ worth_db(
            steady + FADING * unknown, self._stakes.needed[:, None]
        )
        return worth
