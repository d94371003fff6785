"""The solvers against Algorithms 1 and 2, on the paper's channels. About a minute."""

import resource
import time
import timeit
import tracemalloc
from functools import partial

import numpy as np

from followspot_core import place
from followspot_core.placement.paper import sectors, vote
from followspot_core.placement.problem import Problem
from followspot_core.simulation.paper.channel import Setup, draw_channel

rng = np.random.default_rng(0)


def seconds(call, number=1):
    return min(timeit.repeat(call, number=number, repeat=7)) / number


def weakest_db(placement):
    return 20 * np.log10(np.abs(placement.channel).min())


def broadcast_sectors(direct, reflected):
    """Algorithm 1 in plain broadcasting, without the BLAS and cache blocking of `sectors`."""
    first, second = np.triu_indices(reflected.shape[1], 1)
    cuts = (np.pi / 2 - np.angle(reflected[:, first] - reflected[:, second])).ravel()
    cuts = np.sort(np.append(cuts, cuts + np.pi) % (2 * np.pi))
    mu = np.exp(0.5j * (cuts + np.append(cuts[1:], cuts[0] + 2 * np.pi)))
    slots = (mu[:, None, None] * reflected).real.argmax(axis=2)
    return slots[np.abs(direct + reflected[np.arange(len(reflected)), slots].sum(axis=1)).argmax()]


def exact_speed(zones, slots):
    rows = []
    for _ in range(5):
        (direct,), (reflected,) = draw_channel(Setup(zones=zones, slots=slots), rng)
        ours = seconds(partial(place, direct, reflected), 50)
        rivals = [seconds(partial(f, direct, reflected)) for f in (sectors, broadcast_sectors)]
        rows.append([ours * 1e3, *np.divide(rivals, ours)])
    ms, tuned, plain = np.median(rows, axis=0)
    print(
        f"exact, (M, L) = {reflected.shape}: {ms:.2f} ms, {tuned:.1f} times faster than "
        f"Algorithm 1 ({plain:.0f} times its plain broadcast form)"
    )


def exact_scaling():
    def cost(zones, slots):
        reflected = rng.normal(size=(zones, 2 * slots)).view(complex)
        tracemalloc.start()
        place(0, reflected)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([seconds(partial(place, 0, reflected), 10), peak])

    base = cost(100, 16)
    for size in ((1000, 16), (100, 160)):
        print(
            "exact, {} over (100, 16): time x{:.1f}, memory x{:.1f}".format(
                size, *cost(*size) / base
            )
        )


def maxmin_quality(line_of_sight, draws=40):
    rows = []
    for _ in range(draws):
        channel = draw_channel(Setup(receivers=10, line_of_sight=line_of_sight), rng)
        found = place(*channel)
        ours = weakest_db(found)
        rows.append(
            [
                ours - weakest_db(place(*channel, "vote")),
                weakest_db(place(*channel, effort=150, seed=1)) - ours,
                20 * np.log10(found.bound) - ours,
                seconds(partial(place, *channel)) * 1e3,
                seconds(partial(vote, Problem(*channel))) * 1e3,
                timeit.timeit(partial(place, *channel, effort=150), number=1) * 1e3,
            ]
        )
    gain, short, gap, ms, vote_ms, long_ms = np.mean(rows, axis=0)
    print(
        f"maxmin, line of sight {line_of_sight}: {gain:.2f} dB above voting, {short:.3f} dB below "
        f"a search {long_ms / ms:.0f} times longer, {gap:.2f} dB below its bound; "
        f"{ms:.1f} ms, {ms / vote_ms:.1f} times Algorithm 2"
    )


def maxmin_large():
    direct, reflected = draw_channel(Setup(zones=(30, 10), slots=(4, 4), receivers=100), rng)
    started = time.perf_counter()
    ours = weakest_db(place(direct, reflected))
    took = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    over = [ours - weakest_db(place(direct, reflected, method)) for method in ("rmp", "vote")]
    print(
        f"maxmin, M=300, L=16, U=100: {over[0]:.1f} dB above RMP, {over[1]:.1f} dB above voting; "
        f"{took:.2f} s, {peak:.0f} MB for the whole process"
    )


if __name__ == "__main__":
    maxmin_large()  # first, so that the peak memory is its own
    exact_speed((6, 5), (3, 2))
    exact_speed((10, 10), (4, 4))
    exact_scaling()
    maxmin_quality(line_of_sight=True)
    maxmin_quality(line_of_sight=False)
