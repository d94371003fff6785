"""Readings in, stages moved, memory kept: the test plays the radio, by where the panels stand."""

import signal
import struct
import threading
from contextlib import closing, contextmanager

import numpy as np
import pytest
from listening_hall import Hall
from ros_harness import parked_at, wait_for
from workshop import HOMING, Workshop, grbl

from followspot_core.learning.memory import Memory
from followspot_core.site import load_site

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
from sensor_msgs.msg import JointState, PointCloud2, PointField

SITE = """
version: 1
radio: {controller: [0, 1, 2]}
ceiling: {size: [6, 2], height: 3, zones: [3, 1], slots: [3, 1], pitch: [0.05, 0.05]}
stages: {protocol: grbl, port: emulated}
receivers: [{name: press, position: [5, 1, 1]}]
planning: {learn: %s, reading_lag: 0.3, memory: memory.npz}
"""


def site_file(folder, learn="true"):
    (folder / "site.yaml").write_text(SITE % learn)
    return folder / "site.yaml"


@contextmanager
def radio(client, dbm):
    """Publishes `dbm()` ten times a second, unless that is None."""
    publisher, done = client.publisher(PointCloud2, "readings"), threading.Event()
    field = PointField(name="power_dbm", offset=0, datatype=8, count=1)

    def report():
        while not done.wait(0.1):
            cloud = PointCloud2(height=1, width=1, point_step=8, row_step=8, fields=[field])
            cloud.header.frame_id, cloud.header.stamp = "press", client.stamp()
            if (level := dbm()) is not None:
                cloud.data = struct.pack("<d", level)
                publisher.publish(cloud)

    thread = threading.Thread(target=report)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def values(status):
    return {pair.key: pair.value for pair in status.values} if status else {}


@pytest.mark.timeout(300)
def test_it_learns_from_readings_and_after_a_kill_starts_from_there(bringup, client, tmp_path):
    path = site_file(tmp_path)
    hall = Hall(load_site(path), seed=3)
    levels, joints, targets = hall.every_dbm(), client.joints(), client.targets()

    def dbm():
        if all(f"zone_{zone}_x" in joints for zone in range(3)):
            offsets = np.array([[[joints[f"zone_{zone}_x"], 0]] for zone in range(3)])
            direct, reflected = hall.gains("press", offsets)
            return round(20 * np.log10(abs(direct + reflected.sum())) + 30)
        return None

    def good(slots):
        return levels[tuple(slots)] > levels.max() - 2

    def settled():
        shown = values(client.status("receiver press"))
        resting = (shown.get("source"), shown.get("activity")) == ("learned", "holding")
        return resting and good(targets[-1]) and parked_at(joints, targets[-1]) and shown

    def saved():
        records = Memory(hall.site).load()
        return records and good(Hall(hall.site, records=records).planner.step(0))

    bringup("--site", path, "--no-world", "--only", "driver")
    planner = bringup("--site", path, "--no-world", "--only", "planner")
    wait_for(lambda: targets and parked_at(joints, targets[0]), "the placement by geometry")
    assert levels[tuple(targets[0])] < levels.max() - 4
    with radio(client, dbm):
        wait_for(lambda: float((settled() or {}).get("measured_gain_db", 0)) > 2, "a gain", 120)
        wait_for(saved, "the memory file")
    planner.stop(signal.SIGKILL)

    # No readings now: what it knows is from the file.
    before, client.diagnostics = len(targets), {}
    planner = bringup("--site", path, "--no-world", "--only", "planner")
    wait_for(lambda: client.status("memory", 0, "1 place learnt"), "the place")
    wait_for(lambda: targets[before:] and settled(), "the learnt placement")
    assert all(map(good, targets[before:]))
    assert planner.stop() == 0


def test_a_damaged_memory_is_kept_and_readings_wait_for_the_panels_positions(
    bringup, client, tmp_path
):
    path = site_file(tmp_path)
    (tmp_path / "memory.npz").write_bytes(b"PK, and no more")
    run = bringup("--site", path, "--no-world", "--only", "planner")
    wait_for(lambda: client.status("memory", 1, "set-aside-1"), "the warning")
    assert "damaged" in run.stdout + run.stderr
    positions, sent = client.publisher(JointState, "joint_states"), []
    with radio(client, lambda: sent.append(1) or -60):
        wait_for(lambda: client.status("learning", 1, "zones 0-2"), "what learning waits for")
        wait_for(lambda: len(sent) > 30, "readings enough to learn from")
        assert values(client.status("receiver press"))["source"] == "model"
        names = [f"zone_{zone}_{axis}" for zone in range(3) for axis in "xy"]
        positions.publish(JointState(name=names, position=[0.05, 0.0] * 3))
        wait_for(lambda: client.status("receiver press", saying="learnt"), "the source")
        wait_for(lambda: client.status("learning", 0), "the warning's end")
        assert run.stop(signal.SIGTERM) == 0

    (record,) = Memory(load_site(path)).load()
    assert {tuple(o.slots) for o in record.chains.observations} == {(1, 1, 1)}
    assert (tmp_path / "memory.npz.set-aside-1").read_bytes() == b"PK, and no more"


def test_readings_wait_for_a_stage_that_homes_again(bringup, client, tmp_path):
    path, firmware, joints = site_file(tmp_path), grbl(HOMING), client.joints()
    with closing(Workshop(tmp_path)) as shop:
        cable = shop.plug(firmware)
        real = f"emulated, auto_enable: true, overrides: [{{zone: 1, port: {cable.path}}}]"
        path.write_text(path.read_text().replace("emulated", real))
        targets, run = client.targets(), bringup("--site", path, "--no-world")
        wait_for(lambda: targets and parked_at(joints, targets[-1]), "the first placement")
        wait_for(lambda: client.status("learning", 0), "all panels to be located")
        shop.rig.unplug(cable)
        wait_for(lambda: client.status("zone 1", 2), "the fault")
        cable.firmware = grbl(HOMING | {25: 6})  # after a power cut, it homes for minutes
        shop.rig.replug(cable)
        wait_for(lambda: client.status("zone 1", 2, "an alarm"), "the hold")
        client.enable(False), client.enable(True)
        wait_for(lambda: client.status("learning", 1, "zones 1 are"), "what learning waits for")
        sent = []
        with radio(client, lambda: sent.append(1) or -60):
            wait_for(lambda: len(sent) > 30, "readings enough to learn from")
            shown = values(client.status("receiver press"))
        assert (shown["source"], shown["measured_snr_db"]) == ("model", "20.0")
        assert run.stop() == 0


def test_what_the_world_teaches_is_not_saved_for_real_stages(bringup, client, tmp_path):
    path = site_file(tmp_path)
    text = path.read_text().replace("emulated", f"'{tmp_path}/tty{{zone}}'")
    path.write_text(text + "world: {live_csi: false}\n")
    run = bringup("--site", path)
    wait_for(lambda: client.status("receiver press", saying="learnt"), "the source")
    wait_for(lambda: client.status("memory", 1, "input simulated"), "the warning")
    assert run.stop() == 0
    assert not (tmp_path / "memory.npz").exists()


def test_diagnostics_suggest_learning_and_doubt_implausible_readings(bringup, client, tmp_path):
    bringup("--site", site_file(tmp_path, "false"), "--no-world", "--only", "planner")
    quiet = wait_for(lambda: client.status("receiver press", 0), "the receiver")
    assert "planning.learn" not in quiet.message
    with radio(client, lambda: -60):
        status = wait_for(lambda: client.status("receiver press", 0, "planning.learn"), "advice")
    assert values(status)["measured_snr_db"] == "20.0"
    with radio(client, lambda: 196):
        wait_for(lambda: client.status("receiver press", 1, "unsigned byte"), "the warning")
    assert not (tmp_path / "memory.npz").exists()
