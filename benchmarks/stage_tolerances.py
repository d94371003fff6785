"""What a head's speed, acceleration, aim error, backlash and sway each cost a driving vehicle.

    python benchmarks/stage_tolerances.py [SEEDS [FIRST]]      # needs the `trace` extra

One traced lap of test/data/aisles/heads.yaml for each flaw, with nothing learnt and no other flaw.
Backlash and sway lie between the motor and the panel, so the planner is told the motor's angles.
"""

import math
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from following import changed, header, row

from followspot_core.planning.planner import Planner
from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.hall.heads import SimulatedHeads
from followspot_core.site import load_site

SITE = load_site(Path(__file__).parents[1] / "test" / "data" / "aisles" / "heads.yaml")
FLAWS = {
    "speed": ("rad/s", 0.4, 0.2, 0.1),
    "acceleration": ("rad/s²", 0.5, 0.2),
    "aim error": ("degrees rms", 0.5, 1, 2),
    "backlash": ("degrees", 1, 2),
    "sway": ("degrees rms", 0.5, 1),
}


@contextmanager
def loose(backlash, sway, seed):
    """The panel lags its motor by half the `backlash`, and sways at random while that turns."""
    rng, motors, panels = np.random.default_rng(seed), {}, {}
    motor_at, observe = SimulatedHeads.at, Planner.observe_aims

    def at(heads, time):
        before, motor = motors.get("now"), motor_at(heads, time)
        panel = np.clip(panels.get("now", motor), motor - backlash / 2, motor + backlash / 2)
        turning = (motor != before).any(axis=1, keepdims=True)
        motors["now"], panels["now"] = motor, panel
        return panel + turning * rng.normal(0, sway, motor.shape)

    def told(planner, aims, now):
        observe(planner, dict(zip(aims, motors["now"].tolist(), strict=True)), now)

    with patch.object(SimulatedHeads, "at", at), patch.object(Planner, "observe_aims", told):
        yield


def lanes_snr(seed, flaw=None, size=0.0):
    """The mean and the 5th percentile."""
    angles = {flaw: math.radians(size)}
    site = changed(SITE, "planning", learn=False)
    site = changed(site, "world", aim_error=angles.get("aim error", 0.0))
    if flaw in ("speed", "acceleration"):
        site = changed(site, "ceiling", head=replace(site.ceiling.head, **{flaw: size}))
    with loose(angles.get("backlash", 0.0), angles.get("sway", 0.0), seed):
        score = simulate(site, seed, policies=["follow"], traced=True).table["follow"]
    return np.array([score.lanes_snr_db, score.lanes_p5_snr_db])


def main(count=2, first=100):
    flawless = {seed: lanes_snr(seed) for seed in range(first, first + count)}
    header("Flaw", "Change of the mean, dB, by seed", "Of the 5th percentile")
    for flaw, (unit, *sizes) in FLAWS.items():
        for size in sizes:
            changes = [lanes_snr(seed, flaw, size) - best for seed, best in flawless.items()]
            columns = (", ".join(f"{db:+.1f}" for db in each) for each in np.transpose(changes))
            row(f"{flaw} of {size:g} {unit}", *columns)
            sys.stdout.flush()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
