"""What `Learner` finds from readings, beside other ways to spend as many.

    python benchmarks/learning.py first-visit
    python benchmarks/learning.py --help

A reading is the band's mean power plus 0.5 dB of noise, in whole dB. All figures are dB under the
best slots for the true channel, which no method sees. They depend on the seeds alone.
"""

import functools
import time
import warnings
from pathlib import Path

import click
import numpy as np
from following import changed, header, row
from simulator import ERRORS

from followspot_core import Learner, fit_channel, place
from followspot_core.placement.objective import Objective
from followspot_core.radio.propagation import Propagation
from followspot_core.simulation.hall.as_built import as_built
from followspot_core.simulation.hall.built_in import BuiltInChannel
from followspot_core.simulation.intervals import MeanInterval
from followspot_core.site import find_site, load_site

DATA = Path(__file__).parents[1] / "test/data/warehouse"
SITE = load_site(DATA / "aimed.yaml")
DOCKS = np.array([receiver.position for receiver in SITE.receivers])
FEW, COUNTS = (1, 2, 3, 5, 7, 10), (10, 20, 40, 80)
FIRST_SEED = 1000
REPEATS = 20  # of each rival, which costs little
NO_VEHICLES = np.empty((1, 0, 6))


class Truth:
    """One visit's `direct` (F,) and `reflected` (F, M, L)."""

    def __init__(self, direct, reflected):
        self.direct, self.reflected = direct, reflected
        self.shape = zones, slots = reflected.shape[1:]
        search = Objective(direct[None], reflected[None], np.zeros(1), np.ones(1), np.zeros(1))
        starts = np.random.default_rng(0).integers(slots, size=(60, zones))
        self.best = max(self.level(search.climb(s, np.zeros(self.shape))[0]) for s in starts)

    def level(self, slots):
        heard = self.direct + self.reflected[:, np.arange(len(slots)), slots].sum(axis=1)
        return SITE.radio.tx_power_dbm + 10 * np.log10(np.mean(np.abs(heard) ** 2))

    def read(self, slots, rng):
        return np.round(self.level(slots) + rng.normal(0, 0.5))

    def loss(self, slots):
        return self.best - self.level(slots)


def recorded():
    """[dock][visit] of aimed.npz."""
    with np.load(DATA / "aimed.npz") as data:
        direct, reflected = data["direct"], np.moveaxis(data["reflected"], -1, 2)
    return [list(map(Truth, *dock)) for dock in zip(direct, reflected, strict=True)]


def with_geometry(position, seed):
    return Learner(SITE, position, seed=seed)


def without_geometry(_position, seed):
    return Learner(shape=(30, 6), seed=seed)


def listen(learner, truth, rng, counts, outliers=0.0):
    """The loss after each of `counts` readings."""
    losses = []
    for count in range(1, max(counts) + 1):
        slots = learner.ask()
        wild = rng.choice([-20, -10, 12]) if rng.random() < outliers else 0
        learner.tell(slots, truth.read(slots, rng) + wild)
        if count in counts:
            losses.append(truth.loss(learner.best()))
    return losses


def soundings(truth, rng, count):
    placements = rng.integers(truth.shape[1], size=(count, truth.shape[0]))
    return placements, np.array([truth.read(slots, rng) for slots in placements])


def best_of_random(truth, rng, count):
    placements, levels = soundings(truth, rng, count)
    return placements[levels.argmax()]


def by_mean_power(truth, rng, count):
    placements, levels = soundings(truth, rng, count)
    used = placements[..., None] == np.arange(truth.shape[1])
    means = np.tensordot(10 ** (levels / 10), used, 1) / np.maximum(used.sum(axis=0), 1)
    return means.argmax(axis=1)


@functools.cache
def strongest_first(position):
    model = Propagation(SITE)
    paths, _ = model.paths(np.array([position]), model.grid, NO_VEHICLES)
    return np.argsort(-np.abs(paths.reflected[0]).sum(axis=1))


def zone_by_zone(truth, rng, count, position):
    """Tries each slot of one zone after another, the strongest by the model first."""
    slots = rng.integers(truth.shape[1], size=truth.shape[0])
    level, trials = (
        truth.read(slots, rng),
        strongest_first(tuple(position)).repeat(truth.shape[1] - 1),
    )
    start = slots.copy()
    for number, zone in enumerate(trials[: count - 1]):
        tried = slots.copy()
        tried[zone] = (start[zone] + 1 + number % (truth.shape[1] - 1)) % truth.shape[1]
        if (heard := truth.read(tried, rng)) > level:
            slots, level = tried, heard
    return slots


def by_survey(truth, rng, count):
    """As `survey` and `calibrate`."""
    placements, levels = soundings(truth, rng, count)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = fit_channel(placements, truth.shape[1], power_dbm=levels)
    return place(fit.direct, fit.reflected).slots


def cells(losses):
    return [f"{mean:.1f}" for mean in np.mean(losses, axis=0)]


def compare(cases):
    """`cases` are (dock's number, its position, truth, seed)."""
    header("Readings", *COUNTS)

    def learnt(make, outliers=0.0):
        return [
            listen(make(at, seed), truth, np.random.default_rng([seed, 1]), COUNTS, outliers)
            for _, at, truth, seed in cases
        ]

    losses = np.array(learnt(with_geometry))
    row("`Learner`", *cells(losses))
    for dock in range(len(DOCKS)):
        row(f"at dock {dock}", *cells(losses[[case[0] == dock for case in cases]]))
    row(
        "with a tenth of the readings wild",
        *cells(learnt(with_geometry, 0.1)),
    )
    row("with no geometry", *cells(learnt(without_geometry)))
    rivals = {
        "Best of N random placements": lambda truth, rng, n, _: best_of_random(truth, rng, n),
        "One zone at a time": zone_by_zone,
        "Each zone's slot by mean power": lambda truth, rng, n, _: by_mean_power(truth, rng, n),
    }
    for name, choose in rivals.items():
        losses = [
            [truth.loss(choose(truth, np.random.default_rng([seed, n, k]), n, at)) for n in COUNTS]
            for _, at, truth, seed in cases
            for k in range(REPEATS)
        ]
        row(name, *cells(losses))
    unread = [
        truth.loss(slots)
        for *_, truth, seed in cases
        for slots in np.random.default_rng(seed).integers(6, size=(REPEATS, 30))
    ]
    print(f"\nOne random placement, with no readings: {np.mean(unread):.1f}")
    full = [
        truth.loss(by_survey(truth, np.random.default_rng(s), 810)) for *_, truth, s in cases[::3]
    ]
    print(f"A full survey of 810 soundings: {np.mean(full):.1f}")


@click.group(help=__doc__)
def main():
    pass


@main.command("first-visit")
def first_visit():
    """Each of the 24 visits of aimed.npz, knowing nothing of the others."""
    compare(
        [
            (dock, DOCKS[dock], truth, FIRST_SEED + 6 * dock + visit)
            for dock, visits in enumerate(recorded())
            for visit, truth in enumerate(visits)
        ]
    )


@main.command("few-readings")
@click.option("--seeds", default=5, show_default=True)
def few_readings(seeds):
    """The same visits after few readings, with 95% intervals, since the differences are small."""
    cases = [(at, truth) for at, visits in zip(DOCKS, recorded(), strict=True) for truth in visits]
    rng = np.random.default_rng(FIRST_SEED)
    rival = [
        [np.mean([truth.loss(best_of_random(truth, rng, n)) for _ in range(100)]) for n in FEW]
        for _, truth in cases
    ]
    header("Readings", *FEW)
    row("Best of N random placements", *cells(rival))
    for name, make in (("with", with_geometry), ("without", without_geometry)):
        losses = [
            listen(make(at, seed), truth, rng, FEW)
            for seed, (at, truth) in enumerate(cases * seeds, FIRST_SEED)
        ]
        leads = map(MeanInterval.of, np.subtract(rival * seeds, losses).T.tolist())
        row(
            f"Lead of `Learner` {name} geometry",
            *(f"{i.mean:+.1f} ± {i.margin:.1f}" for i in leads),
        )


@main.command("other-docks")
@click.option("--seeds", default=3, show_default=True)
def other_docks(seeds):
    """The same hall, built anew for each seed and traced, at docks 1 m along each aisle."""
    from followspot_core.tracing.channel import TracedChannel

    docks, cases = DOCKS + np.array([0, 1, 0]), []
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        built = as_built(changed(SITE, "world", **ERRORS), seed)
        channel = TracedChannel(SITE, docks.repeat(300, axis=0), built=built)
        stops = docks + np.random.default_rng(seed).normal(0, 0.03, docks.shape) * (1, 1, 0)
        gains = channel.gains(stops, built.ceiling.slot_positions[None], NO_VEHICLES.repeat(4, 0))
        cases += [(n, docks[n], truth, seed) for n, truth in enumerate(map(Truth, *gains))]
    compare(cases)


@main.command("sixth-visit")
@click.option("--seeds", default=4, show_default=True)
def sixth_visit(seeds):
    """aimed.npz after five earlier visits, in an order drawn by the seed."""
    docks = recorded()
    header("Readings on each earlier visit", "`revisit()`", "After 2", "After 4", "After 8")
    for earlier, told in ((20, True), (20, False), (8, True)):
        losses = []
        for seed in range(FIRST_SEED, FIRST_SEED + seeds):
            for position, visits in zip(DOCKS, docks, strict=True):
                rng, learner = np.random.default_rng(seed), Learner(SITE, position, seed=seed)
                *before, last = (visits[index] for index in rng.permutation(6))
                for truth in before:
                    listen(learner, truth, rng, [earlier])
                    if told:
                        learner.revisit()
                losses.append(listen(learner, last, rng, (2, 4, 8)))
        row(earlier, "called" if told else "not called", *cells(losses))


@main.command()
def speed():
    """One `tell` and the next `ask`, over 200 readings in the reference hall at 20 MHz."""
    header("Zones", "Median, ms", "95th percentile, ms", "Median against 30 zones")
    hall, medians = changed(load_site(find_site("hall")), "radio", bandwidth_hz=2e7), []
    for name, site, at in (
        ("30, warehouse", SITE, DOCKS[0]),
        ("30", hall, (41, 15, 0.5)),
        ("300", changed(hall, "ceiling", zones=(30, 10)), (41, 15, 0.5)),
    ):
        built = as_built(changed(site, "world", **ERRORS), 0)
        rng, slots = np.random.default_rng(0), built.ceiling.slot_positions[None]
        direct, reflected = BuiltInChannel(built, rng).gains(
            np.array([at], float), slots, NO_VEHICLES
        )
        truth, learner, times = Truth(direct[0], reflected[0]), Learner(site, at), []
        slots = learner.ask()
        for _ in range(200):
            reading = truth.read(slots, rng) + site.radio.tx_power_dbm - SITE.radio.tx_power_dbm
            started = time.process_time()
            learner.tell(slots, reading)
            slots = learner.ask()
            times.append(1e3 * (time.process_time() - started))
        medians.append(np.median(times))
        ratio = f"{medians[-1] / medians[1]:.1f}" if len(medians) > 1 else "-"
        row(name, f"{medians[-1]:.1f}", f"{np.percentile(times, 95):.1f}", ratio)


if __name__ == "__main__":
    main()
