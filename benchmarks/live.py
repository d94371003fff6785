"""One lap of the reference hall under a live `bringup`, against `simulate`. About five minutes.

The live figure is what the world node's receiver reports, with the panels where the emulated
stages say they are. A client watches the markers meanwhile, as rviz2 would.
"""

import time

import numpy as np
import psutil
from rig import ros_bench

# isort: split
from ros_harness import FOLLOWSPOT
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.world import READING_PERIOD, World
from followspot_core.site import default_site_path, load_site
from followspot_ros.pose_messages import message_age
from followspot_ros.tables import readings_from_message

site = load_site(default_site_path())
world = World(site)
with ros_bench() as (client, _, start):
    heard = client.collect(PointCloud2, "readings")
    client.node.create_subscription(MarkerArray, "markers", lambda _: None, 1, raw=True)
    began = time.monotonic()
    run = start(*FOLLOWSPOT, "bringup").wait_for_output("ready in")
    ready = time.monotonic() - began
    process = psutil.Process(run.popen.pid)
    process.cpu_percent()
    time.sleep(world.lap_time)
    cores, memory = process.cpu_percent() / 100, process.memory_info().rss / 2**20
    print(f"ready in {ready:.1f} s; {cores:.2f} cores; {memory:.0f} MB")

times = -np.array([message_age(message, 0.0) for message in heard])
times += READING_PERIOD - times[0]
snr = np.array([readings_from_message(message)[0] for message in heard]) - site.radio.noise_dbm
stopped = world.stopped(times)[:, 0]
table = simulate(site, 0, duration=world.lap_time).table
for name, live, predicted, static in (
    ("stopped", snr[stopped], table["follow"].stopped_snr_db, table["static"].stopped_snr_db),
    ("driving", snr[~stopped], table["follow"].driving_snr_db, table["static"].driving_snr_db),
):
    print(
        f"{name}: live {live.mean():.2f} dB, simulated {predicted:.2f} dB (static {static:.2f} dB)"
    )
