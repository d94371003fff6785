"""From CSI published to the first serial byte on 30 zones, beside a bare two-hop rclpy relay.

Also from a disable request to the last stage's stop byte, for moving slides and then for
streaming heads. About three minutes; with the argument `stops`, only these, in under two.
"""

import random
import sys
import threading
import time
from contextlib import closing

import numpy as np
from rig import ros_bench

# isort: split
from heads import board, next_second, sweep
from ros_harness import FOLLOWSPOT, csi_cloud, random_channel, wait_for
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import SetBool
from trajectory_msgs.msg import JointTrajectory
from workshop import Workshop, grbl

from followspot_core.site import find_site
from followspot_ros.messages.stages import aims_message

SAMPLES = 500
HEADS = """
  pan: {axis: A, zero: -260, direction: 1}
  tilt: {axis: B, zero: -20, direction: -1}
"""
RELAY = """
import os, sys, rclpy
from sensor_msgs.msg import PointCloud2
rclpy.init()
node = rclpy.create_node(sys.argv[1], namespace="followspot")
if sys.argv[1] == "first":
    onward = node.create_publisher(PointCloud2, "second", 10).publish
else:
    port = os.open(sys.argv[2], os.O_WRONLY)
    onward = lambda message: os.write(port, b"$J")
node.create_subscription(PointCloud2, sys.argv[1], lambda message: onward(message), 10)
rclpy.spin(node)
"""


def arrivals(cables, marker):
    logs = [list(cable.log) for cable in cables]
    return [times[0] for log in logs if (times := [at for at, data in log if marker in data])]


def milliseconds(cables, act, marker, count=1, pause=0.06):
    """From `act()` until `marker` has reached `count` ports."""
    for cable in cables:
        cable.log.clear()
    sent = time.monotonic()
    act()
    time.sleep(pause)  # looking now would take the interpreter from the emulators
    wait_for(lambda: len(arrivals(cables, marker)) >= count, "the bytes")
    return (sorted(arrivals(cables, marker))[count - 1] - sent) * 1e3


def stop_milliseconds(client, cables, starts):
    """From a disable request to the last stop byte, once for each of `starts`."""
    for cable in cables:
        cable.firmware.settings[110] = 60  # 1 mm/s
    enable, stops = client.node.create_client(SetBool, "enable"), []
    for start in starts:
        client.enable(True)
        start()
        time.sleep(0.3 + 0.2 * random.random())  # out of step with the nodes' timers
        # A stage that was stopped near a slot may be back there before the request, unstopped.
        moving = [cable for cable in cables if cable.firmware.carriage.distance_left > 1]
        disable = lambda: enable.call_async(SetBool.Request(data=False))  # noqa: E731
        stops.append(milliseconds(moving, disable, b"\x85", len(moving), pause=0.2))
    client.node.destroy_client(enable)
    return stops


def bench_site(folder, wiring="", head=""):
    """The bench, with 30 zones on the workshop's ports."""
    text = find_site("bench").read_text().replace("[4, 2]", "[6, 5]")
    text = text.replace("[8, 4]", "[8, 8]") if head else text  # room to turn
    wiring = f"port: {folder}/tty{{zone}}\n  auto_enable: true\n  {wiring.strip()}"
    text = text.replace("port: emulated", wiring).replace("ceiling:", f"ceiling:\n  {head}")
    (site := folder / "site.yaml").write_text(text)
    return site


def slides(client, folder, start, shop):
    cables = [shop.plug(grbl({110: 6e6, 120: 5e6})) for _ in range(31)]
    start(sys.executable, "-c", RELAY, "first")
    start(sys.executable, "-c", RELAY, "second", cables[30].path)
    site = bench_site(folder, "speed: 50")
    start(*FOLLOWSPOT, "bringup", "--site", site, "--no-world").wait_for_output("ready in")
    csi, relay = (client.publisher(PointCloud2, topic) for topic in ("csi", "first"))
    time.sleep(2)

    def send(publisher, seed):
        table = csi_cloud("press", random_channel(seed, zones=30)[2])
        return lambda: publisher.publish(table)

    if sys.argv[1:] != ["stops"]:
        ours, bare = [], []
        for seed in range(SAMPLES):
            ours.append(milliseconds(cables[:30], send(csi, seed), b"$J"))
            bare.append(milliseconds(cables[30:], send(relay, seed), b"$J"))
        ours, bare = np.percentile(ours, [50, 99]), np.percentile(bare, [50, 99])
        print("CSI to first byte: median {:.1f} ms, 99th percentile {:.1f} ms".format(*ours))
        print("bare relay:        median {:.1f} ms, 99th percentile {:.1f} ms".format(*bare))
        print("ratio:             median {:.1f}, 99th percentile {:.1f}".format(*ours / bare))
    return stop_milliseconds(client, cables, [send(csi, SAMPLES + seed) for seed in range(30)])


def heads(client, folder, start, shop):
    """The stops of 30 heads that follow 10 degrees a second."""
    cables = [shop.plug(board("FluidNC", {25: 60_000})) for _ in range(30)]
    site = bench_site(folder, HEADS, "head: {pan: [-0.5, 4], tilt: [0, 1.4]}")
    driver = ("bringup", "--site", site, "--no-world", "--only", "driver")
    start(*FOLLOWSPOT, *driver).wait_for_output("ready in")
    aims, done = client.publisher(JointTrajectory, "aims"), threading.Event()

    def stream():
        began = time.time()
        while not done.wait(0.1):
            now = time.time()
            aims.publish(aims_message(next_second(sweep, now - began, range(30)), now))

    def all_stream():
        return all(len(cable.firmware.carriage.blocks) > 1 for cable in cables)

    (planner := threading.Thread(target=stream, daemon=True)).start()
    enable, stops = client.node.create_client(SetBool, "enable"), []
    while len(stops) < 30:
        wait_for(all_stream, "the heads to stream")
        time.sleep(0.6 + 0.2 * random.random())
        for cable in cables:
            cable.log.clear()
        sent = time.monotonic()
        enable.call_async(SetBool.Request(data=False))
        time.sleep(1.0)
        # On a busy host a head may be at rest just then, and needs no stop.
        if len(told := arrivals(cables, b"\x85")) == len(cables):
            stops.append((max(told) - sent) * 1e3)
        else:
            print(f"only {len(told)} heads were stopped; trying again", file=sys.stderr)
        client.enable(True)
    done.set()
    planner.join()
    return stops


if __name__ == "__main__":
    medians = []
    for case in (slides, heads):
        with ros_bench() as bench, closing(Workshop(bench[1])) as workshop:
            times = case(*bench, workshop)
        medians.append(np.median(times))
        figures = f"median {medians[-1]:.1f} ms, worst {max(times):.1f} ms"
        print(f"{case.__name__}, disable to last stop byte: {figures}")
    print(f"heads over slides, at the median: {medians[1] / medians[0]:.1f}")
