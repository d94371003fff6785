"""All that a log shows of the link, for one required level."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import BoolArray
from followspot_core.coverage import events
from followspot_core.coverage.events import Gap, Handover
from followspot_core.coverage.log import Log, Trip
from followspot_core.coverage.routes import Pass, Routes, find_routes
from followspot_core.coverage.spells import weak_spells
from followspot_core.coverage.stretches import Stretch, find_weak
from followspot_core.site import Site

_USUAL_DBM = -67.0
_TOO_FAST = 15.0  # metres a second


@dataclass(frozen=True, eq=False)
class Coverage:
    """`drives` are those of the log, with a scan cut down to its strongest access points.

    `in_weak` (W,) marks the waypoints of the `weak` stretches.
    """

    required_dbm: float
    drives: tuple[Trip, ...]
    routes: Routes
    weak: tuple[Stretch, ...]
    in_weak: BoolArray
    gaps: tuple[Gap, ...]
    handovers: tuple[Handover, ...]
    notes: tuple[str, ...]

    @property
    def readings(self) -> int:
        return sum(int(drive.heard.sum()) for drive in self.drives)

    @property
    def share_below(self) -> float:
        """Of all readings, fades and stops included."""
        return sum(int((d.levels < self.required_dbm).sum()) for d in self.drives) / self.readings

    @property
    def route_m(self) -> float:
        return self.routes.length_among(np.ones(len(self.in_weak), bool))

    @property
    def marginal_m(self) -> float:
        """Under the requirement, but too briefly or too slightly to be told from fading."""
        return self.routes.length_among((self.routes.levels < self.required_dbm) & ~self.in_weak)


def requirement(given: float | None, site: Site | None) -> tuple[float, list[str]]:
    """The level in dBm under which a stretch is weak, and a note if it had to be assumed."""
    if given is not None:
        return given, []
    if site is None:
        note = f"{_USUAL_DBM:g} dBm is a common target for Wi-Fi. Give your own as --required-dbm."
        return _USUAL_DBM, [note]
    given_snrs = [vehicle.required_snr_db for vehicle in site.vehicles]
    given_snrs += [rule.required_snr_db for rule in (site.fleet.vehicles if site.fleet else ())]
    needs = [snr for snr in given_snrs if snr is not None]
    level = round(site.radio.noise_dbm + max(needs, default=site.world.outage_snr_db), 6)
    note = f"No vehicle of the site has a requirement, so {level:g} dBm is its level of outage."
    return level, [] if needs else [note]


def analyse(log: Log, required_dbm: float) -> Coverage:
    scans = [events.is_scan(drive) for drive in log.drives]
    pairs = list(zip(log.drives, scans, strict=True))
    drives = tuple(events.strongest_of_scan(drive) if scan else drive for drive, scan in pairs)
    passes = [Pass.of(drive) for drive in drives]
    routes = find_routes(passes)
    weak, in_weak = find_weak(routes, required_dbm)
    gaps = [gap for drive in log.drives for gap in events.find_gaps(drive)]
    handovers = [each for drive, scan in pairs if not scan for each in events.find_handovers(drive)]
    notes = [*log.notes, *_doubts(drives, passes)]
    if any(scans):
        notes.append(
            "The rows take turns among the access points, as a scan's do. The strongest at each "
            "metre was used, though a radio may hold on to a weaker one. A scan shows no handovers."
        )
    notes += weak_spells(drives, passes, required_dbm, routes.points[in_weak])
    return Coverage(
        required_dbm,
        drives,
        routes,
        tuple(weak),
        in_weak,
        tuple(sorted(gaps, key=lambda gap: -(gap.duration_s or 0))),
        tuple(handovers),
        tuple(notes),
    )


def _doubts(drives: Sequence[Trip], passes: Sequence[Pass]) -> Iterator[str]:
    """Signs that a column does not mean what it was taken to."""
    if any(each.scattered for each in passes):
        yield (
            "Successive positions are too far apart to show the way that was driven, so only "
            "neighbouring ones were joined. Positions must be in metres, and a log of several "
            "vehicles needs a column that names them."
        )
    elif any(_speed(d, each) > _TOO_FAST for d, each in zip(drives, passes, strict=True)):
        yield (
            f"The positions move at over {_TOO_FAST:g} m/s. They must be in metres and the times "
            "in seconds, and a log of several vehicles needs a column that names them."
        )
    if len(drives) > 1 and _move_together(drives[0], drives[1]):
        yield (
            f"{drives[0].receiver} and {drives[1].receiver} are always at the same place, and "
            "their levels were pooled. If the names are those of fixed stations that hear one "
            "vehicle, give their column as in --column access_point=receiver."
        )


def _speed(drive: Trip, spots: Pass) -> float:
    if drive.times is None:
        return 0.0
    seconds = np.diff(drive.times[spots.first_rows])
    metres = np.linalg.norm(np.diff(spots.points, axis=0), axis=1)
    return float(np.median(metres / seconds)) if len(seconds) and seconds.all() else 0.0


def _move_together(one: Trip, other: Trip) -> bool:
    if one.times is None or other.times is None or one.receiver == other.receiver:
        return False
    there = [np.interp(one.times, other.times, axis) for axis in other.points.T]
    return bool(np.median(np.linalg.norm(one.points - np.transpose(there), axis=1)) < 0.2)
