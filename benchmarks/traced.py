"""Traced channels against the reference traces of a warehouse, and what they cost.

    python benchmarks/traced.py loss       # 20 spots with no panels, under each roof
    python benchmarks/traced.py --help     # the other studies

It needs the `trace` extra. Every study starts from an empty cache.
"""

import dataclasses
import os
import resource
import tempfile
import time
from pathlib import Path

import click
import numpy as np

from followspot_core.commands.progress import progress
from followspot_core.radio.band import tones
from followspot_core.simulation.hall.as_built import as_built
from followspot_core.site import load_site
from followspot_core.site.radio import SPEED_OF_LIGHT
from followspot_core.tracing.channel import TracedChannel
from followspot_core.tracing.tracer import Tracer

DATA = Path(__file__).parents[1] / "test/data/warehouse"
DRAWN = load_site(DATA / "aimed.yaml")
CONTROLLER = (1.0, 9.3, 3.0)  # where the reference has it; the site file is 8 cm off
SITE = dataclasses.replace(DRAWN, radio=dataclasses.replace(DRAWN.radio, controller=CONTROLLER))
SLOTS = SITE.ceiling.slot_positions[None]
NO_VEHICLES = np.zeros((1, 0, 6))


def db(power):
    return 10 * np.log10(power)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def cpu():
    return sum(os.times()[:4])


def best_gain_db(direct, reflected):
    """Of the best placement found over no panels, for `direct` (F,) and `reflected` (M, L, F)."""
    zones, random, best = np.arange(len(reflected)), np.random.default_rng(0), 0.0
    for _ in range(20):
        slots = random.integers(reflected.shape[1], size=len(zones))
        total = direct + reflected[zones, slots].sum(axis=0)
        for zone in np.tile(zones, 6):
            total = total - reflected[zone, slots[zone]]
            slots[zone] = (np.abs(total + reflected[zone]) ** 2).mean(axis=1).argmax()
            total = total + reflected[zone, slots[zone]]
        best = max(best, np.mean(np.abs(total) ** 2))
    return db(best / np.mean(np.abs(direct) ** 2))


@click.group(help=__doc__)
@click.pass_context
def main(context):
    os.environ["XDG_CACHE_HOME"] = context.with_resource(tempfile.TemporaryDirectory())


@main.command()
def loss():
    """Loss and delay spread at the 20 spots."""
    table = np.genfromtxt(DATA / "path_loss.csv", delimiter=",", names=True)
    spots, wavelength = np.column_stack([table[axis] for axis in "xyz"]), SITE.radio.wavelength
    for roof in ("concrete", "metal"):
        site = dataclasses.replace(SITE, building=dataclasses.replace(SITE.building, roof=roof))
        (paths,) = Tracer(site).direct([CONTROLLER], spots)
        error = -db(paths.power(wavelength)) - table[f"{roof}_loss_db"]
        share = np.abs(paths.gain(wavelength)) ** 2 / paths.power(wavelength)[:, None]
        delay = paths.length / SPEED_OF_LIGHT * 1e9
        spread = np.sqrt((share * delay**2).sum(axis=1) - (share * delay).sum(axis=1) ** 2)
        print(
            f"{roof} roof: {rms(error):.2f} dB RMS, {error.mean():+.2f} on average, "
            f"{np.abs(error).max():.1f} at worst; median delay spread {np.median(spread):.0f} ns, "
            f"reference {np.median(table[f'{roof}_spread_ns']):.0f} ns"
        )


@main.command()
@click.option("--seeds", default=10, show_default=True, help="Draws of the installer's errors.")
def gain(seeds):
    """The best placement's gain at the four docks, over six visits.

    The reference's panels are 5 cm and 2 degrees off the site file, in ways that it does not tell.
    """
    truth = np.load(DATA / "aimed.npz")
    points = truth["docks"][:, None] + np.pad(truth["missed_by"], ((0, 0), (0, 0), (0, 1)))
    world = dataclasses.replace(SITE.world, mount_error=0.05, aim_error=np.radians(2))

    def scores(direct, reflected):
        """By dock: the gain, and the level with no panels."""
        gains = [list(map(best_gain_db, *dock)) for dock in zip(direct, reflected, strict=True)]
        return np.mean([gains, db(np.mean(np.abs(direct) ** 2, axis=2))], axis=2)

    def traced(built):
        channel = TracedChannel(DRAWN, points.reshape(-1, 3), built=built)
        slots = built.ceiling.slot_positions[None]
        direct, reflected = zip(
            *(channel.gains(p, slots, NO_VEHICLES) for p in points), strict=True
        )
        return scores(np.array(direct), np.moveaxis(reflected, 2, -1))

    reference, exact = scores(truth["direct"], truth["reflected"]), traced(SITE)
    erring = dataclasses.replace(SITE, world=world)
    draws = np.array([traced(as_built(erring, seed))[0] for seed in range(seeds)])
    print("| dB | Dock 0 | Dock 1 | Dock 2 | Dock 3 | Mean |\n" + "| --- " * 6 + "|")
    for name, row in (
        ("Gain, reference", reference[0]),
        ("Gain, panels with errors of that size", draws.mean(axis=0)),
        ("Gain, panels as drawn", exact[0]),
        ("No panels, reference", reference[1]),
        ("No panels", exact[1]),
    ):
        print("|", name, "|", " | ".join(f"{value:.1f}" for value in (*row, row.mean())), "|")
    print(f"\nBy draw, {draws.mean(axis=1).min():.1f} to {draws.mean(axis=1).max():.1f} dB.")


@main.command()
def shortcuts():
    """What dropping weak pairs costs, and moving a path's end instead of tracing it again."""
    docks = np.array([receiver.position for receiver in SITE.receivers])
    pruned, whole = (
        TracedChannel(SITE, docks, **options).gains(docks, SLOTS, NO_VEHICLES)[1]
        for options in ({}, {"dropped": 0.0})
    )
    error = db((np.abs(pruned - whole) ** 2).sum((1, 2, 3)) / (np.abs(whole) ** 2).sum((1, 2, 3)))
    print(f"dropping pairs: an error of {error.max():.0f} dB at the worst dock")
    channel = TracedChannel(SITE, docks)
    for step in (0.1, 0.4, 0.75):
        points = docks + np.array([0, step, 0])
        fresh = dataclasses.replace(
            SITE,
            receivers=tuple(
                dataclasses.replace(receiver, position=tuple(point))
                for receiver, point in zip(SITE.receivers, points, strict=True)
            ),
        )
        levels = []
        for each in (channel, TracedChannel(fresh, points)):
            direct, reflected = each.gains(points, SLOTS, NO_VEHICLES)
            alone = db(np.mean(np.abs(direct) ** 2, axis=1))
            gains = list(map(best_gain_db, direct, np.moveaxis(reflected, 1, -1)))
            levels.append([alone, alone + gains])
        bare_db, best_db = (rms(row) for row in np.subtract(*levels))
        print(f"moved {step} m: {bare_db:.1f} dB RMS with no panels, {best_db:.1f} at the best")


@main.command()
def cost():
    """Time and memory for a route of 150 m, and for each moment on it."""
    corners = [(4, 1.2), (11, 1.2), (11, 18.8), (17, 18.8), (17, 1.2), (23, 1.2), (23, 18.8)]
    corners += [(29, 18.8), (29, 1.2), (36, 1.2), (36, 18.8), (4, 18.8)]
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
    at = np.arange(0, along[-1], 0.1)
    points = np.column_stack([np.interp(at, along, part) for part in np.transpose(corners)])
    points = np.column_stack([points, np.full(len(at), 0.5)])
    for name in ("first", "cached"):
        started, wall = cpu(), time.monotonic()
        channel = TracedChannel(SITE, points, progress=progress)
        print(
            f"{name}: {len(channel.anchors)} anchors on {along[-1]:.0f} m in "
            f"{cpu() - started:.1f} CPU s, {time.monotonic() - wall:.1f} s by the clock"
        )
    for name, panels in (("one slot", SLOTS[:, :, :1]), ("all slots", SLOTS)):
        started = cpu()
        for point in points:
            own = [[[*point[:2], 0, 1.2, 0.8, 0.4]]]
            channel.gains(point[None], panels, np.array(own))
        each = (cpu() - started) / len(points) * 1e3
        print(f"{name}, {len(tones(SITE))} tones: {each:.1f} ms a moment")
    own, child = (resource.getrusage(who).ru_maxrss / 1e3 for who in (0, resource.RUSAGE_CHILDREN))
    print(f"peak memory: {own:.0f} MB, and {child:.0f} MB in the solver's process")


if __name__ == "__main__":
    main()
