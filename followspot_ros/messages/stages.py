"""The `targets`, `aims` and `joint_states` messages, both ways."""

import array
import functools
import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from sensor_msgs.msg import JointState
from std_msgs.msg import Int32MultiArray, MultiArrayDimension
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from followspot_core.errors import InputError
from followspot_core.kinematics import HEAD_JOINTS, SLIDE_JOINTS
from followspot_core.site import Site
from followspot_core.stages.trajectory import Trajectory

Offsets = dict[int, tuple[float, float]]
Aims = dict[int, tuple[float, float]]

_JOINT = re.compile(r"zone_(\d{1,9})_(x|y|pan|tilt)")
_MOST_POINTS = 1000
_SITE_LABEL = "zones of site "


def targets_message(site: Site, slots: Iterable[int]) -> Any:
    """The label carries the site's fingerprint, so a driver with another site refuses at once."""
    message = Int32MultiArray(data=array.array("i", slots))
    count = len(message.data)
    label = _SITE_LABEL + site.fingerprint
    message.layout.dim = [MultiArrayDimension(label=label, size=count, stride=count)]
    return message


def slots_from_message(site: Site, message: Any) -> tuple[int, ...]:
    for dimension in message.layout.dim:
        if dimension.label.startswith(_SITE_LABEL) and not dimension.label.endswith(
            site.fingerprint
        ):
            raise InputError("it was planned with a different site file")
    return tuple(message.data)


def aims_message(trajectory: Trajectory, start: float) -> Any:
    """`start` is in seconds on the ROS clock, or 0 for the moment when it arrives."""
    message = JointTrajectory(joint_names=_joint_names(trajectory.zones, HEAD_JOINTS))
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(start * 1e9), 10**9)
    for time, aims in zip(trajectory.times.tolist(), trajectory.aims, strict=True):
        sec, nanosec = divmod(round(time * 1e9), 10**9)
        point = JointTrajectoryPoint(time_from_start=Duration(sec=sec, nanosec=nanosec))
        point.positions = array.array("d", aims.ravel().tolist())
        message.points.append(point)
    return message


def trajectory_from_message(message: Any, now: float) -> tuple[Trajectory, float]:
    """The trajectory, and the seconds from `now` to its start. It may name no head at all."""
    names, points = message.joint_names, message.points
    columns: dict[int, dict[str, int]] = {}
    for column, name in enumerate(names):
        if not (match := _JOINT.fullmatch(name)) or match[2] not in HEAD_JOINTS:
            raise InputError(f"{name[:40]!r} is not a head's joint, such as zone_0_pan")
        if columns.setdefault(int(match[1]), {}).setdefault(match[2], column) != column:
            raise InputError(f"it names {name} twice")
    for zone, joints in columns.items():
        if len(joints) < len(HEAD_JOINTS):
            raise InputError(f"it names only one of zone_{zone}_pan and zone_{zone}_tilt")
    if names and not 0 < len(points) <= _MOST_POINTS:
        raise InputError(f"it has {len(points):,} points; give 1 to {_MOST_POINTS:,}")
    for index, point in enumerate(points):
        if (count := len(point.positions)) != len(names):
            raise InputError(f"point {index} has {count} positions for {len(names)} joints")
    if points and any(not abs(speed) < 1e-6 for speed in points[-1].velocities):
        raise InputError("it does not end at rest: its last point has a velocity")
    order = [joints[name] for joints in columns.values() for name in HEAD_JOINTS]
    table = np.array([point.positions for point in points], float).reshape(len(points), len(names))
    aims = table[:, order].reshape(len(points), len(columns), 2)
    times = np.array([_seconds(point.time_from_start) for point in points], float)
    start = _seconds(message.header.stamp)
    return Trajectory(tuple(columns), times, aims), start - now if start else 0.0


def joint_state_message(offsets: Offsets, stamp: Any, aims: Aims | None = None) -> Any:
    aims = aims or {}
    message = JointState(name=_joint_names(offsets, SLIDE_JOINTS) + _joint_names(aims, HEAD_JOINTS))
    message.header.stamp = stamp
    pairs = (*offsets.values(), *aims.values())
    message.position = array.array("d", [value for pair in pairs for value in pair])
    return message


def offsets_from_message(site: Site, message: Any) -> Offsets:
    """Metres from slot 0, by zone. Joints that are not a stage's are ignored."""
    return _joint_pairs(site, message, SLIDE_JOINTS)


def aims_from_message(site: Site, message: Any) -> Aims:
    """Pan and tilt at the time of a `joint_states` message's stamp, by zone."""
    return _joint_pairs(site, message, HEAD_JOINTS)


def _joint_pairs(site: Site, message: Any, joints: tuple[str, str]) -> Offsets:
    names, positions = tuple(message.name), message.position
    if len(names) != len(positions):
        raise InputError(f"it has {len(names)} names and {len(positions)} positions")
    columns, pairs = _columns(names, joints, site.ceiling.zone_count)
    for column in columns:
        if not math.isfinite(positions[column]):
            raise InputError(f"the joint {names[column]!r} is not finite")
    return {zone: (positions[first], positions[second]) for zone, first, second in pairs}


@functools.lru_cache(maxsize=32)  # a driver names the same joints twenty times a second
def _columns(
    names: tuple[str, ...], joints: tuple[str, str], zones: int
) -> tuple[list[int], list[tuple[int, int, int]]]:
    """Every column of these `joints`, and each zone that has both with its two columns."""
    columns: list[int] = []
    found: dict[str, dict[int, int]] = {joint: {} for joint in joints}
    for column, name in enumerate(names):
        if (match := _JOINT.fullmatch(name)) and match[2] in found:
            if int(match[1]) >= zones:
                raise InputError(f"the site has no joint {name!r}")
            found[match[2]][int(match[1])] = column
            columns.append(column)
    first, second = found.values()
    return columns, [(zone, at, second[zone]) for zone, at in first.items() if zone in second]


def _joint_names(zones: Iterable[int], joints: tuple[str, str]) -> list[str]:
    return [f"zone_{zone}_{joint}" for zone in zones for joint in joints]


def _seconds(time: Any) -> float:
    return float(time.sec + time.nanosec / 1e9)
