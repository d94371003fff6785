"""A soundings file that a survey appends to, and resumes from after a kill."""

import fcntl
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from followspot_core.errors import FileError
from followspot_core.files.csv_out import csv_text
from followspot_core.radio.stored.provenance import check_layout, layout_of
from followspot_core.radio.stored.soundings import header_row, read_soundings, sounding_row
from followspot_core.site import Ceiling


class SoundingsLog:
    """`done` soundings are on disk, and the plan goes on at `next_number`."""

    def __init__(self, path: Path, ceiling: Ceiling, receivers: Sequence[str]) -> None:
        self.done = self.next_number = 0
        self._path, self._ceiling, self.receivers = path, ceiling, receivers
        self._is_complex: bool | None = None
        try:
            self._file = path.open("a+b", buffering=0)
        except OSError as error:
            raise FileError(f"{path}: cannot write: {error.strerror}") from error
        try:
            self._resume()
        except FileError:
            self._file.close()
            raise

    def close(self) -> None:
        if not os.fstat(self._file.fileno()).st_size:
            self._path.unlink(missing_ok=True)
        self._file.close()

    def append(self, number: int, slots: Sequence[int], heard: Mapping[str, complex]) -> None:
        """One sounding, in one write that is on disk on return. A float is a power in dBm."""
        kinds = {isinstance(reading, complex) for reading in heard.values()}
        if len(kinds | ({self._is_complex} - {None})) > 1:
            raise FileError(f"{self._path}: one file cannot hold both powers and complex readings")
        is_complex, layout = kinds.pop(), layout_of(self._ceiling)
        rows: list[Sequence[object]] = []
        if self._is_complex is None:
            rows.append(header_row(self._ceiling.zone_count, is_complex))
        for name in self.receivers:
            value = heard.get(name, complex(np.nan, np.nan))
            reading = (value.real, value.imag) if is_complex else (value.real,)
            rows.append(sounding_row(number, slots, name, reading, layout))
        data = csv_text(rows).encode()
        try:
            while data:
                data = data[self._file.write(data) :]
            os.fsync(self._file.fileno())
        except OSError as error:
            raise FileError(f"{self._path}: cannot write: {error.strerror}") from error
        self._is_complex, self.done, self.next_number = is_complex, self.done + 1, number + 1

    def _resume(self) -> None:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FileError(f"{self._path}: another survey is writing to it") from None
        self._file.seek(0)
        data = self._file.readall()
        if not data:
            return
        headers = [csv_text([header_row(self._ceiling.zone_count, kind)]) for kind in (False, True)]
        if not data.startswith(tuple(header.encode() for header in headers)):
            raise FileError(
                f"{self._path}: no survey of this ceiling wrote it, or it was saved anew since; "
                "name another --output"
            )
        if data.endswith(layout_of(self._ceiling).encode()):
            self._file.write(b"\n")
        elif not data.endswith(b"\n"):
            self._file.truncate(data.rindex(b"\n") + 1)  # half a row, from a power cut
        stored = read_soundings(self._path)
        check_layout(self._path, stored.layout, self._ceiling)
        if stored.receivers and set(stored.receivers) - set(self.receivers):
            raise FileError(
                f"{self._path}: it holds a survey of {sorted(set(stored.receivers))}; "
                "name those receivers, or another --output"
            )
        # A survey writes no sounding without a reading, unless a power cut took half of its last.
        unread = np.setdiff1d(stored.numbers, stored.numbers[np.isfinite(stored.readings)])
        if len(unread) > 1:
            raise FileError(f"{self._path}: it is a blank sheet to fill in; name another --output")
        self._is_complex = bool(np.iscomplexobj(stored.readings))
        self.done = len(set(stored.numbers.tolist()))
        self.next_number = int(stored.numbers.max(initial=-1)) + 1
