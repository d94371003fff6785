"""How a radio's level wanders while its channel holds still, and so how long to listen to it.

The noise is taken to be autoregressive. On top of it the level may jump between two states, as
when the transmit power flips or the radio changes antenna.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.learning.backoff import Backoff
from followspot_core.learning.evidence import CLEAN_NOISE_DB

WILD_DB = 20.0  # a reading so far from its neighbours is no measurement
_KEPT = 400  # readings
_FAR = 3, 4, 6, 9  # lags, in readings, at which little correlation is left
_ASSUMED_CLEAN, _ASSUMED_WHITE = 2, 8  # pairs of readings that these first guesses count for
_MOST_CORRELATION = 0.9
_SIDE = 3  # readings on either side of a jump
_LEAST_JUMP_DB = 2.5
_JUMP = 4.0  # standard deviations
_RAREST_JUMPS = 10.0  # seconds apart; rarer ones are changes of the channel
_TRIAL_WORTH = 2.0  # seconds that a trial's move takes, per dB squared that no listening removes
LONGEST_LISTEN = 6.0


@dataclass(frozen=True)
class Reading:
    """A fresh measurement, and the `time` that it describes."""

    time: float
    power_dbm: float
    rate_mbps: float | None = None


class Noise:
    """`db` is one reading's standard deviation, and `correlation` that of two in a row.

    The level jumps by about `jump_db` every `jump_period` seconds, or else `jump_db` is 0. All are
    a clean radio's until `pairs` is above 0. `studied` is the seconds of stretches that were long
    enough to show a jump.
    """

    def __init__(self) -> None:
        self.db, self.correlation = CLEAN_NOISE_DB, 0.0
        self.jump_db, self.jump_period = 0.0, math.inf
        self.pairs, self.studied = 0, 0.0
        self.backoff = Backoff()
        self._step_db = CLEAN_NOISE_DB  # what is new in each reading
        self._stretches: deque[list[Reading]] = deque()

    def study(self, readings: Sequence[Reading], continued: bool) -> None:
        """Readings of one unchanged channel: the same as last time, if `continued`."""
        readings, stretches = _tame(readings), self._stretches
        if continued and stretches:
            stretches[-1] = [*stretches[-1], *readings][-_KEPT:]
        else:
            stretches.append(readings)
        while sum(map(len, stretches)) > _KEPT:
            stretches.popleft()
        raw = np.array([reading.power_dbm for reading in readings])
        self.backoff.study([reading.rate_mbps for reading in readings], raw, self.db)
        levels = [self.levels(stretch) for stretch in stretches]
        self._step_db = math.sqrt(_semivariance(levels, (1,), CLEAN_NOISE_DB**2, _ASSUMED_CLEAN)[0])
        jumps = [self._jumps(stretch) for stretch in levels]
        pieces = [
            piece
            for stretch, found in zip(levels, jumps, strict=True)
            for piece in (np.split(stretch, list(found)) if found else [stretch])
        ]
        near, self.pairs = _semivariance(pieces, (1,), CLEAN_NOISE_DB**2, _ASSUMED_CLEAN)
        far = max(_semivariance(pieces, _FAR, near, _ASSUMED_WHITE)[0], near)
        self.db, self.correlation = math.sqrt(far), min(1 - near / far, _MOST_CORRELATION)
        seconds = sum(s[-1].time - s[0].time for s in stretches if len(s) >= 2 * _SIDE)
        sizes = [abs(after - before) for found in jumps for before, after in found.values()]
        jumpy = seconds < _RAREST_JUMPS * len(sizes)
        self.jump_db = float(np.median(sizes)) if jumpy else 0.0
        self.jump_period = seconds / len(sizes) if jumpy else math.inf
        self.studied = max(self.studied, seconds)

    def levels(self, readings: Sequence[Reading]) -> FloatArray:
        """In dBm, as if all had been sent at full power."""
        if not self.backoff.steps:
            return np.array([reading.power_dbm for reading in readings], float)
        return np.array([r.power_dbm + self.backoff.db(r.rate_mbps) for r in readings], float)

    def variance(self, count: int) -> float:
        """dB squared, of the mean of so many readings in a row."""
        lags = np.arange(1, count)
        kinship = 2 * float((1 - lags / count) @ self.correlation**lags)
        return self.db**2 * (1 + kinship) / count

    def listen_for(self, refresh: float) -> float:
        """Seconds of fresh readings that teach most for the time that a trial takes.

        Listening for t leaves a variance of a / t. With a move's time and the model's own error
        to weigh against that, the best t is in proportion to the root of a.
        """
        density = self.db**2 * refresh * (1 + self.correlation) / (1 - self.correlation)
        return min(math.sqrt(_TRIAL_WORTH * density), LONGEST_LISTEN)

    def has_jump(self, readings: Sequence[Reading]) -> bool:
        return bool(self._jumps(self.levels(_tame(readings))))

    def is_ragged(self, readings: Sequence[Reading]) -> bool:
        """Whether they spread further than the noise explains."""
        return bool(np.ptp(self.levels(_tame(readings))) > self._least_jump)

    def level(self, readings: Sequence[Reading]) -> tuple[float, float]:
        """The dBm that they stand for, and its variance. Of two states it is the midpoint."""
        levels = self.levels(_tame(readings))
        if self.jump_db and (found := self._jumps(levels)):
            upper = levels > np.mean(list(found.values()))
            if upper.any() and not upper.all():
                both = levels[upper], levels[~upper]
                middle = float(both[0].mean() + both[1].mean()) / 2
                return middle, sum(self.variance(len(state)) for state in both) / 4
        middle, reach = float(np.median(levels)), 1.5 * max(self.db, CLEAN_NOISE_DB)
        if len(levels) > _SIDE:
            middle += float(np.clip(levels - middle, -reach, reach).mean())
        return middle, self.variance(len(levels)) + (self.jump_db / 2) ** 2

    @property
    def _least_jump(self) -> float:
        return max(_LEAST_JUMP_DB, _JUMP * self._step_db)

    def _jumps(self, levels: FloatArray) -> dict[int, tuple[float, float]]:
        """The index of the first reading after each jump, and the levels on its two sides."""
        if len(levels) < 2 * _SIDE:
            return {}
        sides = np.sort(np.lib.stride_tricks.sliding_window_view(levels, _SIDE), axis=1)
        medians, means = sides[:, _SIDE // 2], sides.mean(axis=1)
        sizes = np.abs(means[_SIDE:] - means[:-_SIDE])
        sizes *= np.abs(medians[_SIDE:] - medians[:-_SIDE]) > self._least_jump
        sizes *= np.abs(np.diff(levels))[_SIDE - 1 : 1 - _SIDE] > self._least_jump  # and at once
        found = {}
        while sizes[at := int(sizes.argmax())]:
            found[at + _SIDE] = float(medians[at]), float(medians[at + _SIDE])
            sizes[max(at - _SIDE + 1, 0) : at + _SIDE] = 0
        return dict(sorted(found.items()))


def _tame(readings: Sequence[Reading]) -> list[Reading]:
    middle = sorted(reading.power_dbm for reading in readings)[len(readings) // 2]
    return [reading for reading in readings if abs(reading.power_dbm - middle) < WILD_DB]


def _semivariance(
    stretches: Sequence[FloatArray], lags: Sequence[int], guess: float, assumed: int
) -> tuple[float, int]:
    """Half the mean square difference of readings `lags` apart, and how many pairs there are.

    The `guess` counts for so many `assumed` pairs.
    """
    joined = np.concatenate([part for s in stretches for part in (s, [np.nan] * max(lags))])
    steps = np.abs(np.concatenate([joined[lag:] - joined[:-lag] for lag in lags]))
    steps = np.sort(steps[~np.isnan(steps)])
    if len(steps):  # so that an outlier or a jump counts as no more than a large step
        steps = np.minimum(steps, max(2 * steps[int(0.8 * (len(steps) - 1))], 1.5))
    return (float(steps @ steps) / 2 + assumed * guess) / (len(steps) + assumed), len(steps)
