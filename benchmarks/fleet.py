"""200 VDA 5050 vehicles at 10 Hz, 20 of them receivers, on 30 zones; then ten times that rate.

Usage: python benchmarks/fleet.py [SECONDS]   (default 600; needs mosquitto)

Each pose's heading carries the time at which it was sent. After every planning step we take the
age of the newest pose that the planner has of each vehicle.
"""

import json
import math
import os
import shutil
import socket
import sys
import time

import numpy as np
import psutil
from rig import ros_bench

# isort: split
from brokers import free_port, position, serving

from followspot_core.site import find_site

VEHICLES, RECEIVERS = 200, 20
WRAP = 60.0  # seconds for the heading to turn once, slowly enough to be a real turn
WATCHED_BRINGUP = f"""
import json, math, sys, time
import numpy as np
from followspot_core.planning.planner import Planner
from followspot_ros.cli import main

sent, observe, step = {{}}, Planner.observe_pose, Planner.step
def noting(self, name, pose, now):
    sent[name] = pose.yaw / math.tau * {WRAP}
    observe(self, name, pose, now)
def timed(self, now):
    ages = (time.monotonic() - np.array(list(sent.values()))) % {WRAP}
    print(json.dumps([time.monotonic(), (ages * 1000).round().tolist()]), file=sys.stderr)
    return step(self, now)
Planner.observe_pose, Planner.step = noting, timed
main()
"""


def packet(topic, payload):
    """An MQTT PUBLISH. Written out, as a client library could not reach the rate on one core."""
    body = len(topic).to_bytes(2, "big") + topic.encode() + payload.encode()
    return bytes([0x30, len(body) & 0x7F | 0x80, len(body) >> 7]) + body


def drive(wire, rate, seconds):
    """Vehicles shuttle along the hall at 1 m/s, and rest at each end. Returns the rate reached."""
    names = [f"{'agv' if v < RECEIVERS else 'truck'}{v}" for v in range(VEHICLES)]
    started, count, stated = time.monotonic(), 0, [0.0] * VEHICLES
    while (now := time.monotonic()) < started + seconds:
        batch, due = [], int((now - started) * rate * VEHICLES)
        for v in (n % VEHICLES for n in range(count, min(due, count + VEHICLES))):
            phase, home, y = (now + 7.3 * v) % 60, 5 + v * 37 % 70, 1 + v * 0.09
            x = home + min(phase, 20) - min(max(phase - 30, 0), 20)
            text, kind = position(x, y, theta=now % WRAP / WRAP * math.tau), "visualization"
            if now - stated[v] > 1:
                stop = {"nodePosition": {"x": home + 20 * (phase < 30), "y": y}}
                state = json.loads(text) | {"nodeStates": [stop] * (phase % 30 < 20)}
                text, kind, stated[v] = json.dumps(state), "state", now
            batch.append(packet(f"uagv/v2/Acme/{names[v]}/{kind}", text))
        wire.sendall(b"".join(batch))
        count += len(batch)
        time.sleep(0.005 if count >= due else 0)
    return count / seconds


def measure(run, wire, rate, seconds):
    process, memory, reached = psutil.Process(run.popen.pid), [], []
    process.cpu_percent()
    started = time.monotonic()
    for _ in range(5):
        reached.append(drive(wire, rate, seconds / 5))
        memory.append(round(process.memory_info().rss / 2**20))
    cores = process.cpu_percent() / 100
    steps = [
        json.loads(line)
        for line in run.stderr.splitlines()[:-1]
        if line[:2] != "[I" and line[1].isdigit()
    ]
    steps = [ages for at, ages in steps if at > started]
    whole, last = (np.concatenate(part) for part in (steps, steps[-len(steps) // 5 :]))
    print(
        f"{np.mean(reached):.0f} messages/s for {seconds:.0f} s from {len(steps[-1])} vehicles: "
        f"age median {np.median(whole):.0f} ms, 99th percentile {np.percentile(whole, 99):.0f} ms "
        f"({np.percentile(last, 99):.0f} ms in the last fifth); "
        f"{len(steps) / seconds:.1f} steps/s; {cores:.2f} cores; MB by fifth {memory}"
    )


if __name__ == "__main__":
    duration, port = float(sys.argv[1]) if sys.argv[1:] else 600.0, free_port()
    with ros_bench() as (client, folder, start):
        hall = find_site("hall").read_text().partition("vehicles:")[0]
        rules = "[{match: agv*, antenna: [0, 0, 0.5]}]"
        (site := folder / "site.yaml").write_text(
            f"{hall}fleet: {{vda5050: {{host: 127.0.0.1, port: {port}}}, vehicles: {rules}}}\n"
        )
        (folder / "conf").write_text(
            f"listener {port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n"
        )
        mosquitto = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
        with (
            serving([mosquitto, "-c", folder / "conf"], port),
            socket.create_connection(("127.0.0.1", port)) as wire,
        ):
            wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            wire.sendall(b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x00\x00\x01v")
            run = start(
                sys.executable, "-c", WATCHED_BRINGUP, "bringup", "--site", site, "--no-world"
            )
            run.wait_for_output("ready in")
            drive(wire, 10, 5)
            measure(run, wire, 10, duration)
            measure(run, wire, 100, min(duration, 60))
            print({v.key: v.value for v in client.status("broker").values})
