"""Traced paths on disk: one file for each scene, effort and source, with every target so far.

A file that is damaged, or of another version, counts as empty and is traced again.
"""

import hashlib
import json
import logging
import os
from dataclasses import astuple
from pathlib import Path

import numpy as np

from followspot_core.errors import FileError
from followspot_core.files.atomic import atomic_path
from followspot_core.tracing.child import TraceRequest
from followspot_core.tracing.geometry import Geometry
from followspot_core.tracing.paths import TracedPaths

VERSION = 1  # also of the solver's settings: raise it when they change a result

_log = logging.getLogger(__name__)


def default_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "followspot/traces"


class TraceCache:
    def __init__(self, scene: Geometry, folder: Path | None = None) -> None:
        self._scene, self._folder = scene, folder or default_folder()
        self._warned = False

    def key(self, request: TraceRequest) -> str:
        """Names all of a request but its targets."""
        inputs = [VERSION, self._scene.digest, astuple(request.effort), request.source.tolist()]
        return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()[:32]

    def read(self, key: str) -> TracedPaths | None:
        file = self._folder / f"{key}.npz"
        try:
            with file.open("rb") as opened, np.load(opened, allow_pickle=False) as stored:
                arrays = dict(stored)  # reading checks each array's CRC
            if arrays.pop("version") != VERSION or arrays.pop("key") != key:
                raise ValueError("it holds another trace")
            return TracedPaths(**arrays)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except Exception as error:  # noqa: BLE001 - zipfile, zlib and NumPy each have their own
            _log.warning("%s cannot be read (%s), so it is traced again", file, error)
            return None

    def write(self, key: str, paths: TracedPaths) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with atomic_path(self._folder / f"{key}.npz", sync=False) as scratch:
                np.savez(scratch, version=VERSION, key=key, **paths.arrays())  # type: ignore[arg-type]
        except (OSError, FileError) as error:
            if not self._warned:
                _log.warning("traces are not kept (%s); set XDG_CACHE_HOME to keep them", error)
            self._warned = True
