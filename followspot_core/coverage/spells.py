"""Times of a weak link on ground that is not weak on the whole, which the stretches would hide."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import cKDTree

from followspot_core.arrays import FloatArray
from followspot_core.coverage.log import Trip, means
from followspot_core.coverage.routes import SPACING, Pass
from followspot_core.coverage.stretches import ENOUGH, evidence_of

_LONG_STOP = 10.0  # seconds
_SURE = 2 * ENOUGH  # since every pass is one more chance for fading to mislead


def weak_spells(
    drives: Sequence[Trip], passes: Sequence[Pass], required_dbm: float, weak: FloatArray
) -> Iterator[str]:
    """Notes on what lies away from the `weak` (K, 2) waypoints."""
    known, pairs = cKDTree(weak), list(zip(drives, passes, strict=True))
    stops = [row for drive, spots in pairs for row in _stops(drive, spots, required_dbm, known)]
    if stops:
        yield (
            f"Outside the weak stretches, stops of {_LONG_STOP:g} s or more were under the "
            "requirement: {:,} of them, the worst with {:.0f} dBm at ({:.1f}, {:.1f})."
        ).format(len(stops), *min(stops))
    runs = [(d.receiver, run) for d, spots in pairs for run in _runs(spots, required_dbm, known)]
    if runs:
        name, run = max(runs, key=lambda each: len(each[1]))
        yield (
            "Single passes were weak where the others were not, as with one vehicle, one direction "
            "or a late handover: {:,} of them. The longest was of {}, with {:.0f} dBm from "
            "({:.1f}, {:.1f}) to ({:.1f}, {:.1f})."
        ).format(len(runs), name, np.nanmedian(run[:, 0]), *run[0, 1:], *run[-1, 1:])


def _stops(drive: Trip, spots: Pass, required_dbm: float, known: cKDTree) -> list[list[float]]:
    """The level, x and y of each long stop in a fade."""
    if drive.times is None:
        return []
    last_rows = np.append(spots.first_rows[1:], len(drive.times)) - 1
    long = drive.times[last_rows] - drive.times[spots.first_rows] >= _LONG_STOP
    rows = np.column_stack([spots.levels, spots.points])[long & (spots.levels < required_dbm)]
    return list(rows[known.query(rows[:, 1:])[0] > SPACING].tolist())


def _runs(spots: Pass, required_dbm: float, known: cKDTree) -> Iterator[FloatArray]:
    """Each run along which the evidence piles up, as rows of level, x and y, one for a metre."""
    steps = np.linalg.norm(np.diff(spots.points, axis=0), axis=1)
    metre = np.unique(np.append(0, steps.cumsum()) // SPACING, return_inverse=True)[1]
    sizes = np.bincount(metre)
    levels = 10 * np.log10(means(metre, 10 ** (spots.levels / 10), len(sizes)))
    rows = np.column_stack([levels, means(metre, spots.points, len(sizes))])
    evidence = evidence_of(levels, spots.fading_db / np.sqrt(sizes), required_dbm)
    low = np.flatnonzero(evidence > 0)
    evidence[low[known.query(rows[low, 1:], distance_upper_bound=2 * SPACING)[0] < np.inf]] = -_SURE
    sums = np.append(0, evidence.cumsum())
    piled = (sums - np.minimum.accumulate(sums))[1:]
    starts = np.flatnonzero(np.diff(piled > 0, prepend=False) & (piled > 0))
    for start, end in zip(starts, np.append(starts, len(piled))[1:], strict=True):
        if piled[start:end].max() >= _SURE:
            yield rows[start : start + piled[start:end].argmax() + 1]
