"""Wear by zone, and the JSON that holds it both in the file and on the `_wear` topic."""

import operator
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any

from followspot_core.errors import InputError

WEAR_TOPIC = "_wear"
_MOST = 1e15


@dataclass(frozen=True)
class Wear:
    travel_m: float = 0.0
    moves: int = 0
    turned_deg: float = 0.0  # by a head's pan and tilt together

    def __add__(self, other: "Wear") -> "Wear":
        return Wear(*map(operator.add, astuple(self), astuple(other)))

    def __sub__(self, other: "Wear") -> "Wear":
        return Wear(*map(operator.sub, astuple(self), astuple(other)))


def added(totals: Mapping[int, Wear], more: Mapping[int, Wear]) -> dict[int, Wear]:
    return {**totals, **{zone: totals.get(zone, Wear()) + wear for zone, wear in more.items()}}


def zones_to_json(totals: Mapping[int, Wear]) -> dict[str, Any]:
    return {
        str(zone): {"travel_m": round(wear.travel_m, 6), "moves": wear.moves}
        | ({"turned_deg": round(wear.turned_deg, 3)} if wear.turned_deg else {})
        for zone, wear in sorted(totals.items())
    }


def zones_from_json(given: Any) -> dict[int, Wear]:
    if not isinstance(given, dict):
        raise InputError("it has no table of `zones`")
    totals = {}
    for zone, entry in given.items():
        fields = entry if isinstance(entry, dict) else {}
        travel, moves = fields.get("travel_m", ""), fields.get("moves", "")
        numbers = _is_count(travel) and _is_count(moves)
        if not (zone.isdecimal() and len(zone) < 10 and numbers and moves == int(moves)):
            raise InputError(f"zone {zone[:20]!r} needs `travel_m` and whole `moves`, of 0 or more")
        if not _is_count(turned := fields.get("turned_deg", 0)):
            raise InputError(f"zone {zone} needs a `turned_deg` of 0 or more, or none")
        totals[int(zone)] = Wear(float(travel), int(moves), float(turned))
    return totals


def _is_count(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= _MOST
