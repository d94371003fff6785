"""From a vehicle's poses, over DDS and serial ports, to heads whose beams are on it."""

import numpy as np
from aisle_hall import AISLES, AISLES_FILE, beam_spots
from ros_harness import wait_for


def test_the_beams_follow_the_simulated_vehicle_up_its_aisle(bringup, client, tmp_path):
    (tmp_path / "site.yaml").write_text(AISLES_FILE.read_text().replace("dwell: 30", "dwell: 1"))
    joints = client.joints()
    bringup("--site", "site.yaml")

    def beams_are_near(y):
        aims = [[joints.get(f"zone_{m}_{j}", 0.0) for j in ("pan", "tilt")] for m in range(12)]
        spots = beam_spots(AISLES, aims)[:4]
        return np.abs(np.median(spots, axis=0) - (11, y)).max() < 1.5

    for y in (10, 14):
        wait_for(lambda y=y: beams_are_near(y), f"the beams to pass y = {y}", 120)
