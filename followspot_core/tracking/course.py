"""A route as a line to measure progress along."""

import math

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.site.schema import Point2
from followspot_core.tracking.vehicle import Route

_SPACING = 0.2  # metres; Nav2 gives a point every few centimetres
_TIE = 0.3  # where a route passes a place twice, the earlier pass wins unless this much farther


class Course:
    """The polyline from `start` through a route's points. Places on it are metres from `start`."""

    def __init__(self, route: Route, start: Point2) -> None:
        kept = [start]
        for point in route.points[:-1]:
            if math.dist(point, kept[-1]) >= _SPACING:
                kept.append(point)
        self.stop = route.points[-1]
        self._points = np.array([*kept, self.stop], float)
        self._steps = np.diff(self._points, axis=0)
        self._lengths = np.maximum(np.hypot(*self._steps.T), 1e-9)
        self._marks = np.append(0.0, self._lengths.cumsum())
        self._yaws = np.arctan2(self._steps[:, 1], self._steps[:, 0])
        self.length = float(self._marks[-1])
        self.stop_yaw = route.stop_yaw
        self._progress = 0.0

    def locate(self, position: Point2, velocity: Point2) -> tuple[float, float, float]:
        """How far along a vehicle is, how far off the line, and its speed along the line."""
        offsets = position - self._points[:-1]
        shares = np.clip((offsets * self._steps).sum(axis=1) / self._lengths**2, 0, 1)
        misses = np.hypot(*(offsets - shares[:, None] * self._steps).T)
        speeds = self._steps @ velocity / self._lengths
        behind = self._marks[1:] < self._progress - 1.0
        scores = misses + 2 * _TIE * (speeds < 0) + np.where(behind, np.inf, 0)
        leg = int(np.argmax(scores <= scores.min() + _TIE))
        while leg + 1 < len(scores) and scores[leg + 1] < scores[leg]:
            leg += 1
        self._progress = float(self._marks[leg] + shares[leg] * self._lengths[leg])
        return self._progress, float(misses[leg]), float(speeds[leg])

    def poses(self, places: FloatArray) -> FloatArray:
        """(K, 3) of x, y and yaw at `places` (K,)."""
        legs = np.searchsorted(self._marks[1:-1], places)
        x, y = (np.interp(places, self._marks, axis) for axis in self._points.T)
        return np.stack([x, y, self._yaws[legs]], axis=1)
