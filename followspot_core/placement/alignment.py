"""Phase alignment, from which every search for several channels at once starts.

It alternates two steps: each zone takes the slot whose path adds most in phase with what is heard,
and then what is heard is summed again.
"""

from collections.abc import Callable

import numpy as np

from followspot_core.arrays import Array, IntArray

_ROUNDS = 3
_TEMPERATURES = np.geomspace(1.0, 0.04, 16).tolist()


def align(
    heard: Array, in_phase: Callable[[Array], Array], heard_under: Callable[[IntArray], Array]
) -> tuple[IntArray, Array]:
    """Placements (..., M) from first guesses at what is `heard`, and what is heard under them.

    `in_phase` gives what each slot (..., M, L) would add to what is heard.
    """
    for _ in range(_ROUNDS):
        slots: IntArray = in_phase(heard).argmax(axis=-1)
        heard = heard_under(slots)
    return slots, heard


def align_for_the_weakest(
    direct: Array, paths: Array, count: int, rng: np.random.Generator
) -> IntArray:
    """From random phases, alternate: lean each zone towards the slots that add most in phase,
    then give the weak receivers more weight. The leaning hardens into a choice."""
    receivers, zones, slots = paths.shape
    by_slot = paths.transpose(2, 1, 0).reshape(-1, receivers)
    table = np.concatenate([by_slot.real, by_slot.imag], axis=1)  # (L M, 2 U)
    phases = np.exp(2j * np.pi * rng.random((receivers, count))).astype(np.complex64)
    weights = np.tile(1 / (np.abs(paths).mean(axis=(1, 2)) + 1e-12)[:, None], count)
    for temperature in _TEMPERATURES:
        pull = phases * weights
        scores = (table @ np.concatenate([pull.real, pull.imag])).reshape(slots, zones, count)
        scores -= scores.max(axis=0)
        scores *= 1 / (1e-30 - scores.mean(axis=(0, 1)) * temperature)
        leaning = np.exp(np.maximum(scores, -30, out=scores), out=scores)
        leaning *= 1 / leaning.sum(axis=0)
        parts = table.T @ leaning.reshape(-1, count)
        heard = direct[:, None] + parts[:receivers] + 1j * parts[receivers:]
        size = np.abs(heard) + 1e-12
        phases = heard / size
        level = (weights * size).sum(axis=0) / weights.sum(axis=0)
        weights *= np.clip(level / size, 0.5, 2)
        weights = np.maximum(weights / weights.max(axis=0), 1e-6)
    best: IntArray = leaning.argmax(axis=0).T
    return best
