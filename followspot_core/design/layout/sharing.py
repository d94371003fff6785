"""A head serves one receiver at a time. Machines always compete for it, and so do other vehicles.

A head's `worth` to a place is the power that it would add there, over the power with no panels.
"""

from collections.abc import Sequence

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.design.service_points import ServicePoint

_MOST_RIVALS = 32  # places that stand for all those where another vehicle may be


def expected_share(worth: FloatArray, places: Sequence[ServicePoint], vehicles: int) -> FloatArray:
    """(A, U) how often each place gets each head, if contests are won in proportion to `worth`."""
    machine = np.array([place.kind == "machine" for place in places])
    worth, roamed = worth + 1e-12, np.flatnonzero(~machine)
    odds = worth[:, machine].sum(axis=1, keepdims=True) / worth - machine
    if (others := vehicles - ~machine).any() and len(roamed):
        rivals = roamed[:: -(-len(roamed) // _MOST_RIVALS)]
        won = sum(worth / (worth + worth[:, [rival]]) for rival in rivals) / len(rivals)
        odds += others * (1 / won - 1)
    share: FloatArray = 1 / (1 + odds)
    return share


def allot(
    worth: FloatArray, places: Sequence[ServicePoint], vehicles: int, rng: np.random.Generator
) -> IntArray:
    """(U, M) while each place is served, the place that each head faces. `worth` is (M, U).

    The other vehicles are at random stops and pieces of lane. Each head in turn goes to the
    receiver whose level it raises by the most dB.
    """
    machine, every = np.array([place.kind == "machine" for place in places]), np.arange(len(places))
    roamed, machines = np.flatnonzero(~machine), np.flatnonzero(machine)
    others = rng.choice(roamed, (len(every), vehicles)) if len(roamed) else every[:, None][:, :0]
    present = np.column_stack([every, others, np.tile(machines, (len(every), 1))])
    rivals = np.ones(present.shape, bool)  # a place is not its own rival
    rivals[:, 1 + others.shape[1] :] = every[:, None] != machines
    rivals[roamed, 1:2] = False
    levels, faced = np.ones(present.shape), np.empty((len(every), len(worth)), np.int64)
    for head in np.argsort(-worth.max(axis=1), kind="stable"):
        added = worth[head, present] * rivals
        winner = (added / levels).argmax(axis=1)
        levels[every, winner] += added[every, winner]
        faced[:, head] = present[every, winner]
    return faced
