"""Surveys of the simulated world, fitted as `followspot calibrate` would fit real ones.

A site's own CSI files describe the real hall, whose fading is not the simulated one. So the
simulator leaves them unread and surveys the same spots in its own world.
"""

import dataclasses
import math
from pathlib import Path

import numpy as np

from followspot_core.arrays import ComplexArray, FloatArray
from followspot_core.radio.calibration.fit import advised_soundings, fit_channel
from followspot_core.radio.spots import Spot
from followspot_core.simulation.world import World
from followspot_core.site import Dock, Site

_FEWEST_SOUNDINGS = 200
_NOISE_DB = 0.5  # before rounding to whole dB, as Wi-Fi cards report
_OUT_OF_THE_WAY = 1e4  # metres; where the other vehicles wait during a survey
_UNREAD = Path("simulated")


def with_everything_surveyed(site: Site) -> Site:
    """`site` with CSI for each fixed receiver, and a dock at each stop of a receiving vehicle."""
    receivers = tuple(dataclasses.replace(r, csi=r.csi or _UNREAD) for r in site.receivers)
    docks = list(site.docks)
    for vehicle in site.vehicles:
        route = site.world.routes.get(vehicle.name)
        for stop in route.stops if route and vehicle.antenna else ():
            if all(math.dist(stop, dock.position) > dock.radius for dock in docks):
                docks.append(Dock(f"stop {len(docks)} at {stop}", stop, _UNREAD))
    return dataclasses.replace(site, receivers=receivers, docks=tuple(docks))


def survey_spots(world: World, seed: int, soundings: int | None = None) -> tuple[Spot, ...]:
    """Fitted CSI for the site's surveyed machines, and for the docks at which a receiver stops.

    Each takes `soundings` readings, by default as many as `followspot survey` advises.
    """
    site, rng = world.site, np.random.default_rng([seed, 2])
    shape = site.ceiling.zone_count, site.ceiling.slot_count
    count = soundings or max(advised_soundings(*shape, is_complex=False), _FEWEST_SOUNDINGS)
    empty = np.zeros((1, len(world.vehicles), 3))
    empty[..., :2] = np.add(site.ceiling.origin, _OUT_OF_THE_WAY)
    spots = [
        Spot(receiver.name, None, *_survey(world, index, empty, count, rng))
        for index, receiver in enumerate(site.receivers)
        if receiver.csi and not site.world.live_csi
    ]
    for dock in site.docks:
        if visit := _earlier_visit(world, dock):
            index, pose = visit
            poses = empty.copy()
            poses[0, index] = pose
            receiver = world.receivers.index(world.vehicles[index].name)
            spots.append(Spot(dock.name, dock, *_survey(world, receiver, poses, count, rng)))
    return tuple(spots)


def _earlier_visit(world: World, dock: Dock) -> tuple[int, FloatArray] | None:
    """A vehicle and its true pose at `dock` on a lap before the run, with that day's error."""
    for index, vehicle in enumerate(world.vehicles):
        for stop, pose in world.visits(vehicle.name, lap=-100) if vehicle.antenna else ():
            if math.dist(stop, dock.position) <= dock.radius:
                return index, pose
    return None


def _survey(
    world: World, receiver: int, poses: FloatArray, count: int, rng: np.random.Generator
) -> tuple[complex, ComplexArray]:
    direct, reflected = (part[0] for part in world.gains(receiver, poses))
    zones, slots = reflected.shape
    placements = rng.integers(slots, size=(count, zones))
    heard = direct + reflected[np.arange(zones), placements].sum(axis=1)
    tx_power_dbm = world.site.radio.tx_power_dbm
    power_dbm = tx_power_dbm + 20 * np.log10(np.abs(heard)) + rng.normal(0, _NOISE_DB, count)
    fit = fit_channel(placements, slot_count=slots, power_dbm=np.round(power_dbm))
    scale = 10 ** (-tx_power_dbm / 20)
    return complex(fit.direct) * scale, fit.reflected * scale
