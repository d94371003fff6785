"""What the stages can do: their joints, the panels' poses, and the time and cost of a move.

A slide's joint values are its offsets (x, y) from slot 0, in metres. A head's are its aim
(pan, tilt), in radians. A panel's pose is its position, which the slide sets, and its axes, which
the head sets. The channel models take poses, and know nothing of joints.
"""

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.site import Site
from followspot_core.site.head import aim_axes, nearest_aims

SLIDE_JOINTS = "x", "y"
HEAD_JOINTS = "pan", "tilt"

_LONGEST_BRAKING = 0.35  # seconds, of the half second in which a streamed head must be able to rest

Floats = float | FloatArray


class Slides:
    """Every zone's slide. `slots` (L, 2) are the offsets of the slots, alike for all zones."""

    def __init__(self, site: Site) -> None:
        self._ceiling = ceiling = site.ceiling
        self.slots = ceiling.slot_offsets
        self.reach = float(np.hypot(*ceiling.span))  # the longest move, in metres
        self.is_short = self.reach < min(site.panel_size) / 4  # it hardly shifts the panel's beam
        self._speed = np.array([stage.speed for stage in site.zone_stages])
        self._acceleration = np.array([stage.acceleration for stage in site.zone_stages])

    def positions(self, offsets: FloatArray) -> FloatArray:
        """(..., M, N, 3) panel centres in the site frame, for `offsets` (..., M, N, 2)."""
        positions = np.empty((*offsets.shape[:-1], 3))
        positions[:] = self._ceiling.slot_positions[:, :1]
        positions[..., :2] += offsets
        return positions

    def offsets(self, positions: FloatArray) -> FloatArray:
        """The reverse of `positions`."""
        return positions[..., :2] - self._ceiling.slot_positions[:, :1, :2]

    def nearest_slots(self, offsets: FloatArray) -> Array:
        """(...) for `offsets` (..., 2)."""
        counts, spacing = np.array(self._ceiling.slots), np.maximum(self._ceiling.spacing, 1e-9)
        cells = np.clip(np.rint(offsets / spacing), 0, counts - 1).astype(np.int64)
        slots: Array = cells[..., 0] + cells[..., 1] * counts[0]
        return slots

    def between_slots(self, positions: FloatArray) -> Array:
        """(M, L, N) bilinear weights of each zone's L slots, for its panel at (M, N, 3)."""
        ceiling = self._ceiling
        offsets = np.clip(self.offsets(positions), 0, ceiling.span)
        away = np.abs(offsets[:, None] - self.slots[:, None])
        weights: Array = np.maximum(1 - away / np.maximum(ceiling.spacing, 1e-9), 0).prod(axis=-1)
        return weights.astype(np.float32)

    @staticmethod
    def travel(steps: FloatArray) -> FloatArray:
        """(...) metres that changes of offset `steps` (..., 2) cost: all axes move together."""
        metres: FloatArray = np.hypot(steps[..., 0], steps[..., 1])
        return metres

    def seconds(self, travel: Floats) -> FloatArray:
        """(..., M) for each zone to make a move of `travel` (..., M or 1) metres."""
        return travel_time(travel, self._speed, self._acceleration)

    def moves(self) -> tuple[FloatArray, FloatArray]:
        """(M, L, L) the travel and the seconds of each zone's moves from slot to slot."""
        travel = self.travel(self.slots[:, None] - self.slots)
        seconds = np.moveaxis(self.seconds(travel[..., None]), -1, 0)
        return np.broadcast_to(travel, seconds.shape), seconds

    @property
    def grid(self) -> FloatArray:
        """(1, M, L, 2) a new array of the offsets of every zone's slots."""
        return self.slots[None, None].repeat(self._ceiling.zone_count, axis=1)

    def share_done(self, elapsed: FloatArray, travel: FloatArray) -> FloatArray:
        """How much of moves of `travel` (M, N) is done after `elapsed` (..., M, N or 1) seconds."""
        limits = self._speed[:, None], self._acceleration[:, None]
        share: FloatArray = distance_covered(elapsed, travel, *limits) / np.maximum(travel, 1e-12)
        return share


class Heads:
    """The H `zones` that have a head, with each one's `low`, `high` and `rest` aims (H, 2).

    `speed` and `acceleration` (H, 1) hold for either joint. The speed is the one that the driver
    can keep up.
    """

    def __init__(self, site: Site) -> None:
        self._fixed = site.ceiling.axes
        heads = {zone: head for zone, head in enumerate(site.ceiling.heads) if head}
        self.zones = np.array(list(heads), np.int64)
        rows = [(*h.pan, *h.tilt, h.speed, h.acceleration) for h in heads.values()]
        table = np.array(rows, float).reshape(-1, 6)
        self.low, self.high = table[:, [0, 2]], table[:, [1, 3]]
        self.acceleration = table[:, [5]]
        self.speed = np.minimum(table[:, [4]], _LONGEST_BRAKING * self.acceleration)
        self.rest = site.ceiling.rest_aims[self.zones]
        # As drawn this is no turn at all. As built, each panel sits a little askew on its head.
        self._askew = self._fixed[self.zones] @ aim_axes(self.rest).swapaxes(1, 2)
        self.offsets = self._askew[:, 2, :2]  # (H, 2) by which each normal leans to the two edges

    def __len__(self) -> int:
        return len(self.zones)

    def axes(self, aims: FloatArray) -> FloatArray:
        """(..., M, 3, 3) of every panel, fixed ones too, with the heads at `aims` (..., H, 2)."""
        axes = np.empty((*aims.shape[:-2], *self._fixed.shape))
        axes[:] = self._fixed
        axes[..., self.zones, :, :] = self._askew @ aim_axes(aims)
        return axes

    def joined(self, offsets: FloatArray, aims: FloatArray | None) -> FloatArray:
        """All joints (..., M, J): `offsets` (..., M, 2), and if there are heads their `aims`."""
        if aims is None:
            return offsets
        joints = np.zeros((*offsets.shape[:-1], 4))
        joints[..., :2], joints[..., self.zones, 2:] = offsets, aims
        return joints

    def parted(self, joints: FloatArray) -> tuple[FloatArray, FloatArray | None]:
        """The reverse of `joined`. Offsets alone have no aims."""
        return joints[..., :2], joints[..., self.zones, 2:] if joints.shape[-1] > 2 else None

    def facing(self, normals: FloatArray, near: FloatArray | None = None) -> FloatArray:
        """(..., H, 2) the aims in range that come closest to `normals` (..., H, 3)."""
        return nearest_aims(normals, self.low, self.high, self.rest if near is None else near)[0]

    def out_of_range(self, normals: FloatArray) -> FloatArray:
        """(..., H) radians by which those aims miss."""
        return nearest_aims(normals, self.low, self.high, self.rest)[1]


def mirroring(centres: FloatArray, source: FloatArray, points: FloatArray) -> FloatArray:
    """(..., 3) unit normals by which panels at `centres` mirror `source` onto `points`."""
    return _unit(_unit(source - centres) + _unit(points - centres))


def _unit(vectors: FloatArray) -> FloatArray:
    unit: FloatArray = vectors / (np.sqrt((vectors**2).sum(axis=-1, keepdims=True)) + 1e-12)
    return unit


def travel_time(distance: Floats, speed: Floats, acceleration: Floats) -> FloatArray:
    """Seconds for a rest-to-rest move of `distance`, with a trapezoidal speed profile."""
    peak = _peak_speed(distance, speed, acceleration)
    seconds: FloatArray = np.divide(distance, peak) + peak / acceleration
    return seconds


def distance_covered(
    elapsed: Floats, distance: Floats, speed: Floats, acceleration: Floats
) -> FloatArray:
    """How far such a move has got after `elapsed` seconds."""
    peak = _peak_speed(distance, speed, acceleration)
    ramp, braking_starts = peak / acceleration, np.divide(distance, peak)
    t = np.minimum(np.maximum(elapsed, 0.0), braking_starts + ramp)
    rising, braking = np.minimum(t, ramp), np.maximum(t - braking_starts, 0.0)
    covered: FloatArray = (rising**2 - braking**2) * acceleration / 2 + peak * (t - rising)
    return covered


def _peak_speed(distance: Floats, speed: Floats, acceleration: Floats) -> FloatArray:
    # Short moves never reach `speed`; the tiny term spares a move of zero a division by zero.
    peak: FloatArray = np.minimum(speed, np.sqrt(np.multiply(distance, acceleration) + 1e-200))
    return peak
