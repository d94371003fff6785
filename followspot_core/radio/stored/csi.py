"""CSI files: `.npz`, `.mat` and CSV."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from followspot_core.arrays import BoolArray, ComplexArray
from followspot_core.errors import FileError, InputError
from followspot_core.files.atomic import atomic_path
from followspot_core.files.csv_out import write_csv
from followspot_core.placement.problem import read_problem
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.radio.stored.arrays import Arrays, read_arrays
from followspot_core.radio.stored.csi_csv import read_csi_csv
from followspot_core.radio.stored.provenance import FORMAT_VERSION, GAIN, SQRT_MW, check_version

__all__ = ["GAIN", "SQRT_MW", "CsiFile", "check_csi_suffix", "read_csi", "write_csi"]

_NAMES = ("direct", "reflected", "allowed", "receivers", "format_version", "layout", "unit")


@dataclass(frozen=True, eq=False)
class CsiFile:
    """`direct` (U,) and `reflected` (U, M, L). Names and `layout` are empty where unknown.

    `unit` is GAIN for the channel itself, or SQRT_MW for what was received of it.
    `allowed` (U, M, L) is False for the slots of unknown channel, and None if there are none.
    """

    direct: ComplexArray
    reflected: ComplexArray
    receivers: tuple[str, ...]
    unit: str = GAIN
    layout: str = ""
    allowed: BoolArray | None = None


def read_csi(path: Path) -> CsiFile:
    arrays = read_arrays(path, _NAMES)
    arrays = read_csi_csv(path) if arrays is None else arrays
    check_version(_note(arrays, "format_version"), str(path))
    for name in ("direct", "reflected"):
        if name not in arrays:
            raise FileError(f"{path}: there is no array of numbers named {name}")
    direct, reflected = np.squeeze(arrays["direct"]), arrays["reflected"]  # MATLAB has no vectors
    try:
        read_problem(direct, reflected, None, None)
    except InputError as error:
        raise FileError(f"{path}: {error}") from error
    names = tuple(_texts(arrays, "receivers")) or ("",) * direct.size
    if len(names) != direct.size:
        raise FileError(f"{path}: there are {len(names)} names for {direct.size} receivers")
    unit = _note(arrays, "unit") or GAIN
    if unit not in (GAIN, SQRT_MW):
        raise FileError(f"{path}: unit must be {GAIN} or {SQRT_MW}, not {unit[:20]!r}")
    tables = np.asarray(reflected, np.complex128).reshape(direct.size, *reflected.shape[-2:])
    layout, allowed = _note(arrays, "layout"), _allowed(path, arrays, tables.shape)
    return CsiFile(direct.astype(np.complex128).ravel(), tables, names, unit, layout, allowed)


def _allowed(path: Path, arrays: Arrays, shape: tuple[int, ...]) -> BoolArray | None:
    if "allowed" not in arrays:
        return None
    mask = arrays["allowed"]
    if mask.shape not in (shape, shape[1:]) or mask.dtype.kind not in "biuf":
        raise FileError(f"{path}: allowed must be ones and zeros of shape {shape[1:]} or {shape}")
    if not np.isin(mask, (0, 1)).all():
        raise FileError(f"{path}: allowed must hold ones and zeros only")
    allowed: BoolArray = np.broadcast_to(mask == 1, shape)
    if len(empty := np.argwhere(~allowed.any(axis=2))):
        raise FileError(f"{path}: zone {empty[0, 1]} has no allowed slot")
    return None if allowed.all() else allowed


def check_csi_suffix(path: Path) -> None:
    if path.suffix.lower() not in (".npz", ".mat", ".csv"):
        raise FileError(f"{path}: a CSI file's name must end in .npz, .mat or .csv")


def write_csi(path: Path, csi: CsiFile) -> None:
    check_csi_suffix(path)
    if path.suffix.lower() == ".csv":
        write_csv(path, _rows(csi))
        return
    which = 0 if len(csi.direct) == 1 else slice(None)
    arrays: dict[str, Any] = {
        "direct": csi.direct[which],
        "reflected": csi.reflected[which],
        "receivers": np.array(csi.receivers),
        "format_version": FORMAT_VERSION,
        "layout": csi.layout,
        "unit": csi.unit,
    }
    if csi.allowed is not None:
        arrays["allowed"] = csi.allowed[which]
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        if path.suffix.lower() == ".npz":
            np.savez(file, **arrays)
        else:
            from scipy.io import savemat

            savemat(file, arrays)


def _rows(csi: CsiFile) -> Iterator[list[object]]:
    header = ["zone", "slot", "re", "im", "receiver", "format_version", "unit", "layout"]
    yield [*header, *(() if csi.allowed is None else ("allowed",))]
    for index, name in enumerate(csi.receivers):
        table = CsiUpdate.whole(name, csi.direct[index], csi.reflected[index])
        notes = (name, FORMAT_VERSION, csi.unit, csi.layout)
        for zone, slot, value in zip(table.zones, table.slots, table.values.tolist(), strict=True):
            row = [zone, slot, value.real, value.imag, *notes]
            if csi.allowed is not None:
                row.append(int(zone < 0 or csi.allowed[index, zone, slot]))
            yield row


def _texts(arrays: Arrays, name: str) -> list[str]:
    values = arrays[name].ravel().tolist() if name in arrays else []
    return [
        (v.decode(errors="replace") if isinstance(v, bytes) else str(v)).strip() for v in values
    ]


def _note(arrays: Arrays, name: str) -> str:
    return "".join(_texts(arrays, name))
