import signal
import sys

import numpy as np
import pytest
from oracles import amplitude, db
from ros_harness import parked_at, wait_for

from followspot_core import place
from followspot_core.radio.stored.soundings import read_soundings
from followspot_core.simulation.hall.world import World
from followspot_core.site import find_site, load_site

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
from sensor_msgs.msg import PointCloud2

from followspot_ros.messages.radio import power_message, readings_from_message


def test_survey_calibrate_and_bringup_reach_the_true_optimum(bringup, followspot, client, tmp_path):
    text = find_site("bench").read_text().replace("[4, 2]", "[2, 2]").replace("[3, 2]", "[3, 1]")
    text = text.replace("[0, 2, 2]", "[-60, 2, 2]") + "world: {live_csi: false}\n"
    text = text.replace("port: emulated", "port: emulated\n  speed: 5\n  acceleration: 500")
    (site := tmp_path / "site.yaml").write_text(text)
    joints, targets, run = client.joints(), client.targets(), bringup("--site", site)
    wait_for(lambda: targets, "the planner's own placement")
    planned, sheet = targets[-1], tmp_path / "press.csv"
    survey = ("survey", "--site", site, "-o", sheet, "--count", 60, "--settle", 0.1)

    killed = followspot(*survey)
    wait_for(lambda: sheet.exists() and sheet.read_text().count("\n") > 10, "some soundings")
    wait_for(lambda: client.status("planner: targets", saying="paused"), "the takeover")
    killed.stop(signal.SIGKILL)
    kept = sheet.read_text()
    wait_for(lambda: client.status("planner: targets", saying="planning"), "the hand-back")
    wait_for(lambda: parked_at(joints, planned), "the planner's placement again")
    assert followspot(*survey).wait(120) == 0
    assert sheet.read_text().startswith(kept)
    assert read_soundings(sheet).numbers.tolist() == list(range(60))
    assert followspot("calibrate", sheet).wait() == 0
    run.stop()

    site.write_text(text.replace("    position:", "    csi: press.npz\n    position:"))
    seen = len(targets)
    bringup("--site", site)
    wait_for(lambda: client.status("receiver press", 0, "surveyed CSI"), "the surveyed CSI")
    wait_for(lambda: len(targets) > seen and parked_at(joints, targets[-1]), "the placement")
    direct, reflected = (gain[0] for gain in World(load_site(site)).gains(0, np.empty((1, 0, 3))))
    assert db(place(direct, reflected).bound / amplitude(direct, reflected, targets[-1])) < 0.5


def test_a_survey_that_hears_nothing_says_so_and_leaves_no_file(bringup, followspot, tmp_path):
    bringup("--site", "bench", "--no-world")
    survey = followspot("survey", "--site", "bench", "--settle", 0)
    assert survey.wait() == 2
    assert "no readings come for ['press']" in survey.stderr
    assert not (tmp_path / "soundings.csv").exists()


def test_a_survey_warns_at_once_of_readings_without_their_sign(bringup, followspot, client):
    bringup("--site", "bench", "--no-world")
    radio = client.publisher(PointCloud2, "readings")
    survey = followspot("survey", "--site", "bench", "--settle", 0, "--count", 4)
    wait_for(
        lambda: survey.popen.poll() is not None,
        "the survey's end",
        meanwhile=lambda: radio.publish(power_message("press", 0, 45)),
    )
    assert survey.wait() == 0
    assert survey.stderr.count("Warning: press: +45 dBm is no received power") == 1


def test_the_wifi_node_publishes_the_signal_level(start, client, tmp_path):
    header = "Inter-| sta-|   Quality\n face | tus | link level noise\n"
    (statistics := tmp_path / "wireless").write_text(header + "wlan0: 0000   54.  -56.  -256\n")
    heard = client.collect(PointCloud2, "readings")
    wifi = (sys.executable, "-c", "from followspot_ros.run import wifi; wifi()", "--ros-args")
    node = start(*wifi, "-p", "receiver:=press", "-p", f"statistics:={statistics}")
    wait_for(lambda: heard, "a reading")
    assert (heard[0].header.frame_id, readings_from_message(heard[0]).tolist()) == ("press", [-56])
    statistics.write_text(header + "wlan0: 0000   0.  -256.  -256\n")
    wait_for(lambda: client.status("signal", 2, "not connected"), "the lost link")
    wait_for(lambda: heard[-1].fields[-1].name == "access_point", "the planner to be told")
    assert node.stop() == 0
