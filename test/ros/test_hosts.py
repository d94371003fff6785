"""A planner and two drivers, each in a network namespace of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from ros_harness import FOLLOWSPOT, wait_for

HOSTS = ("planner", "left", "right")
# UDP only: shared memory would carry on across namespaces when the cable is cut.
ACROSS_HOSTS = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "ROS_LOCALHOST_ONLY": "0",
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
}
CLIENT = """
import os, sys
from ros_harness import *
from sensor_msgs.msg import PointCloud2

client = Client(int(os.environ["ROS_DOMAIN_ID"]))
joints, csi = client.joints(), client.publisher(PointCloud2, "csi")
direct, reflected, rows = random_channel(int(sys.argv[1]))
if sys.argv[2] == "cut":
    wait_for(lambda: client.status("planner: drivers", 1, "heard for zones 4-7"), "the loss")
    for zone, slot in enumerate(brute_force(*random_channel(0)[:2])):
        reflected[zone, (np.arange(6) != slot) & (zone > 3)] = np.nan
best, zones = brute_force(direct, reflected), range(4 if sys.argv[2] == "cut" else 8)
send = lambda: csi.publish(csi_cloud("press", rows))
wait_for(lambda: parked_at(joints, best, zones=zones), f"{best}", meanwhile=send)
client.close()
"""


def ip(words):
    subprocess.run(["ip", *words.split()], check=True, capture_output=True)


@pytest.fixture
def net():
    """The prefix of four namespaces: the hosts, and a switch between them with no way out."""
    prefix, made = f"fs{os.getpid()}", []
    try:
        for name in ("switch", *HOSTS):
            ip(f"netns add {prefix}{name}")
            made.append(prefix + name)
        ip(f"-n {prefix}switch link add hub up type bridge mcast_snooping 0")
    except (OSError, subprocess.CalledProcessError):
        made = [ip(f"netns del {name}") for name in made]
        pytest.skip("network namespaces need root and iproute2" if shutil.which("ip") else "no ip")
    for number, host in enumerate(HOSTS, 1):
        ip(f"-n {prefix}switch link add {host} type veth peer name eth0 netns {prefix}{host}")
        ip(f"-n {prefix}switch link set {host} master hub up")
        ip(f"-n {prefix}{host} address add 192.0.2.{number}/24 dev eth0")
        for change in ("link set lo up", "link set eth0 up", "route add 224.0.0.0/4 dev eth0"):
            ip(f"-n {prefix}{host} {change}")
    yield prefix
    for name in made:
        ip(f"netns del {name}")


def test_a_host_that_is_cut_off_is_planned_around_and_taken_back(net, start):
    def on(host, *command, **env):
        return start("ip", "netns", "exec", net + host, *command, **ACROSS_HOSTS, **env)

    def served(seed, state):
        path = os.pathsep.join([str(Path(__file__).parents[1] / "support"), *sys.path])
        return (
            on("planner", sys.executable, "-c", CLIENT, seed, state, PYTHONPATH=path).wait(100) == 0
        )

    bench = (*FOLLOWSPOT, "bringup", "--site", "bench", "--only")
    runs = [
        on("planner", *bench, "planner"),
        on("left", *bench, "driver", "--zones", "0-3"),
        on("right", *bench, "driver", "--zones", "4-7"),
    ]
    wait_for(lambda: all("ready in" in run.stdout for run in runs), "all hosts")
    assert served(0, "whole")
    ip(f"-n {net}switch link set right nomaster")
    assert served(1, "cut")
    ip(f"-n {net}switch link set right master hub")
    assert served(1, "whole")
