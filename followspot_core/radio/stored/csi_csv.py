"""A CSI table from CSV: `zone,slot` and a value, and optionally `receiver` and `allowed`."""

import array
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from followspot_core.arrays import IntArray
from followspot_core.errors import FileError
from followspot_core.files.csv_in import CsvTable
from followspot_core.limits import check_channel_size
from followspot_core.radio.measured.csi_update import DIRECT_ZONE
from followspot_core.radio.stored.provenance import SQRT_MW, merge_notes
from followspot_core.radio.stored.value_columns import COMPLEX_NEEDS, ValueColumns

_FLAGS = {"": True, "1": True, "true": True, "0": False, "false": False}


def read_csi_csv(path: Path) -> dict[str, NDArray[Any]]:
    """The same named arrays as an `.npz` file holds."""
    needs = f"zone,slot and {COMPLEX_NEEDS} (soundings go to `followspot calibrate` first)"
    table = CsvTable(path, _is_header, needs)
    columns = ValueColumns.of(table, powers=False)
    receivers: dict[str, int] = {}
    notes = dict.fromkeys(("format_version", "layout", "unit"), "")
    indices, parts, flags = array.array("q"), array.array("d"), array.array("b")
    zones = slots = 0
    for row in table:
        where, zone = f"{path}:{table.line}", table.integer(row, "zone")
        slot = 0 if zone == DIRECT_ZONE else table.integer(row, "slot")
        if zone < DIRECT_ZONE or slot < 0:
            raise table.error("zones and slots count from 0, and only the direct path is zone -1")
        receiver = receivers.setdefault(table.text(row, "receiver"), len(receivers))
        if "" in receivers and len(receivers) > 1:
            raise table.error("some rows name a receiver and some do not")
        zones, slots = max(zones, zone + 1), max(slots, slot + 1)
        check_channel_size(len(receivers), zones, slots, where)
        merge_notes(notes, row, where)
        indices.extend((table.line, receiver, zone, slot))
        value = columns.read(table, row)
        parts.extend((value.real, value.imag))
        if (flag := _FLAGS.get(row.get("allowed", "").lower().removesuffix(".0"))) is None:
            raise table.error(f"allowed: expected 1 or 0, not {row['allowed'][:40]!r}")
        flags.append(flag)
    if not zones:
        raise FileError(f"{path}: there are no rows for any zone")

    rows = np.array(indices, np.int64).reshape(-1, 4)
    _check_counting(path, rows)
    _, receiver_of, zone_of, slot_of = rows.T
    cells = np.where(zone_of == DIRECT_ZONE, 0, 1 + zone_of * slots + slot_of)
    cells += receiver_of * (1 + zones * slots)
    _check_each_once(path, rows, cells, list(receivers), zones, slots)
    order = np.argsort(cells).reshape(len(receivers), -1)
    values = np.array(parts).view(np.complex128)[order]
    notes["unit"] = notes["unit"] or (SQRT_MW if columns.in_sqrt_mw else "")
    return {
        "direct": values[:, 0],
        "reflected": values[:, 1:].reshape(-1, zones, slots),
        "allowed": np.array(flags, bool)[order[:, 1:]].reshape(-1, zones, slots),
        "receivers": np.array(list(receivers)),
        **{name: np.array(note) for name, note in notes.items()},
    }


def _is_header(names: Collection[str]) -> bool:
    return "zone" in names and "slot" in names and bool(ValueColumns.find(names, powers=False))


def _check_counting(path: Path, rows: IntArray) -> None:
    reflected = rows[rows[:, 2] != DIRECT_ZONE]
    for column, name in ((2, "zone"), (3, "slot")):
        first = reflected[reflected[:, column].argmin()]
        if first[column] == 1:
            raise FileError(
                f"{path}:{first[0]}: the lowest {name} is 1, so {name}s seem to count from 1; "
                "they must count from 0"
            )


def _check_each_once(
    path: Path, rows: IntArray, cells: IntArray, names: list[str], zones: int, slots: int
) -> None:
    def describe(cell: int) -> str:
        receiver, index = divmod(cell, 1 + zones * slots)
        what = "zone {}, slot {}".format(*divmod(index - 1, slots))
        owner = f" of {names[receiver]!r}" if names[receiver] else ""
        return (what if index else "the direct path (zone -1)") + owner

    order = np.argsort(cells, kind="stable")
    lines, cells = rows[order, 0], cells[order]
    if len(twins := np.flatnonzero(cells[1:] == cells[:-1])):
        at = twins[0]
        raise FileError(
            f"{path}:{lines[at + 1]}: {describe(cells[at])} is repeated from line {lines[at]}"
        )
    if len(cells) < len(names) * (1 + zones * slots):
        gap = int(np.append(cells != np.arange(len(cells)), True).argmax())
        raise FileError(
            f"{path}:{lines[min(gap, len(lines) - 1)]}: the row for {describe(gap)} is missing; "
            f"{zones} zones of {slots} slots need a row each, with zeros where there is no path"
        )
