"""Surveys of the simulated world, fitted as `followspot calibrate` would fit real ones.

A site's own CSI files describe the real hall, whose fading is not the simulated one. So the
simulator leaves them unread and surveys the same places in its own world.
"""

import dataclasses
import math
from pathlib import Path

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.errors import InputError
from followspot_core.radio.calibration.fit import advised_soundings, fit_channel
from followspot_core.radio.measured.surveys import Survey, surveyed_link
from followspot_core.simulation.hall.radios import measured_dbm
from followspot_core.simulation.hall.world import World
from followspot_core.simulation.head_baselines import HeadBaselines
from followspot_core.site import Dock, Receiver, Site

BEFORE_THE_RUN = -1.0  # seconds; a survey has seen none of `world.changes`

_FEWEST_SOUNDINGS = 200
_OUT_OF_THE_WAY = 1e4  # metres; where the other vehicles wait during a survey
_UNREAD = Path("simulated")


def with_everything_surveyed(site: Site) -> Site:
    """`site` with CSI for each fixed receiver and dock, and a dock at each receiver's stop."""
    receivers = tuple(dataclasses.replace(r, csi=r.csi or _UNREAD) for r in site.receivers)
    docks = [dataclasses.replace(dock, csi=dock.csi or _UNREAD) for dock in site.docks]
    for vehicle in site.vehicles:
        route = site.world.routes.get(vehicle.name)
        for stop in route.halts if route and vehicle.antenna else ():
            if all(math.dist(stop, dock.position) > dock.radius for dock in docks):
                docks.append(Dock(f"stop {len(docks)} at {stop}", stop, _UNREAD))
    return dataclasses.replace(site, receivers=receivers, docks=tuple(docks))


def simulated_surveys(world: World, seed: int, soundings: int | None = None) -> tuple[Survey, ...]:
    """Fitted CSI for the site's surveyed machines, and surveyed docks at which a receiver stops.

    Each takes `soundings` readings, by default as many as `followspot survey` advises.
    """
    site, rng = world.site, np.random.default_rng([seed, 2])
    shape = site.ceiling.zone_count, site.ceiling.slot_count
    count = soundings or max(advised_soundings(*shape, is_complex=False), _FEWEST_SOUNDINGS)
    empty = np.zeros((1, len(world.vehicles), 3))
    empty[..., :2] = np.add(site.ceiling.origin, _OUT_OF_THE_WAY)
    surveys = [
        _survey(world, receiver, index, empty, count, rng)
        for index, receiver in enumerate(site.receivers)
        if receiver.csi and not site.world.live_csi
    ]
    for dock in site.docks:
        if dock.csi and (visit := _earlier_visit(world, dock)):
            index, pose = visit
            poses = empty.copy()
            poses[0, index] = pose
            receiver = world.receivers.index(world.vehicles[index].name)
            surveys.append(_survey(world, dock, receiver, poses, count, rng))
    return tuple(surveys)


def _earlier_visit(world: World, dock: Dock) -> tuple[int, FloatArray] | None:
    """A vehicle and its true pose at `dock` on a lap before the run, with that day's error."""
    for index, vehicle in enumerate(world.vehicles):
        for stop, pose in world.visits(vehicle.name, lap=-100) if vehicle.antenna else ():
            if math.dist(stop, dock.position) <= dock.radius:
                return index, pose
    return None


def _survey(
    world: World,
    thing: Receiver | Dock,
    receiver: int,
    poses: FloatArray,
    count: int,
    rng: np.random.Generator,
) -> Survey:
    """The readings are of the whole band, as a radio's are, and the fit is of one frequency."""
    if (link := surveyed_link(world.site, thing)) is None:
        link = int(world.link_powers(np.array([BEFORE_THE_RUN]), poses, None)[0, receiver].argmax())
    aims = HeadBaselines(world).towards(receiver, poses) if len(world.channel.heads) else None
    world = world.links[link]
    direct, reflected = (part[0] for part in world.tables(receiver, poses, BEFORE_THE_RUN, aims))
    _, zones, slots = reflected.shape
    placements = rng.integers(slots, size=(count, zones))
    powers = [
        np.abs(one + table[np.arange(zones), placements].sum(axis=1)) ** 2
        for one, table in zip(direct, reflected, strict=True)
    ]
    power_dbm = measured_dbm(world.site, np.mean(powers, axis=0), rng)
    heard = ~np.isnan(power_dbm)
    try:
        fit = fit_channel(placements[heard], slot_count=slots, power_dbm=power_dbm[heard])
    except InputError as error:
        if heard.all():
            raise
        raise InputError(
            f"{world.receivers[receiver]} cannot be surveyed: it hears only {heard.sum()} of "
            f"{count} soundings above world.readings.sensitivity_dbm"
        ) from error
    scale = 10 ** (-world.site.radio.tx_power_dbm / 20)
    dock = thing if isinstance(thing, Dock) else None
    return Survey(thing.name, dock, complex(fit.direct) * scale, fit.reflected * scale, None, link)
