"""Read several logs of any kind as one."""

import dataclasses
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from followspot_core.coverage.log import Log, Trip
from followspot_core.coverage.reading.bag_log import is_bag, read_bag_log
from followspot_core.coverage.reading.bag_series import BAG_STEPS, listed_as
from followspot_core.coverage.reading.columns import parse_choices
from followspot_core.coverage.reading.csv_log import csv_steps, read_csv_log
from followspot_core.errors import FileError, InputError
from followspot_core.site import Site
from followspot_core.site.radio import mac_address
from followspot_core.tracing.tracer import Progress

_QUICK_BYTES = 2 << 20  # so few need no progress bar


@dataclass(frozen=True)
class Choices:
    """What the user says where a log leaves a doubt: `ROLE=NAME` for CSV, and topics for bags."""

    columns: Sequence[str] = ()
    poses: Sequence[str] = ()
    levels: Sequence[str] = ()


def read_logs(
    paths: Sequence[Path],
    choices: Choices,
    site: Site | None = None,
    progress: Progress = lambda _title, _steps: nullcontext(lambda: None),
) -> Log:
    columns = parse_choices(choices.columns)
    for path in paths:
        if not path.exists():
            raise FileError(f"{path}: cannot read: there is no such file")
    if (choices.poses or choices.levels) and not any(map(is_bag, paths)):
        raise InputError("--pose and --level name a bag's topics; for CSV use --column ROLE=NAME")
    steps = sum(BAG_STEPS if is_bag(path) else csv_steps(path) for path in paths)
    files = (file for path in paths for file in (path.glob("*") if path.is_dir() else [path]))
    slow = sum(file.stat().st_size for file in files if file.is_file()) > _QUICK_BYTES
    with progress("reading", steps) if slow else nullcontext(lambda: None) as step:
        logs = [
            read_bag_log(path, choices.poses, choices.levels, site, step)
            if is_bag(path)
            else read_csv_log(path, columns, step)
            for path in paths
        ]
    return Log(
        tuple(_named(drive, site) for log in logs for drive in log.drives),
        tuple(note for log in logs for note in log.notes),
    )


def _named(drive: Trip, site: Site | None) -> Trip:
    """With the site's names for its access points. One BSSID in two spellings is one."""
    known = {
        alias: each.name
        for index, each in enumerate(site.radio.listed if site else ())
        for alias in (listed_as(index), *each.bssid)
    }
    spelt = [mac_address(name) or name for name in drive.access_points]
    first = {name: index for index, name in reversed(list(enumerate(spelt)))}
    merged = np.array([*map(first.__getitem__, spelt), -1], np.int64)
    pairs = zip(spelt, drive.access_points, strict=True)
    names = tuple(known.get(usual, given) for usual, given in pairs)
    return dataclasses.replace(drive, served_by=merged[drive.served_by], access_points=names)
