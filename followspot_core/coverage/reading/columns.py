"""Which column of a CSV log is which, by the names that loggers and people give them."""

import re
from collections.abc import Collection, Mapping

from followspot_core.errors import InputError
from followspot_core.files.csv_in import column_name

METRES = {"": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
SECONDS = {"": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_LENGTH = r"(_(in_)?(m|meters|metres|cm|mm|ft))?"
_LEVEL = r"(rssi|rss|rsrp|signal|level|power)(_?(level|strength))?(_(in_)?dbm?)?"
_TIME = r"(t|time|(time_?)?stamp|date_?time|secs?|seconds)(_(in_)?(s|secs?|seconds|ms|us|ns|utc))?"


def _axis(letter: str) -> tuple[str, ...]:
    return (
        f"{letter}{_LENGTH}",
        rf"((\w*_)?(pos|position|translation|pose|loc|location)|map|robot|agv)_?{letter}{_LENGTH}",
        f"{letter}_?(pos|position|coord|coordinate){_LENGTH}",
    )


# Of each role's patterns, the first that fits any column counts.
_PATTERNS: dict[str, tuple[str, ...]] = {
    "x": _axis("x"),
    "y": _axis("y"),
    "z": _axis("z"),
    "level": (f"((rx|received|wifi|wlan)_?)?{_LEVEL}|dbm", rf"(?!\w*(tx|noise|batt))\w+_{_LEVEL}"),
    "time": (_TIME, rf"\w+_{_TIME}"),
    "date": ("date|day",),
    "nanoseconds": (r"(\w+_)?(nsecs?|nanosecs?)",),
    "receiver": ("receiver", "(vehicle|robot|agv|amr|client)(_?(id|name))?|serial_?number"),
    "access_point": ("access_?point|ap|ap_name", r"(\w+_)?bssid|ap_mac"),
}
ROLES = tuple(_PATTERNS)
_NEEDED = ("x", "y", "level")
NEEDS = (
    "x and y in metres, and a level in dBm such as rssi_dbm. "
    "If yours have other names, give them as in --column level=NAME"
)


def parse_choices(options: Collection[str]) -> dict[str, str]:
    """From texts such as `level=RSSI 5 GHz`. An empty name says that there is no such column."""
    chosen = {}
    for option in options:
        role, equals, name = option.partition("=")
        if not equals or role.strip() not in ROLES:
            raise InputError(
                f"--column {option}: write ROLE=NAME, where ROLE is one of {', '.join(ROLES)}"
            )
        chosen[role.strip()] = column_name(name)
    return chosen


def candidates(names: Collection[str], chosen: Mapping[str, str]) -> dict[str, list[str]]:
    """The columns that might play each role."""
    free = [name for name in names if name not in chosen.values() and len(name) < 200]
    found = {}
    for role, patterns in _PATTERNS.items():
        fits = ([name for name in free if re.fullmatch(p, name)] for p in patterns)
        found[role] = next(filter(None, fits), [])
    return found | {role: [name] if name else [] for role, name in chosen.items()}


def is_header(names: Collection[str], chosen: Mapping[str, str]) -> bool:
    """Two of the three will do, so that the error can name the third."""
    found = candidates(names, chosen)
    return sum(not set(found[role]).isdisjoint(names) for role in _NEEDED) >= 2


def assign(names: Collection[str], chosen: Mapping[str, str]) -> dict[str, str]:
    """The column of each role that has one."""
    found = candidates(names, chosen)
    for role, fits in found.items():
        if len(fits) > 1:
            raise InputError(
                f"the {role} could be in {' or '.join(fits)}; "
                f"choose, as in --column {role}={fits[0]}"
            )
        if (fits and fits[0] not in names) or (role in _NEEDED and not fits):
            lack = f"there is no column {fits[0]}" if fits else f"no column looks like the {role}"
            raise InputError(
                f"{lack}; give one of {', '.join(filter(None, names))} as --column {role}=NAME"
            )
    return {role: fits[0] for role, fits in found.items() if fits}


def scale_of(name: str, units: Mapping[str, float]) -> float:
    """By the unit that ends a column's name."""
    return units.get(name.rpartition("_")[2], 1.0)
