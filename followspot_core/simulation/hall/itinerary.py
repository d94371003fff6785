"""A simulated vehicle going round its stops, and what its localisation makes of that."""

import math

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray, IntArray
from followspot_core.kinematics import distance_covered, travel_time
from followspot_core.simulation.hall.pose_reports import PoseReporter
from followspot_core.site.schema import Point2
from followspot_core.site.world_route import WorldRoute
from followspot_core.tracking.vehicle import Pose, Route

_TURN_TIME = 1.5  # seconds in which it swings round to a new leg's heading
_JITTER_SHARE = 0.25  # of the pose error's variance; the rest is a bias that averaging cannot cure
_BIAS_DISTANCE = 2.0  # metres of driving over which the bias changes
_WAVES = 12
_COASTING = 0.2  # the most of its goal tolerance that a vehicle covers while it brakes


class Itinerary:
    """It dwells at a stop, drives straight to the next, and from the last to the first.

    The vehicle steers by its own localisation. So its reports follow the route, and it is the
    true pose that is off by the bias: a plan tells the planner no more than a pose does.
    What it misses a goal by, through `docking_error` and `goal_tolerance`, its localisation sees.
    """

    def __init__(self, route: WorldRoute, rng: np.random.Generator) -> None:
        self._route = route
        self._stops = np.array(route.stops, float)
        self._legs = np.roll(self._stops, -1, axis=0) - self._stops
        self._lengths = np.hypot(*self._legs.T)
        self._drives = travel_time(self._lengths, route.speed, route.acceleration)
        self._dwells = np.where(np.isin(np.arange(len(self._stops)), route.via), 0.0, route.dwell)
        self._starts = np.append(0.0, (self._drives + self._dwells).cumsum())
        self._marks = np.append(0.0, self._lengths.cumsum())
        self._headings = _headings(self._legs, self._lengths)
        self.period = max(float(self._starts[-1]), 1e-3)
        self._bias = rng.normal(size=(_WAVES, 2)) / _BIAS_DISTANCE, rng.random((_WAVES, 2))
        self._jitter = rng.uniform(100, 1000, (_WAVES, 2)), rng.random((_WAVES, 2))
        self._docking = rng.uniform(100, 1000, (_WAVES, 2)), rng.random((_WAVES, 2))
        self._coasting = rng.random()
        self._arrivals = np.append(0, (self._lengths > 0).cumsum())
        self.reporter = PoseReporter(route, self)

    def reports(self, since: float, until: float) -> list[tuple[float, Pose]]:
        """The poses that arrive in (since, until], each with its time of arrival."""
        return [(report.arrival, report.pose) for report in self.reporter.between(since, until)]

    def true_poses(self, times: FloatArray) -> FloatArray:
        """(T, 3) of x, y and yaw."""
        poses, driven = self._intended(times)
        size = self._route.pose_error * (1 - _JITTER_SHARE) ** 0.5
        poses[:, :2] += size * _noise(driven, *self._bias)
        return poses

    def reported_poses(self, times: FloatArray) -> FloatArray:
        """(T, 3) as they arrive at `times`, late and jittering."""
        poses = self.steered_poses(times)
        poses[:, :2] += self._route.pose_error * _JITTER_SHARE**0.5 * _noise(times, *self._jitter)
        return poses

    def steered_poses(self, times: FloatArray) -> FloatArray:
        """The same without the jitter."""
        return self._intended(np.maximum(times - self._route.pose_delay, 0))[0]

    def stopped(self, times: FloatArray) -> BoolArray:
        _, legs, elapsed = self._where(times)
        stopped: BoolArray = (elapsed <= 0) | (self._lengths[legs] == 0)
        return stopped

    def visits(self, lap: int) -> list[tuple[Point2, FloatArray]]:
        """Each stop, and the true pose (3,) there on a `lap`."""
        times = lap * self.period + self._starts[:-1] + self._route.dwell / 2
        poses = np.delete(self.true_poses(times), list(self._route.via), axis=0)
        return list(zip(self._route.halts, poses, strict=True))

    def plan(self, time: float) -> Route | None:
        """From where it is to its next stop. None while it stands."""
        times = np.array([time])
        if not self._route.plans or self.stopped(times)[0]:
            return None
        leg = int(self._where(times)[1][0])
        x, y, _ = self._intended(times)[0][0].tolist()
        ahead = [(leg + 1) % len(self._stops)]
        while ahead[-1] in self._route.via:
            ahead.append((ahead[-1] + 1) % len(self._stops))
        points = (x, y), *(self._route.stops[index] for index in ahead)
        return Route(points, float(self._headings[ahead[-1] - 1]))

    def _where(self, times: FloatArray) -> tuple[FloatArray, IntArray, FloatArray]:
        """Laps done, the leg, and the seconds since that leg's drive began."""
        laps, within = np.divmod(times, self.period)
        legs = np.searchsorted(self._starts[1:-1], within, side="right")
        return laps, legs, within - self._starts[legs] - self._dwells[legs]

    def _intended(self, times: FloatArray) -> tuple[FloatArray, FloatArray]:
        laps, legs, elapsed = self._where(times)
        lengths, route = self._lengths[legs], self._route
        covered = distance_covered(elapsed, lengths, route.speed, route.acceleration)
        done = (covered / (lengths + 1e-12))[:, None]
        places = self._stops[legs] + self._legs[legs] * done
        if route.docking_error or route.goal_tolerance:
            places += (1 - done) * self._miss(laps, legs) + done * self._miss(laps, legs + 1)
        before, after = self._headings[legs - 1], self._headings[legs]
        swung = np.clip(elapsed / np.minimum(self._drives[legs], _TURN_TIME), 0, 1)
        yaws = _wrapped(before + _wrapped(after - before) * swung)
        return np.column_stack([places, yaws]), laps * self._marks[-1] + self._marks[legs] + covered

    def _miss(self, laps: FloatArray, stops: IntArray) -> FloatArray:
        """(T, 2) from a goal to where the vehicle stands, anew at each visit."""
        visits = laps * self._arrivals[-1] + self._arrivals[stops]
        # Steps of the golden ratio spread evenly, and never repeat.
        coasted = _COASTING * ((self._coasting + visits * (5**0.5 - 1) / 2) % 1)
        short, heading = self._route.goal_tolerance * (1 - coasted), self._headings[stops - 1]
        back = short[:, None] * np.column_stack([np.cos(heading), np.sin(heading)])
        miss: FloatArray = self._route.docking_error * _noise(visits, *self._docking) - back
        return miss


def _headings(legs: FloatArray, lengths: FloatArray) -> FloatArray:
    """A leg of no length keeps the heading of the one before."""
    headings: FloatArray = np.arctan2(legs[:, 1], legs[:, 0])
    for index in [*np.nonzero(lengths == 0)[0]] * 2:
        headings[index] = headings[index - 1]
    return headings


def _wrapped(angles: FloatArray) -> FloatArray:
    return (angles + math.pi) % math.tau - math.pi


def _noise(argument: FloatArray, rates: FloatArray, phases: FloatArray) -> FloatArray:
    """(T, 2) of unit variance: a pure function of `argument`, so any caller sees one world."""
    waves = np.cos(argument[:, None, None] * rates + math.tau * phases)
    noise: FloatArray = waves.sum(axis=1) * (2 / _WAVES) ** 0.5
    return noise
