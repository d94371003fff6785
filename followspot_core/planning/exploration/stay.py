"""One receiver's stay at one place, and what it observes there."""

import math

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.learning.chains import Chains
from followspot_core.learning.places import Place
from followspot_core.planning.exploration.listening import HeardLevel
from followspot_core.site.schema import Point3

_MACHINE_STAY = 120.0  # seconds over which a machine's learning has to pay
_MOST_SILENCES = 12  # in a row, after which the radio is taken to be off
_REFINEMENTS = 3  # for each new placement, made while the panels travel to the next
_LATER_VISITS = 4.0
_REMEASURED = 0.02  # metres by which a standing vehicle's pose may settle


class Stay:
    """`place` is None until the first observation, unless the place is a known one.

    `usual` is the seconds that such a stay is expected to last.
    """

    def __init__(
        self, point: Point3, sigma: float, machine: bool, usual: float, now: float
    ) -> None:
        self.point, self.sigma, self.machine = point, sigma, machine
        self.usual, self.since = usual, now
        self.place: Place | None = None
        self.shadows: FloatArray | None = None
        self.observed = -math.inf  # when, last
        self.count = 0  # of placements observed
        self.level: HeardLevel | None = None
        self._slots: IntArray | None = None
        self._silences = self._refinements = 0

    @property
    def chains(self) -> Chains | None:
        """The belief, once this stay has added to it."""
        return self.place.posterior.chains if self.place and self.count else None

    @property
    def radio_off(self) -> bool:
        return self._silences >= _MOST_SILENCES

    @property
    def later(self) -> float:
        """Seconds of later visits that what is learnt now will serve.

        None are counted on until the place has had a second. Echoes are new on each visit, and a
        full memory only trades old readings for new ones.
        """
        if self.machine or self.place is None or not self.place.stay:
            return 0.0
        prior = self.place.posterior.chains.prior
        lasting = (np.abs(prior.rows) ** 2).mean(axis=1).sum()
        room = 1 - self.place.observations / prior.most_observations
        return float(
            _LATER_VISITS * self.usual * room * lasting / (lasting + (prior.rest**2).sum())
        )

    def holds(self, point: Point3) -> bool:
        return math.dist(point, self.point) <= _REMEASURED + min(self.sigma, 0.03)

    def remaining(self, now: float) -> float:
        """Seconds. A vehicle that has outstayed its time is expected to stay half as long again."""
        if self.machine:
            return _MACHINE_STAY
        elapsed = now - self.since
        left = (
            self.usual - elapsed if elapsed < 1.2 * self.usual else min(elapsed / 2, _MACHINE_STAY)
        )
        return max(left, 0.0)

    def refine(self) -> bool:
        """Spend a spare moment on the belief. False if none is called for."""
        if self.place is None or not self._refinements:
            return False
        self._refinements = min(self._refinements, _REFINEMENTS) - 1
        self.place.posterior.refine()
        return True

    def heard_under(self, slots: IntArray) -> bool:
        return self._slots is not None and np.array_equal(slots, self._slots)

    def gain_db(self, name: str, level_db: float) -> float | None:
        """Of a reading, as a power gain, over the first that receiver `name` took at this place."""
        first = self.place.first_levels.get(name) if self.place else None
        return None if first is None else level_db - first

    def observe(self, slots: IntArray, level: HeardLevel, level_db: float, now: float) -> None:
        """`level_db` is `level` as a power gain."""
        new = not self.heard_under(slots)
        self.observed, self.level, self._slots = now, level, slots
        if self.place is None or (level.silent and self.radio_off):
            return
        self._silences = self._silences + 1 if level.silent else 0
        self.count += new
        if self.radio_off:
            self.place.posterior.retract_silence()
        else:
            self._refinements += _REFINEMENTS * new
            self.place.posterior.observe(slots, level_db, silent=level.silent, shadows=self.shadows)
