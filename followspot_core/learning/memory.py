"""The memory file: what has been learnt, kept across restarts."""

import glob
import hashlib
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from followspot_core.errors import FileError
from followspot_core.files.atomic import unused_name
from followspot_core.files.folders import state_folder
from followspot_core.learning.aims import AimRecord
from followspot_core.learning.memory_format import Contents, ceiling_text, link_texts, read, write
from followspot_core.learning.places import Record
from followspot_core.site import Site

_ABANDONED = 600.0  # seconds, after which nothing is still writing a scratch file


def memory_path(site: Site) -> Path:
    """By default it is named after the only link, or with several after the ceiling alone."""
    links = link_texts(site)
    return site.planning.memory or _default_path(
        links[0] if len(links) == 1 else ceiling_text(site)
    )


def _default_path(text: str) -> Path:
    return state_folder() / f"learned-{hashlib.sha256(text.encode()).hexdigest()[:12]}.npz"


class Memory:
    """`warning` says what is wrong with the file, if anything. It never raises for the file.

    `aims` are the heads' records, as they were last loaded or saved.
    """

    def __init__(self, site: Site) -> None:
        self.path = memory_path(site)
        self.warning = ""
        self.aims: Sequence[AimRecord] = ()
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
            if not (self._site.planning.memory or self.path.exists()):
                return self._inherited()
            contents = self._read_if_new()
            self.aims = contents.aims
            if contents.strays:
                self._keep_strays(contents)
            return contents.records
        except OSError as error:
            self._refuse(f"{self.path} cannot be read ({error.strerror or error})")
        except FileError as error:
            self._put_aside(f"{self.path} {error}")
        return []

    def save(self, records: Sequence[Record], aims: Sequence[AimRecord] | None = None) -> None:
        self.aims = self.aims if aims is None else aims
        if not self._writable:
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            try:
                if self._read_if_new().strays:
                    self._stamp = None
                    raise FileError("has places of access points that this site does not list")
            except FileError as error:  # put there since, maybe by a planner that still uses it
                raise FileError(f"{self.path} {error}") from error
            write(self.path, self._site, records, self.aims)
            self._stamp = _stamp(self.path)
        except (OSError, FileError) as error:
            self.warning = f"what is learnt cannot be saved: {error}"
        else:
            self.warning = self._set_aside

    def _read_if_new(self) -> Contents:
        if not self.path.exists() or (stamp := _stamp(self.path)) == self._stamp:
            return Contents([])
        if not self.path.is_file():
            raise OSError(f"{self.path.name} is not a regular file")
        contents, self._stamp = read(self.path, self._site), stamp
        return contents

    def _inherited(self) -> list[Record]:
        """What each link learnt while the site had more or fewer. Those files stay as they are."""
        records: list[Record] = []
        for path in map(_default_path, [ceiling_text(self._site), *link_texts(self._site)]):
            known = {record.link for record in records}
            with suppress(OSError, FileError):
                found = read(path, self._site) if path.is_file() else Contents([])
                records += [record for record in found.records if record.link not in known]
                self.aims = self.aims or found.aims
        return records

    def _keep_strays(self, contents: Contents) -> None:
        places = f"{contents.strays} place{'' if contents.strays == 1 else 's'}"
        cause = f"{self.path} has {places} of an access point that has gone, moved or been retuned"
        try:
            aside = shutil.copyfile(self.path, unused_name(self.path, "set-aside"))
        except OSError as error:
            self._refuse(f"{cause}, and cannot be copied ({error.strerror})")
        else:
            self._set_aside = f"{cause}; a copy is kept as {aside.name}, and the rest is in use"
            self.save(contents.records)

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
