"""`place()`: the one way in to every solver."""

import numbers
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from followspot_core.arrays import ComplexArray, IntArray
from followspot_core.errors import InputError
from followspot_core.placement import paper
from followspot_core.placement.bound import own_optima
from followspot_core.placement.enumeration import exhaustive
from followspot_core.placement.exact import exact
from followspot_core.placement.maxmin import maxmin
from followspot_core.placement.problem import Problem, read_problem, read_start

METHODS = ("auto", "exact", "maxmin", "sectors", "vote", "cmp", "rmp", "fixed", "exhaustive")
_MOST_EFFORT = 10_000


@dataclass(frozen=True, eq=False)
class Placement:
    """`slots` (M,), and the `channel` (U,) that each receiver then hears.

    No placement's weakest |channel| exceeds `bound`. `optimal` is True only when proven.
    """

    slots: IntArray
    channel: ComplexArray
    bound: float
    optimal: bool


def place(
    direct: ArrayLike,
    reflected: ArrayLike,
    method: str = "auto",
    allowed: ArrayLike | None = None,
    seed: int = 0,
    *,
    start: ArrayLike | None = None,
    effort: float = 1.0,
    required_snr_db: ArrayLike | None = None,
) -> Placement:
    """Choose a slot for each zone so that the weakest receiver hears as much as it can.

    Receiver u hears direct[u] + sum over m of reflected[u, m, slots[m]]. For one receiver
    `direct` is a scalar and `reflected` (M, L); for several, (U,) and (U, M, L).

    `method` is one of METHODS; `auto` is `exact` for one receiver, else `maxmin`.
    `allowed` (M, L) is False for slots that may not be used.
    `start` (M,) and `effort`, a factor on the search time, steer `maxmin`.
    `required_snr_db` (U,) makes it the worst margin that is maximised. `bound` then holds for
    |channel[u]| reduced by the dB that u needs more than the least demanding receiver.
    """
    _check_options(method, seed, effort)
    problem = read_problem(direct, reflected, allowed, required_snr_db)
    warm = None if start is None else read_start(start, problem)
    if method == "auto":
        method = "exact" if len(problem.direct) == 1 else "maxmin"
    slots, bound = _solve(problem, method, seed, warm, effort)

    slots = problem.legal(slots)
    heard = problem.heard(slots)
    reached = min(map(abs, heard.tolist()))
    optimal = bound is None or reached >= bound * (1 - 1e-13)
    bound = reached if bound is None else max(bound, reached)
    if isinstance(problem.gains, np.ndarray):
        heard, bound = heard / problem.gains, bound / float(problem.gains.max())
    # The margin covers rounding: the same terms added in another order may give a little more.
    return Placement(slots, heard, bound * (1 + 1e-14), optimal)


def _solve(
    problem: Problem, method: str, seed: int, start: IntArray | None, effort: float
) -> tuple[IntArray, float | None]:
    """Slots and an upper bound. None stands for a method that is optimal by construction."""
    if method in ("exact", "sectors"):
        if len(problem.direct) > 1:
            raise InputError(
                f"method {method!r} serves one receiver, but reflected has "
                f"{len(problem.direct)}; use 'maxmin', or the paper's 'vote'"
            )
        solver = exact if method == "exact" else paper.sectors
        return solver(problem.direct[0], problem.reflected[0]), None
    if method == "exhaustive":
        return exhaustive(problem), None
    rng = np.random.default_rng(seed)
    if method == "maxmin":
        return maxmin(problem, start, effort, rng)
    return paper.heuristic(method, problem, rng), float(own_optima(problem)[1].min())


def _check_options(method: object, seed: object, effort: object) -> None:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method {method!r} is unknown; choose from {', '.join(METHODS)}")
    if not isinstance(seed, (int, np.integer)) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    if not isinstance(effort, (float, numbers.Real)) or not 0 < float(effort) <= _MOST_EFFORT:
        raise InputError(f"effort must be above 0 and at most {_MOST_EFFORT:,}, not {effort!r}")
