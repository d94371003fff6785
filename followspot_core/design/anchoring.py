"""Tie the model's level with no panels to a fleet's log, near where the fleet drove.

At each waypoint of the log, the measured local mean less the model's is the model's error there.
A place gets the mean error of the waypoints near it. The paths by way of panels are left alone,
since no log has measured them.
"""

import dataclasses

import numpy as np
from scipy.spatial import cKDTree

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.coverage.analysis import Coverage
from followspot_core.coverage.log import Trip, means
from followspot_core.design.brief import without_panels
from followspot_core.design.layout.rays import strongest
from followspot_core.design.service_points import USUAL_ANTENNA, carriers
from followspot_core.site import Site

MEASURED_WITHIN = 2.0  # metres from a waypoint; further away the correction fades
MODEL_BEYOND = 5.0
_SMOOTHING = 1.5  # metres; the standard deviation of the weights
_NEIGHBOURS = 12
_MOST_ERROR_DB = 40.0
_MOST_ROWS = 20_000  # of a drive, to tell the waypoints' access points
_ON_THE_FLOOR = 0.1  # metres; a logged height under this is the vehicle's, and not its antenna's
_UNNAMED, _FOREIGN = -1, -2


class Anchors:
    """`points` (W, 3) have the measured `levels` (W,) in dBm, of the access points `links` (W,).

    A link is negative where the log's access point is not known to be one of the site's.
    """

    def __init__(self, site: Site, found: Coverage) -> None:
        radio = dataclasses.replace(site.radio, model="factory")
        self.site = without_panels(dataclasses.replace(site, radio=radio))
        routes = found.routes
        links, heights = _links_and_heights(site, found)
        kept = ~np.isnan(routes.levels)
        if plan := site.floor_plan:
            kept &= ~plan.occupied_at(routes.points)  # where the model has no level to compare
        self.points = np.column_stack([routes.points, heights])[kept]
        self.levels, self.links = routes.levels[kept], links[kept]
        self._tree = cKDTree(self.points)
        self._modelled = np.full((len(self.levels), len(radio.listed)), np.nan)

    def __call__(self, points: FloatArray, link: int) -> FloatArray:
        """(S,) dB to add to the model at `points` (S, 3), for one access point."""
        change = np.zeros(len(points))
        near = self._tree.query(points)[0] < MODEL_BEYOND
        if near.any():
            distances, rows = self._tree.query(
                points[near], range(1, 1 + min(_NEIGHBOURS, self._tree.n))
            )
            weights = np.exp(-0.5 * (distances / _SMOOTHING) ** 2)
            errors = self.errors_db(rows.ravel(), link).reshape(rows.shape)
            change[near] = np.average(errors, axis=1, weights=weights) * _faded(distances[:, 0])
        return change

    def measured(self, points: FloatArray, link: int) -> FloatArray:
        """(S,) from 1 where that access point's level rests on the log, to 0 where it does not."""
        distances, rows = self._tree.query(points)
        near = distances < MODEL_BEYOND
        near[near] = self.served_by(rows[near]) == link
        return np.where(near, _faded(distances), 0.0)

    def errors_db(self, rows: IntArray, link: int) -> FloatArray:
        """At some waypoints. An access point that was not in use counts as no stronger."""
        errors = np.clip(
            self.levels[rows] - self.modelled_dbm(rows)[:, link], -_MOST_ERROR_DB, _MOST_ERROR_DB
        )
        return np.where(self.served_by(rows) == link, errors, np.minimum(errors, 0))

    def served_by(self, rows: IntArray) -> IntArray:
        """Where the log names no access point, it is the model's strongest."""
        named = self.links[rows]
        return np.where(named == _UNNAMED, self.modelled_dbm(rows).argmax(axis=1), named)

    def modelled_dbm(self, rows: IntArray) -> FloatArray:
        """(len(rows), A). A plant's log is large, so only what is asked for is worked out."""
        new = np.unique(rows[np.isnan(self._modelled[rows, 0])])
        for index in range(self._modelled.shape[1] if len(new) else 0):
            link = self.site.for_link(index)
            power = strongest(link, self.points[new])[1].power
            self._modelled[new, index] = link.radio.tx_power_dbm + 10 * np.log10(power + 1e-30)
        return self._modelled[rows]


def antenna_height(site: Site, drive: Trip) -> float:
    """As logged, or else that of the vehicle of its name, or else the lowest of any."""
    if drive.height is not None and drive.height > _ON_THE_FLOOR:
        return drive.height
    vehicles = carriers(site) or [USUAL_ANTENNA]
    vehicles = [each for each in vehicles if each.name == drive.receiver] or vehicles
    return min(each.antenna[2] for each in vehicles if each.antenna)


def _faded(distances: FloatArray) -> FloatArray:
    return np.interp(distances, (MEASURED_WITHIN, MODEL_BEYOND), (1, 0))


def _links_and_heights(site: Site, found: Coverage) -> tuple[IntArray, FloatArray]:
    """(W,) the access point that most readings at each waypoint came from, and their height."""
    listed = {each.name: index for index, each in enumerate(site.radio.listed)}
    names = {d.access_points[i] for d in found.drives for i in np.unique(d.served_by) if i >= 0}
    if len(names) == len(listed) == 1 and not site.radio.listed[0].bssid:
        listed = {names.pop(): 0}
    points, links, heights = [], [], []
    for drive in found.drives:
        rows = np.flatnonzero(drive.heard)
        rows = rows[:: 1 + len(rows) // _MOST_ROWS]
        index = np.array([*(listed.get(name, _FOREIGN) for name in drive.access_points), _UNNAMED])
        points.append(drive.points[rows])
        links.append(index[drive.served_by[rows]])
        heights.append(np.full(len(rows), antenna_height(site, drive)))
    tree, count = cKDTree(np.concatenate(points)), len(found.routes.points)
    waypoint = cKDTree(found.routes.points).query(tree.data)[1]
    votes = np.zeros((count, len(listed) - _FOREIGN))
    np.add.at(votes, (waypoint, np.concatenate(links) - _FOREIGN), 1)
    # A waypoint whose few rows were all skipped above takes after the nearest row.
    like = waypoint[tree.query(found.routes.points)[1]]
    return votes.argmax(axis=1)[like] + _FOREIGN, means(waypoint, np.concatenate(heights), count)[
        like
    ]
