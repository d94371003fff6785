"""One vehicle: whether it stands or drives, and where it will be."""

import math
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.site.schema import Point2
from followspot_core.tracking.course import Course
from followspot_core.tracking.odometer import Odometer
from followspot_core.tracking.vehicle import Pose, Route

_LEAST_SHIFT = 0.012  # metres that a standing vehicle must shift to be somewhere else
_LEAST_TURN = 0.05  # radians, likewise
_LEAST_DRIVE = 0.03  # metres from its place before it counts as driving
_ARRIVED = 0.35  # AMCL's last pose may be 0.25 m short of the goal
_OFF_ROUTE = 2.0
_SETTLING = 8  # poses averaged before a small shift is believed
_AVERAGED = 20


@dataclass(frozen=True, eq=False)
class Prediction:
    """A vehicle's way from now on. `arrival` is the seconds until it stands: 0 if it does, and
    infinite if no stop is known. `sigma` is the uncertainty of its place, in metres."""

    x: float
    y: float
    yaw: float
    sigma: float
    arrival: float = 0.0
    velocity: Point2 = (0.0, 0.0)
    course: Course | None = None
    progress: float = 0.0

    def poses(self, ahead: FloatArray) -> FloatArray:
        """(K, 3) of x, y and yaw, `ahead` (K,) seconds from now."""
        if self.course is None:
            poses = np.full((len(ahead), 3), (self.x, self.y, self.yaw), float)
            poses[:, :2] += ahead[:, None] * self.velocity
            return poses
        done = np.minimum(np.append(0.0, ahead) / self.arrival, 1.0)
        poses = self.course.poses(self.progress + done * (self.course.length - self.progress))
        # It is beside the line now, and will be on it at the stop.
        poses[:, :2] += (1 - done)[:, None] * ((self.x, self.y) - poses[0, :2])
        if math.cos(self.yaw - poses[0, 2]) < -0.7:  # it drives backwards
            poses[:, 2] += math.pi
        if self.course.stop_yaw is not None:
            poses[done == 1, 2] = self.course.stop_yaw
        return poses[1:]


class Track:
    """`revision` rises whenever the vehicle starts, stops, shifts or gets another stop."""

    def __init__(self, default_sigma: float) -> None:
        self.revision = 0
        self.pose: Pose | None = None
        self._sigma = self._default_sigma = default_sigma
        self._odometer = Odometer()
        self._rest: Prediction | None = None  # held through jitter, so a still scene stays still
        self._mean, self._averaged = (0.0, 0.0), 0
        self._stood = (0.0, 0.0, 0.0)
        self._route: Route | None = None
        self._course: Course | None = None
        self._due: float | None = None

    @property
    def stop(self) -> Point2 | None:
        """The next stop, unless the vehicle stands there already."""
        stop, rest = self._route.points[-1] if self._route else None, self._rest
        return None if stop and rest and math.dist(stop, (rest.x, rest.y)) <= _ARRIVED else stop

    @property
    def reported(self) -> tuple[float, float, float] | None:
        """x, y and yaw by the poses alone, with no prediction and, while it stands, no jitter."""
        if self._rest is not None:
            return self._stood
        return (self.pose.x, self.pose.y, self.pose.yaw) if self.pose else None

    def observe_pose(self, pose: Pose, now: float) -> None:
        self.pose = pose
        # Simulators and wheel odometry fill the covariance with zeros, which means "unknown".
        self._sigma = pose.sigma or self._default_sigma
        jumped = self._odometer.add(pose.x, pose.y, self._sigma, now)
        fit, rest = self._odometer.fit, self._rest
        if rest is None and fit.speed:
            self.revision += jumped
        elif rest is None or jumped:
            self._stand(fit.position, pose.yaw, max(_LEAST_SHIFT, 3 * fit.jitter))
        elif fit.speed and math.dist(fit.position, (rest.x, rest.y)) > _LEAST_DRIVE + fit.jitter:
            self._route = self._route if self.stop else None  # Nav2 never withdraws a used plan
            self._rest = None
            self.revision += 1
        else:
            self._keep_standing(pose, rest)

    def observe_route(self, route: Route | None, now: float) -> None:
        before, self._route = self.stop, route
        self._course = None
        self._due = now + route.eta if route and route.eta else None
        after = self.stop
        changed = math.dist(before, after) > _LEAST_SHIFT if before and after else before != after
        self.revision += changed and self._rest is None

    def driving(self, now: float) -> bool:
        if self._rest is None and self.pose and self._odometer.silent(now):
            self._stand((self.pose.x, self.pose.y), self.pose.yaw, _ARRIVED)
        return self._rest is None and self.pose is not None

    def predict(self, now: float) -> Prediction | None:
        """From its route if it keeps to one, else from its motion. None before the first pose."""
        if not self.driving(now) or self.pose is None:
            return self._rest
        fit, age = self._odometer.fit, max(now - self._odometer.time, 0.0)
        if self._route is not None:
            self._course = course = self._course or Course(self._route, fit.position)
            progress, miss, forwards = course.locate(fit.position, fit.velocity)
            left = course.length - progress
            on_its_way = left > 1e-6 and miss < _OFF_ROUTE and forwards > -0.5 * fit.speed
            if on_its_way or left + miss < _ARRIVED:
                return self._along(course, progress, age, self.pose.yaw, now)
        x, y = (p + v * age for p, v in zip(fit.position, fit.velocity, strict=True))
        return Prediction(x, y, self.pose.yaw, self._sigma, math.inf, fit.velocity)

    def _along(
        self, course: Course, progress: float, age: float, yaw: float, now: float
    ) -> Prediction:
        fit = self._odometer.fit
        ahead = min(progress + fit.speed * age, course.length)
        was, then = course.point(progress), course.point(ahead)
        x, y = (fit.position[axis] + then[axis] - was[axis] for axis in (0, 1))
        arrival = (course.length - ahead) / fit.speed
        # Early is harmless and late is not, so a fleet's own estimate may only bring it forward.
        if self._due is not None and self._due > now:
            arrival = min(arrival, self._due - now)
        return Prediction(x, y, yaw, self._sigma, max(arrival, 1e-3), fit.velocity, course, ahead)

    def _stand(self, position: Point2, yaw: float, tolerance: float) -> None:
        """Come to rest: at the planned stop, if the poses cannot tell it from `position`."""
        self._mean, self._averaged = position, 0
        self._stood = (*position, yaw)
        if self._route and math.dist(position, self._route.points[-1]) <= tolerance:
            position = self._route.points[-1]
            if tolerance == _ARRIVED and self._route.stop_yaw is not None:
                yaw = self._route.stop_yaw
        self._rest = Prediction(*position, yaw, self._sigma)
        self.revision += 1

    def _keep_standing(self, pose: Pose, rest: Prediction) -> None:
        jitter, place = self._odometer.fit.jitter, (rest.x, rest.y)
        self._averaged = count = min(self._averaged + 1, _AVERAGED)
        x, y = self._mean
        self._mean = x + (pose.x - x) / count, y + (pose.y - y) / count
        noise = max(jitter, min(self._sigma, 0.05) / 2) if jitter > 1e-4 else 0.0
        if math.dist((pose.x, pose.y), place) > _LEAST_DRIVE + 6 * noise:
            self._stand((pose.x, pose.y), pose.yaw, 0.0)
        elif count >= _SETTLING and math.dist(self._mean, place) > _LEAST_SHIFT + 1.5 * noise:
            self._stand(self._mean, pose.yaw, 0.0)
        elif abs(math.remainder(pose.yaw - rest.yaw, math.tau)) > _LEAST_TURN:
            self._stand(place, pose.yaw, 0.0)
        elif not 0.5 * rest.sigma <= self._sigma <= 2 * rest.sigma:
            self._stand(place, rest.yaw, 0.0)
