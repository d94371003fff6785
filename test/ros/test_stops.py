"""Two driver hosts, one of which stalls while requests cross."""

import json
import os
import signal
from contextlib import contextmanager

import pytest
from ros_harness import parked_at, wait_for

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
from std_msgs.msg import Int32MultiArray, String
from std_srvs.srv import SetBool

DRIVER = ("--site", "bench", "--no-world", "--only", "driver", "--zones")


@contextmanager
def stalled(host):
    host.popen.send_signal(signal.SIGSTOP)
    try:
        os.waitid(os.P_PID, host.popen.pid, os.WSTOPPED)
        yield
    finally:
        host.popen.send_signal(signal.SIGCONT)


def ask(service, enabled):
    reply = service.call_async(SetBool.Request(data=enabled))
    wait_for(reply.done, "the reply")
    return reply.result()


def test_a_stop_that_one_host_takes_wins_over_all_that_the_other_takes_late(followspot, client):
    """Each host has a service name of its own, so that the test decides who gets which request."""
    joints = client.joints()
    hosts = [
        followspot("bringup", *DRIVER, zones, "--ros-args", "-r", f"enable:={name}")
        for name, zones in (("left", "0-3"), ("right", "4-7"))
    ]
    left, right = (client.node.create_client(SetBool, name) for name in ("left", "right"))
    targets = client.publisher(Int32MultiArray, "targets")

    def send(slot):
        return lambda: targets.publish(Int32MultiArray(data=[slot] * 8))

    def all_disabled():
        return all(client.status(f"zone {zone}", 1, "disabled") for zone in range(8))

    wait_for(lambda: parked_at(joints, [1] * 8), "both hosts", meanwhile=send(1))
    wait_for(lambda: ask(right, False).message == "zones 4-7 disabled", "a confirmed stop")
    with stalled(hosts[1]):
        late = right.call_async(SetBool.Request(data=True))
        warning = ask(left, False).message
        assert "(zones 4-7) has not confirmed" in warning or "heard for zones 4-7" in warning
    wait_for(late.done, "the late reply")
    assert not late.result().success
    wait_for(all_disabled, "all zones to be disabled", meanwhile=send(5))
    assert not any("motion enabled" in host.stderr for host in hosts)

    wait_for(lambda: ask(left, True).message == "zones 0-3 enabled", "a confirmed start")
    wait_for(lambda: parked_at(joints, [2] * 8), "both hosts to move", meanwhile=send(2))
    with stalled(hosts[1]):  # within moments of the last requests, which it must not be taken for
        ask(left, False)
    wait_for(all_disabled, "the second stop")


def test_a_driver_of_an_older_release_is_told_to_stop_until_it_stands(bringup, client):
    beacons = client.collect(String, "_peers")
    bringup(*DRIVER, "0-3")
    peers = client.publisher(String, "_peers")
    wait_for(lambda: beacons, "a beacon")
    older = {
        "role": "driver",
        "id": "0123456789ab",
        "host": "pi",
        "site": json.loads(beacons[0].data)["site"],
    }
    older |= {"stages": [[z, "IDLE", 1, 1] for z in range(4, 8)], "enable_calls": 0}

    def beat():
        peers.publish(String(data=json.dumps(older)))

    def stops_told():
        told = [json.loads(beacon.data) for beacon in beacons]
        return max(b["enable_calls"] for b in told if not b.get("enable_asked"))

    wait_for(lambda: client.status("hosts", 1, "older release"), "the warning", meanwhile=beat)
    beat()
    assert "pi (zones 4-7) is of an older release" in client.enable(False).message
    before = stops_told()
    wait_for(lambda: stops_told() > before + 3, "repeated stops", meanwhile=beat)
    # It would take a beacon that holds its id for its own, and skip it.
    assert all(json.loads(b.data)["id"] == older["id"] for b in beacons if older["id"] in b.data)
