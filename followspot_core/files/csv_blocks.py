"""Read a CSV of millions of rows by the same rules, a block of rows and a column at a time."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice, repeat

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.errors import FileError
from followspot_core.files.csv_in import CsvTable, column_name

_ROWS = 4096
_NOT_A_NUMBER = re.compile(r"\n *(?![ \d-])(.*)")
Block = dict[str, Sequence[str]]


class CsvBlocks(CsvTable):
    """`lines` has the line of each row of the current block.

    `cut_line` is that of a last row with too few cells, as a killed logger leaves one.
    """

    lines: Sequence[int] = ()
    cut_line: int | None = None
    _cut_cells = 0

    def blocks(self) -> Iterator[Block]:
        done = self.line
        while texts := list(islice(self._text, _ROWS)):
            if not self.cut_line and (cells := self._plain_cells(texts)):
                self.lines = range(done + 1, done + 1 + len(texts))
                done, width = self.lines[-1], self._width
                yield {name: cells[k::width] for k, name in enumerate(self.columns[:width])}
                continue
            rows = []
            # A quoted cell may run on past the block's last line.
            for line, raw in self._raw_rows(chain(texts, self._text), done):
                rows.append((line, raw))
                if line >= done + len(texts):
                    break
            done = rows[-1][0]
            if rows := list(self._with_data(rows)):
                self.lines, cells_by_row = zip(*rows, strict=True)
                yield dict(zip(self.columns, zip(*cells_by_row, strict=False), strict=False))

    def numbers(self, block: Block, column: str, units: Collection[str] = ()) -> FloatArray:
        """NaN where a cell is missing. Any cell may end in one of `units`."""
        cells = block[column]
        text = "\n".join(cells)
        known = {self._decimal_mark[0]} if self._decimal_mark else set()
        if {mark for mark in ".," if mark in text} <= known and "_" not in text:
            for tidy in (False, True):
                with suppress(ValueError):  # the slow way names the cell
                    spelt = _tidied(text, units) if tidy else cells
                    values = np.fromiter(map(float, spelt), np.float64)
                    if len(values) == len(cells) and not np.isinf(values).any():
                        return values
        return np.array(list(self._one_by_one(cells, column, units)))

    def _one_by_one(
        self, cells: Sequence[str], column: str, units: Collection[str]
    ) -> Iterator[float]:
        for line, cell in zip(self.lines, cells, strict=True):
            self.line, row = line, {column: cell.strip()}
            yield np.nan if self.is_missing(row, column) else self.quantity(row, column, units)[0]

    def _plain_cells(self, texts: list[str]) -> list[str]:
        """Every cell of whole rows of data that need no CSV parser. Empty for any other lines."""
        mark, text = self._delimiter, "\n" + "".join(texts).removesuffix("\n")
        if '"' in text:
            parts = text.split('"')
            inside, opened = "".join(parts[1::2]), text.count(f'{mark}"') + text.count('\n"')
            if mark in inside or "\n" in inside or 2 * opened + 1 != len(parts):
                return []
            text = "".join(parts)
        if mark == " ":
            widths, cells = set(map(len, map(str.split, texts))), text.split()
        else:
            widths = {count + 1 for count in set(map(str.count, texts, repeat(mark)))}
            cells = text[1:].replace("\n", mark).split(mark)
        if widths != {self._width} or len(cells) != self._width * len(texts):
            return []
        words = _NOT_A_NUMBER.findall("\n" + "\n".join(cells[:: self._width]))
        odd = (w[:1] in "#" or column_name(w) == self.columns[0] for w in set(words))
        return [] if any(odd) else cells  # a blank row, a comment, or the header again

    def _with_data(self, rows: list[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
        for line, raw in rows:
            if self.cut_line and "".join(raw).strip():
                self.line = self.cut_line
                raise self.error(self._misshapen(self._cut_cells, self._width))
            self.line = line
            try:
                if cells := self._cells(raw):
                    yield line, cells
            except FileError:
                if len(raw) >= self._width:
                    raise
                self.cut_line, self._cut_cells = line, len(raw)


def _tidied(text: str, units: Collection[str]) -> list[str]:
    """The lines of `text` as `float` reads them, if they are numbers or missing."""
    text = "\n" + text.replace("\N{MINUS SIGN}", "-").replace(",", ".").lower() + "\n"
    for unit in units:
        text = text.replace(f"{unit}\n", "\n")
    for missing in ("\n\n", "\nna\n", "\nn/a\n", "\nnull\n") * 2:  # neighbours share a line end
        text = text.replace(missing, "\nnan\n")
    return text[1:-1].split("\n")
