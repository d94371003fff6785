"""Signal levels in MQTT payloads: a plain number, or JSON. Needs no ROS."""

import json
import math
import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from followspot_core.errors import InputError
from followspot_core.limits import MAX_LEVEL_DB, MAX_PAYLOAD_BYTES
from followspot_core.site.readings import RECEIVER_LEVEL, MqttSource

_USUAL_FIELDS = ("power_dbm", "rssi", "rssi_dbm", "rsrp", "signal", "signal_dbm", "dbm", "value")
_LEVEL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) *(?:dbm?)?", re.ASCII)
_NO_LEVEL = ("", "null", "none", "nan", "n/a", "unknown", "unavailable")
_TIME = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)([.,]\d+)?(?:Z|([+-]\d\d):?(\d\d))", re.ASCII
)


@dataclass(frozen=True)
class LevelReport:
    """`sender` as the topic, the payload or the site names it; `taken` in Unix seconds."""

    sender: str
    power_dbm: float
    taken: float | None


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
    level = _level(_at(entry, source.field) if source.field else _usual_field(entry))
    if level is None:
        return None
    if source.receiver_field:
        sender = _at(entry, source.receiver_field)
        if not isinstance(sender, str | int) or sender == "":
            raise InputError(f"{source.receiver_field} is no name: {_quote(sender)}")
    else:
        sender = source.receiver or topic.split("/")[source.topic.split("/").index(RECEIVER_LEVEL)]
    taken = _seconds(_at(entry, source.stamp_field)) if source.stamp_field else None
    return LevelReport(str(sender), level + source.offset_db, taken)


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


def _seconds(stamp: Any) -> float:
    """ISO 8601 with a zone, or Unix time in seconds or in milli-, micro- or nanoseconds."""
    text = str(stamp).strip().upper()
    try:
        if match := _TIME.fullmatch(text):
            whole = datetime.fromisoformat(f"{match[1]}{match[3] or '+00'}:{match[4] or '00'}")
            return whole.timestamp() + float((match[2] or "0").replace(",", "."))
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not math.isfinite(seconds):
        raise InputError(f"expected Unix time, or ISO 8601 with a zone, not {_quote(stamp)}")
    while seconds > 1e11:  # the year 5138, or 1973 in the next smaller unit
        seconds /= 1000
    return seconds


def _quote(value: Any) -> str:
    return text if len(text := repr(value)) <= 120 else text[:120] + "..."
