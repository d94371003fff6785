"""A mirror's last drive point, kept on disk for the driver that follows a killed one.

The controller cannot be asked for it, and a ramp has to start where the mirror is.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from followspot_core.errors import FileError
from followspot_core.files.atomic import atomic_path
from followspot_core.site.schema import Point2


class LastPoint:
    def __init__(self, port: str) -> None:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "followspot"
        self._file = cache / f"mems-{hashlib.sha256(port.encode()).hexdigest()[:16]}"
        self._boot = "unknown"  # a note from before a power cut may be out of date
        with suppress(OSError):
            self._boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()

    def load(self) -> Point2 | None:
        with suppress(OSError, ValueError):
            boot, x, y = self._file.read_text().split()
            if boot == self._boot and abs(float(x)) <= 1 and abs(float(y)) <= 1:
                return float(x), float(y)
        return None

    def save(self, point: Point2) -> None:
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(self._file, sync=False) as scratch:
                scratch.write_text(f"{self._boot} {point[0]} {point[1]}")
        except (OSError, FileError):
            self.forget()  # the next driver then asks the operator

    def forget(self) -> None:
        with suppress(OSError):
            self._file.unlink()
