"""TF trees and odometry, against homogeneous matrices."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from followspot_core.errors import InputError
from followspot_core.site.floor import TfSource, Vehicle, check_topics
from followspot_core.site.schema import Invalid
from followspot_core.tracking.carried_fix import CarriedFix
from followspot_core.tracking.frames import FrameEdge, FrameTree
from followspot_core.tracking.vehicle import Pose

LEVEL = (0.0, 0.0, 0.0, 1.0)


@pytest.mark.parametrize("seed", range(5))
def test_a_frame_is_placed_by_way_of_the_common_ancestor(seed):
    rng, tree, world = np.random.default_rng(seed), FrameTree(), {"earth": np.eye(4)}
    parents = {"site": "earth", "map": "site", "r1": "earth", "odom": "r1", "base": "odom"}
    for child, parent in parents.items():
        shift, turn, matrix = rng.normal(size=3), rng.normal(size=4), np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = Rotation.from_quat(turn).as_matrix(), shift
        world[child] = world[parent] @ matrix
        tree.add(
            child,
            FrameEdge(parent, tuple(shift), tuple(turn), heard=1 if child == "base" else None),
        )
    want, got = np.linalg.inv(world["map"]) @ world["base"], tree.place("base", "map")
    assert (got.x, got.y, got.yaw) == pytest.approx((*want[:2, 3], math.atan2(*want[1::-1, 0])))
    assert list(got.moving) == ["base"]


def test_a_broken_or_looping_tree_places_nothing():
    tree = FrameTree()
    tree.add("base", FrameEdge("odom", (1, 0, 0), LEVEL))
    assert tree.place("base", "map") is None
    tree.add("odom", FrameEdge("base", (1, 0, 0), LEVEL))
    assert tree.place("base", "map") is None


@pytest.mark.parametrize(
    "link", [FrameEdge("map", (math.nan, 0, 0), LEVEL), FrameEdge("map", (0,) * 3, (0,) * 4)]
)
def test_a_bad_transform_is_refused_and_changes_nothing(link):
    tree = FrameTree()
    tree.add("base", FrameEdge("map", (1, 2, 0), LEVEL))
    with pytest.raises(InputError, match="'base'"):
        tree.add("base", link)
    assert tree.place("base", "map").y == 2


def drive(carried, ticks):
    """North at 1 m/s from (10, 20), which its odometry calls east from (3, 0)."""
    poses = (Pose(3 + tick / 10, 0, 0, velocity=(1.0, 0.0)) for tick in ticks)
    return [carried.observe_odometry(p, t / 10) for p, t in zip(poses, ticks, strict=True)][-1]


def fix_at(time):
    return Pose(10, 20 + time, math.pi / 2, 0.1), time


@pytest.mark.parametrize("stamp", [0.55, 1.0, 1.25])  # late, on time, and ahead of the odometry
def test_odometry_carries_a_fix_forward_from_its_stamp(stamp):
    carried = CarriedFix()
    assert drive(carried, range(11)) is None
    carried.observe_fix(*fix_at(stamp))
    pose = drive(carried, range(11, 601))
    assert (pose.x, pose.y, pose.yaw, pose.sigma) == pytest.approx((10, 80, math.pi / 2, 0.1))
    assert pose.velocity == pytest.approx((0, 1))


def test_odometry_that_starts_again_from_zero_moves_nothing():
    carried = CarriedFix()
    carried.observe_fix(*fix_at(0))
    drive(carried, range(21))
    carried.observe_odometry(Pose(0, 0, 0), 12)
    pose = carried.observe_odometry(Pose(0.1, 0, 0), 12.1)
    assert (pose.x, pose.y) == pytest.approx((10, 22.1))


def test_a_fix_from_within_a_gap_in_the_odometry_is_where_the_robot_parked():
    carried = CarriedFix()
    carried.observe_fix(*fix_at(0))
    drive(carried, range(11))
    carried.observe_fix(*fix_at(4))
    pose = carried.observe_odometry(Pose(7, 0, 0), 12)
    assert (pose.x, pose.y) == pytest.approx((10, 24))


def test_robots_may_share_a_tf_topic_or_frame_names_but_not_both():
    one, prefixed = Vehicle("a", tf=TfSource("base_link")), Vehicle("b", tf=TfSource("b/base_link"))
    check_topics([one, prefixed, Vehicle("c", tf=TfSource("base_link", "/c/tf"))])
    with pytest.raises(Invalid, match=r"vehicles\[1\].tf: .* already the frame of a"):
        check_topics([one, Vehicle("b", tf=TfSource("/base_link"))])
    with pytest.raises(Invalid, match="already a TF topic of a"):
        check_topics([one, Vehicle("b", pose_topic="/tf")])
    with pytest.raises(Invalid, match="already the odom_topic of a"):
        check_topics([Vehicle(name, f"/{name}/pose", odom_topic="/odom") for name in "ab"])
    with pytest.raises(Invalid, match="needs a pose_topic"):
        Vehicle("a", odom_topic="/odom")
