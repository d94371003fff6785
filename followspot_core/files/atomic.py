"""Replace a file in one step, so that a crash leaves the old one or the new one."""

import itertools
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from followspot_core.errors import FileError


def check_folder(path: Path) -> None:
    """Refuse a `path` that has no folder to be written in."""
    if not path.absolute().parent.is_dir():
        raise FileError(f"{path}: cannot write: there is no folder {path.parent}")


def unused_name(path: Path, tag: str) -> Path:
    """The first of `path`.`tag`-1, -2 and so on that is free, to keep an old file under."""
    names = (Path(f"{path}.{tag}-{number}") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


@contextmanager
def atomic_path(path: str | Path, *, sync: bool = True) -> Iterator[Path]:
    """Yield a scratch path with `path`'s suffix; what is written there then replaces `path`.

    Without `sync` it is quick, and survives a killed process but not a power cut.
    """
    target = Path(os.path.realpath(path))  # a link keeps pointing at the file
    if target.exists() and not target.is_file():
        raise FileError(f"{path}: cannot write: it is not a regular file")
    scratch = target.with_name(f".followspot-{secrets.token_hex(6)}{Path(path).suffix}")
    try:
        scratch.touch(exist_ok=False)
        yield scratch
        if sync:
            with scratch.open("rb") as written:
                os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise FileError(f"{path}: cannot write: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()
