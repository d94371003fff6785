"""The world node over real DDS, against `simulate`."""

import sys

import pytest
from ros_harness import wait_for

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import PointCloud2

from followspot_core.simulation.closed_loop import simulate
from followspot_core.site import load_site
from followspot_ros.messages.radio import read_column, readings_from_message

WORLD = (sys.executable, "-c", "from followspot_ros.run import world; world()", "--ros-args")
# With one slot, the panels are where `simulate` has them.
SITE = """
radio: {controller: [0, 5, 3], bandwidth_hz: 40e6, direct_path: clear}
ceiling: {size: [20, 10], height: 5, zones: [3, 2], slots: [1, 1]}
receivers: [{name: far, position: [900, 5, 1]}, {name: press, position: [12, 4, 1]}]
vehicles: [{name: agv, pose_topic: /agv/pose}]
world:
  routes: {agv: {stops: [[18, 9]]}}
  mount_error: 0.05
  aim_error: 0.035
  controller_error: 0.05
  readings: {noise_db: 0, step_db: 0, delay: 0.2, sensitivity_dbm: -55}
"""


def test_readings_are_those_of_the_simulated_hall_as_built(start, client, tmp_path):
    (path := tmp_path / "site.yaml").write_text(SITE)
    site = load_site(path)
    snr = simulate(site, 7, duration=1, policies=["static"]).traces["static"].snr_db[0]
    far_dbm, press_dbm = snr + site.radio.noise_dbm
    assert far_dbm < -55 < press_dbm
    heard = client.collect(PointCloud2, "readings")
    poses = client.collect(PoseWithCovarianceStamped, "/agv/pose")
    start(*WORLD, "-p", f"site:={path}", "-p", "seed:=7")
    wait_for(lambda: len(heard) >= 5 and poses, "readings and a pose")
    assert {message.header.frame_id for message in heard} == {"press"}
    assert readings_from_message(heard[-1])[0] == pytest.approx(press_dbm, abs=0.01)
    assert poses[-1].pose.pose.position.x == pytest.approx(18, abs=0.05)


def test_a_radio_names_the_access_point_that_it_is_on_and_hears_that_one(start, client, tmp_path):
    listed = "access_points: [{name: a, position: [0, 5, 3]}, {name: b, position: [890, 5, 3]}]"
    (path := tmp_path / "site.yaml").write_text(SITE.replace("controller: [0, 5, 3]", listed))
    site = load_site(path)
    snr = simulate(site, 7, duration=1, policies=["static"]).traces["static"].snr_db[0]
    heard = client.collect(PointCloud2, "readings")
    start(*WORLD, "-p", f"site:={path}", "-p", "seed:=7")
    wait_for(lambda: len({message.header.frame_id for message in heard}) == 2, "both receivers")
    latest = {message.header.frame_id: message for message in heard}
    for name, link, dbm in zip(("far", "press"), (1, 0), snr + site.radio.noise_dbm, strict=True):
        assert read_column(latest[name], "access_point", integer=True)[0] == link
        assert read_column(latest[name], "power_dbm")[0] == pytest.approx(dbm, abs=0.01)
