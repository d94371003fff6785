"""TF over real DDS. Under the wheels, the message is the one that .ci/tf2_msgs builds."""

import importlib.util
import json
import math
import sys
from pathlib import Path

import pytest
from ros_harness import environment_with, wait_for

from followspot_core.site import find_site

ROOT = Path(__file__).parents[2]
INSTALLED = importlib.util.find_spec("tf2_msgs")


@pytest.fixture
def tf_env():
    return environment_with("tf2_msgs")


def site_with(tmp_path, vehicles):
    hall = find_site("hall").read_text().partition("vehicles:")[0]
    (tmp_path / "site.yaml").write_text(f"{hall}vehicles:\n{vehicles}")
    return tmp_path / "site.yaml"


def places(scene):
    return {v["name"]: (round(v["x"], 2), round(v["y"], 2)) for v in scene["vehicles"]}


def test_robots_are_placed_from_their_own_trees_and_a_shared_one(
    bringup, client, start, tf_env, tmp_path
):
    site = site_with(
        tmp_path,
        "  - {name: r1, tf: {frame: base_link, topic: /r1/tf}}\n"
        "  - {name: r2, tf: {frame: base_link, topic: /r2/tf}}\n"
        "  - {name: r3, tf: {frame: r3/base}}\n"
        "  - {name: r4, tf: {frame: r4/base}, transform: {frame: r4/map, x: 70}}\n",
    )
    script, scene = tmp_path / "tf.json", client.scene()
    trees = {
        "/r1/tf": [["map", "odom", 10, 5, math.pi / 2], ["odom", "base_footprint", 2, 0, 0]],
        "/r1/tf_static": [
            ["base_footprint", "base_link", 0.5, 0, 0],
            ["base_link", "eye", 1, 1, 0],
        ],
        "/r2/tf": [["odom", "base_link", 1, 1, 0]],
        "/tf": [["r3/odom", "r3/base", 1, 0, 0], ["/r4/map", "/r4/base", 1, 2, 0]],
        "/tf_static": [["map", "r3/odom", 50, 9, 0]],
    }

    def publish(changes):
        (tmp_path / "next").write_text(json.dumps(trees | changes))
        (tmp_path / "next").replace(script)

    publish({})
    start(sys.executable, ROOT / "test/support/tf_robots.py", script, **tf_env)
    bringup("--only", "planner", "--site", site, **tf_env)
    expected = {"r1": (10, 7.5), "r3": (51, 9), "r4": (71, 2)}
    wait_for(lambda: places(scene) == expected, "three robots")
    wait_for(lambda: client.status("vehicle r2", 1, "leads to 'odom'"), "the broken tree named")
    wait_for(lambda: client.status("vehicle r1", 0, "tracked"), "health")

    publish(
        {
            "/r1/tf": [],
            "/r2/tf": [*trees["/r2/tf"], ["map", "odom", 30, 3, 0]],
            "/tf": [["r3/odom", "r3/base", math.nan, 0, 0], ["r4/map", "r4/base", 1.1, 2, 0]],
        }
    )
    expected |= {"r2": (31, 4), "r4": (71.1, 2)}
    wait_for(lambda: places(scene) == expected, "the localised robot, and the one that shifted")
    wait_for(lambda: client.status("input /tf", 1, "'r3/base' is not finite"), "the bad transform")
    wait_for(lambda: client.status("vehicle r1", 1, "link lost"), "the silence reported")


def test_the_simulated_vehicles_speak_tf_and_odometry(bringup, client, tf_env, tmp_path):
    route = "dwell: 1000, pose_error: 0, goal_tolerance: 0.001, stops"
    site = site_with(
        tmp_path,
        "  - {name: r1, tf: {frame: base_link, topic: /r1/tf}}\n"
        "  - {name: r2, pose_topic: /r2/amcl_pose, odom_topic: /r2/odom}\n"
        "  - {name: r3, pose_topic: /r3/state}\n"
        "world:\n  routes:\n"
        f"    r1: {{reporting: tf, {route}: [[20, 5], [25, 9]]}}\n"
        f"    r2: {{reporting: odometry, link_delay: 1, {route}: [[40, 5], [45, 9]]}}\n"
        f"    r3: {{reporting: vda5050, {route}: [[60, 5], [65, 9]]}}\n",
    )
    scene = client.scene()
    bringup("--only", "planner,world", "--site", site, **tf_env)
    wait_for(lambda: places(scene) == {"r1": (20, 5), "r2": (40, 5), "r3": (60, 5)}, "all three")
    wait_for(lambda: client.status("vehicle r2", 0, "tracked"), "its odometry")


@pytest.mark.skipif(INSTALLED is not None, reason="tf2_msgs is installed")
def test_without_tf2_msgs_a_site_that_asks_for_tf_is_told_what_to_do(followspot, tmp_path):
    site = site_with(tmp_path, "  - {name: r1, tf: {frame: base_link}}\n")
    run = followspot("bringup", "--only", "planner", "--site", site)
    assert run.wait() == 2
    assert "'r1' takes its pose from TF, which needs tf2_msgs" in run.stderr
    assert "odom_topic" in run.stderr
