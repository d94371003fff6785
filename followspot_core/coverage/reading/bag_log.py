"""A bag as a log: each series of levels is paired with its poses, and joined to them by time."""

import shlex
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray
from followspot_core.coverage.log import Log, Trip, longest_pause, real_levels
from followspot_core.coverage.reading.bag_poses import Poses, offered_poses, poses_of
from followspot_core.coverage.reading.bag_series import BagContents, Series, read_contents
from followspot_core.errors import FileError
from followspot_core.site import Site, Vehicle

_SUFFIXES = (".bag", ".mcap", ".db3")
_SAME_CLOCK = 60.0  # seconds between two series' stamps, at the same time of recording
_LONGEST_BLIND = 5.0  # seconds between two poses, over which a position is still interpolated
_STANDING = 1.0  # metres; a localiser such as AMCL is silent until the vehicle has moved
_JUST_OUTSIDE = 1.0  # seconds before the first pose or after the last


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in _SUFFIXES or path.name == "metadata.yaml"


def read_bag_log(
    path: Path,
    poses: Sequence[str],
    levels: Sequence[str],
    site: Site | None,
    step: Callable[[], None],
) -> Log:
    """`poses` and `levels` are the user's choices, in pairs. Either may be empty."""
    path = path.parent if path.name == "metadata.yaml" else path
    if path.is_dir() and not (path / "metadata.yaml").exists():
        raise FileError(
            f"{path}: this folder has no metadata.yaml, so it is no ROS 2 bag; name the files in it"
        )
    contents, fixed = read_contents(path, step), site.frame if site else "map"
    vehicles = {vehicle.name: vehicle for vehicle in (site.vehicles if site else ())}
    drives, notes = [], []
    for pose, key in _pairs(path, contents, fixed, poses, levels, list(vehicles.values())):
        track = poses_of(contents, pose, fixed)
        if track is None or not len(track.rows):
            known = ", ".join(offered_poses(contents, fixed)) or "none"
            raise FileError(f"{path}: there are no poses in {pose}; the bag has {known}")
        name = key[1] or key[0]
        track = _in_site_frame(track, vehicles.get(name), fixed)
        if track.frame != fixed:
            notes.append(
                f"{path}: {pose} is in the frame {track.frame!r} and not {fixed!r}, "
                "so its positions may drift, and may not fit the map."
            )
        drive, unplaced = _joined(name, track, contents.levels[key])
        if not drive.heard.any():
            raise FileError(f"{path}: {name} has no level in dBm at a time when {pose} has poses")
        if unplaced:
            notes.append(f"{path}: readings of {name} left out for lack of a pose: {unplaced:,}.")
        drives.append(drive)
    if contents.malformed:
        notes.append(f"{path}: malformed readings left out: {contents.malformed:,}.")
    return Log(tuple(drives), tuple(notes))


def _pairs(
    path: Path,
    contents: BagContents,
    fixed: str,
    poses: Sequence[str],
    levels: Sequence[str],
    vehicles: Sequence[Vehicle],
) -> list[tuple[str, tuple[str, str]]]:
    keys = {":".join(filter(None, key)): key for key in contents.levels}
    offered = offered_poses(contents, fixed)
    lists = (", ".join(names) or "none" for names in (keys, offered))
    found = "Its levels: {}. Its poses: {}.".format(*lists)
    if not keys or not (offered or poses):
        raise FileError(
            f"{path}: a bag needs levels, as FollowSpot's readings or wireless_msgs/Connection, "
            f"and poses or TF. {found} Its topics are {', '.join(contents.topics[:40]) or 'none'}"
        )
    chosen = []
    for level in levels:
        fits = [name for name, key in keys.items() if level in (name, *key)]
        if len(fits) != 1:
            raise FileError(f"{path}: --level {level} does not name one series of levels. {found}")
        chosen += fits
    chosen = chosen or list(keys)
    poses = [_in_full(pose, offered) for pose in poses]
    if len(chosen) == len(poses or offered) == 1 or len(levels) == len(poses) > 0:
        return list(zip(poses or offered, map(keys.__getitem__, chosen), strict=True))
    said = {v.name: f"{v.tf.topic}:{v.tf.frame}" if v.tf else v.pose_topic for v in vehicles}
    paired = [(pose, keys[name]) for name in chosen if (pose := said.get(keys[name][1]))]
    if paired and not poses:
        return paired
    example = shlex.join(["--pose", (poses or offered)[0], "--level", chosen[0]])
    raise FileError(
        f"{path}: say which poses go with which levels, with one pair for each vehicle, "
        f"as in {example}. {found}"
    )


def _in_full(pose: str, offered: Sequence[str]) -> str:
    """A TF topic or a frame alone will do, where it names only one."""
    fits = [name for name in offered if pose in name.split(":", 1)]
    return fits[0] if len(fits) == 1 else pose


def _in_site_frame(track: Poses, vehicle: Vehicle | None, fixed: str) -> Poses:
    if not (vehicle and (shift := vehicle.transform) and shift.frame == track.frame):
        return track
    points = [shift.apply(x, y) for x, y in track.rows[:, 2:].tolist()]
    return Poses(np.column_stack([track.rows[:, :2], points]), fixed)


def _joined(name: str, track: Poses, series: Series) -> tuple[Trip, int]:
    """A row for each level, and for each pose during a silence. Also counts levels with no pose."""
    poses, levels = track.rows, series.rows
    # Stamps are better, but Connection has none, and under simulated time they are another clock.
    offsets = [np.median(rows[:, 1] - rows[:, 0]) for rows in (poses, levels)]
    clock = int(abs(offsets[0] - offsets[1]) < _SAME_CLOCK)
    poses, levels = (rows[rows[:, clock].argsort(kind="stable")] for rows in (poses, levels))
    pose_times, level_times = poses[:, clock], levels[:, clock]
    start = min(pose_times[0], level_times[0])

    marks = np.concatenate([[start], level_times, [max(pose_times[-1], level_times[-1])]])
    silent = np.diff(marks) > longest_pause(level_times)
    unheard = pose_times[silent[np.searchsorted(level_times, pose_times)]]
    placed = _is_placed(level_times, pose_times, poses[:, 2:])
    times = np.concatenate([level_times[placed], unheard])
    values = np.vstack([levels[placed, 2:], np.tile([np.nan, -1], (len(unheard), 1))])
    points = np.column_stack([np.interp(times, pose_times, axis) for axis in poses[:, 2:].T])
    dbm, served = real_levels(values[:, 0]), values[:, 1].astype(np.int64)
    drive = Trip(name, (times - start).round(6), points, dbm, served, tuple(series.names))
    return drive.rows(times.argsort(kind="stable")), int((~placed).sum())


def _is_placed(times: FloatArray, pose_times: FloatArray, points: FloatArray) -> BoolArray:
    near = np.linalg.norm(np.diff(points, axis=0), axis=1) <= _STANDING
    between = (np.diff(pose_times) <= _LONGEST_BLIND) | near
    placed: BoolArray = np.concatenate([[False], between, [False]])[pose_times.searchsorted(times)]
    for end in (pose_times[0], pose_times[-1]):
        placed |= np.abs(times - end) <= _JUST_OUTSIDE
    return placed
