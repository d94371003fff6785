"""What stands and drives below the ceiling: receivers, vehicles, obstacles, docks and lanes."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray
from followspot_core.site.schema import Invalid, Point2, Point3, key, later

_TOPIC = re.compile(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", re.ASCII)
_LANE_REACH = 1.0  # metres to either side of a lane's line
_LONGEST_TOPIC = 200  # DDS allows 255 with its prefix and the namespace


@dataclass(frozen=True)
class Receiver:
    """A machine that stays where it is. `csi` names a file of surveyed CSI for it."""

    name: str
    position: Point3
    required_snr_db: float | None = key(None, at_least=-100, at_most=200)
    csi: Path | None = None
    required_dbm: float | None = later(None, at_least=-200, at_most=50)
    csi_access_point: str | None = later(None)


@dataclass(frozen=True)
class Transform:
    """Where another frame's origin and x axis lie in the site frame."""

    frame: str
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    def apply(self, x: float, y: float) -> Point2:
        """A point of `frame`, in the site frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return self.x + cos * x - sin * y, self.y + sin * x + cos * y


@dataclass(frozen=True)
class TfSource:
    """A vehicle's own `frame` in the TF tree on `topic`."""

    frame: str
    topic: str = "/tf"

    def __post_init__(self) -> None:
        if not self.frame.strip("/"):
            raise Invalid("the frame needs a name, such as base_link", "frame")
        _check_topic_name(self.topic, "topic")

    @property
    def static_topic(self) -> str:
        return f"{self.topic}_static"


@dataclass(frozen=True)
class Vehicle:
    """A box (length, width, height) centred on its pose. With an `antenna` it is a receiver too."""

    name: str
    pose_topic: str | None = None
    plan_topic: str | None = None
    size: Point3 = key((1.2, 0.8, 0.4), above=0, at_most=100)
    antenna: Point3 | None = None
    required_snr_db: float | None = key(None, at_least=-100, at_most=200)
    transform: Transform | None = None
    odom_topic: str | None = later(None)
    tf: TfSource | None = later(None)
    required_dbm: float | None = later(None, at_least=-200, at_most=50)

    def __post_init__(self) -> None:
        for name, topic in self.topics.items():
            _check_topic_name(topic, name)
        if self.odom_topic and not self.pose_topic:
            raise Invalid(
                "odometry drifts, so it needs a pose_topic whose fixes it can carry forward; "
                "if it is in the site's frame already, make it the pose_topic",
                "odom_topic",
            )

    @property
    def topics(self) -> dict[str, str]:
        """The topics that are this vehicle's alone, by key."""
        keys = "pose_topic", "plan_topic", "odom_topic"
        return {name: topic for name in keys if (topic := getattr(self, name)) is not None}


@dataclass(frozen=True)
class Obstacle:
    """A rack or machine: a box (length, width, height) on the floor, centred on `position`."""

    name: str
    position: Point2
    size: Point3 = key(above=0, at_most=10_000)
    yaw: float = 0.0


@dataclass(frozen=True)
class Dock:
    """A place where vehicles stop. Its `csi` holds for one that stops within `radius` of it."""

    name: str
    position: Point2
    csi: Path | None = None
    yaw: float | None = None
    radius: float = key(0.3, above=0)
    csi_access_point: str | None = later(None)


@dataclass(frozen=True)
class Lane:
    """A stretch that vehicles drive, as a line through `points`."""

    name: str
    points: tuple[Point2, ...] = key(at_least=-1e8, at_most=1e8)

    def __post_init__(self) -> None:
        if len(set(map(tuple, self.points))) < 2:
            raise Invalid("a lane needs at least two different points", "points")

    def holds(self, points: FloatArray) -> BoolArray:
        """(...) whether `points` (..., 2) are beside the line, and not past its ends."""
        inside = np.zeros(points.shape[:-1], bool)
        corners = np.array(self.points, float)
        for start, step in zip(corners, np.diff(corners, axis=0), strict=False):
            length, away = max(np.hypot(*step), 1e-9), points - start
            along, aside = away @ step / length, away @ (step[1], -step[0]) / length
            inside |= (along > 0) & (along < length) & (np.abs(aside) <= _LANE_REACH)
        return inside


def check_topics(vehicles: Sequence[Vehicle]) -> None:
    """Only a TF topic may be shared, and then each vehicle needs a frame of its own on it."""
    trees = [(vehicle.name, vehicle.tf) for vehicle in vehicles if vehicle.tf]
    owners = {t: f"a TF topic of {name}" for name, tf in trees for t in (tf.topic, tf.static_topic)}
    frames: dict[tuple[str, str], str] = {}
    for index, vehicle in enumerate(vehicles):
        for name, topic in vehicle.topics.items():
            if topic in owners:
                raise Invalid(f"{topic} is already {owners[topic]}", "vehicles", index, name)
            owners[topic] = f"the {name} of {vehicle.name}"
        if tf := vehicle.tf:
            owner = frames.setdefault((tf.topic, tf.frame.lstrip("/")), vehicle.name)
            if owner != vehicle.name:
                cause = (
                    f"{tf.frame} on {tf.topic} is already the frame of {owner}; "
                    "robots that share frame names each need a `topic` of their own"
                )
                raise Invalid(cause, "vehicles", index, "tf")


def _check_topic_name(topic: str, name: str) -> None:
    if len(topic) > _LONGEST_TOPIC or not _TOPIC.fullmatch(topic):
        raise Invalid(
            f"{topic!r} is not a ROS topic name: use letters, digits and _ between "
            "slashes, and start no part with a digit",
            name,
        )
