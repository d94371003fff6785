"""Where a bag says that vehicles were: by a topic of poses, or by a frame of a TF tree."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from followspot_core.arrays import FloatArray
from followspot_core.coverage.log import FARTHEST
from followspot_core.coverage.reading.bag_series import BagContents, Series

_BASES = ("base_link", "base_footprint")


@dataclass(frozen=True, eq=False)
class Poses:
    """`rows` (N, 4) of the time of recording, the stamp, x and y, in `frame`."""

    rows: FloatArray
    frame: str


def offered_poses(contents: BagContents, fixed: str) -> list[str]:
    """Topics, and `topic:frame` for each vehicle in TF. If any is in `fixed`, only those are."""
    frames = {topic: series.frame for topic, series in contents.poses.items()}
    for topic in dict.fromkeys(topic for topic, _ in contents.links):
        tree = _tree(contents, topic)
        moving = [child for child, link in tree.items() if len(link.rows) > 1]
        known = {*tree, *(link.frame for link in tree.values())}
        bases: dict[str, str] = {}  # one for each vehicle, by what its frames' names start with
        for base in _BASES:
            for frame in sorted(f for f in known if f.endswith(base)):
                bases.setdefault(frame.removesuffix(base), frame)
        for frame in bases.values() or moving:
            if not set(chain := _chain(tree, frame, fixed)).isdisjoint(moving):
                frames[f"{topic}:{frame}"] = tree[chain[-1]].frame
    return [name for name, frame in frames.items() if frame == fixed] or list(frames)


def poses_of(contents: BagContents, name: str, fixed: str) -> Poses | None:
    """None if the bag has no such topic or frame."""
    topic, _, frame = name.partition(":")
    if name in contents.poses:
        rows, frame = contents.poses[name].rows, contents.poses[name].frame
    elif chain := _chain(tree := _tree(contents, topic), frame.lstrip("/"), fixed):
        rows, frame = _composed([tree[child].rows for child in chain]), tree[chain[-1]].frame
    else:
        return None
    return Poses(rows[(np.abs(rows[:, 2:]) < FARTHEST).all(axis=1)], frame)


def _tree(contents: BagContents, topic: str) -> dict[str, Series]:
    return {child: link for (owner, child), link in contents.links.items() if owner == topic}


def _chain(tree: Mapping[str, Series], frame: str, fixed: str) -> list[str]:
    """`frame` and its ancestors, short of `fixed` or else of the root."""
    chain: list[str] = []
    while frame in tree and frame != fixed and frame not in chain:
        chain.append(frame)
        frame = tree[frame].frame
    return chain


def _composed(links: list[FloatArray]) -> FloatArray:
    """At the times of the busiest link, with the newest transform of each of the others."""
    links = [rows[np.linalg.norm(rows[:, 5:], axis=1) > 1e-6] for rows in links]
    if not all(map(len, links)):
        return np.empty((0, 4))
    times = max(links, key=len)[:, :2]
    points = np.zeros((len(times), 3))
    for rows in links:
        newest = rows[np.maximum(np.searchsorted(rows[:, 0], times[:, 0], "right") - 1, 0)]
        points = Rotation.from_quat(newest[:, 5:]).apply(points) + newest[:, 2:5]
    return np.column_stack([times, points[:, :2]])
