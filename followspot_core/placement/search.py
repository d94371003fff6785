"""The heuristic behind `maxmin`: reweighted phase alignment, then tabu search on a soft minimum.

Both run many chains at once, in single precision. The caller judges what they return.
"""

import numpy as np

from followspot_core.arrays import Array, FloatArray, IntArray
from followspot_core.placement.alignment import align_for_the_weakest
from followspot_core.placement.problem import Problem

# Tuned on the paper's channels at M=30, L=6, U=10; quality is flat around these values.
_STARTS = 128
_CHAINS = 16
_STEPS = 30
_TENURE = (3, 7)
_LOUDEST = 1e4  # in units of the weakest receiver's optimum; louder ones never bind
_CHAIN_ENTRIES = 30_000  # fewer chains and starts on large problems, to stay in the cache
_START_ENTRIES = 5_000_000


def search(
    problem: Problem, optima: FloatArray, seeds: IntArray, effort: float, rng: np.random.Generator
) -> IntArray:
    """Good placements (B, M). `seeds` (S, M) join the starts; `optima` (U,) set the scale."""
    scale = 1 / np.maximum(optima.min(), optima / _LOUDEST)
    direct = (problem.direct * scale).astype(np.complex64)
    paths = (problem.reflected * scale[:, None, None]).astype(np.complex64)
    zones = paths.shape[1]

    chains = int(np.clip(_CHAIN_ENTRIES // paths.size, 1, _CHAINS))
    # Effort buys longer chains first, then fresh rounds. Large ceilings need more moves.
    rounds = max(1, round(effort**0.5))
    steps = max(1, round(_STEPS * effort / rounds * max(1.0, zones / 30)))
    starts = int(np.clip(_START_ENTRIES // paths.size, 4, _STARTS))
    found = []
    for turn in range(rounds):
        pool = align_for_the_weakest(direct, paths, starts, rng)
        pool = np.concatenate([seeds, pool]) if turn == 0 else pool
        power = np.abs(direct[:, None] + paths[:, np.arange(zones), pool].sum(axis=2)) ** 2
        _, distinct = np.unique(
            _softness(power / (power.min(axis=0).max() + 1e-20)), return_index=True
        )
        chosen = pool[np.resize(distinct, chains)]
        found.append(_tabu(direct, paths, problem.mask, chosen, steps, rng))
    return np.concatenate(found)


def _softness(power: Array) -> Array:
    """Sum over receivers (axis 0) of power^-8, in place: small when the weakest are strong."""
    np.clip(power, 1e-4, 1e4, out=power)
    np.reciprocal(power, out=power)
    for _ in range(3):
        np.square(power, out=power)
    total: Array = power.sum(axis=0)
    return total


def _tabu(
    direct: Array, paths: Array, mask: Array, slots: IntArray, steps: int, rng: np.random.Generator
) -> IntArray:
    """Each chain of `slots` (B, M) makes its best move, then leaves that zone alone for a while."""
    _, zones, slot_count = paths.shape
    chains, chain = len(slots), np.arange(len(slots))
    current = paths[:, np.arange(zones), slots]
    heard = direct[:, None] + current.sum(axis=2)
    unit = 1 / max(float(np.abs(heard).min(axis=0).max()), 1e-4)
    heard *= unit
    # What each possible move would add to each receiver: (2, U, B, M, L), real and imaginary.
    change = (paths[:, None] - current[..., None]) * unit
    moves = np.stack([change.real, change.imag])
    sums = np.stack([heard.real, heard.imag])

    forbidden = np.where(mask, 0, np.inf).astype(np.float32)
    barred = np.tile(forbidden, (chains, 1, 1))
    barred[chain[:, None], np.arange(zones), slots] = np.inf
    movable = int((mask.sum(axis=1) > 1).sum())
    longest = max(1, min(_TENURE[1], movable // 2))
    tenures = rng.integers(min(_TENURE[0], longest), longest + 1, size=(steps, chains))
    free_at = np.zeros((chains, zones), np.int64)
    visited = np.empty((steps + 1, chains, zones), np.int16)
    weakest = np.empty((steps + 1, chains), np.float32)
    visited[0], weakest[0] = slots, np.square(sums).sum(axis=0).min(axis=0)
    after = np.empty_like(moves)
    for step in range(1, steps + 1):
        np.square(np.add(moves, sums[..., None, None], out=after), out=after)
        cost = _softness(np.add(after[0], after[1], out=after[0]))
        cost += barred
        cost[free_at > step] = np.inf
        zone, slot = np.divmod(cost.reshape(chains, -1).argmin(axis=1), slot_count)
        taken = moves[:, :, chain, zone, slot]
        sums += taken
        moves[:, :, chain, zone] -= taken[..., None]
        barred[chain, zone] = forbidden[zone]
        barred[chain, zone, slot] = np.inf
        free_at[chain, zone] = step + tenures[step - 1]
        visited[step] = visited[step - 1]
        visited[step, chain, zone] = slot
        weakest[step] = np.square(sums).sum(axis=0).min(axis=0)
    return np.asarray(visited[weakest.argmax(axis=0), chain], np.int64)
