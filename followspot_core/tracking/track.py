"""One vehicle: whether it stands or drives, and where it will be.

What it reports outranks what we infer. Its `driving` flag and velocity come first, then what its
poses show, and silence last. A route says where it is going, and never where it is.
"""

import math

from followspot_core.site.schema import Point2
from followspot_core.tracking.course import Course
from followspot_core.tracking.motion import Motion, Movement
from followspot_core.tracking.prediction import Prediction
from followspot_core.tracking.standstill import LEAST_SHIFT, Standstill
from followspot_core.tracking.vehicle import Pose, Route

__all__ = ["Prediction", "Track"]

_LEAST_TURN = 0.05  # radians that a standing vehicle must turn to face elsewhere
_ARRIVED = 0.35  # metres; Nav2 calls a goal reached 0.25 m short of it
_OFF_ROUTE = 2.0
_PLAN_LIFE = 5.0  # seconds for which a plan outlasts both its last repeat and its use
_OVERDUE = 2.0  # seconds past its reckoned arrival at which a silent vehicle is taken to stand
_UNSEEN_STOP = 0.05  # metres of doubt about a stop that no pose has confirmed
_TURNING = 1.5  # seconds after which a reported heading says less than the route does


class Track:
    """`revision` rises whenever the vehicle starts, stops, shifts or gets another stop.

    `presumed` is true while it is taken to stand at its stop, with no pose to say so.
    """

    def __init__(self, default_sigma: float) -> None:
        self.revision = 0
        self.pose: Pose | None = None
        self.presumed = False
        self._sigma = self._default_sigma = default_sigma
        self._motion, self._standstill = Motion(), Standstill()
        self._rest: Prediction | None = None  # held through jitter, so a still scene stays still
        self._unchecked = False  # whether the last pose at rest may yet prove to be the final one
        self._route: Route | None = None
        self._route_start: Point2 | None = None
        self._route_used = 0.0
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
        source = self.pose if self._rest is None or self.presumed else self._rest
        return (source.x, source.y, source.yaw) if source else None

    def observe_pose(self, pose: Pose, now: float) -> None:
        if self._motion.overtaken(pose, now):
            return
        # Simulators and wheel odometry fill the covariance with zeros, which means "unknown".
        self.pose, self._sigma = pose, pose.sigma or self._default_sigma
        rest = None if self.presumed else self._rest
        place = (rest.x, rest.y) if rest else None
        movement = self._motion.observe(pose, self._sigma, now, place, self._standstill.jitter)
        if movement.moving and self._rest is not None:
            self._depart()
        elif movement.moving:
            self.revision += movement.jumped
        elif rest is None or movement.jumped:
            self._stand(self._sharpened(movement.position), pose.yaw)
        else:
            self._keep_standing(pose, rest, movement)

    def observe_route(self, route: Route | None, now: float) -> None:
        before, self._route = self.stop, route
        self._course, self._route_used = None, now
        self._route_start = self._motion.position if self.pose else None
        self._due = now + route.eta if route and route.eta else None
        after = self.stop
        changed = math.dist(before, after) > LEAST_SHIFT if before and after else before != after
        self.revision += changed and self._rest is None

    def driving(self, now: float) -> bool:
        pose, motion, rest = self.pose, self._motion, self._rest
        if pose is None:
            return False
        if rest is None:
            if motion.quiet(now):
                self._drive_unheard(pose, now)
        elif motion.under_way and motion.quiet(now) and self.stop:
            self._depart()  # it said that it was starting, and that is its last word
            self._drive_unheard(pose, now)
        elif self._unchecked and motion.silent(now):
            self._unchecked = False
            if place := self._standstill.observe_alone((pose.x, pose.y), now, (rest.x, rest.y)):
                self._stand(place, pose.yaw)
        # Nav2 withdraws no plan, whether it is done or cancelled. It only stops repeating it.
        if self._rest is not None and self._route and now - self._route_used > _PLAN_LIFE:
            self._route = None
        return self._rest is None

    def predict(self, now: float) -> Prediction | None:
        """From its route if it keeps to one, else from its motion. None before the first pose."""
        if not self.driving(now) or self.pose is None:
            return self._rest
        motion = self._motion
        if on_course := self._locate(now):
            return self._along(*on_course, self.pose, now)
        (x, y), (vx, vy), age = motion.position, motion.velocity, motion.carry(now, False)
        yaw = self.pose.yaw
        return Prediction(x + vx * age, y + vy * age, yaw, self._sigma, math.inf, (vx, vy))

    def _locate(self, now: float) -> tuple[Course, float] | None:
        """Its course, and its last pose's place along it, if it keeps to one."""
        route, motion = self._route, self._motion
        if route is None:
            return None
        self._course = course = self._course or Course(route, self._route_start or motion.position)
        progress, miss, forwards = course.locate(motion.position, motion.velocity)
        left, against = course.length - progress, -0.5 * math.hypot(*motion.velocity)
        if (left > 1e-6 and miss < _OFF_ROUTE and forwards >= against) or left + miss < _ARRIVED:
            self._route_used = now
            return course, progress
        if now - self._route_used > _PLAN_LIFE:
            self._route = None
        return None

    def _along(self, course: Course, progress: float, pose: Pose, now: float) -> Prediction:
        motion = self._motion
        speed, age = motion.speed(course.speed), motion.carry(now, True)
        ahead = min(progress + speed * age, course.length)
        arrival = (course.length - ahead) / speed
        if not (motion.under_way or motion.frequent):  # it may stop short, and never say so
            ahead = min(ahead, max(progress, course.length - _ARRIVED))
        (was_x, was_y), (x, y) = course.point(progress), course.point(ahead)
        beside = (course.length - ahead) / max(course.length - progress, 1e-9)
        x, y = x + beside * (motion.position[0] - was_x), y + beside * (motion.position[1] - was_y)
        # Early is harmless and late is not, so a fleet's own estimate may only bring it forward.
        if self._due is not None and self._due > now:
            arrival = min(arrival, self._due - now)
        yaw, velocity, backwards = pose.yaw, motion.velocity, self._backwards(pose)
        if age > _TURNING or not any(velocity):
            east, north = course.direction(ahead)
            velocity = east * speed, north * speed
            yaw = course.yaw(ahead, backwards) if age > _TURNING else yaw
        arrival = max(arrival, 1e-3)
        return Prediction(x, y, yaw, self._sigma, arrival, velocity, course, ahead, backwards)

    def _backwards(self, pose: Pose) -> bool:
        vx, vy = self._motion.velocity
        return vx * math.cos(pose.yaw) + vy * math.sin(pose.yaw) < -0.7 * math.hypot(vx, vy)

    def _drive_unheard(self, pose: Pose, now: float) -> None:
        """A vehicle under way keeps to its route. Of any other, silence means standing."""
        motion = self._motion
        on_course = self._locate(now) if motion.under_way else None
        if on_course:
            course, progress = on_course
            drive = (course.length - progress) / motion.speed(course.speed)
            if motion.carry(now, True) > drive + _OVERDUE:
                yaw = course.stop_yaw
                yaw = course.yaw(course.length, self._backwards(pose)) if yaw is None else yaw
                sigma = math.hypot(self._sigma, _UNSEEN_STOP)
                self._rest = Prediction(*course.point(course.length), yaw, sigma)
                self.presumed, motion.under_way = True, False
                self.revision += 1
        elif motion.silent(now):
            motion.under_way = False
            self._stand((pose.x, pose.y), pose.yaw)

    def _depart(self) -> None:
        if not (self.stop or self.presumed):
            self._route = None  # it has been used
        self._rest, self.presumed, self._unchecked = None, False, False
        self.revision += 1

    def _sharpened(self, position: Point2) -> Point2:
        """The planned stop, if the poses' own scatter cannot tell it from `position`. The panels
        are set for that stop, and would otherwise move again for a few millimetres of jitter."""
        doubt = min(2 * self._motion.scatter, LEAST_SHIFT)
        stop = self._route.points[-1] if self._route else position
        return stop if math.dist(position, stop) <= doubt else position

    def _stand(self, position: Point2, yaw: float) -> None:
        self._standstill.begin(position, self._motion.time)
        if self._rest is None:
            self._route_used = max(self._route_used, self._motion.heard)
        self._hold(position, yaw)

    def _hold(self, position: Point2, yaw: float) -> None:
        self._rest = Prediction(*position, yaw, self._sigma)
        self.presumed = self._unchecked = False
        self.revision += 1

    def _keep_standing(self, pose: Pose, rest: Prediction, movement: Movement) -> None:
        position, place, time = (pose.x, pose.y), (rest.x, rest.y), self._motion.time
        turned = abs(math.remainder(pose.yaw - rest.yaw, math.tau)) > _LEAST_TURN
        if turned and not self._motion.frequent:
            better: Point2 | None = position  # it speaks because it has moved
        elif movement.alone:
            better = self._standstill.observe_alone(position, time, place)
        else:
            better = self._standstill.observe(position, time, self._sigma, place)
        if better and math.dist(better, place) > LEAST_SHIFT:
            self._stand(better, pose.yaw)
        elif better:
            self._hold(better, pose.yaw)
        elif turned:
            self._stand(place, pose.yaw)
        elif not 0.5 * rest.sigma <= self._sigma <= 2 * rest.sigma:
            self._hold(place, rest.yaw)
        else:
            self._unchecked = not (movement.alone or self._motion.frequent)
