"""A planner under heads that follow its trajectories, with vehicles that a test drives by hand."""

from pathlib import Path

import numpy as np
from small_sites import changed

from followspot_core.kinematics import Heads
from followspot_core.planning.planner import Planner
from followspot_core.simulation.hall.heads import SimulatedHeads
from followspot_core.site import load_site
from followspot_core.tracking.vehicle import Pose

AISLES_FILE = Path(__file__).parents[1] / "data" / "aisles" / "heads.yaml"
AISLES = load_site(AISLES_FILE)
# Without a building the model has no echoes to work out, which keeps these tests quick.
DRAWN = changed(changed(AISLES, "planning", learn=False), building=None)


def normals(aims):
    pan, tilt = np.moveaxis(np.asarray(aims), -1, 0)
    return np.stack([np.sin(tilt) * np.cos(pan), np.sin(tilt) * np.sin(pan), -np.cos(tilt)], -1)


def beam_spots(site, aims, source=None, height=0.5):
    """(M, 2) where each panel mirrors the access point to, by the law of reflection."""
    centres, normal = site.ceiling.centres, normals(aims)
    ray = centres - (site.radio.source if source is None else source)
    ray = ray - 2 * (ray * normal).sum(axis=-1, keepdims=True) * normal
    return centres[:, :2] + ray[..., :2] * ((height - centres[:, 2]) / ray[..., 2])[..., None]


class Aisle:
    """`log` has the heads' aims at each step, and `owners` their receivers."""

    def __init__(self, site=DRAWN, **options):
        self.site, self.planner = site, Planner(site, **options)
        self.heads, self.tick, self.log, self.owners = SimulatedHeads(Heads(site)), 0, [], []
        self.zones = Heads(site).zones.tolist()

    def run(self, seconds, hear=None, **ways):
        """Each of `ways` gives a vehicle's (x, y) at a time. `hear(now, aims)` adds readings."""
        for _ in range(round(seconds * 10)):
            self.tick += 1
            now = self.tick / 10
            aims = self.heads.at(now)
            self.planner.observe_aims(dict(zip(self.zones, aims.tolist(), strict=True)), now)
            for name, way in ways.items():
                self.planner.observe_pose(name, Pose(*way(now), 0.0, 0.01), now)
            if hear:
                hear(now, aims)
            self.planner.step(now)
            self.heads.command(self.planner.aims, now)
            self.log.append(aims)
            self.owners.append(self.planner._aimer.serving)
        return self

    def turning(self, last=None):
        """(steps, H) whether each head turned."""
        return np.diff(self.log[-(last or 0) :], axis=0).any(axis=2)
