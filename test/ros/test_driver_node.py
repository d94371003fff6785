import os
import re
import signal
import sys
import time

import numpy as np
import psutil
import pytest
import serial
from ros_harness import brute_force, csi_cloud, has_ended, parked_at, qos, random_channel, wait_for
from workshop import HOMING, Workshop, grbl, written

from followspot_core.site import find_site

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Int32MultiArray

BENCH = ("--site", "bench", "--no-world")


@pytest.fixture
def wired(tmp_path):
    """The bench, with zone 3 on a real port."""
    shop, firmware = Workshop(tmp_path), grbl(HOMING)
    cable, site = shop.plug(firmware), tmp_path / "site.yaml"
    overrides = f"port: emulated\n  overrides: [{{zone: 3, port: {cable.path}}}]"
    site.write_text(find_site("bench").read_text().replace("port: emulated", overrides))
    yield shop, firmware, cable, ("--site", site, "--no-world")
    shop.close()


def stopped(cable):
    return b"\x85" in written(cable).rpartition(b"$J")[2]


@pytest.mark.parametrize("ending", ["disable", signal.SIGINT, signal.SIGTERM])
def test_a_real_port_waits_for_enable_and_stops_when_told(bringup, client, wired, ending):
    shop, firmware, cable, site = wired
    joints, run = client.joints(), bringup(*site, "--only", "driver")
    client.publisher(Int32MultiArray, "targets").publish(Int32MultiArray(data=[3] * 8))
    wait_for(lambda: parked_at(joints, [3] * 8, zones=[0, 7]), "the emulated stages")
    wait_for(lambda: client.status("zone 3", 1, "disabled"), "the real one to wait")
    assert not re.search(rb"\$H|\$J", written(cable))

    firmware.settings[110] = 120  # 50 s to slot 3
    assert client.enable(True).success
    wait_for(lambda: firmware.goals, "the move")
    if ending == "disable":
        assert client.enable(False).success
    else:
        run.popen.send_signal(ending)
        time.sleep(0.02)
        assert run.stop(ending) == 0  # an impatient second signal
        serial.Serial(cable.path, exclusive=True).close()
    wait_for(lambda: stopped(cable), "the cancel")
    with shop.rig.lock:
        assert b"<Idle" in firmware.step(b"?", time.monotonic() + 100)
    assert firmware.carriage.position[0] > -90


def test_a_driver_stops_its_stages_and_ends_when_its_launcher_is_killed(start, client, wired):
    _, firmware, cable, site = wired
    node = [sys.executable, "-c", "from followspot_ros.run import driver; driver()"]
    launch = "import subprocess, sys; subprocess.run(sys.argv[1:], capture_output=True)"
    run = start(sys.executable, "-c", launch, *node, "--ros-args", "-p", f"site:={site[1]}")
    firmware.settings[110] = 120  # 50 s to slot 3
    targets = client.publisher(Int32MultiArray, "targets")
    assert client.enable(True).success
    send = lambda: targets.publish(Int32MultiArray(data=[3] * 8))  # noqa: E731
    wait_for(lambda: firmware.goals, "the move", meanwhile=send)
    (driver,) = psutil.Process(run.popen.pid).children()
    run.stop(signal.SIGKILL)
    wait_for(lambda: has_ended(driver), "the driver to end")
    assert stopped(cable)


def test_the_enable_and_disable_commands_start_and_stop_a_real_port(
    bringup, followspot, client, wired
):
    _, firmware, cable, site = wired
    bringup(*site, "--only", "driver")
    elsewhere = followspot("enable", "--namespace", "hall_b")
    firmware.settings[110] = 120  # 50 s to slot 3
    client.publisher(Int32MultiArray, "targets").publish(Int32MultiArray(data=[3] * 8))
    assert elsewhere.wait(30) == 2
    assert "no driver offers /hall_b/enable" in elsewhere.stderr
    assert not re.search(rb"\$H|\$J", written(cable))

    for word, done in (("enable", lambda: firmware.goals), ("disable", lambda: stopped(cable))):
        command = followspot(word)
        assert (command.wait(30), command.stdout) == (0, f"zones 0-7 {word}d\n")
        wait_for(done, f"the stage to obey {word}")


def test_the_driver_warns_of_doubtful_mirror_limits(bringup, tmp_path):
    limits = f"bias_v: 180.5, max_difference_v: 9, filter_hz: 200, points: {[[0, 0]] * 6}"
    mirror = f"port: emulated\n  overrides: [{{zone: 3, protocol: mems, mems: {{{limits}}}}}]"
    site = tmp_path / "site.yaml"
    site.write_text(find_site("bench").read_text().replace("port: emulated", mirror))
    run = bringup("--site", site, "--no-world", "--only", "driver")
    assert "zone 3: mems.bias_v is 180.5" in run.stdout + run.stderr


def test_old_latched_and_bad_targets_move_nothing(bringup, client):
    joints = client.joints()
    targets = client.node.create_publisher(Int32MultiArray, "targets", qos(latched=True))
    targets.publish(Int32MultiArray(data=[5] * 8))
    bringup(*BENCH, "--only", "driver")
    wait_for(targets.get_subscription_count, "the driver")
    for cause, data in (("7 slots for 8", [1] * 7), ("entry 7 is 6", [1] * 7 + [6])):
        targets.publish(Int32MultiArray(data=data))
        wait_for(lambda cause=cause: client.status("input targets", 1, cause), cause)
    wait_for(lambda: len(joints) == 16, "joint states")
    assert not any(joints.values())
    targets.publish(Int32MultiArray(data=[4] * 8))
    wait_for(lambda: parked_at(joints, [4] * 8), "good targets")


def test_the_planner_works_around_a_stuck_panel_and_takes_it_back(bringup, client, wired):
    shop, firmware, _, site = wired
    joints = client.joints()
    bringup(*site)
    client.enable(True)
    csi = client.publisher(PointCloud2, "csi")

    def settle(rows, slots):
        send = lambda: csi.publish(csi_cloud("press", rows))  # noqa: E731
        wait_for(lambda: parked_at(joints, slots), f"the panels at {slots}", meanwhile=send)

    direct, reflected, rows = random_channel(0)
    first = brute_force(direct, reflected)
    settle(rows, first)
    with shop.rig.lock:
        firmware.hit_limit(time.monotonic())
    wait_for(lambda: client.status("zone 3", 2, "then disable and enable"), "cause and cure")

    direct, reflected, _ = random_channel(1)
    reflected[3] *= 8  # so that the others must follow whichever slot this panel is at
    rows = [(-1, 0, direct), *((*at, h) for at, h in np.ndenumerate(reflected))]
    pinned = reflected.copy()
    pinned[3, np.arange(6) != first[3]] = np.nan
    around, free = brute_force(direct, pinned), brute_force(direct, reflected)
    assert around[:3] + around[4:] != free[:3] + free[4:]
    settle(rows, around)
    client.enable(False)
    client.enable(True)
    settle(rows, free)


def test_killing_and_restarting_the_planner_or_a_driver_recovers(bringup, client):
    joints = client.joints()
    nodes = {kind: bringup(*BENCH, "--only", kind) for kind in ("planner", "driver")}
    csi = client.publisher(PointCloud2, "csi")
    for seed, victim in enumerate(nodes):
        nodes[victim].stop(signal.SIGKILL)
        bringup(*BENCH, "--only", victim)
        joints.clear()
        direct, reflected, rows = random_channel(seed)
        best, table = brute_force(direct, reflected), csi_cloud("press", rows)
        wait_for(
            lambda b=best: parked_at(joints, b), victim, meanwhile=lambda t=table: csi.publish(t)
        )


def test_a_zone_that_two_drivers_claim_holds_until_one_leaves(bringup, client):
    joints = client.joints()
    bringup(*BENCH, "--only", "driver", "--zones", "0-4")
    rival = bringup(*BENCH, "--only", "driver", "--zones", "4-7")
    for name in ("driver_0_to_4: zone 4", "driver_4_to_7: zone 4"):
        wait_for(lambda name=name: client.status(name, 2, "also claims"), name)
    targets = client.publisher(Int32MultiArray, "targets")
    wait_for(
        lambda: parked_at(joints, [5] * 8, zones=[0, 3, 5, 7]),
        "the undisputed zones",
        meanwhile=lambda: targets.publish(Int32MultiArray(data=[5] * 8)),
    )
    assert parked_at(joints, [0] * 8, zones=[4])
    rival.stop()
    wait_for(lambda: parked_at(joints, [5] * 8, zones=[4]), "zone 4")


def test_a_host_that_missed_a_stop_hears_it_before_it_moves_again(bringup, client):
    joints = client.joints()
    bringup(*BENCH, "--only", "driver", "--zones", "0-3")
    away = bringup(*BENCH, "--only", "driver", "--zones", "4-7")
    targets = client.publisher(Int32MultiArray, "targets")
    wait_for(
        lambda: client.status("zone 0", 0, "at slot 1") and client.status("zone 4", 0, "at slot 1"),
        "both hosts to confirm arrival",
        meanwhile=lambda: targets.publish(Int32MultiArray(data=[1] * 8)),
    )
    away.popen.send_signal(signal.SIGSTOP)
    try:
        # Its other threads run on until one has taken the signal, and could still get a target.
        os.waitid(os.P_PID, away.popen.pid, os.WSTOPPED)
        targets.publish(Int32MultiArray(data=[5] * 8))
        unheard = "no driver is heard for zones 4-7"
        wait_for(lambda: parked_at(joints, [5] * 8, zones=range(4)), "the other host")
        replies = [client.enable(False).message]
        wait_for(
            lambda: unheard in replies[-1],
            "the reply to name the silent host",
            meanwhile=lambda: replies.append(client.enable(False).message),
        )
    finally:
        away.popen.send_signal(signal.SIGCONT)
    away.wait_for_output("motion disabled")

    def unserved():
        status = client.status("driver_4_to_7: zone 4", 1, "disabled")
        values = {pair.key: pair.value for pair in status.values} if status else {}
        return values.get("target") == "5" and values

    assert wait_for(unserved, "the late target, unserved")["slot"] == "1"
    client.enable(True)
    wait_for(lambda: parked_at(joints, [5] * 8), "the move, once enabled")


def test_a_driver_whose_site_differs_from_the_planners_holds(bringup, client, tmp_path):
    (other := tmp_path / "b.yaml").write_text(
        find_site("bench").read_text().replace("0.05]", "0.06]")
    )
    joints, targets = client.joints(), client.targets()
    bringup("--site", other, "--only", "driver", "--zones", "4-7")
    bringup(*BENCH, "--only", "planner,driver", "--zones", "0-3")
    wait_for(lambda: targets and parked_at(joints, targets[-1], zones=range(4)), "the right host")
    wait_for(lambda: client.status("zone 5", 2, "site file differs"), "the driver's report")
    wait_for(lambda: client.status("planner: drivers", 2, "site file differs"), "the planner's")
    assert any(targets[-1][4:])
    assert parked_at(joints, [0] * 8, zones=range(4, 8))
