"""What happened along one drive: gaps in the link, and handovers between access points."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.coverage.log import Trip, longest_pause, means, visits
from followspot_core.coverage.routes import SPACING

_SWITCHED_OFF = 600.0  # seconds without any row, past which the log itself has stopped
_SCAN_SHARE = 0.4  # of rows that name another access point than the row before
_SCAN_CHANGES = 20


@dataclass(frozen=True, eq=False)
class Gap:
    """From the last reading before it to the first after. The times are None if the log has none.

    If it is `tracked`, positions were logged meanwhile and `points` follow them. Otherwise
    `points` are only its two ends, and it may be the logger that paused.
    """

    receiver: str
    time_s: float | None
    duration_s: float | None
    points: FloatArray
    tracked: bool


@dataclass(frozen=True)
class Handover:
    """`pause_s` is the time from the last reading of one access point to the first of the next."""

    receiver: str
    time_s: float | None
    pause_s: float | None
    point: tuple[float, float]
    access_points: tuple[str, str]
    levels_dbm: tuple[float, float]


def find_gaps(drive: Trip) -> Iterator[Gap]:
    """A single row with no level is a missed reading, unless the pause is long as well."""
    heard, times = drive.heard, drive.times
    marks = np.unique(np.concatenate([[0], np.flatnonzero(heard), [len(heard) - 1]]))
    starts, ends = marks[:-1], marks[1:]
    lost = ends - starts - 1 + ~heard[starts] + ~heard[ends]
    found = lost >= 2
    if times is not None:
        pauses = times[ends] - times[starts]
        found &= pauses > longest_pause(times[:0])
        found |= (pauses > longest_pause(times[heard])) & (pauses < _SWITCHED_OFF)
    for start, end, rows in zip(starts[found], ends[found], lost[found], strict=True):
        points = drive.points[start : end + 1]
        firsts = np.unique(visits(points[:-1], SPACING), True)[1]
        points = np.vstack([points[firsts], points[-1]])
        yield Gap(drive.receiver, *_when(drive, start, end), points, bool(rows))


def find_handovers(drive: Trip) -> Iterator[Handover]:
    rows = np.flatnonzero(drive.heard & (drive.served_by >= 0))
    for change in np.flatnonzero(np.diff(drive.served_by[rows])):
        old, new = rows[change], rows[change + 1]
        time, pause = _when(drive, old, new)
        if (pause or 0) < _SWITCHED_OFF:
            names = (
                drive.access_points[drive.served_by[old]],
                drive.access_points[drive.served_by[new]],
            )
            x, y = drive.points[new].tolist()
            levels = float(drive.levels[old]), float(drive.levels[new])
            yield Handover(drive.receiver, time, pause, (x, y), names, levels)


def is_scan(drive: Trip) -> bool:
    """Whether the rows list every access point in range, and not the one that is in use."""
    named = drive.served_by[drive.served_by >= 0]
    return bool(np.count_nonzero(np.diff(named)) > max(_SCAN_SHARE * len(named), _SCAN_CHANGES))


def strongest_of_scan(drive: Trip) -> Trip:
    """For each metre, the rows of the access point that was strongest there on average."""
    metre, width = visits(drive.points, SPACING), len(drive.access_points) + 1
    keys, pair = np.unique(metre * width + drive.served_by + 1, return_inverse=True)
    levels = np.nan_to_num(means(pair, drive.levels, len(keys)), nan=-np.inf)
    best = np.lexsort((levels, keys // width))[np.bincount(keys // width).cumsum() - 1]
    return drive.rows(pair == best[metre])


def _when(drive: Trip, start: int, end: int) -> tuple[float | None, float | None]:
    if drive.times is None:
        return None, None
    return float(drive.times[start]), float(drive.times[end] - drive.times[start])
