"""Command-line options that several subcommands share."""

import re
from collections.abc import Iterable
from pathlib import Path

import click

from followspot_core.errors import InputError
from followspot_core.site import default_site_path, find_site


def _to_site_path(_context: click.Context, _option: click.Parameter, name: str | None) -> Path:
    return default_site_path() if name is None else find_site(name)


site_option = click.option(
    "--site",
    "site_path",
    metavar="FILE",
    callback=_to_site_path,
    help="A site file, or the name of a shipped one such as bench. [default: hall]",
)


def parse_zones(text: str, zone_count: int) -> tuple[int, ...]:
    """A list such as `0-14,20` as sorted zone numbers. An empty one means every zone."""
    if not text.strip():
        return tuple(range(zone_count))
    zones: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,9})\s*(?:-\s*(\d{1,9})\s*)?", part, re.ASCII)
        if not match:
            raise InputError(
                f"zones: cannot read {part!r}; write numbers and ranges, as in 0-14,20"
            )
        first, last = int(match[1]), int(match[2] or match[1])
        if first > last:
            raise InputError(f"zones: the range {first}-{last} runs backwards")
        if last >= zone_count:
            raise InputError(f"zones: there is no zone {last}; the site has 0 to {zone_count - 1}")
        zones.update(range(first, last + 1))
    return tuple(sorted(zones))


def format_zones(zones: Iterable[int]) -> str:
    """The inverse of `parse_zones`."""
    runs: list[list[int]] = []
    for zone in sorted(set(zones)):
        if runs and runs[-1][1] == zone - 1:
            runs[-1][1] = zone
        else:
            runs.append([zone, zone])
    return ",".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
