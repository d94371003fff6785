"""What the planner asks of the heads: aims over time, joined by straight lines."""

import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.errors import InputError
from followspot_core.kinematics import HEAD_JOINTS
from followspot_core.site import Ceiling
from followspot_core.site.schema import Point2

_ROUNDING = 1e-6  # radians, of angles that were single floats
_SPEED_SLACK = 1.001
_STALE_AFTER = 0.5  # seconds since its last point
_FURTHEST_START = 5.0  # seconds


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`aims` (K, H, 2) holds the pan and tilt of H `zones`, at `times` (K,) seconds from the start.

    Before the first time a head is wanted at its first aim, and after the last at its last.
    """

    zones: tuple[int, ...]
    times: FloatArray
    aims: FloatArray


@dataclass(frozen=True)
class HeadPath:
    """One head's part of a trajectory. `times` and `heard` are on the stages' clock."""

    times: Sequence[float]
    aims: Sequence[Sequence[float]]
    heard: float

    def at(self, moment: float) -> Point2:
        after = bisect.bisect(self.times, moment)
        first, last = max(after - 1, 0), min(after, len(self.times) - 1)
        span = self.times[last] - self.times[first]
        share = (moment - self.times[first]) / span if span else 0.0
        (pan, tilt), (next_pan, next_tilt) = self.aims[first], self.aims[last]
        return pan + (next_pan - pan) * share, tilt + (next_tilt - tilt) * share

    def ahead(self, moment: float) -> list[Sequence[float]]:
        """The aim at `moment`, and every later one."""
        return [self.at(moment), *self.aims[bisect.bisect(self.times, moment) :]]


def head_paths(
    ceiling: Ceiling,
    trajectory: Trajectory,
    delay: float,
    now: float,
    present: Mapping[int, Point2],
) -> dict[int, HeadPath]:
    """The path of each head, for a trajectory that starts `delay` seconds after `now`.

    If its first point comes later than that, it is reached from the `present` aim, where known.
    Raises InputError unless every head could follow all of it.
    """
    zones, times, aims = trajectory.zones, trajectory.times, trajectory.aims
    if not zones:
        return {}
    if times[0] < 0 or (np.diff(times) <= 0).any():
        raise InputError("its times must rise, from 0 or later")
    if delay > _FURTHEST_START or delay + times[-1] < -_STALE_AFTER:
        when = f"starts in {delay:.1f} s" if delay > 0 else f"ended {-delay - times[-1]:.1f} s ago"
        raise InputError(f"it {when}; check that the hosts' clocks agree")
    limits = _limits(ceiling, zones)
    inside = (aims >= limits[..., 0] - _ROUNDING) & (aims <= limits[..., 1] + _ROUNDING)
    for point, head, joint in np.argwhere(~inside)[:1]:
        low, high = limits[head, joint, :2]
        name, angle = f"zone_{zones[head]}_{HEAD_JOINTS[joint]}", aims[point, head, joint]
        raise InputError(f"{name} is {angle:g} at point {point}; its range is {low:g} to {high:g}")
    if times[0] > 0 and delay + times[0] > 0:
        first = [present.get(zone, aim) for zone, aim in zip(zones, aims[0], strict=True)]
        times, aims = np.append(0.0, times), np.concatenate([[first], aims])
    turns, spans = np.abs(np.diff(aims, axis=0)), np.diff(times)[:, None, None]
    too_fast = turns > limits[..., 2] * spans * _SPEED_SLACK + _ROUNDING
    for point, head, joint in np.argwhere(too_fast)[:1]:
        raise InputError(
            f"zone_{zones[head]}_{HEAD_JOINTS[joint]} would turn at "
            f"{(turns / spans)[point, head, joint]:.3g} rad/s before {times[point + 1]:g} s; "
            f"its head's speed is {limits[head, joint, 2]:g}"
        )
    clock, by_head = (times + now + delay).tolist(), aims.swapaxes(0, 1).tolist()
    return {zone: HeadPath(clock, own, now) for zone, own in zip(zones, by_head, strict=True)}


def _limits(ceiling: Ceiling, zones: Sequence[int]) -> FloatArray:
    """(H, 2, 3): each joint's lowest angle, its highest, and its speed."""
    rows = []
    for zone in zones:
        if zone >= ceiling.zone_count or (head := ceiling.heads[zone]) is None:
            raise InputError(f"the site has no head in zone {zone}")
        rows.append([(*head.pan, head.speed), (*head.tilt, head.speed)])
    return np.array(rows, float)
