"""The series of poses and of levels that a ROS 1 or ROS 2 bag holds. `rosbags` reads it."""

import array
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.errors import FileError, FollowSpotError, InputError
from followspot_core.files.point_table import (
    bssids_from_message,
    read_column,
    readings_from_message,
    says_not_connected,
)

BAG_STEPS = 20
_POSES = ("geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/PoseWithCovarianceStamped")
_ODOMETRY = "nav_msgs/msg/Odometry"
_TF = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_TABLE = "sensor_msgs/msg/PointCloud2"
_CONNECTION = "wireless_msgs/msg/Connection"
# Bags from before ROS 2 Iron do not hold their types' definitions.
_CONNECTION_FIELDS = (
    "float32 bitrate, int16 txpower, string link_quality_raw, float32 link_quality, "
    "int16 signal_level, int16 noise_level, string essid, string bssid, float64 frequency"
)
_COMMANDS = ("goal", "goal_pose", "initialpose", "goal_update")  # poses, but not of the vehicle


@dataclass(eq=False)
class Series:
    """Rows of the time of recording, the header's stamp or NaN, and then `width` values.

    `frame` is the one that poses are in, and `names` numbers the access points of levels.
    """

    width: int
    frame: str = ""
    names: dict[str, int] = field(default_factory=dict)
    _values: "array.array[float]" = field(default_factory=lambda: array.array("d"))

    def add(self, *row: float) -> None:
        self._values.extend(row)

    def number_of(self, name: str) -> int:
        return self.names.setdefault(name, len(self.names)) if name else -1

    @property
    def rows(self) -> FloatArray:
        return np.array(self._values).reshape(-1, self.width + 2)


@dataclass
class BagContents:
    """Series by topic, and by receiver or child frame where a topic has several.

    `poses` have x and y, and `levels` dBm and the access point's number or -1. `links` have a
    translation and a quaternion, in their `frame`. Static ones are filed under the moving topic.
    """

    poses: dict[str, Series] = field(default_factory=dict)
    levels: dict[tuple[str, str], Series] = field(default_factory=dict)
    links: dict[tuple[str, str], Series] = field(default_factory=dict)
    topics: list[str] = field(default_factory=list)
    malformed: int = 0

    def take(self, topic: str, kind: str, recorded: float, message: Any) -> None:
        if kind == _CONNECTION:
            series = self.levels.setdefault((topic, ""), Series(2))
            series.add(recorded, math.nan, message.signal_level, series.number_of(message.bssid))
        elif kind == _TABLE:
            self._take_readings(topic, recorded, message)
        elif kind in _TF:
            for each in message.transforms:
                key = topic.removesuffix("_static"), each.child_frame_id.lstrip("/")
                shift, turn = each.transform.translation, each.transform.rotation
                values = shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w
                series = self.links.get(key) or self.links.setdefault(key, Series(7, _frame(each)))
                if series.frame == _frame(each):
                    series.add(recorded, _stamp(each), *values)
        else:
            position = getattr(message.pose, "pose", message.pose).position
            series = self.poses.setdefault(topic, Series(2, _frame(message)))
            series.add(recorded, _stamp(message), position.x, position.y)

    def _take_readings(self, topic: str, recorded: float, message: Any) -> None:
        named = any(column.name == "access_point" for column in message.fields)
        try:
            if says_not_connected(message):
                return  # the time without levels shows as a gap
            readings, bssids = readings_from_message(message), bssids_from_message(message)
            served = read_column(message, "access_point", integer=True) if named else None
        except InputError:
            self.malformed += 1
            return
        series = self.levels.setdefault((topic, message.header.frame_id), Series(2))
        levels = 20 * np.log10(np.abs(readings) + 1e-30) if np.iscomplexobj(readings) else readings
        names = bssids if served is None else [listed_as(index) for index in served]
        for row, dbm in enumerate(levels.tolist()):
            number = series.number_of(names[row]) if names else -1
            series.add(recorded, _stamp(message), dbm, number)


def listed_as(index: int) -> str:
    """What to call the `access_point` of a reading, until a site gives its name."""
    return f"access point {index}" if index >= 0 else "not listed"


def read_contents(path: Path, step: Callable[[], None]) -> BagContents:
    """`step` is called BAG_STEPS times."""
    contents = BagContents()
    for topic, kind, recorded, message in _messages(path, contents.topics, step):
        contents.take(topic, kind, recorded, message)
    return contents


def _messages(
    path: Path, topics: list[str], step: Callable[[], None]
) -> Iterator[tuple[str, str, float, Any]]:
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore
    except ImportError as error:
        raise InputError(
            f"{path}: reading a bag needs the `bags` extra; run `pip install rosbags`"
        ) from error
    types = get_typestore(Stores.ROS2_HUMBLE)
    types.register(get_types_from_msg(_CONNECTION_FIELDS.replace(", ", "\n"), _CONNECTION))
    try:
        with AnyReader([path], default_typestore=types) as bag:
            topics += sorted({each.topic for each in bag.connections})
            wanted = [each for each in bag.connections if _is_wanted(bag, each)]
            total, done = max(1, sum(each.msgcount for each in wanted)), 0
            for count, (each, recorded, raw) in enumerate(bag.messages(wanted) if wanted else ()):
                yield each.topic, each.msgtype, recorded * 1e-9, bag.deserialize(raw, each.msgtype)
                while done < min(BAG_STEPS, (count + 1) * BAG_STEPS // total):
                    done += 1
                    step()
    except (FollowSpotError, MemoryError):
        raise
    except Exception as error:  # damage surfaces from sqlite, zstd, lz4 and struct alike
        raise FileError(
            f"{path}: cannot read the bag: {str(error).rstrip('.')}. If its recorder was killed, "
            "mend it with `ros2 bag reindex`, `mcap recover` or `rosbag reindex`"
        ) from error


def _is_wanted(bag: Any, connection: Any) -> bool:
    if connection.msgtype == _TABLE:  # a lidar's clouds have this type too, and so has CSI
        for _, _, raw in bag.messages([connection]):
            names = {column.name for column in bag.deserialize(raw, _TABLE).fields}
            return not names.isdisjoint(("power_dbm", "re")) and "zone" not in names
        return False
    kinds = (*_POSES, _ODOMETRY, *_TF, _CONNECTION)
    return connection.msgtype in kinds and connection.topic.rpartition("/")[2] not in _COMMANDS


def _frame(message: Any) -> str:
    return str(message.header.frame_id).lstrip("/")


def _stamp(message: Any) -> float:
    return float(message.header.stamp.sec + message.header.stamp.nanosec * 1e-9) or math.nan
