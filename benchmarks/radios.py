"""What the planner makes of radios as they are: noisy, slow, switching or frozen.

    python benchmarks/radios.py
    python benchmarks/radios.py --radio robot --radio clean --minutes 10

One fixed receiver stands at each of docks 0 to 2 of the traced warehouse, in turn. The planner is
told the site as drawn and the readings, and nothing of the radio. Gains are over no panels.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import click
import numpy as np
from following import changed, header, row

from followspot_core.kinematics import Slides
from followspot_core.planning.panels import Panels
from followspot_core.planning.planner import Planner
from followspot_core.simulation.hall.radios import Radios
from followspot_core.simulation.hall.world import READING_PERIOD, World
from followspot_core.site import load_site
from followspot_core.site.world import SimulatedReadings

DATA = Path(__file__).parents[1] / "test/data/warehouse"
SITE = load_site(DATA / "aimed.yaml")
SLIDES = Slides(SITE)
MINUTE = round(60 / READING_PERIOD)
GOOD_LINK_DB = 10.0  # over no panels: from here on, the radio that backs off uses its top rate
FIRST_SEED = 100


@dataclass(frozen=True)
class Radio:
    """`keys` are those of `world.readings`."""

    title: str
    keys: dict
    tells_rate: bool = True
    hears_panels: bool = True


RADIOS = {
    "clean": Radio("0.5 dB of white noise", {}),
    "phone": Radio("A phone's noise", {"noise_db": 0.9, "correlation": 0.29}),
    "robot": Radio("A robot's noise", {"period": 0.2, "noise_db": 2.3, "correlation": 0.3}),
    "bad-stop": Radio(
        "The same at a bad stop", {"period": 0.2, "noise_db": 4.2, "correlation": 0.3}
    ),
    "slow": Radio("Refreshed every 3 s", {"refresh": 3.0}),
    "flips": Radio("Power flips by 4.5 dB", {"flip_db": 4.5}),
    "backoff": Radio("4.5 dB weaker at the top rate", {"backoff_db": 4.5}),
    "blind-backoff": Radio("The same, with no rate told", {"backoff_db": 4.5}, tells_rate=False),
    "antennas": Radio("Switches between two antennas", {"antenna_spacing": 0.06}),
    "frozen": Radio("A frozen level", {"freeze_at": 0.0}),
    "elsewhere": Radio("A level that ignores the panels", {}, hears_panels=False),
}


class Dock:
    """The traced channel of one visit. A second antenna has that of another visit to the dock."""

    def __init__(self, index, visit):
        self.receiver = SITE.receivers[index]
        with np.load(DATA / "aimed.npz") as data:
            visits = [visit % 6, (visit + 1) % 6]
            self._direct, self._table = (
                data["direct"][index, visits],
                data["reflected"][index, visits],
            )
        self.bare = np.mean(np.abs(self._direct) ** 2, axis=1)
        ends = np.array([SITE.radio.source, self.receiver.position])
        rays = SITE.ceiling.centres[:, None] - ends
        rays /= np.linalg.norm(rays, axis=2, keepdims=True)
        self._slopes = -math.tau / SITE.radio.wavelength * rays.sum(axis=1)[:, :2]

    def powers(self, offsets):
        """(2,) for each antenna. Between slots, a path turns as its straight length changes."""
        slots = SLIDES.nearest_slots(offsets)
        turns = np.exp(
            1j * (self._slopes * (offsets - SITE.ceiling.slot_offsets[slots])).sum(axis=1)
        )
        paths = self._table[:, np.arange(len(slots)), slots] * turns[:, None]
        return np.mean(np.abs(self._direct + paths.sum(axis=1)) ** 2, axis=1)


def play(radio, dock, seed, minutes):
    """Each minute's gain and travel, and the travel until a warning, or NaN."""
    keys = dict(radio.keys)
    if "backoff_db" in keys:
        bare_dbm = SITE.radio.tx_power_dbm + 10 * math.log10(dock.bare[0])
        keys["backoff_above_dbm"] = bare_dbm + GOOD_LINK_DB
    site = changed(replace(SITE, receivers=(dock.receiver,)), "planning", learn=True)
    site = changed(site, "world", readings=SimulatedReadings(**keys))
    world, planner, stages = World(site, seed), Planner(site, seed), Panels(site)
    radios, times = Radios(world, seed), np.arange(minutes * MINUTE) * READING_PERIOD
    antennas = (world.antenna_shifts(times)[:, 0] > 0).astype(int)
    gains, travel, warned_after = [], [0.0], math.nan
    for tick, (now, antenna) in enumerate(zip(times.tolist(), antennas, strict=True)):
        offsets = stages.offsets(now)
        power = dock.powers(offsets)[antenna]
        gains.append(10 * math.log10(power / dock.bare[antenna]))
        planner.observe_stages(dict(enumerate(offsets.tolist())), now)
        heard = power if radio.hears_panels else 4 * dock.bare[0]
        for name, dbm in radios.listen(np.array([heard])).items():
            rate = radios.rates_mbps.get(name) if radio.tells_rate else None
            planner.observe_reading(name, dbm, now, rate_mbps=rate)
        targets = planner.step(now)
        if targets is not None and not np.array_equal(targets, stages.targets):
            stages.command(targets, now)
        if tick % 50 == 49 and math.isnan(warned_after) and planner.scene(now).receivers[0].warning:
            warned_after = stages.travel_m
        if tick % MINUTE == MINUTE - 1:
            travel.append(stages.travel_m)
    return np.reshape(gains, (minutes, -1)).mean(axis=1), np.diff(travel), warned_after


@click.command(help=__doc__)
@click.option("--radio", "names", multiple=True, type=click.Choice(list(RADIOS)))
@click.option("--seeds", default=2, show_default=True, help="Each takes another visit.")
@click.option("--first-seed", default=FIRST_SEED, show_default=True)
@click.option("--minutes", default=4, show_default=True, type=click.IntRange(min=3))
def main(names, seeds, first_seed, minutes):
    cases = [(Dock(d, s), s) for s in range(first_seed, first_seed + seeds) for d in range(3)]
    header(
        "Radio",
        "Gain in minute 3, dB",
        "Of each run",
        "Travel in minutes 1 and 2, m",
        "From then on, m a minute: mean and most",
        "Runs that warned, and by how many m",
    )
    for name in names or RADIOS:
        runs = [play(RADIOS[name], dock, seed, minutes) for dock, seed in cases]
        gains, travel, warned = map(np.array, zip(*runs, strict=True))
        later, warned = travel[:, 2:].mean(axis=1), warned[~np.isnan(warned)]
        row(
            RADIOS[name].title,
            f"{gains[:, 2].mean():.1f}",
            " ".join(f"{gain:.1f}" for gain in gains[:, 2]),
            f"{travel[:, :2].sum(axis=1).mean():.0f}",
            f"{later.mean():.1f}, {later.max():.1f}",
            f"{len(warned)} of {len(runs)}" + (f", {warned.max():.0f}" if len(warned) else ""),
        )


if __name__ == "__main__":
    main()
