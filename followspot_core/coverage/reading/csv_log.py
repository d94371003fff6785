"""A CSV log: a row for each reading, with a position and a level, and perhaps more."""

import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np

from followspot_core.arrays import Array, FloatArray, IntArray
from followspot_core.coverage.log import FARTHEST, LOG_VERSION, Log, Trip, real_levels
from followspot_core.coverage.reading import columns
from followspot_core.coverage.reading.clock import Clock
from followspot_core.errors import FileError, InputError, LimitError
from followspot_core.files.csv_blocks import Block, CsvBlocks
from followspot_core.files.text import PIECE_BYTES, read_pieces
from followspot_core.limits import MAX_LOG_ROWS, MAX_VEHICLES

_RESTART = 5.0  # seconds back in time that start another run
_NO_NAME = {"", "-", "n/a", "nan", "none", "null", "not-associated", "00:00:00:00:00:00"}


def csv_steps(path: Path) -> int:
    return max(1, math.ceil(path.stat().st_size / PIECE_BYTES))


def read_csv_log(path: Path, chosen: Mapping[str, str], step: Callable[[], None]) -> Log:
    """`chosen` names the columns of some roles. `step` is called `csv_steps` times at most."""

    def pieces() -> Iterator[str]:
        for number, piece in enumerate(read_pieces(path)):
            yield piece
            if number < steps:  # a pipe has no size, and a live log grows
                step()

    steps = csv_steps(path)
    table = CsvBlocks(path, lambda names: columns.is_header(names, chosen), columns.NEEDS, pieces())
    try:
        roles = columns.assign(table.columns, chosen)
    except InputError as error:
        raise table.error(str(error)) from None
    rows = _Rows(table, roles)
    for block in table.blocks():
        rows.take(block)
    return rows.log()


class _Rows:
    def __init__(self, table: CsvBlocks, roles: Mapping[str, str]) -> None:
        self._table, self._roles, self._count = table, roles, 0
        self._clock = Clock(table, roles) if "time" in roles else None
        self._names: dict[str, dict[str, int]] = {"receiver": {}, "access_point": {}}
        self._parts: dict[str, list[Array]] = {
            r: [] for r in ("x", "y", "z", "level", *self._names)
        }

    def take(self, block: Block) -> None:
        table = self._table
        self._count += len(table.lines)
        if self._count > MAX_LOG_ROWS:
            raise LimitError(f"{table.path}: it is past the limit of {MAX_LOG_ROWS:,} rows")
        if (
            "format_version" in block
            and (table.numbers(block, "format_version") > LOG_VERSION).any()
        ):
            raise FileError(f"{table.path}: a newer FollowSpot wrote it; upgrade to read it")
        for role, parts in self._parts.items():
            if (name := self._roles.get(role)) is None:
                continue
            if role in self._names:
                parts.append(self._numbered(block, name, self._names[role]))
            elif role == "level":
                parts.append(table.numbers(block, name, ("dbm", "db")))
            else:
                parts.append(self._metres(block, name))
        if self._clock:
            self._clock.take(block)

    def log(self) -> Log:
        path = self._table.path
        if not self._count:
            raise FileError(f"{path}: there are no rows below the header")
        points = np.column_stack([self._whole("x"), self._whole("y")])
        times = self._clock.times() if self._clock else None
        levels, notes = self._levels()
        usable = ~np.isnan(points.sum(axis=1) + (0 if times is None else times))
        if not usable.any():
            raise FileError(f"{path}: no row has both a position and a time")
        if not usable.all():
            notes.append(
                f"{path}: rows left out for lack of a position or time: {(~usable).sum():,}."
            )
        if self._table.cut_line:
            notes.append(f"{path}: line {self._table.cut_line} is cut short, and was left out.")
        if times is None:
            notes.append(f"{path} has no column of times, so its rows are taken to be in order.")
        names = list(self._names["access_point"])
        listed = np.array([*(-1 if n.lower() in _NO_NAME else i for i, n in enumerate(names)), -1])
        whole = Trip("", times, points, levels, listed[self._whole("access_point", -1)])
        return Log(tuple(self._drives(whole, usable, tuple(names))), tuple(notes))

    def _drives(self, whole: Trip, usable: Array, served: tuple[str, ...]) -> Iterator[Trip]:
        names = list(self._names["receiver"]) or [""]
        if len(names) > MAX_VEHICLES:
            raise LimitError(
                f"{self._table.path}: {self._roles['receiver']} has {len(names):,} names, which is "
                f"past the limit of {MAX_VEHICLES}; to ignore it, give --column receiver="
            )
        receivers, heights = self._whole("receiver", 0), self._whole("z")
        for number, name in enumerate(names):
            for rows in _runs(np.flatnonzero(usable & (receivers == number)), whole.times):
                part, known = whole.rows(rows), heights[rows][~np.isnan(heights[rows])]
                yield Trip(
                    name or self._table.path.stem,
                    *(part.times, part.points, part.levels, part.served_by),
                    served,
                    float(np.median(known)) if len(known) else None,
                )

    def _whole(self, role: str, otherwise: float = np.nan) -> Array:
        parts = self._parts.pop(role)
        return np.concatenate(parts) if parts else np.broadcast_to(otherwise, self._count)

    def _levels(self) -> tuple[FloatArray, list[str]]:
        path, name, given = self._table.path, self._roles["level"], self._whole("level")
        levels = real_levels(given)
        odd = given[np.isnan(levels) & ~np.isnan(given)]
        heard = np.count_nonzero(~np.isnan(levels))
        if not heard and not len(odd):
            raise FileError(f"{path}: the column {name} is empty; give another as --column level=")
        if (len(np.unique(odd)) > 3 and len(odd) > heard) or not heard:
            raise FileError(
                f"{path}: {name} has values such as {odd[len(odd) // 2]:g}, which is no received "
                "level in dBm. Those are negative, as in -67: convert a quality, a percentage, an "
                "SNR or tenths of a dBm, or give another column as --column level=NAME"
            )
        note = f"{path}: levels such as {odd[0] if len(odd) else 0:g} dBm are taken as no link"
        return levels, [f"{note}: {len(odd):,} of them."] if len(odd) else []

    def _metres(self, block: Block, name: str) -> FloatArray:
        scale = columns.scale_of(name, columns.METRES)
        values = self._table.numbers(block, name, ("m",) if scale == 1 else ()) * scale
        for row in np.flatnonzero(np.abs(values) > FARTHEST).tolist():
            self._table.line = self._table.lines[row]
            raise self._table.error(f"{name}: {values[row]:g} m is no position on a map")
        return values

    def _numbered(self, block: Block, column: str, known: dict[str, int]) -> IntArray:
        numbers = {
            cell: known.setdefault(self._table.text({column: cell.strip()}, column), len(known))
            for cell in dict.fromkeys(block[column])
        }
        return np.fromiter(map(numbers.__getitem__, block[column]), np.int32)


def _runs(rows: IntArray, times: FloatArray | None) -> Iterator[IntArray]:
    """In order of time. Runs that were pasted together, each with its own clock, stay apart."""
    if times is None or not len(rows):
        yield from [rows] if len(rows) else []
        return
    restarts = np.flatnonzero(np.diff(times[rows]) < -_RESTART) + 1
    for run in np.split(rows, restarts if len(restarts) <= len(rows) / 50 else []):
        yield run[times[run].argsort(kind="stable")]
