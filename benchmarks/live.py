"""One lap of the reference hall under a live `bringup`, against `simulate`. About five minutes.

The live figure is what the world node's receiver reports, with the panels where the emulated
stages say they are. A client watches the markers meanwhile, as rviz2 would.
"""

import time

import numpy as np
import psutil
from rig import ros_bench

# isort: split
from geometry_msgs.msg import PoseWithCovarianceStamped
from ros_harness import FOLLOWSPOT
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from followspot_core.simulation.closed_loop import WARM_UP, simulate
from followspot_core.simulation.hall.world import World
from followspot_core.site import default_site_path, load_site
from followspot_ros.messages.poses import message_age
from followspot_ros.messages.radio import readings_from_message


def stamps(messages):
    return -np.array([message_age(message, 0.0) for message in messages])


def world_start(poses):
    """When the world's clock began. Discovery may lose the first messages, so match the route."""
    places = np.array([[m.pose.pose.position.x, m.pose.pose.position.y] for m in poses])
    sent = stamps(poses)

    def mismatch(start):
        return np.linalg.norm(world.reported_poses(sent - start)[:, 0, :2] - places)

    return min(sent[0] - np.arange(0, 10, 0.01), key=mismatch)


site = load_site(default_site_path())
world = World(site)
with ros_bench() as (client, _, start):
    heard = client.collect(PointCloud2, "readings")
    poses = client.collect(PoseWithCovarianceStamped, world.vehicles[0].pose_topic)
    client.node.create_subscription(MarkerArray, "markers", lambda _: None, 1, raw=True)
    began = time.monotonic()
    run = start(*FOLLOWSPOT, "bringup").wait_for_output("ready in")
    ready = time.monotonic() - began
    process = psutil.Process(run.popen.pid)
    process.cpu_percent()
    time.sleep(WARM_UP + world.lap_time)
    cores, memory = process.cpu_percent() / 100, process.memory_info().rss / 2**20
    print(f"ready in {ready:.1f} s; {cores:.2f} cores; {memory:.0f} MB")

times = stamps(heard) - world_start(poses)
snr = np.array([readings_from_message(message)[0] for message in heard]) - site.radio.noise_dbm
scored = (times >= WARM_UP) & (times < WARM_UP + world.lap_time)  # the same lap as `simulate`
snr, stopped = snr[scored], world.stopped(times[scored])[:, 0]
table = simulate(site, 0, duration=world.lap_time).table
for name, live, predicted, static in (
    ("stopped", snr[stopped], table["follow"].stopped_snr_db, table["static"].stopped_snr_db),
    ("driving", snr[~stopped], table["follow"].driving_snr_db, table["static"].driving_snr_db),
):
    print(
        f"{name}: live {live.mean():.2f} dB, simulated {predicted:.2f} dB (static {static:.2f} dB)"
    )
