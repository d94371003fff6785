"""JSON as vendors send it: any letter case, numbers as strings, fields missing or null."""

import json
import math
from typing import Any

from followspot_core.errors import InputError, LimitError
from followspot_core.limits import MAX_PAYLOAD_BYTES

_MAX_DEPTH = 32
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


class Fields:
    """A JSON object. Each getter takes alternative names; a value of the wrong kind is absent."""

    def __init__(self, value: object) -> None:
        items = value.items() if isinstance(value, dict) else ()
        self._values = {str(k).lower().replace("_", ""): v for k, v in items if v is not None}

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._values

    def _get(self, names: tuple[str, ...]) -> Any:
        for name in names:
            if (value := self._values.get(name.lower())) is not None:
                return value
        return None

    def child(self, *names: str) -> "Fields":
        return Fields(self._get(names))

    def children(self, *names: str) -> list["Fields"]:
        value = self._get(names)
        return [Fields(item) for item in value if item] if isinstance(value, list) else []

    def text(self, *names: str) -> str:
        value = self._get(names)
        return str(value).strip()[:200] if isinstance(value, (str, int, float)) else ""

    def word(self, *names: str) -> str:
        """An enumeration's value, so that CONNECTION_BROKEN and connectionBroken are one."""
        return self.text(*names).upper().replace("_", "")

    def flag(self, *names: str) -> bool | None:
        return _TRUTH.get(self.text(*names).lower())

    def number(self, *names: str) -> float | None:
        """Only ever a finite one."""
        value = self._get(names)
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            return None
        return number if math.isfinite(number) else None


def read_payload(payload: bytes) -> Fields:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise LimitError("the payload is past the limit of 1 MiB")
    try:
        value = json.loads(payload.rstrip(b"\0").decode("utf-8-sig", "replace"))
        too_deep = payload.count(b"{") + payload.count(b"[") > _MAX_DEPTH and _is_too_deep(value)
    except RecursionError:
        too_deep = True
    except ValueError:
        raise InputError("the payload is not JSON") from None
    if too_deep:
        raise LimitError(f"the payload is nested past the limit of {_MAX_DEPTH} levels")
    if not isinstance(value, dict):
        raise InputError("the payload is not a JSON object")
    return Fields(value)


def _is_too_deep(value: Any) -> bool:
    level = [value] if isinstance(value, (dict, list)) else []
    for _ in range(_MAX_DEPTH):
        inside = (v for item in level for v in (item.values() if isinstance(item, dict) else item))
        level = [item for item in inside if isinstance(item, (dict, list))]
    return bool(level)
