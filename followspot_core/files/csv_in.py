"""Read CSV as spreadsheets and instruments save it. What is ambiguous is an error, not a guess."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from followspot_core.errors import FileError
from followspot_core.files.csv_out import plain_text
from followspot_core.files.foreign import read_head, refuse_foreign
from followspot_core.files.text import read_text

_MAX_BYTES = 256 << 20
_HEADER_WITHIN = 100  # lines
_DELIMITERS = ",;\t| "
_NUMBER = re.compile(r"[+-]?(\d+([.,])?\d*|([.,])\d+)([eE][+-]?\d+)?", re.ASCII)
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "-inf"}
_UNIT = re.compile(r"[^\d\s.,]*$")
_CELL_ERROR = re.compile(r"#(n/a|[a-z/0]+[!?])", re.IGNORECASE)  # a spreadsheet's
Row = dict[str, str]


class CsvTable:
    """Iterate for rows by column name. Errors made meanwhile name the current line."""

    def __init__(
        self,
        path: Path,
        is_header: Callable[[Collection[str]], bool],
        needs: str,
        pieces: Iterable[str] | None = None,
    ) -> None:
        """The header is the first line whose names, in lower case, satisfy `is_header`.

        The file is read whole, unless its text is given in `pieces`.
        """
        self.path = path
        refuse_foreign(path, read_head(path))
        pieces = [read_text(path, _MAX_BYTES)] if pieces is None else pieces
        self._text = chain.from_iterable(io.StringIO(p.replace("\u00a0", " ")) for p in pieces)
        self._decimal_mark: tuple[str, int] | None = None
        for number in range(1, _HEADER_WITHIN + 1):
            line = next(self._text, "")[:100_000].lstrip("#").rstrip("\n")
            for delimiter in _DELIMITERS:
                names = [column_name(cell) for cell in next(_reader([line], delimiter), [])]
                if is_header(names):
                    self.columns, self._delimiter, self.line = names, delimiter, number
                    self._check_header()
                    return
        raise FileError(f"{path}: no header was found; it needs the columns {needs}")

    def _check_header(self) -> None:
        seen = set()
        for name in filter(None, self.columns):
            if name in seen:
                raise self.error(f"the column {name} stands twice")
            seen.add(name)
        self._width = max(index for index, name in enumerate(self.columns) if name) + 1

    def __iter__(self) -> Iterator[Row]:
        for line, raw in self._raw_rows(self._text, self.line):
            self.line = line
            if cells := self._cells(raw):
                yield dict(zip(self.columns, cells, strict=False))

    def _raw_rows(self, texts: Iterable[str], first: int) -> Iterator[tuple[int, list[str]]]:
        """Each row of the `texts` that follow line `first`, with the line on which it ends."""
        reader = _reader(texts, self._delimiter)
        try:
            for raw in reader:
                yield first + reader.line_num, raw
        except csv.Error as error:
            self.line = first + reader.line_num
            raise self.error(f"not valid CSV: {error}") from error

    def _cells(self, raw: list[str]) -> list[str]:
        """Empty for a row that holds no data."""
        cells = [cell.strip() for cell in raw]
        if not any(cells) or self._is_comment(cells) or self._is_header_again(cells):
            return []
        if len(cells) < self._width or any(cells[len(self.columns) :]):
            raise self.error(self._misshapen(len(cells), self._width))
        return cells

    def _is_comment(self, cells: list[str]) -> bool:
        # A receiver may well be called "#1", but then its row is whole.
        named = self.columns[0] == "receiver" and len(cells) == len(self.columns) and cells[1]
        return cells[0].startswith("#") and not named and not _CELL_ERROR.fullmatch(cells[0])

    def _is_header_again(self, cells: list[str]) -> bool:
        return not cells[0][:1].isdigit() and list(map(column_name, cells)) == self.columns

    def _misshapen(self, count: int, width: int) -> str:
        commas = count > width and self._delimiter == ","
        hint = "; with decimal commas, separate the columns by semicolons" if commas else ""
        return f"this row has {count} cells, but the header has {width}{hint}"

    def error(self, cause: str) -> FileError:
        return FileError(f"{self.path}:{self.line}: {cause}")

    def text(self, row: Row, column: str) -> str:
        return unicodedata.normalize("NFC", plain_text(row.get(column, "")))

    def is_missing(self, row: Row, column: str) -> bool:
        return _plain(row[column]).lower().removesuffix("dbm").strip() in _MISSING

    def quantity(self, row: Row, column: str, units: Collection[str]) -> tuple[float, str]:
        """A number, and which of `units` follows it in its cell, in lower case, if any does."""
        cell = row[column]
        tail = _UNIT.search(cell[-10:])
        if tail and (unit := tail[0].lower()) in units:
            return self.number({column: cell[: -len(unit)].strip()}, column), unit
        return self.number(row, column), ""

    def number(self, row: Row, column: str) -> float:
        cell = _plain(row[column])
        match = _NUMBER.fullmatch(cell) if len(cell) < 100 else None
        if not match or not math.isfinite(value := float(cell.replace(",", "."))):
            raise self.error(f"{column}: expected a finite number, not {row[column][:40]!r}")
        if mark := match[2] or match[3]:
            known, line = self._decimal_mark = self._decimal_mark or (mark, self.line)
            if mark != known:
                raise self.error(
                    f"{column}: {cell} has '{mark}' where line {line} has '{known}' as the decimal "
                    "mark; use one, and no thousands separator"
                )
        return value

    def integer(self, row: Row, column: str) -> int:
        value = self.number(row, column)
        if not value.is_integer():
            raise self.error(f"{column}: expected a whole number, not {row[column]!r}")
        return int(value)

    def integers(self, row: Row, columns: Sequence[str]) -> list[int]:
        cells = [row[column] for column in columns]
        digits = "".join(cells)  # a large survey has millions, nearly always plain
        if all(cells) and digits.isascii() and digits.isdigit() and max(map(len, cells)) < 10:
            return list(map(int, cells))
        return [self.integer(row, column) for column in columns]


def _plain(cell: str) -> str:
    return cell.replace("\N{MINUS SIGN}", "-").removeprefix("'")


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def column_name(cell: str) -> str:
    """`Zone 3` is zone_3, and `Power (dBm)` is power_dbm."""
    name = re.sub(r"[^\w]+", "_", cell.lower().replace("°", " deg")).strip("_")
    return re.sub(r"^zone_?0*(\d+)$", r"zone_\1", name)
