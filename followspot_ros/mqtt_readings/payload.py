"""Signal levels in MQTT payloads: a plain number, or JSON. Needs no ROS."""

import json
import math
import re
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any

from followspot_core.errors import InputError
from followspot_core.limits import MAX_LEVEL_DB, MAX_PAYLOAD_BYTES
from followspot_core.site.readings import RECEIVER_LEVEL, MqttSource
from followspot_ros.runtime.access_points import means_not_connected

_USUAL_FIELDS = ("power_dbm", "rssi", "rssi_dbm", "rsrp", "signal", "signal_dbm", "dbm", "value")
_USUAL_ACCESS_POINT_FIELDS = ("bssid", "ap_mac")
# RouterOS adds the frame's rate, as in -66dBm@HT20-7.
_LEVEL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) *(?:dbm?)?(?: *@[^,;@]+)?", re.ASCII)
_NO_LEVEL = ("", "null", "none", "nan", "n/a", "unknown", "unavailable")
_TIME = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)([.,]\d+)?(Z|([+-]\d\d):?(\d\d))?", re.ASCII
)


@dataclass(frozen=True)
class LevelReport:
    """`sender` as the topic, the payload or the site names it; `taken` in Unix seconds.

    `access_point` is a BSSID or a name, if given. A client that is not connected has no power.
    """

    sender: str
    power_dbm: float | None
    taken: float | None
    access_point: str | None = None


def entries(source: MqttSource, payload: bytes) -> list[Any]:
    """The payload's parts that each hold one receiver's level."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise InputError(f"the payload is past the limit of {MAX_PAYLOAD_BYTES:,} bytes")
    try:
        text = payload.decode("utf-8-sig").strip("\0 \t\r\n")  # firmware in C may send the NUL
        content = json.loads(text) if text.startswith(("{", "[", '"')) else text
    except (ValueError, RecursionError) as error:
        raise InputError(f"the payload is neither a number nor JSON: {error}") from None
    if source.list_field and content != "":
        content = _at(content, source.list_field)
        if not isinstance(content, list):
            raise InputError(f"{source.list_field} is not a list")
    return content if isinstance(content, list) else [content]


def read_report(source: MqttSource, topic: str, entry: Any) -> LevelReport | None:
    """None if the sender says that it has no level."""
    if entry == "":  # how a retained message is cleared
        return None
    access_point, level = _access_point(source, entry), None
    if access_point is None or not means_not_connected(access_point):
        level = _level(_at(entry, source.field) if source.field else _usual_field(entry))
        if level is None:
            return None
        level += source.offset_db
    if source.receiver_field:
        sender = _at(entry, source.receiver_field)
        if not isinstance(sender, str | int) or sender == "":
            raise InputError(f"{source.receiver_field} is no name: {_quote(sender)}")
    else:
        sender = (
            source.receiver or topic.split("/")[source.pattern.split("/").index(RECEIVER_LEVEL)]
        )
    # A client that is not connected may still carry the stamp of its last reading.
    stamp_field = None if level is None else source.stamp_field
    taken = _seconds(_at(entry, stamp_field), source.zone) if stamp_field else None
    return LevelReport(str(sender), level, taken, access_point)


def _access_point(source: MqttSource, entry: Any) -> str | None:
    if source.access_point:
        return source.access_point
    if source.access_point_field:
        said = _at(entry, source.access_point_field)
    else:
        places = [entry]
        if parent := (source.field or "").rpartition(".")[0]:
            with suppress(InputError):  # a key may itself have a dot
                places.insert(0, _at(entry, parent))
        keys = {k.lower(): v for p in places[::-1] if isinstance(p, dict) for k, v in p.items()}
        usual = [keys[key] for key in _USUAL_ACCESS_POINT_FIELDS if key in keys]
        if not usual:
            return None
        said = usual[0]
    if not isinstance(said, str | int | None) or len(str(said)) > 100:
        raise InputError(f"expected a BSSID or an access point's name, not {_quote(said)}")
    return str(said)


def _at(content: Any, path: str) -> Any:
    if isinstance(content, dict) and path in content:  # a key may itself have a dot
        return content[path]
    for step in path.split("."):
        if isinstance(content, dict) and step in content:
            content = content[step]
        elif isinstance(content, list) and step.isdecimal() and int(step) < len(content):
            content = content[int(step)]
        else:
            there = list(content) if isinstance(content, dict) else content
            raise InputError(f"the payload has no {path}; it has {_quote(there)}")
    return content


def _usual_field(entry: Any) -> Any:
    if not isinstance(entry, dict):
        return entry
    found = (
        ["power_dbm"] if "power_dbm" in entry else [k for k in entry if k.lower() in _USUAL_FIELDS]
    )
    if len(found) != 1:
        raise InputError(f"set `field` to the level's key, one of {_quote(found or list(entry))}")
    return entry[found[0]]


def _level(value: Any) -> float | None:
    text = str(value).replace("\N{MINUS SIGN}", "-").strip().lower()
    if text in _NO_LEVEL:
        return None
    match = _LEVEL.fullmatch(text) if len(text) < 100 else None
    if not match or abs(level := float(match[1])) > MAX_LEVEL_DB:
        raise InputError(f"expected a level in dBm, as in -67.5, not {_quote(value)}")
    return level


def _seconds(stamp: Any, zone: tzinfo | None) -> float:
    """ISO 8601, in `zone` unless it has its own, or Unix time in s, ms, µs or ns."""
    text = str(stamp).strip().upper()
    try:
        if (match := _TIME.fullmatch(text)) and (match[3] or zone):
            return _whole_seconds(match, zone) + float((match[2] or "0").replace(",", "."))
        seconds = float(text)
    except (ValueError, OverflowError):
        seconds = math.nan
    if not math.isfinite(seconds):
        raise InputError(
            "expected Unix time, or ISO 8601 with a zone or with the key stamp_zone, "
            f"not {_quote(stamp)}"
        )
    while seconds > 1e11:  # the year 5138, or 1973 in the next smaller unit
        seconds /= 1000
    return seconds


def _whole_seconds(match: re.Match[str], zone: tzinfo | None) -> float:
    if match[3]:
        return datetime.fromisoformat(
            f"{match[1]}{match[4] or '+00'}:{match[5] or '00'}"
        ).timestamp()
    # When summer time ends, one hour's local times come twice.
    local = datetime.fromisoformat(match[1]).replace(tzinfo=zone)
    both = (local.replace(fold=fold).timestamp() for fold in (0, 1))
    return min(both, key=lambda seconds: abs(seconds - time.time()))


def _quote(value: Any) -> str:
    return text if len(text := repr(value)) <= 120 else text[:120] + "..."
