"""The paper's nine result figures as experiments, and how to run them."""

import multiprocessing
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.placement import place
from followspot_core.placement.paper import heuristic, sectors
from followspot_core.placement.problem import Problem
from followspot_core.simulation.paper.channel import Setup, draw_channel, with_error


@dataclass(frozen=True)
class Study:
    """A sweep of `points` (x, setup) along `axis`, or with no axis a CDF of one point."""

    name: str
    title: str
    axis: str | None
    points: tuple[tuple[int, Setup], ...]

    @property
    def methods(self) -> tuple[str, ...]:
        many = any(setup.receivers > 1 for _, setup in self.points)
        return ("vote" if many else "sectors", "maxmin", "cmp", "rmp", "fixed")


def _cdf(name: str, title: str, setup: Setup) -> Study:
    return Study(name, title, None, ((setup.receivers, setup),))


_BY_ZONES = tuple((5 * x, Setup(zones=(x, 5))) for x in (2, 4, 6, 8, 10))
_GRIDS = ((2, 1), (2, 2), (3, 2), (4, 2), (5, 2), (4, 3))
_BY_SLOTS = tuple((x * y, Setup(slots=(x, y))) for x, y in _GRIDS)
_BY_ATOMS = tuple((10 * x, Setup(atoms=(x, 10))) for x in (5, 10, 15, 20, 25))
_BY_RECEIVERS = tuple((u, Setup(receivers=u)) for u in (2, 4, 6, 8, 10))
_STEERED = tuple((m, replace(setup, phase_shifters=True)) for m, setup in _BY_ZONES)
STUDIES = (
    Study("boost_vs_zones", "Boost against M", "zones M", _BY_ZONES),
    Study("boost_vs_slots", "Boost against L", "slots a zone L", _BY_SLOTS),
    Study("boost_vs_atoms", "Boost against N", "atoms a panel N", _BY_ATOMS),
    Study("boost_vs_receivers", "Worst boost against U", "receivers U", _BY_RECEIVERS),
    _cdf("nlos_one", "No line of sight, U = 1", Setup(line_of_sight=False)),
    _cdf("nlos_ten", "No line of sight, U = 10", Setup(line_of_sight=False, receivers=10)),
    _cdf("imperfect_csi_one", "Imperfect CSI, U = 1", Setup(imperfect_csi=True)),
    _cdf("imperfect_csi_ten", "Imperfect CSI, U = 10", Setup(imperfect_csi=True, receivers=10)),
    Study("phase_shifters", "Four-level phase shifters", "zones M", _STEERED),
)


def run_studies(
    draws: int, seed: int, workers: int, on_draw: Callable[[], None]
) -> list[FloatArray]:
    """Each study's boosts in dB, (draws, points, methods). Only `seed` decides the numbers."""
    results = []
    # Ctrl-C is the parent's to handle. Workers inherit the ignoring from their first instruction.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        pool = multiprocessing.get_context("spawn").Pool(min(workers, draws))
    finally:
        signal.signal(signal.SIGINT, handler)
    with pool:
        for result in pool.imap(_draw_all, [(seed, draw) for draw in range(draws)]):
            results.append(result)
            on_draw()
    return [np.array(study) for study in zip(*results, strict=True)]


def _draw_all(entropy: tuple[int, int]) -> list[list[list[float]]]:
    # Every point of a draw starts from the same stream, so its receivers stand in the same places.
    return [
        [boosts(setup, study.methods, np.random.default_rng(entropy)) for _, setup in study.points]
        for study in STUDIES
    ]


def boosts(setup: Setup, methods: tuple[str, ...], rng: np.random.Generator) -> list[float]:
    """For one draw, each method's worst SNR over the worst SNR without panels, in dB."""
    truth = Problem(*draw_channel(setup, rng))
    known = (truth.direct, truth.reflected)
    if setup.imperfect_csi:
        known = (with_error(truth.direct, rng), with_error(truth.reflected, rng))
    seed, bare = int(rng.integers(2**32)), np.abs(truth.direct).min()
    return [
        float(20 * np.log10(truth.weakest(place(*known, method, seed=seed).slots) / bare))
        for method in methods
    ]


def run_times(seed: int, repeats: int, toy_zones: int) -> list[tuple[str, int, int, float]]:
    """Rows of (method, M, U, median seconds): the paper's table, then its exhaustive toy."""
    rng = np.random.default_rng(seed)
    toy = Setup(zones=(toy_zones // 2, 2))
    cases = [
        *((method, Setup(), repeats) for method in ("sectors", "exact", "cmp", "rmp")),
        *((method, Setup(receivers=10), repeats) for method in ("vote", "maxmin", "cmp", "rmp")),
        ("sectors", toy, repeats),
        ("exhaustive", toy, 1),
    ]
    rows = []
    for method, setup, count in cases:
        problems = [Problem(*draw_channel(setup, rng)) for _ in range(count)]
        seconds = float(np.median([_seconds(method, problem, rng) for problem in problems]))
        rows.append((method, setup.zones[0] * setup.zones[1], setup.receivers, seconds))
    return rows


def _seconds(method: str, problem: Problem, rng: np.random.Generator) -> float:
    """The paper's methods are timed bare, since `place` would add the time for a bound."""
    started = time.perf_counter()
    if method == "sectors":
        sectors(problem.direct[0], problem.reflected[0])
    elif method in ("vote", "cmp", "rmp"):
        heuristic(method, problem, rng)
    else:
        place(problem.direct, problem.reflected, method)
    return time.perf_counter() - started
