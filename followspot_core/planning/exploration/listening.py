"""From a radio's stream of readings to observations, each under a placement that is known."""

import math
import statistics
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.errors import InputError
from followspot_core.kinematics import Slides
from followspot_core.learning.evidence import CLEAN_NOISE_DB
from followspot_core.learning.habits import RadioHabits
from followspot_core.learning.noise import LONGEST_LISTEN, Reading
from followspot_core.limits import MAX_LEVEL_DB
from followspot_core.radio.measured.plausibility import ReadingsCheck
from followspot_core.site import Site

_BATCH = 3  # readings, whose median shrugs off an outlier
_BATCH_TIME = 0.3  # seconds that a clean radio's batch takes; a slower one's readings count singly
_WHILE_HOLDING = 1.0  # seconds between observations of one placement
_MOST_IN_A_BATCH = 200
# A short batch hides jumps and slow noise, so a new radio gets so many seconds at these placements.
_AUDITIONS = {0: 3.0, 6: 2.0, 18: 2.0}
_WELL_STUDIED = 10.0  # seconds
_WHEN_RAGGED = 2.0  # seconds
_FOR_A_JUMP = 2.5  # times the usual wait for one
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
        tolerance = _AT_A_SLOT * self._site.radio.shortest_wavelength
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
    variance: float = field(default=CLEAN_NOISE_DB**2, compare=False)


class Listener:
    """One receiver's readings. The latest arrived at `time`, and was `age` seconds old by then."""

    def __init__(self, sensitivity_dbm: float | None) -> None:
        self.check, self.habits = ReadingsCheck(), RadioHabits()
        self.time, self.power_dbm, self.age = -math.inf, math.nan, 0.0
        self._faintest = math.inf if sensitivity_dbm is None else sensitivity_dbm
        self._latest: deque[float] = deque(maxlen=_BATCH)
        self._batch: deque[Reading] = deque(maxlen=_MOST_IN_A_BATCH)
        self._start = self._taken = self._studied = -math.inf
        self._placements = 0

    def hear(
        self,
        power_dbm: float,
        now: float,
        age: float,
        rate_mbps: float | None = None,
        moving: bool = False,
    ) -> Reading | None:
        """The reading if it is fresh. `moving` says whether the antenna or a panel is in motion."""
        if not 0 <= age < math.inf:
            raise InputError(f"the reading's age must be 0 s or more, and finite, not {age:g}")
        if rate_mbps is not None and not 0 < rate_mbps < math.inf:
            raise InputError(f"the reading's rate must be above 0, and finite, not {rate_mbps:g}")
        self.check.observe(power_dbm)
        if abs(power_dbm) > MAX_LEVEL_DB:
            return None  # `check` says why
        self.time, self.power_dbm, self.age = now, power_dbm, age
        self._latest.append(power_dbm)
        if len(self._latest) == _BATCH:  # so that no outlier says how faint a signal is heard
            self._faintest = min(self._faintest, statistics.median(self._latest))
        if reading := self.habits.hear(power_dbm, now, moving, rate_mbps):
            reading = replace(reading, time=reading.time - age)
            self._batch.append(reading)
        return reading

    @property
    def patience(self) -> float:
        """Seconds without a reading that are a silence."""
        period = self.habits.period
        return max(_SILENT_PERIODS * (1.0 if math.isnan(period) else period), _LEAST_SILENCE)

    @property
    def batch_time(self) -> float:
        """Seconds, as a rule, from when readings begin to count until there is an observation."""
        noise, refresh = self.habits.noise, self.habits.refresh
        for_a_jump = min(noise.jump_period, LONGEST_LISTEN) if noise.jump_db else 0.0
        return self.age + max(_BATCH_TIME, refresh, noise.listen_for(refresh), for_a_jump)

    @property
    def longest_wait(self) -> float:
        """The same at the most, be it for an observation or for a silence."""
        return self.age + max(self.patience, LONGEST_LISTEN + self.habits.refresh)

    @property
    def extra_noise(self) -> float:
        """dB squared by which an observation is usually noisier than a clean radio's."""
        count = max(round((self.batch_time - self.age) / self.habits.refresh), 1)
        return max(self.habits.noise.variance(count) - CLEAN_NOISE_DB**2, 0.0)

    @property
    def should_be_heard(self) -> bool:
        return self._faintest < math.inf or bool(self._latest)

    def fresh(self, now: float) -> float | None:
        """The latest reading, in dBm, unless it is old."""
        return self.power_dbm if now - self.time <= max(_FRESH, self.patience) else None

    def take(
        self, start: float, now: float, steady: Callable[[float], bool] = lambda _: True
    ) -> HeardLevel | None:
        """The next observation, of readings that describe no time before `start`.

        `steady(seconds)` says whether the channel has held still for so long. If it has not, the
        readings are dropped.
        """
        again = self._start == start
        if now < (self._taken + _WHILE_HOLDING if again else start):
            return None
        batch = [reading for reading in self._batch if reading.time >= start]
        listened = now - (self._taken if again else start + self.age)
        if batch and self._enough(batch, listened, again):
            self._batch.clear()
            self._start, self._taken = start, now
            self._placements += not again
            noise, continued, self._studied = self.habits.noise, self._studied == start, -math.inf
            if not steady(now - self.age - batch[0].time):
                return None
            if not self.habits.frozen:
                noise.study(batch, continued)
            self._studied, (power_dbm, variance) = start, noise.level(batch)
            return HeardLevel(power_dbm, False, variance)
        quiet = now - max(start + self.age, self.time, self._taken)
        if self.should_be_heard and not batch and quiet > self.patience:
            self._start, self._taken = start, now
            faintest = min(self._faintest, max(self._latest, default=math.inf))
            return HeardLevel(faintest, silent=True) if steady(0.0) else None
        return None

    def _enough(self, batch: Sequence[Reading], listened: float, again: bool) -> bool:
        noise, refresh = self.habits.noise, self.habits.refresh
        if listened >= LONGEST_LISTEN:
            return True
        if not again and self._placements in _AUDITIONS and noise.studied < _WELL_STUDIED:
            pair = 2 * refresh if self.habits.refresh_known and len(batch) < 2 else 0.0
            if listened < max(_AUDITIONS[self._placements], pair):
                return False
        wanted = round(noise.listen_for(refresh) / refresh)
        wanted = max(wanted, 1 if refresh > _BATCH_TIME / 2 else _BATCH)
        if len(batch) < wanted and listened <= max(wanted * refresh, _BATCH_TIME):
            return False
        if noise.jump_db:  # until both levels have been heard
            return listened > _FOR_A_JUMP * noise.jump_period or noise.has_jump(batch)
        return listened > _WHEN_RAGGED or not noise.is_ragged(batch)
