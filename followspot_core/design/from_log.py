"""What `design --coverage` takes from a log, and what it tells the reader about that."""

import dataclasses
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray
from followspot_core.coverage.analysis import Coverage, analyse, requirement
from followspot_core.coverage.log import Log
from followspot_core.coverage.stretches import path_length
from followspot_core.design.anchoring import MEASURED_WITHIN, MODEL_BEYOND, Anchors, antenna_height
from followspot_core.design.layout.rays import strongest
from followspot_core.design.service_points import carriers
from followspot_core.errors import InputError
from followspot_core.site import Site, Vehicle
from followspot_core.site.floor import Lane

_MOST_LANES = 100
_BESIDE = 5.0  # metres outside the ceiling, in a site with no walls, that panels still serve
_MISFIT = 0.1  # the share of waypoints on occupied cells that localisation does not explain
_COMPARED = 200  # waypoints
_IN_VIEW = 10  # waypoints, to judge the link budget by
_BUDGET_DB = 4.0


@dataclasses.dataclass(frozen=True)
class FromLog:
    """`site` has the weak stretches as lanes. There are no `anchors` for a traced design."""

    site: Site
    anchors: Anchors | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, site: Site, log: Log, required_dbm: float | None, *, traced: bool) -> "FromLog":
        """A `required_dbm` takes the place of every vehicle's own requirement."""
        level, assumed = requirement(required_dbm, site)
        found = analyse(log, level)
        served = _with_lanes(site, found)
        anchors = None if traced else Anchors(site, found)
        notes = (*assumed, *_notes(site, served, found, anchors))
        return cls(served if required_dbm is None else _requiring(served, found), anchors, notes)


def _with_lanes(site: Site, found: Coverage) -> Site:
    if not _in_hall(site, found.routes.points).any():
        low, high = (f(found.routes.points, axis=0).round(1).tolist() for f in (np.min, np.max))
        raise InputError(
            f"the log's positions run from {low} to {high}, and none is under this site's ceiling; "
            f"they must be in metres, in the frame {site.frame!r}"
        )
    lanes, taken = list(site.lanes), {lane.name for lane in site.lanes}
    for number, stretch in enumerate(found.weak, 1):
        inside = _in_hall(site, stretch.points)
        runs = groupby(zip(inside, stretch.points.tolist(), strict=True), lambda each: each[0])
        for points in [tuple((x, y) for _, (x, y) in run) for kept, run in runs if kept]:
            if len(set(points)) > 1 and len(lanes) < len(site.lanes) + _MOST_LANES:
                name = f"weak stretch {number}"
                while name in taken:
                    name += "'"
                taken.add(name)
                lanes.append(Lane(name, points))
    if not (lanes or site.docks or site.receivers or site.world.routes):
        raise InputError(
            f"there is nothing to serve: no stretch of the log in this hall is under "
            f"{found.required_dbm:g} dBm, and the site has no docks, receivers, lanes or routes"
        )
    return dataclasses.replace(site, lanes=tuple(lanes))


def _notes(site: Site, served: Site, found: Coverage, anchors: Anchors | None) -> Iterator[str]:
    lanes = served.lanes[len(site.lanes) :]
    metres = sum(path_length(np.array(lane.points)) for lane in lanes)
    weak = sum(stretch.length_m for stretch in found.weak)
    routes = f"the log's {found.route_m:,.0f} m of routes"
    if weak:
        yield (
            f"{weak:.0f} m of {routes} are under {found.required_dbm:g} dBm, and {metres:.0f} m of "
            "those are served as lanes. Its other stretches are not rated again."
        )
    else:
        yield f"No stretch of {routes} is clearly under {found.required_dbm:g} dBm."
    if weak - metres >= 1:
        yield f"Stretches outside this hall are not served, nor more than the worst {_MOST_LANES}."
    if lost := sum(gap.tracked for gap in found.gaps):
        yield (
            f"Gaps in which the link was lost: {lost:,}. They have no level, and are served only "
            "where they adjoin a weak stretch."
        )
    yield from found.notes
    if plan := site.floor_plan:
        share = plan.occupied_at(found.routes.points[_in_hall(site, found.routes.points)]).mean()
        if share > _MISFIT:
            yield f"Check the log's frame: {share:.0%} of its routes cross the map's obstacles."
    if anchors is None:
        yield "With --traced the levels are the ray tracer's. The log gave only the stretches."
    else:
        yield from _comparison(site, anchors)


def _comparison(site: Site, anchors: Anchors) -> Iterator[str]:
    rows = np.flatnonzero(_in_hall(site, anchors.points))
    rows = rows[:: 1 + len(rows) // _COMPARED]
    links = anchors.served_by(rows)
    if (links < 0).any():
        yield (
            f"Along {(links < 0).mean():.0%} of the routes the log names an access point that the "
            "site does not. There the site's own are not measured, and are taken to be no "
            "stronger; give each its `name` or `bssid` in `radio.access_points`."
        )
    rows, links = rows[links >= 0], links[links >= 0]
    if not len(rows):
        return
    errors = anchors.levels[rows] - anchors.modelled_dbm(rows)[np.arange(len(rows)), links]
    low, middle, high = np.quantile(errors, (0.1, 0.5, 0.9))
    yield (
        f"The log is {middle:+.1f} dB from the model, and {low:+.1f} to {high:+.1f} dB along 80% "
        "of the routes. The model's level with no panels is set to the log's within "
        f"{MEASURED_WITHIN:g} m of them, and is its own beyond {MODEL_BEYOND:g} m."
    )
    best, direct = strongest(anchors.site, anchors.points[rows])
    in_view = errors[(best == links) & (direct.steady > direct.scattered)]
    if len(in_view) >= _IN_VIEW and abs(error := np.median(in_view)) > _BUDGET_DB:
        yield (
            "Check `tx_power_dbm`: even in plain view of the access point the log is "
            f"{error:+.0f} dB from the model. If the power or an antenna is the cause, the paths "
            "by way of panels differ as much, and the gains here are too "
            f"{'low' if error > 0 else 'high'}."
        )


def _in_hall(site: Site, points: FloatArray) -> BoolArray:
    walls = site.building.size if site.building else None
    own, border = points[:, :2] - site.ceiling.origin, 0 if walls else _BESIDE
    within = (own > -border) & (own < np.add(walls or site.ceiling.size, border))
    inside: BoolArray = within[:, 0] & within[:, 1]
    return inside


def _requiring(site: Site, found: Coverage) -> Site:
    snr_db = found.required_dbm - site.radio.noise_dbm
    vehicles = tuple(
        dataclasses.replace(v, required_snr_db=snr_db) if v.antenna else v for v in site.vehicles
    )
    if not carriers(site):
        height = min(antenna_height(site, drive) for drive in found.drives)
        vehicles += (
            Vehicle("the logged vehicle", antenna=(0.0, 0.0, height), required_snr_db=snr_db),
        )
    fleet = site.fleet and dataclasses.replace(
        site.fleet,
        vehicles=tuple(dataclasses.replace(r, required_snr_db=snr_db) for r in site.fleet.vehicles),
    )
    return dataclasses.replace(site, vehicles=vehicles, fleet=fleet)
