"""Which slots the soundings say anything about, and whether they are enough for a fit."""

import numpy as np

from followspot_core.arrays import BoolArray, IntArray
from followspot_core.errors import InputError, LimitError
from followspot_core.limits import MAX_CHANNEL_ENTRIES
from followspot_core.radio.calibration.design_matrix import DesignMatrix

_LEAST_INDEPENDENCE = 0.35


def advised_soundings(zones: int, slot_count: int, is_complex: bool) -> int:
    return int((zones * (slot_count - 1) + 1) * (2.7 if is_complex else 5.3)) + 10


def visited_slots(slots: IntArray, slot_count: int, is_complex: bool) -> BoolArray:
    """(M, L) for the placements `slots` (T, M) that have a reading."""
    count, zones = slots.shape
    visited = np.zeros((zones, slot_count), bool)
    visited[np.arange(zones), slots] = True
    differences = int(visited.sum()) - zones
    parts = 1 if is_complex else 2
    unknowns = (1 + (differences if differences > 0 else zones * (slot_count - 1))) * parts
    if count < unknowns:
        raise InputError(
            f"too few soundings: {count} have a reading, but there are {unknowns} unknowns; "
            f"take about {advised_soundings(zones, slot_count, is_complex)}"
        )
    if not differences:
        raise InputError("no zone ever moved: every sounding with a reading has the same placement")
    if count * unknowns > MAX_CHANNEL_ENTRIES:
        raise LimitError(
            f"{count:,} soundings of {unknowns:,} unknowns is past the limit of "
            f"{MAX_CHANNEL_ENTRIES:,} entries"
        )
    if len(unseen := np.flatnonzero(~visited.any(axis=0))):
        raise InputError(
            f"zone 0, slot {unseen[0]} was never visited, or never with a reading, nor was that "
            f"slot in any other zone; check that a zone has {slot_count} slots"
        )
    return visited


def checked_design(slots: IntArray, visited: BoolArray) -> DesignMatrix:
    """Dense also if the zones did not move independently, as when one moves at a time.

    The sparse fit takes that for granted, and would be less accurate without it.
    """
    design = DesignMatrix(slots, visited)
    gram = design.gram(np.ones((design.count, 1)))
    try:
        pivots = np.linalg.cholesky(gram).diagonal() ** 2
    except np.linalg.LinAlgError:
        pivots = np.zeros(1)
    if pivots.min() < 1e-10 * design.count:
        raise InputError(
            "too few different placements: some zones always moved together, "
            "so their shares cannot be told apart"
        )
    independence = np.median(pivots) * visited.shape[1] / design.count  # near 1 at random
    return (
        design if independence > _LEAST_INDEPENDENCE else DesignMatrix(slots, visited, dense=True)
    )
