"""From a radio's stream of readings to observations, each under a placement that is known."""

import math
import statistics
from collections import deque
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.errors import InputError
from followspot_core.kinematics import Slides
from followspot_core.limits import MAX_LEVEL_DB
from followspot_core.radio.measured.plausibility import ReadingsCheck
from followspot_core.site import Site

_BATCH = 3  # readings, whose median shrugs off an outlier
_BATCH_TIME = 0.3  # seconds that a batch may take; a slower radio's readings count singly
_WHILE_HOLDING = 1.0  # seconds between observations of one placement
_FRESH = 3.0
_SILENT_PERIODS = 4
_LEAST_SILENCE = 1.0
_AT_A_SLOT = 1 / 20  # wavelengths


class Stillness:
    """Since when the panels have stood at `slots`, which is None while one is between slots.

    It is also None while any stage is `homing`, since that stage's offset is an old one.
    """

    def __init__(self, site: Site) -> None:
        self._site, self._slides = site, Slides(site)
        self._offsets: FloatArray = np.full(1, np.inf)
        self.slots: IntArray | None = None
        self.since = math.inf
        self.homing = False

    def update(self, offsets: FloatArray, stuck: list[int], now: float) -> None:
        """A `stuck` panel counts as at its nearest slot: it stays put, so its error is learnt."""
        tolerance = _AT_A_SLOT * self._site.radio.wavelength
        slots = self._slides.nearest_slots(offsets)
        astray = np.abs(offsets - self._slides.slots[slots]).max(axis=1)
        astray[stuck] = 0
        same = self.slots is not None and np.array_equal(slots, self.slots)
        if not same or np.abs(offsets - self._offsets).max() > tolerance / 2:
            self._offsets, self.since = offsets, now
        self.slots = slots if astray.max() <= tolerance and not self.homing else None


@dataclass(frozen=True)
class HeardLevel:
    """What a radio made of one placement. If `silent`, it was at most `power_dbm`."""

    power_dbm: float
    silent: bool = False


class Listener:
    """One receiver's readings. The latest arrived at `time`, and was `age` seconds old by then."""

    def __init__(self, sensitivity_dbm: float | None) -> None:
        self.check = ReadingsCheck()
        self.time, self.power_dbm = -math.inf, math.nan
        self.period, self.age = math.nan, 0.0
        self._faintest = math.inf if sensitivity_dbm is None else sensitivity_dbm
        self._latest: deque[float] = deque(maxlen=_BATCH)
        self._batch: list[tuple[float, float]] = []
        self._start = self._taken = -math.inf

    def hear(
        self, power_dbm: float, now: float, age: float, rate_mbps: float | None = None
    ) -> None:
        if not 0 <= age < math.inf:
            raise InputError(f"the reading's age must be 0 s or more, and finite, not {age:g}")
        if rate_mbps is not None and not 0 < rate_mbps < math.inf:
            raise InputError(f"the reading's rate must be above 0, and finite, not {rate_mbps:g}")
        self.check.observe(power_dbm)
        if abs(power_dbm) > MAX_LEVEL_DB:
            return  # `check` says why
        gap = now - self.time
        if 0 < gap < math.inf:  # a long silence says little of the rate
            self.period = (
                gap
                if math.isnan(self.period)
                else 0.8 * self.period + 0.2 * min(gap, 3 * self.period)
            )
        self.time, self.power_dbm, self.age = now, power_dbm, age
        self._latest.append(power_dbm)
        if len(self._latest) == _BATCH:  # so that no outlier says how faint a signal is heard
            self._faintest = min(self._faintest, statistics.median(self._latest))
        self._batch = [*self._batch[-9:], (now - age, power_dbm)]

    @property
    def patience(self) -> float:
        """Seconds without a reading that are a silence."""
        return max(
            _SILENT_PERIODS * (1.0 if math.isnan(self.period) else self.period), _LEAST_SILENCE
        )

    @property
    def batch_time(self) -> float:
        """Seconds from when readings begin to count until there is an observation."""
        return self.age + (self.period if self.period > _BATCH_TIME else _BATCH_TIME)

    @property
    def should_be_heard(self) -> bool:
        return self._faintest < math.inf or bool(self._latest)

    def fresh(self, now: float) -> float | None:
        """The latest reading, in dBm, unless it is old."""
        return self.power_dbm if now - self.time <= max(_FRESH, self.patience) else None

    def take(self, start: float, now: float) -> HeardLevel | None:
        """The next observation, of readings that describe no time before `start`."""
        if now < (self._taken + _WHILE_HOLDING if self._start == start else start):
            return None
        powers = [power for time, power in self._batch if time >= start]
        if len(powers) >= _BATCH or (
            powers and (self.period > _BATCH_TIME / 2 or now - start > self.batch_time)
        ):
            self._batch, self._start, self._taken = [], start, now
            return HeardLevel(statistics.median(powers))
        if (
            self.should_be_heard
            and now - max(start + self.age, self.time, self._taken) > self.patience
        ):
            self._start, self._taken = start, now
            return HeardLevel(min(self._faintest, max(self._latest, default=math.inf)), silent=True)
        return None
