"""Write CSV that a spreadsheet opens without running any of it."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from followspot_core.files.atomic import atomic_path

_ACTIVE = ("=", "+", "-", "@", "\t", "'")


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Text that would start a formula gets a leading apostrophe; `plain_text` takes it off."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        ["'" + cell if isinstance(cell, str) and cell.startswith(_ACTIVE) else cell for cell in row]
        for row in rows
    )
    return text.getvalue()


def plain_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_ACTIVE) else cell


def write_csv(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(csv_text(rows), encoding="utf-8")
