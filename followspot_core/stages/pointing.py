"""Checking a head with a laser pointer: the aim for a spot on the floor, and what a miss means."""

import math

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.errors import InputError
from followspot_core.kinematics import HEAD_JOINTS
from followspot_core.site import Site
from followspot_core.site.head import Head, nearest_aims
from followspot_core.site.schema import Point2
from followspot_core.site.stages import Stage
from followspot_core.stages.advice import keys_to_add

_AS_PRINTED = math.radians(0.05)  # a limit may be typed as the message rounds it
_LEAST_TILT = math.radians(15)  # nearer to straight down, a miss says too little of the pan
_MOST_MISS = math.radians(20)


def within_range(site: Site, zone: int, aim: Point2) -> Point2:
    head, held = _head(site, zone), []
    for name, angle, (low, high) in zip(HEAD_JOINTS, aim, (head.pan, head.tilt), strict=True):
        if not low - _AS_PRINTED <= angle <= high + _AS_PRINTED:
            ends = f"{math.degrees(low):.1f} to {math.degrees(high):.1f}"
            raise InputError(f"zone {zone} has a {name} of {ends}°, not {math.degrees(angle):g}°")
        held.append(min(max(angle, low), high))
    return held[0], held[1]


def aim_at(site: Site, zone: int, spot: Point2) -> Point2:
    """The aim at which the panel, in slot 0, faces `spot`."""
    head = _head(site, zone)
    normal, (low, high) = _towards(site, zone, spot), np.transpose([head.pan, head.tilt])
    aim, missed = nearest_aims(normal, low, high, site.ceiling.rest_aims[zone])
    if missed > _AS_PRINTED:
        degrees = math.degrees(missed)
        raise InputError(f"that spot is {degrees:.1f}° outside the range of zone {zone}'s head")
    return float(aim[0]), float(aim[1])


def aim_seen(site: Site, zone: int, seen: Point2, asked: Point2) -> Point2:
    """The true aim of a panel whose dot is at `seen`, by the angles nearest to those `asked`."""
    near = np.array(asked)
    aim, _ = nearest_aims(_towards(site, zone, seen), near - math.pi, near + math.pi, near)
    return float(aim[0]), float(aim[1])


def corrected_zeros(stage: Stage, asked: Point2, true: Point2) -> str:
    """The override for the site file that would have made the aim `asked` true, or why none can."""
    if stage.missing:
        raise InputError(f"zone {stage.zone} cannot have pointed yet; {keys_to_add(stage)}")
    if abs(asked[1]) < _LEAST_TILT:
        raise InputError("that spot is too nearly under the head to show its pan; go further out")
    keys, doubts = [f"zone: {stage.zone}"], []
    for joint, wanted, found in zip(stage.joints, asked, true, strict=True):
        zero = joint.zero + joint.coordinate(wanted) - joint.coordinate(found)
        keys.append(f"{joint.name}: {{zero: {zero:.2f}}}")
        if abs(found - wanted) > _MOST_MISS:
            doubts.append(f"# So large a miss may come from `{joint.name}.direction` or its scale.")
    return "\n".join([f"- {{{', '.join(keys)}}}", *doubts])


def _head(site: Site, zone: int) -> Head:
    if zone >= site.ceiling.zone_count or (head := site.ceiling.heads[zone]) is None:
        raise InputError(f"the site has no head in zone {zone}")
    return head


def _towards(site: Site, zone: int, spot: Point2) -> FloatArray:
    if not all(abs(value) < 1e9 for value in spot):
        raise InputError("give the spot's x and y in metres, in the site's frame")
    line = np.array([*spot, 0.0]) - site.ceiling.slot_positions[zone, 0]
    unit: FloatArray = line / np.linalg.norm(line)
    return unit
