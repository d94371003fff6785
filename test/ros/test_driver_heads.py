import json
import math
import time

import numpy as np
import pytest
from heads import next_second, sweep
from ros_harness import wait_for

from followspot_core.site import find_site, load_site

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
from sensor_msgs.msg import JointState
from std_msgs.msg import Int32MultiArray
from trajectory_msgs.msg import JointTrajectory

from followspot_ros.messages.stages import aims_from_message, aims_message


def test_emulated_heads_follow_aims_and_a_bad_trajectory_is_refused(bringup, client, tmp_path):
    head = "ceiling:\n  head: {pan: [-0.5, 4], tilt: [0, 1.4]}"
    (path := tmp_path / "site.yaml").write_text(
        find_site("bench").read_text().replace("ceiling:", head)
    )
    site, states, joints = (
        load_site(path),
        client.collect(JointState, "joint_states"),
        client.joints(),
    )
    run = bringup("--site", path, "--no-world", "--only", "driver", XDG_STATE_HOME=str(tmp_path))
    aims, start = client.publisher(JointTrajectory, "aims"), time.time()
    client.publisher(Int32MultiArray, "targets").publish(Int32MultiArray(data=[1] * 8))

    def is_on_its_path(state):
        measured = state.header.stamp.sec + state.header.stamp.nanosec / 1e9
        aim = aims_from_message(site, state).get(5, (0, 0))
        return math.dist(aim, sweep(measured - start)) < math.radians(0.5)

    def follows():
        now = time.time()
        aims.publish(aims_message(next_second(sweep, now - start, zones=(2, 5)), now))
        time.sleep(0.1)
        return len(states) > 10 and all(map(is_on_its_path, states[-5:]))

    wait_for(follows, "the head to follow")
    wait_for(lambda: client.status("zone 5", 0, "at slot 1"), "the head to rest")
    assert (joints["zone_0_pan"], joints["zone_0_tilt"]) == pytest.approx((1.75, 0), abs=1e-3)

    rested, beyond = dict(joints), lambda times: sweep(times) + np.array([0, 2])
    aims.publish(aims_message(next_second(beyond, 0, zones=(2, 5)), 0))
    run.wait_for_output("aims: dropped a message: zone_2_tilt is 2.2")
    assert (joints, run.stop()) == (rested, 0)
    wear = json.loads(next(tmp_path.rglob("wear*.json")).read_text())["zones"]
    assert wear["5"]["turned_deg"] > math.degrees(rested["zone_5_tilt"]) - 0.1
    assert "turned_deg" not in wear["0"]
