"""Named arrays from `.npz` and `.mat` files. Sizes are checked first, and nothing is unpickled."""

import math
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from followspot_core.errors import FileError, FollowSpotError, LimitError
from followspot_core.limits import check_channel_size

Arrays = dict[str, NDArray[Any]]
_MOST_OTHER_BYTES = 1 << 20
_HDF5 = b"\x89HDF"


def read_arrays(path: Path, names: Collection[str]) -> Arrays | None:
    """Those of `names` that the file has, in any letter case. None if it may be a text file."""
    try:
        if not path.is_file() and path.exists():
            return None  # a pipe can be read only once
        with path.open("rb") as file:
            head = file.read(516)
    except OSError as error:
        raise FileError(f"{path}: cannot read: {error.strerror}") from error
    if _HDF5 in (head[:4], head[512:]):
        kind, read = "MATLAB v7.3", _read_hdf5
    elif head.startswith(b"PK\x03\x04") or path.suffix.lower() == ".npz":
        kind, read = "NumPy .npz", _read_npz
    elif head.startswith(b"MATLAB 5") or path.suffix.lower() == ".mat":
        kind, read = "MATLAB", _read_mat
    else:
        return None
    try:
        return read(path, names)
    except FollowSpotError:
        raise
    except Exception as error:  # these libraries raise anything at all for a damaged file
        raise FileError(f"{path}: not a readable {kind} file: {error}") from error


def _check_size(path: Path, name: str, shape: tuple[int, ...], item_bytes: int) -> None:
    if name == "reflected":
        if len(shape) not in (2, 3) or item_bytes > 32:
            raise FileError(f"{path}: reflected must be (M, L) or (U, M, L) numbers, not {shape}")
        receivers, zones, slots = (1, *shape)[-3:]
        check_channel_size(receivers, zones, slots, f"{path}: reflected")
    elif math.prod(shape) * item_bytes > _MOST_OTHER_BYTES:
        raise LimitError(f"{path}: {name} has shape {shape}, which is past the limit of 1 MiB")


def _check_class(path: Path, name: str, kind: str) -> None:
    """The size of what these hold cannot be known before they are loaded."""
    if kind in ("cell", "struct", "object", "sparse", "string", "opaque"):
        raise FileError(
            f"{path}: {name} is of MATLAB's class {kind}; "
            "save numbers as a full array, and names as char(names)"
        )


def _read_npz(path: Path, names: Collection[str]) -> Arrays:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        if "[Content_Types].xml" in archive.namelist():
            raise FileError(f"{path}: this is a workbook; save the sheet as CSV")
        for member in archive.namelist():
            if (name := member.lower().removesuffix(".npy")) not in names:
                continue
            with archive.open(member) as file:
                old = np.lib.format.read_magic(file) == (1, 0)
                npy = np.lib.format
                shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                    file
                )
                if dtype.hasobject:
                    raise FileError(f"{path}: {name} is a pickle of objects; save plain numbers")
                _check_size(path, name, shape, dtype.itemsize)
                file.seek(0)
                arrays[name] = npy.read_array(file, allow_pickle=False)
    return arrays


def _read_mat(path: Path, names: Collection[str]) -> Arrays:
    from scipy.io import loadmat, whosmat

    wanted = []
    for name, shape, kind in whosmat(path, appendmat=False):
        if name.lower() in names:
            _check_size(path, name.lower(), shape, 16)
            _check_class(path, name, kind)
            wanted.append(name)
    loaded = loadmat(path, appendmat=False, variable_names=wanted)
    return {name.lower(): loaded[name] for name in wanted}


def _read_hdf5(path: Path, names: Collection[str]) -> Arrays:
    import h5py

    arrays = {}
    with h5py.File(path, "r") as file:
        for name in file:
            if name.lower() not in names or not isinstance(
                file.get(name, getlink=True), h5py.HardLink
            ):
                continue
            data = file[name]
            if not isinstance(data, h5py.Dataset) or data.external or data.is_virtual:
                continue
            _check_size(path, name.lower(), data.shape[::-1], data.dtype.itemsize)
            _check_class(path, name, np.bytes_(data.attrs.get("MATLAB_class", b"")).decode())
            values = np.asarray(data[()]).T  # MATLAB stores columns first
            if values.dtype.names == ("real", "imag"):
                values = values["real"] + 1j * values["imag"]
            elif data.attrs.get("MATLAB_class") == b"char":
                values = np.array(["".join(map(chr, row)) for row in np.atleast_2d(values)])
            arrays[name.lower()] = values
    return arrays
