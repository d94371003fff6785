"""The memory file: what has been learnt, kept across restarts.

It is a NumPy `.npz` with no pickles. `about` is JSON with the version, the ceiling and each
place's small values; `<index>.<name>` are its arrays. The archive's checksums reveal damage.
"""

import glob
import hashlib
import json
import time
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from followspot_core.arrays import Array
from followspot_core.errors import FileError
from followspot_core.files.atomic import atomic_path, unused_name
from followspot_core.files.folders import state_folder
from followspot_core.learning.chains import Chains
from followspot_core.learning.evidence import Observation, Visit
from followspot_core.learning.parameters import state_rows
from followspot_core.learning.places import MOST_BYTES, Record
from followspot_core.learning.prior import Prior
from followspot_core.radio.stored.provenance import layout_of
from followspot_core.site import Site

VERSION = 1
_ABANDONED = 600.0  # seconds, after which nothing is still writing a scratch file
_PRIOR_ARRAYS = "rows", "turns", "rest", "gain_spread", "phase_spread", "echoes", "delays", "slopes"


def ceiling_of(site: Site) -> str:
    """All that a learnt channel depends on, of what a site says. Files hold this text."""
    radio = site.radio
    numbers = *radio.source, radio.frequency_hz, radio.bandwidth_hz, *site.atoms
    text = f"{layout_of(site.ceiling)} radio " + " ".join(f"{n + 0.0:.12g}" for n in numbers)
    # What was learnt of a simulated hall must never steer the real one.
    return text + ("" if site.has_real_stages else " emulated")


def memory_path(site: Site) -> Path:
    name = hashlib.sha256(ceiling_of(site).encode()).hexdigest()[:12]
    return site.planning.memory or state_folder() / f"learned-{name}.npz"


class Memory:
    """`warning` says what is wrong with the file, if anything. It never raises for the file."""

    def __init__(self, site: Site) -> None:
        self.path = memory_path(site)
        self.warning = ""
        self._site, self._set_aside, self._writable = site, "", True
        self._stamp: tuple[int, ...] | None = None  # of the file as last read or written

    @property
    def unsaved(self) -> bool:
        """Whether the last save failed, and another might not."""
        return self._writable and self.warning != self._set_aside

    def load(self) -> list[Record]:
        """Nothing, if the file is missing or of no use. A useless one gets another name."""
        self._sweep()
        try:
            return self._read_if_new()
        except OSError as error:
            self._refuse(f"{self.path} cannot be read ({error.strerror or error})")
        except FileError as error:
            self._put_aside(f"{self.path} {error}")
        return []

    def save(self, records: Sequence[Record]) -> None:
        if not self._writable:
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            try:
                self._read_if_new()
            except FileError as error:  # put there since, maybe by a planner that still uses it
                raise FileError(f"{self.path} {error}") from error
            _write(self.path, self._site, records)
            self._stamp = _stamp(self.path)
        except (OSError, FileError) as error:
            self.warning = f"what is learnt cannot be saved: {error}"
        else:
            self.warning = self._set_aside

    def _read_if_new(self) -> list[Record]:
        if not self.path.exists() or (stamp := _stamp(self.path)) == self._stamp:
            return []
        if not self.path.is_file():
            raise OSError(f"{self.path.name} is not a regular file")
        records, self._stamp = _read(self.path, self._site), stamp
        return records

    def _sweep(self) -> None:
        """A kill during a save leaves its scratch file, which may be as large as the memory."""
        with suppress(OSError, RuntimeError):  # the latter for a loop of links
            pattern = f".followspot-{'[0-9a-f]' * 12}{glob.escape(self.path.suffix)}"
            for scratch in self.path.resolve().parent.glob(pattern):
                if time.time() - scratch.stat().st_mtime > _ABANDONED:
                    scratch.unlink()

    def _put_aside(self, cause: str) -> None:
        try:
            aside = self.path.rename(unused_name(self.path, "set-aside"))
        except OSError as error:
            self._refuse(f"{cause}, and cannot be set aside ({error.strerror})")
        else:
            self.warning = self._set_aside = (
                f"{cause}; it is kept as {aside.name}, and learning starts afresh"
            )

    def _refuse(self, cause: str) -> None:
        self.warning, self._writable = f"{cause}; nothing that is learnt will be saved", False


def _stamp(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _write(path: Path, site: Site, records: Sequence[Record]) -> None:
    arrays: dict[str, Any] = {}
    places = []
    for index, record in enumerate(records):
        chains, prior = record.chains, record.chains.prior
        taken, clear = chains.observations, np.ones(len(prior.rows) + 1)
        own = {name: getattr(prior, name) for name in _PRIOR_ARRAYS} | {
            "state": chains.state,
            "slots": np.array([o.slots for o in taken], np.int16),
            "readings": np.array([(o.level_db, o.visit, o.count, o.silent) for o in taken], float),
            "shadows": np.array(
                [clear if o.shadows is None else o.shadows for o in taken], np.float32
            ),
        }
        arrays |= {f"{index}.{name}": array for name, array in own.items()}
        places.append(
            {
                "point": record.point,
                "machine": record.machine,
                "survey": record.survey,
                "stay": record.stay,
                "first_levels": record.first_levels,
                "visits": [
                    (v.offset.real, v.offset.imag, v.spread, v.radio) for v in chains.visits
                ],
                "sampler": (chains.step, chains.noise_scale),
                "prior": (
                    prior.direct.real,
                    prior.direct.imag,
                    prior.wavenumber,
                    prior.unit,
                    prior.level_spread_db,
                ),
            }
        )
    about = json.dumps({"version": VERSION, "ceiling": ceiling_of(site), "places": places})
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        np.savez(file, about=np.frombuffer(about.encode(), np.uint8), **arrays)


def _read(path: Path, site: Site) -> list[Record]:
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > 2 * MOST_BYTES:
                    raise ValueError("it is too large")
                # NumPy may stop short of a member's end, where its checksum is tested.
                if name := archive.testzip():
                    raise ValueError(f"bad checksum of {name}")
            file.seek(0)
            with np.load(file, allow_pickle=False) as arrays:
                about = json.loads(arrays["about"].tobytes())
                if about["version"] != VERSION:
                    raise FileError(
                        f"has format version {about['version']!r:.20}, "
                        f"and this release reads {VERSION}"
                    )
                if about["ceiling"] != ceiling_of(site):
                    raise FileError(f"is from another ceiling or radio ({about['ceiling']!s:.200})")
                return [
                    _record(site, index, place, arrays)
                    for index, place in enumerate(about["places"])
                ]
        except FileError:
            raise
        except Exception as error:  # zipfile, zlib, NumPy and json each have their own
            raise FileError(f"is damaged, or is no memory file ({error!s:.100})") from error


def _record(
    site: Site, index: int, place: Mapping[str, Any], arrays: Mapping[str, Array]
) -> Record:
    own = {
        name: arrays[f"{index}.{name}"]
        for name in (*_PRIOR_ARRAYS, "state", "slots", "readings", "shadows")
    }
    real, imaginary, wavenumber, unit, level_spread_db = map(float, place["prior"])
    prior = Prior(
        **{name: own[name] for name in _PRIOR_ARRAYS},
        direct=complex(real, imaginary),
        wavenumber=wavenumber,
        unit=unit,
        level_spread_db=level_spread_db,
    )
    visits = tuple(
        Visit(complex(x, y), float(spread), str(radio)) for x, y, spread, radio in place["visits"]
    )
    observations = tuple(
        Observation(
            slots.astype(np.int64),
            level,
            int(visit),
            count,
            bool(silent),
            shadows.astype(float),
        )
        for slots, (level, visit, count, silent), shadows in zip(
            own["slots"], own["readings"].tolist(), own["shadows"], strict=True
        )
    )
    zones, slots = site.ceiling.zone_count, site.ceiling.slot_count
    step, noise_scale = map(float, place["sampler"])
    chains = Chains(prior, visits, observations, own["state"], step, noise_scale)
    if not (
        prior.rows.shape == (zones, slots)
        and own["state"].dtype == np.complex64
        and len(own["state"]) == state_rows(prior, len(visits))
        and 0 <= own["slots"].min() <= own["slots"].max() < slots
        and all(np.isfinite(array).all() for array in own.values())
        and np.isfinite(chains.energies()).all()
    ):
        raise ValueError(f"place {index} does not hold together")
    x, y, z = map(float, place["point"])
    first_levels = {str(name): float(level) for name, level in place["first_levels"].items()}
    return Record(
        (x, y, z),
        str(place["machine"]),
        str(place["survey"]),
        chains,
        float(place["stay"]),
        first_levels,
    )
