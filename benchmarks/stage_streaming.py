"""Many emulated heads that stream from one driver: its load, and whether any queue runs dry.

    python benchmarks/stage_streaming.py [HEADS [SECONDS]] [--board grblHAL] [--inside]

The driver node runs in a process of its own, and gets its aims over DDS. It takes the emulators
for real boards on serial ports, and homes them. With `--inside` they share its process, as
`port: emulated` has it. About a minute.
"""

import gc
import json
import math
import signal
import sys
import time
from contextlib import closing

import click
import numpy as np
import psutil
from rig import ros_bench

# isort: split
from heads import PAN_ZERO, TILT_ZERO, board, next_second, sweep
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from followspot_core.site import load_site
from followspot_core.stages.emulation.rig import Rig
from followspot_ros.messages.stages import aims_from_message, aims_message

SETTLING = 15.0
SITE = """
radio: {{controller: [0, 0, 1]}}
ceiling:
  size: [1000, 2]
  height: 5
  zones: [{heads}, 1]
  slots: [6, 1]
  pitch: [0.011, 0.011]
  head: {{pan: [-0.5, 4], tilt: [0, 1.4]}}
"""
ON_PORTS = f"""
stages:
  auto_enable: true
  pan: {{axis: A, zero: {PAN_ZERO}, direction: 1}}
  tilt: {{axis: B, zero: {TILT_ZERO}, direction: -1}}
"""
# A carriage stands whenever its queue is empty, so each start from rest is a queue that ran dry.
WATCHED_DRIVER = """
import atexit, json, time
from followspot_core.stages.emulation.carriage import Carriage
from followspot_ros.cli import main

starts, go = [], Carriage.go
Carriage.go = lambda *arguments: (starts.append(time.time()), go(*arguments))
atexit.register(lambda: print(json.dumps(starts)))
main()
"""


def stream(publisher, heads, start, seconds):
    """Aims at 10 Hz. Returns the longest gap between two."""
    sent = [time.time()]
    while (now := time.time()) < sent[0] + seconds:
        publisher.publish(aims_message(next_second(sweep, now - start, range(heads)), now))
        sent.append(now)
        time.sleep(max(now + 0.1 - time.time(), 0))
    return np.diff(sent).max()


def plug(rig, folder, name, heads):
    """Returns a list that gains the time of each start from rest."""
    starts = []
    for zone in range(heads):
        firmware = board(name, {101: 80})  # whole steps to the pull-off of Y, which is not used
        carriage = rig.plug(firmware, folder / f"tty{zone}").firmware.carriage
        carriage.go = lambda *a, go=carriage.go: (starts.append(time.time()), go(*a))
    return starts


def measure(client, folder, start, heads, seconds, outside):
    """`outside` is what `plug` returned, or None for emulators in the driver's process."""
    ports = "" if outside is None else f"{ON_PORTS}  port: '{folder}/tty{{zone}}'\n"
    (path := folder / "site.yaml").write_text(SITE.format(heads=heads) + ports)
    command = ("bringup", "--site", path, "--no-world", "--only", "driver")
    driver = start(sys.executable, "-c", WATCHED_DRIVER, *command).wait_for_output("ready in")
    aims, began = client.publisher(JointTrajectory, "aims"), time.time()
    stream(aims, heads, began, SETTLING)

    states, process = client.collect(JointState, "joint_states"), psutil.Process(driver.popen.pid)
    since, before = time.time(), sum(process.cpu_times()[:2])
    gap = stream(aims, heads, began, seconds)
    until, states = time.time(), list(states)
    cores = (sum(process.cpu_times()[:2]) - before) / (until - since)
    driver.stop(signal.SIGINT)
    if "ERROR" in driver.stderr:
        sys.exit(driver.stderr)
    starts = outside or json.loads(driver.stdout.splitlines()[-1])

    site, off = load_site(path), []
    for state in states:
        due = sweep(state.header.stamp.sec + state.header.stamp.nanosec / 1e9 - began)
        off += [math.dist(aim, due) for aim in aims_from_message(site, state).values()]
    print(f"{heads} heads for {seconds} s: {cores:.2f} cores in the driver's process")
    print(f"queues that ran dry: {sum(since < at < until for at in starts)}")
    print(f"aims of each head on joint_states: {len(off) / heads / (until - since):.1f} a second")
    print(f"degrees off: 95th percentile {math.degrees(np.percentile(off, 95)):.2f}")
    print(f"longest gap between aims: {gap:.2f} s")


@click.command(help=__doc__)
@click.argument("heads", default=100)
@click.argument("seconds", default=30)
@click.option("--board", "name", type=click.Choice(["grblHAL", "FluidNC"]), default="grblHAL")
@click.option("--inside", is_flag=True)
def main(heads, seconds, name, inside):
    gc.disable()  # a collection in this process would halt every board at once
    with ros_bench() as (client, folder, start), closing(Rig()) as rig:
        outside = None if inside else plug(rig, folder, name, heads)
        measure(client, folder, start, heads, seconds, outside)


if __name__ == "__main__":
    main()
