"""The power gains that places get in one installation, on each of two visits."""

import numpy as np

from followspot_core.arrays import Array, FloatArray, IntArray
from followspot_core.design.layout.sharing import allot
from followspot_core.design.service_points import needs_db
from followspot_core.design.verdict.installation import Installation
from followspot_core.kinematics import Heads, mirroring
from followspot_core.placement.objective import Objective, mean_power

SILENT = 1e-20  # no ray comes into a closed box
TRACKING_ERROR = 0.1  # metres along x and y, between a vehicle that drives and where heads aim


def with_no_panels(hall: Installation) -> FloatArray:
    """(2, U)."""
    every, panels = np.arange(len(hall.places)), hall.built.ceiling.centres[:, None]
    return np.array([_power(hall.gains(points, every, panels)[0]) for points in hall.visits])


def with_fixed_panels(hall: Installation) -> FloatArray:
    """(2, 4, U) as in a `Rating`. At a stop the first visit tunes, so the second counts twice."""
    slots = hall.built.ceiling.slot_positions
    standing, passing = hall.of_kind("machine", "stop"), hall.of_kind("passing")
    powers, fixed = np.empty((2, 4, len(hall.places))), _any_slots(hall)
    if len(standing):
        needs, machines = needs_db(hall.site, hall.places)[standing], hall.of_kind("machine")
        before, (direct, reflected) = (hall.gains(at, standing, slots) for at in hall.visits)
        fixed = _best_slots(*before, needs)
        bolted, alone = mean_power(direct, reflected, fixed), _alone(direct, reflected, fixed)
        service = alone.copy()
        if len(machines) == len(standing) > 1:
            service = bolted
        elif len(machines) > 1:  # they come first among the places
            shared = _best_slots(direct[machines], reflected[machines], needs[machines], fixed)
            service[machines] = mean_power(direct, reflected, shared)[machines]
        powers[..., standing] = _power(direct), alone, service, bolted
    if len(passing):
        panels = slots[np.arange(len(slots)), fixed, None]
        for row, points in zip(powers, hall.visits, strict=True):
            direct, reflected = hall.gains(points, passing, panels)
            row[:, passing] = _power(direct + reflected.sum(axis=(2, 3)))
            row[0, passing] = _power(direct)
    return powers


def with_heads(hall: Installation, vehicles: int) -> FloatArray:
    """(2, 3, U) as in a `Rating`. Heads aim by the drawing, at where a vehicle is thought to be."""
    site, heads, passing = hall.site, Heads(hall.site), hall.of_kind("passing")
    sources = np.array([each.position for each in site.radio.listed])[hall.links, None]
    rows = []
    for points in hall.visits:
        believed, slots = points.copy(), _any_slots(hall)
        believed[passing, :2] += TRACKING_ERROR * hall.rng.normal(size=(len(passing), 2))
        aims = heads.facing(
            mirroring(site.ceiling.centres[heads.zones], sources, believed[:, None])
        )
        bare, alone, added = _aimed(hall, points, aims, slots)
        worth = added[:, heads.zones].T / (bare + SILENT)
        shared = aims[allot(worth, hall.places, vehicles, hall.rng), np.arange(len(heads))]
        service = alone if np.array_equal(shared, aims) else _aimed(hall, points, shared, slots)[1]
        rows.append([bare, alone, service])
    return np.array(rows)


def _aimed(
    hall: Installation, points: FloatArray, aims: FloatArray, passed_under: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Under `aims` (U, H, 2): each place's power without panels, with them, and (U, M) of each."""
    slots, axes = hall.built.ceiling.slot_positions, Heads(hall.built).axes(aims)
    panels = slots[np.arange(len(slots)), passed_under, None]
    direct, reflected = hall.gains(points, np.arange(len(points)), panels, axes)
    powers = _power(direct + reflected.sum(axis=(2, 3)))
    if len(standing := hall.of_kind("machine", "stop")):
        powers[standing] = _alone(*hall.gains(points, standing, slots, axes))
    return _power(direct), powers, _power(reflected[..., 0])


def _any_slots(hall: Installation) -> IntArray:
    return hall.rng.integers(hall.site.ceiling.slot_count, size=hall.site.ceiling.zone_count)


def _power(gains: Array) -> FloatArray:
    """The mean over the tones, which are the second axis."""
    power: FloatArray = (np.abs(gains) ** 2).mean(axis=1)
    return power


def _alone(direct: Array, reflected: Array, start: IntArray | None = None) -> FloatArray:
    """(U,) with the best slots for each place in turn."""
    each = zip(direct[:, None], reflected[:, None], strict=True)
    return np.concatenate([mean_power(*one, _best_slots(*one, np.zeros(1), start)) for one in each])


def _best_slots(
    direct: Array, reflected: Array, needs: FloatArray, start: IntArray | None = None
) -> IntArray:
    """The planner's own search, with the worst margin first where places share the slots."""
    count, zones = len(direct), reflected.shape[2]
    free, weights, nothing = np.zeros(reflected.shape[2:]), np.ones(count), np.zeros(count)
    slots = np.zeros(zones, np.int64) if start is None else start
    slots = Objective(direct, reflected, nothing, weights, nothing).best(slots, free)
    if count == 1:
        return slots
    # Requirements just above the middle margin make the search serve those below it.
    needed = 10 ** (needs / 10)
    needed *= np.median(mean_power(direct, reflected, slots) / needed) + SILENT
    return Objective(direct, reflected, nothing, weights, needed).best(slots, free)
