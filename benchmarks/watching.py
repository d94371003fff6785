"""What the live page and its clients cost the planner and a stop, on 30 zones. Seven minutes.

Under each load: CSI to the first serial byte, a disable request to the last stop byte, and the
processor time of the nodes' process and of the server's. The loads take turns, since a machine's
own speed drifts.
"""

import sys
import time
from contextlib import ExitStack, closing

import numpy as np
import psutil
from latency import milliseconds, stop_milliseconds
from rig import ros_bench

# isort: split
from ros_harness import FOLLOWSPOT, csi_cloud, random_channel
from sensor_msgs.msg import PointCloud2
from web_clients import printed_url, stalled
from workshop import Workshop, grbl

from followspot_core.site import find_site

ROUNDS, PLANS, STOPS = 5, 60, 16
# Seconds that each of fifty clients waits between requests. A browser waits 0.25 s.
PAUSES = {"50 browsers, 50 stalled": 0.25, "50 flat out, 50 stalled": 0.0}
CLIENTS = """
import asyncio, itertools, os, sys, aiohttp
os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))  # real ones run on other machines
answers = itertools.count(1)
async def watch(path):
    async with aiohttp.ClientSession() as session:
        while True:
            async with session.get(sys.argv[1] + path, raise_for_status=True) as response:
                await response.read()
            print(next(answers), flush=True)
            await asyncio.sleep(float(sys.argv[2]))
async def main():
    await asyncio.gather(*map(watch, ["metrics"] + 49 * ["state.json"]))
asyncio.run(main())
"""


def measure(client, cables, run):
    csi = client.publisher(PointCloud2, "csi")
    nodes = psutil.Process(run.popen.pid)
    processes = [nodes, *nodes.children()]
    for cable in cables:
        cable.firmware.settings[110] = 6e6
    time.sleep(3)

    def send(seed):
        table = csi_cloud("press", random_channel(seed, zones=30)[2])
        return lambda: csi.publish(table)

    for process in processes:
        process.cpu_percent()
    plans = [milliseconds(cables, send(seed), b"$J") for seed in range(PLANS)]
    cores = [process.cpu_percent() / 100 for process in processes]
    stops = stop_milliseconds(client, cables, [send(PLANS + seed) for seed in range(STOPS)])
    client.node.destroy_publisher(csi)
    return plans, stops, [*cores, 0.0][:2]


def under(load, client, cables, start, site):
    with ExitStack() as stack:
        web = () if load == "no page" else ("--web", "0")
        run = start(*FOLLOWSPOT, "bringup", "--site", site, "--no-world", *web)
        stack.callback(run.wait_for_output("ready in").stop)
        crowd, began = None, time.monotonic()
        if load in PAUSES:
            crowd = start(sys.executable, "-c", CLIENTS, printed_url(run), PAUSES[load])
            stack.callback(crowd.popen.terminate)
            for number in range(50):
                stack.enter_context(stalled(printed_url(run), number % 3))
        plans, stops, cores = measure(client, cables, run)
        if crowd and crowd.popen.poll() is not None:
            sys.exit(f"the clients failed: {crowd.stderr}")
        rate = crowd.stdout.count("\n") / (time.monotonic() - began) if crowd else 0
    return plans, stops, [*cores, rate]


def main(client, folder, start, shop):
    cables = [shop.plug(grbl({110: 6e6, 120: 5e6})) for _ in range(30)]
    text = find_site("bench").read_text().replace("[4, 2]", "[6, 5]")
    wiring = f"port: {folder}/tty{{zone}}\n  auto_enable: true\n  speed: 50"
    (site := folder / "site.yaml").write_text(text.replace("port: emulated", wiring))
    rounds = {load: [] for load in ("no page", "no client", *PAUSES)}
    for load in ROUNDS * list(rounds):
        rounds[load].append(under(load, client, cables, start, site))
    print(f"{'':24} CSI to byte, ms   stop, ms        medians over    cores of       answers")
    print(f"{'':24} median    99%   median  worst   no page         nodes server   a second")
    base = None
    for load, results in rounds.items():
        plans, stops, use = map(np.array, zip(*results, strict=True))
        times = [*np.percentile(plans, [50, 99]), np.median(stops), stops.max()]
        base, (*cores, rate) = base or times, use.mean(axis=0)
        figures = [*times, times[0] / base[0], times[2] / base[2], *cores]
        print(f"{load:24}", *(f"{figure:7.2f}" for figure in figures), f"{rate:8.0f}")


if __name__ == "__main__":
    with ros_bench() as bench, closing(Workshop(bench[1])) as workshop:
        main(*bench, workshop)
