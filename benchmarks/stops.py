"""How far the believed stop is from the true one, for each way in which a vehicle reports.

Usage: python benchmarks/stops.py [SEEDS [FIRST_SEED]]   (default 10 from 100)

The hall's vehicle drives a lap with Nav2's goal tolerance and 3 cm of docking error. The tracker
gets its reports and plans, and nothing else. Errors are taken twice a second, from the moment
that it stands until it leaves. "Localiser" is the error of a pose taken at that very moment,
which no tracker can cure, and "Beyond it" is the belief's distance from that pose without its
jitter. "Last pose" is the newest message on the pose topic, and nothing more.
"""

import dataclasses
import sys

import numpy as np

from followspot_core.simulation.hall.itinerary import Itinerary
from followspot_core.site import find_site, load_site
from followspot_core.tracking.track import Track

SOURCES = {
    "poses at 10 Hz": {},
    "poses at 10 Hz, 2 s late": {"link_delay": 2.0},
    "AMCL alone": {"reporting": "amcl"},
    "AMCL alone, 2 s late": {"reporting": "amcl", "link_delay": 2.0},
    "AMCL and odometry": {"reporting": "odometry"},
    "AMCL and odometry, 2 s late": {"reporting": "odometry", "link_delay": 2.0},
    "TF": {"reporting": "tf"},
    "VDA 5050 states, each 3 s": {"reporting": "vda5050", "state_period": 3.0},
    "VDA 5050 states, each 30 s": {"reporting": "vda5050"},
}
STEP = 0.1


def lap(route, seed):
    """Rows of whether it stands, then the first four columns of the table."""
    itinerary, track, rows = Itinerary(route, np.random.default_rng(seed)), Track(0.02), []
    times, last = np.arange(round((itinerary.period + route.dwell) / STEP)) * STEP, None
    true, localised = itinerary.true_poses(times), itinerary.reported_poses(times)
    steered, stopped = itinerary.steered_poses(times), itinerary.stopped(times)
    for tick, now in enumerate(times.tolist()):
        for report in itinerary.reporter.between(now - STEP, now):
            track.observe_pose(report.pose, report.arrival)
            last = report.fix or last
        if tick % 10 == 0 and (plan := itinerary.plan(max(now - route.link_delay, 0))):
            track.observe_route(plan, now)
        belief = track.predict(now)
        if tick % 5 == 0 and now > route.dwell:  # it did not drive to its first stop
            places = np.array([(belief.x, belief.y), (last.x, last.y), localised[tick, :2]])
            beyond = np.hypot(*places[0] - steered[tick, :2])
            rows.append((stopped[tick], *np.hypot(*(places - true[tick, :2]).T), beyond))
    return rows


def main(count=10, first=100):
    hall = load_site(find_site("hall")).world.routes["agv1"]
    print("Centimetres, as median / 95th percentile\n")
    print(
        "| Source | Believed stop | Last pose | Localiser | Beyond it | Driving | Its last pose |"
    )
    print("| --- " * 7 + "|")
    for name, keys in SOURCES.items():
        route = dataclasses.replace(hall, goal_tolerance=0.25, docking_error=0.03, **keys)
        rows = np.array([row for seed in range(first, first + count) for row in lap(route, seed)])
        stopped = rows[:, 0] > 0
        columns = *rows[stopped, 1:].T, *rows[~stopped, 1:3].T
        cells = ("{:.1f} / {:.1f}".format(*np.percentile(100 * c, (50, 95))) for c in columns)
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
