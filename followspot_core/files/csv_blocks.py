"""Read a CSV of millions of rows by the same rules, a block of rows and a column at a time."""

from collections.abc import Collection, Iterator, Sequence
from itertools import islice

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.files.csv_in import CsvTable

_ROWS = 4096
_PLAIN = dict.fromkeys(map(ord, "0123456789+-eE.,\n "))
Block = dict[str, Sequence[str]]


class CsvBlocks(CsvTable):
    """`lines` has the line of each row of the current block.

    `cut_line` is that of a last row with too few cells, as a killed logger leaves one.
    """

    lines: Sequence[int] = ()
    cut_line: int | None = None

    def blocks(self) -> Iterator[Block]:
        source = self._raw_rows()
        ahead = list(islice(source, _ROWS))
        while rows := ahead:
            ahead = list(islice(source, _ROWS))
            if not ahead and 0 < len(rows[-1][1]) < self._width and rows[-1][0] > self.line + 1:
                line, cells = rows.pop()
                self.cut_line = line if "".join(cells).strip() else None
            if not self._are_plain([cells for _, cells in rows]):
                rows = list(self._with_data(rows))
            if rows:
                self.lines, raw = zip(*rows, strict=True)
                yield dict(zip(self.columns, zip(*raw, strict=False), strict=False))

    def numbers(self, block: Block, column: str, units: Collection[str] = ()) -> FloatArray:
        """NaN where a cell is missing. Any cell may end in one of `units`."""
        text = "\n".join(block[column]).replace("\N{MINUS SIGN}", "-").lower()
        for unit in units:
            text = text.replace(unit, "")
        marks = {mark for mark in ".," if mark in text}
        known = {self._decimal_mark[0]} if self._decimal_mark else set()
        if marks <= known and not text.replace("nan", "").translate(_PLAIN):
            try:
                values = np.array([float(c or "nan") for c in text.replace(",", ".").split("\n")])
            except ValueError:
                pass  # the slow way names the cell
            else:
                if len(values) == len(self.lines) and not np.isinf(values).any():
                    return values
        return np.array(list(self._one_by_one(block[column], column, units)))

    def _one_by_one(
        self, cells: Sequence[str], column: str, units: Collection[str]
    ) -> Iterator[float]:
        for line, cell in zip(self.lines, cells, strict=True):
            self.line, row = line, {column: cell.strip()}
            yield np.nan if self.is_missing(row, column) else self.quantity(row, column, units)[0]

    def _are_plain(self, rows: list[list[str]]) -> bool:
        """Whether every row surely is whole, and neither blank, a comment nor the header again."""
        if set(map(len, rows)) != {self._width}:
            return False
        firsts = {row[0].strip()[:1].lower() for row in rows}
        return firsts.isdisjoint(("", "#", self.columns[0][:1], "%"))

    def _with_data(self, rows: list[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
        for line, raw in rows:
            self.line = line
            if cells := self._cells(raw):
                yield self.line, cells
