"""The near future as weighted samples: who will be where, when, and for how long."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.planning.belief.estimate import ChannelEstimate
from followspot_core.planning.traffic import antenna_points
from followspot_core.site.schema import Point3
from followspot_core.tracking.track import Prediction

_LOOKAHEAD = 1.7  # the stretch ahead of a driving one, in longest moves
_LEAST_LOOKAHEAD = 1.5
_MOST_ON_THE_WAY = 48  # samples; a stop, which matters more, may have more
_UNPLANNED_DRIFT = 0.05  # metres of doubt per metre driven without a route
_DOCKING_ERROR = 0.02  # a dock holds a vehicle this well, whatever its localisation says
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class ReceiverState:
    """A receiver to plan for.

    `point` is its antenna now, None if unknown. A located vehicle also has a `prediction` and an
    `antenna` in its own frame. `estimate` is for where it stands, or for its next stop.
    `link` is the access point that it is served from, by its index in the site.

    Under heads, `attention` (M,) is the share of each zone's amplitude that is aimed its way, and
    `aimed` the time since which the heads that matter to it have been still.
    """

    name: str
    required_snr_db: float | None
    point: Point3 | None
    estimate: ChannelEstimate | None = None
    prediction: Prediction | None = None
    antenna: Point3 = (0.0, 0.0, 0.0)
    link: int = 0
    attention: FloatArray | None = None
    aimed: float = -math.inf

    def points(self, ahead: FloatArray) -> FloatArray:
        """(K, 3) where its antenna will be, `ahead` (K,) seconds from now."""
        if self.prediction is None:
            return np.tile(np.array(self.point or (0, 0, 0), float), (len(ahead), 1))
        return antenna_points(self.prediction.poses(ahead), self.antenna)

    @property
    def arrival(self) -> float:
        return self.prediction.arrival if self.prediction else 0.0

    @property
    def measured(self) -> bool:
        return self.estimate is not None and self.estimate.source == "measured"


@dataclass(frozen=True, eq=False)
class Horizon:
    """S samples. Sample s is receiver `served[owners[s]]` at `points[s]`, `ahead[s]` seconds from
    now, and stands for `weights[s]` seconds. Each estimate covers one slice of the samples."""

    served: Sequence[ReceiverState]
    owners: IntArray
    ahead: FloatArray
    points: FloatArray
    weights: FloatArray
    estimates: Sequence[tuple[slice, ChannelEstimate]]

    def of_link(self, link: int) -> tuple[IntArray, "Horizon"]:
        """The samples of the receivers on one access point, and the horizon of those alone."""
        mine = np.array([receiver.link == link for receiver in self.served])
        rows = np.flatnonzero(mine[self.owners])
        estimates = [
            (slice(*np.searchsorted(rows, (part.start, part.stop)).tolist()), estimate)
            for part, estimate in self.estimates
            if mine[self.owners[part.start]]
        ]
        served = [receiver for receiver in self.served if receiver.link == link]
        owners = mine.cumsum()[self.owners[rows]] - 1
        return rows, Horizon(
            served, owners, self.ahead[rows], self.points[rows], self.weights[rows], estimates
        )


@dataclass(frozen=True)
class Timing:
    """Seconds: `move` is the longest single move, `lead` how long before a stop to prepare for
    it, and `stay` how long a placement is expected to serve a standing receiver."""

    move: float
    lead: float
    stay: float

    @property
    def lookahead(self) -> float:
        return max(_LOOKAHEAD * self.move, _LEAST_LOOKAHEAD)


_Part = tuple[
    FloatArray, FloatArray, FloatArray, ChannelEstimate | None
]  # ahead, points, weights, estimate


def look_ahead(
    served: Sequence[ReceiverState], timing: Timing, count: int, moving: bool
) -> Horizon:
    """Up to `count` samples of each receiver. `moving` says whether any vehicle drives."""
    grid = _spread(timing.lookahead, min(count, _MOST_ON_THE_WAY))
    parts = []
    for receiver in served:
        if receiver.arrival:
            parts.append(_driving(receiver, timing, grid, count))
        elif moving:
            parts.append([_standing_in_traffic(receiver, timing, grid)])
        else:
            parts.append([_at_stop(receiver, timing, np.full(count, 2 * timing.lead))])
    return _join(served, parts)


def at_times(served: Sequence[ReceiverState], ahead: FloatArray) -> Horizon:
    """Each receiver where it is now, at each of the times `ahead` (K,)."""
    parts: list[list[_Part]] = []
    for receiver in served:
        estimate = None if receiver.arrival else receiver.estimate
        point = (estimate and estimate.point) or receiver.point or (0.0, 0.0, 0.0)
        parts.append(
            [
                (
                    ahead,
                    np.tile(np.array(point, float), (len(ahead), 1)),
                    np.ones(len(ahead)),
                    estimate,
                )
            ]
        )
    return _join(served, parts)


def along_the_way(served: Sequence[ReceiverState], ahead: FloatArray) -> Horizon:
    """Each receiver where it will be, at each of the times `ahead` (K,)."""
    horizon = at_times(served, ahead)
    for index, receiver in enumerate(served):
        if receiver.arrival:
            horizon.points[horizon.owners == index] = _expected(receiver, ahead)[0]
    return horizon


def _spread(seconds: float, count: int) -> FloatArray:
    times: FloatArray = (np.arange(count, dtype=np.float64) + 0.5) * (seconds / count)
    return times


def _driving(receiver: ReceiverState, timing: Timing, grid: FloatArray, count: int) -> list[_Part]:
    step = timing.lookahead / len(grid)
    if receiver.arrival > timing.lead:
        # The stop will get its own placement, so this one need last only until that is begun.
        ahead = grid[grid < max(receiver.arrival - timing.lead, step)]
        return [_on_the_way(receiver, ahead, step)]
    ahead = grid[grid < receiver.arrival][::2]
    there = max(receiver.arrival, timing.move) + np.resize(grid, count)
    return [_on_the_way(receiver, ahead, 2 * step), _at_stop(receiver, timing, there)]


def _on_the_way(receiver: ReceiverState, ahead: FloatArray, step: float) -> _Part:
    points, sigma = _expected(receiver, ahead)
    doubt = np.full(len(ahead), sigma)
    if receiver.prediction and receiver.prediction.course is None:
        doubt += _UNPLANNED_DRIFT * math.hypot(*receiver.prediction.velocity) * ahead
    return ahead, points + doubt[:, None] * scatter(len(ahead)), np.full(len(ahead), step), None


def _at_stop(receiver: ReceiverState, timing: Timing, ahead: FloatArray) -> _Part:
    points, sigma = _expected(receiver, ahead)
    estimate = receiver.estimate
    if estimate is not None:
        points[:] = estimate.point or points
        # Other estimates already allow for where the antenna may be.
        sigma = min(sigma, _DOCKING_ERROR) if estimate.source == "surveyed" else 0.0
    if sigma == 0 and not np.ptp(ahead):
        ahead, points = ahead[:1], points[:1]
    weights = np.full(len(ahead), timing.stay / len(ahead))
    return ahead, points + sigma * scatter(len(ahead)), weights, estimate


def _standing_in_traffic(receiver: ReceiverState, timing: Timing, grid: FloatArray) -> _Part:
    ahead, points, _, estimate = _at_stop(receiver, timing, grid)
    # What happens while panels move happens once; what holds after they land goes on.
    landed = ahead >= min(timing.move, ahead[-1])
    rest = max(timing.stay - timing.lookahead, 0.0)
    return ahead, points, timing.lookahead / len(ahead) + rest * landed / landed.sum(), estimate


def _expected(receiver: ReceiverState, ahead: FloatArray) -> tuple[FloatArray, float]:
    return receiver.points(ahead), receiver.prediction.sigma if receiver.prediction else 0.0


def scatter(count: int) -> FloatArray:
    """(count, 3) level offsets that cover a unit normal distribution evenly, in mixed order."""
    if count < 3:
        return np.zeros((count, 3))
    index = np.arange(count)
    rank = np.argsort(np.argsort(index * 2**0.5 % 1))
    radius, angle = np.sqrt(-2 * np.log(1 - (rank + 0.5) / count)), math.tau * _GOLDEN * rank
    offsets = np.stack([radius * np.cos(angle), radius * np.sin(angle), 0 * radius], axis=1)
    centred: FloatArray = offsets - offsets.mean(axis=0)
    return centred


def _join(served: Sequence[ReceiverState], parts: Sequence[Sequence[_Part]]) -> Horizon:
    flat = [(owner, *part) for owner, own in enumerate(parts) for part in own]
    owners, ahead, points, weights, estimates = zip(*flat, strict=True)
    sizes = [len(times) for times in ahead]
    ends = np.cumsum(sizes).tolist()
    covered = [
        (slice(end - size, end), estimate)
        for end, size, estimate in zip(ends, sizes, estimates, strict=True)
        if estimate is not None
    ]
    joined = [np.concatenate(column) for column in (ahead, points, weights)]
    return Horizon(served, np.repeat(owners, sizes), joined[0], joined[1], joined[2], covered)
