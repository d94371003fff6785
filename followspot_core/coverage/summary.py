"""A log's coverage in words, tables and JSON, for the terminal and the page alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from followspot_core.arrays import FloatArray
from followspot_core.coverage.analysis import Coverage
from followspot_core.coverage.stretches import path_length
from followspot_core.drawing import rounded

_JSON_VERSION = 1


@dataclass(frozen=True)
class Listing:
    """The first `rows` of `total`."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    total: int

    @property
    def rest(self) -> str:
        more = self.total - len(self.rows)
        return f"There are {more:,} more, which --json lists." if more else ""


def verdict(found: Coverage) -> str:
    need, route = f"{found.required_dbm:g} dBm", f"{found.route_m:,.0f} m of routes"
    if found.weak:
        length = sum(stretch.length_m for stretch in found.weak)
        weak = _counted(len(found.weak), "weak stretch", "weak stretches")
        first = f"{weak}: {length:,.0f} m of the {route} are under {need}."
    else:
        first = f"No stretch of the {route} is clearly under {need}."
    gaps = _counted(len(found.gaps), "gap", "gaps")
    if not any(drive.served_by.max() >= 0 for drive in found.drives):
        return f"{first} The link had {gaps}. The log names no access points."
    handovers = _counted(len(found.handovers), "handover", "handovers")
    return f"{first} The link had {gaps} and {handovers}."


def method(found: Coverage) -> str:
    receivers = _counted(len({drive.receiver for drive in found.drives}), "receiver", "receivers")
    readings = _counted(found.readings, "reading", "readings")
    text = (
        f"From {readings} of {receivers}, of which {found.share_below:.0%} are "
        "under the requirement. Levels are local means, with fading averaged out."
    )
    if found.marginal_m >= 1:
        text += (
            f" Outside any stretch, {found.marginal_m:,.0f} m read under the requirement too "
            "briefly or too slightly to be told from fading."
        )
    return f"{text} Nothing is known of floor that was not driven."


def listings(found: Coverage, most: int) -> list[Listing]:
    """Those that have rows, with at most `most` each."""
    weak = [
        (str(n), *_ends(s.points), *(f"{v:.1f}" for v in (s.length_m, s.level_dbm, s.lowest_dbm)))
        for n, s in enumerate(found.weak[:most], 1)
    ]
    gaps = [
        (
            *(gap.receiver, _seconds(gap.time_s), _seconds(gap.duration_s), *_ends(gap.points)),
            "went on" if gap.tracked else "stopped too",
        )
        for gap in found.gaps[:most]
    ]
    handovers = [
        (
            *(each.receiver, _seconds(each.time_s), _seconds(each.pause_s), _place(each.point)),
            *(
                f"{name}, {dbm:.0f} dBm"
                for name, dbm in zip(each.access_points, each.levels_dbm, strict=True)
            ),
        )
        for each in found.handovers[:most]
    ]
    every = (
        Listing(
            "Weak stretches, the worst first",
            ("stretch", "from", "to", "length, m", "level, dBm", "lowest, dBm"),
            weak,
            len(found.weak),
        ),
        Listing(
            "Gaps, the longest first",
            ("receiver", "at, s", "for, s", "from", "to", "positions"),
            gaps,
            len(found.gaps),
        ),
        Listing(
            "Handovers",
            ("receiver", "at, s", "pause, s", "where", "from", "to"),
            handovers,
            len(found.handovers),
        ),
    )
    return [listing for listing in every if listing.total]


def as_json(found: Coverage) -> dict[str, Any]:
    return {
        "version": _JSON_VERSION,
        "verdict": verdict(found),
        "required_dbm": found.required_dbm,
        "receivers": sorted({drive.receiver for drive in found.drives}),
        "readings": found.readings,
        "share_below": round(found.share_below, 4),
        "route_m": round(found.route_m, 1),
        "marginal_m": round(found.marginal_m, 1),
        "weak": [
            {
                "points": rounded(stretch.points, 2),
                "length_m": round(stretch.length_m, 2),
                "level_dbm": round(stretch.level_dbm, 1),
                "lowest_dbm": round(stretch.lowest_dbm, 1),
            }
            for stretch in found.weak
        ],
        "gaps": [
            {
                "receiver": gap.receiver,
                "time_s": _to_milliseconds(gap.time_s),
                "duration_s": _to_milliseconds(gap.duration_s),
                "points": rounded(gap.points, 2),
                "length_m": round(path_length(gap.points), 2),
                "tracked": gap.tracked,
            }
            for gap in found.gaps
        ],
        "handovers": [
            {
                "receiver": each.receiver,
                "time_s": _to_milliseconds(each.time_s),
                "pause_s": _to_milliseconds(each.pause_s),
                "point": [round(value, 2) for value in each.point],
                "from": each.access_points[0],
                "to": each.access_points[1],
                "from_dbm": round(each.levels_dbm[0], 1),
                "to_dbm": round(each.levels_dbm[1], 1),
            }
            for each in found.handovers
        ],
        "notes": found.notes,
    }


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def _place(point: Sequence[float]) -> str:
    return "({:.1f}, {:.1f})".format(*(round(value, 1) + 0.0 for value in point))


def _ends(points: FloatArray) -> tuple[str, str]:
    return _place(points[0]), _place(points[-1])


def _seconds(value: float | None) -> str:
    return "-" if value is None else f"{value:.1f}"


def _to_milliseconds(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, 3)
