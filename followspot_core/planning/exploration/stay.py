"""One receiver's stay at one place, and what it observes there."""

import math
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.learning.chains import Chains
from followspot_core.learning.evidence import CLEAN_NOISE_DB
from followspot_core.learning.habits import RadioHabits
from followspot_core.learning.places import Place
from followspot_core.learning.response import Response
from followspot_core.planning.exploration.listening import HeardLevel
from followspot_core.planning.exploration.resting import Bout, Hold
from followspot_core.planning.exploration.tried import Tried
from followspot_core.site.schema import Point3

_MACHINE_STAY = 120.0  # seconds over which a machine's learning has to pay
_MOST_SILENCES = 12  # in a row, after which the radio is taken to be off
_REFINEMENTS = 3  # for each new placement, made while the panels travel to the next
_LATER_VISITS = 4.0
_REMEASURED = 0.02  # metres by which a standing vehicle's pose may settle
_REST = 3600.0  # seconds between bouts, while nothing changes
_FIRST_LOOK = 300.0  # seconds until a level that ignores the panels is tried again; then it doubles
_TO_TELL = 5  # placements


@dataclass
class _Rest:
    """`changes` is the posterior's count of them at its start."""

    chains: Chains
    until: float
    changes: int
    frozen: bool = False
    placements: int = 0


class Stay:
    """`place` is None until the first observation, unless the place is a known one.

    `usual` is the seconds that such a stay is expected to last, and `trial` those that a trial
    takes with a clean radio. It is `resting` between bouts of learning. `deaf` says that the level
    has been found to ignore the panels; it then rests too, but for a look now and then.
    """

    def __init__(
        self, point: Point3, sigma: float, machine: bool, usual: float, trial: float, now: float
    ) -> None:
        self.point, self.sigma, self.machine = point, sigma, machine
        self.usual, self.since = usual, now
        self.link = 0  # the access point, by its index in the site
        self.place: Place | None = None
        self.shadows: FloatArray | None = None
        self.observed = -math.inf  # when, last
        self.count = 0  # of placements observed
        self.level: HeardLevel | None = None
        self._slots: IntArray | None = None
        self._silences = self._refinements = 0
        self.tried, self.deaf = Tried(), False
        self._trial, self._hold, self._response = trial, Hold(), Response()
        self._bout: Bout | None = None
        self._rest: _Rest | None = None
        self._next_look, self._after_a_change = _FIRST_LOOK, False

    @property
    def chains(self) -> Chains | None:
        """The belief to plan by, once this stay has added to it. It holds still during a rest."""
        if self._rest:
            return self._rest.chains
        return self.place.posterior.chains if self.place and self.count else None

    @property
    def resting(self) -> bool:
        return self._rest is not None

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

    def catch_up(self) -> None:
        """Plan by all that a rest has heard, since the panels are about to move anyway."""
        if self._rest and self.place:
            self._rest.chains = self.place.posterior.chains

    def leave(self) -> None:
        if self.place and not self._rest and (belief := self._response.before_suspected()):
            self._unlearn(self.place, belief)
        if self.place and self.count:
            self.place.posterior.end_visit()

    def observe(
        self, slots: IntArray, level: HeardLevel, level_db: float, habits: RadioHabits, now: float
    ) -> bool:
        """`level_db` is `level` as a power gain. True if the plan may change for it."""
        new, took = not self.heard_under(slots), now - max(self.observed, self.since)
        self.observed, self.level, self._slots = now, level, slots
        if self.place is None or (level.silent and self.radio_off):
            return False
        before, was = self.chains, (self.resting, self.tried.outdone(slots))
        self._silences = self._silences + 1 if level.silent else 0
        self.count += new
        if new:
            self._hold = Hold()
        changed = not level.silent and self._measured(slots, level, new, habits)
        if changed or self._wakes(self.place, new, habits.frozen, now):
            self._bout, self._rest, self._response = None, None, Response()
            self._after_a_change = changed
        if not (self.deaf and self._rest):
            self._learn(self.place, slots, level, level_db, new)
        if not self._rest:
            self._judge(self.place, took, new, habits.frozen, now)
        after = self.chains
        return (
            before is None
            or (after is not None and after.state is not before.state)
            or was != (self.resting, self.tried.outdone(slots))
        )

    def _measured(self, slots: IntArray, level: HeardLevel, new: bool, habits: RadioHabits) -> bool:
        """Note a level. True if the readings alone show that the channel has changed."""
        wander_db = math.hypot(habits.noise.db, habits.noise.jump_db / 2)
        changed = self._hold.changed(level.power_dbm, level.variance, wander_db)
        if not self._hold.in_doubt:
            self.tried.note(slots, level.power_dbm, level.variance, new)
        if not (changed or self.tried.outdated):
            return False
        self._hold, self.tried = Hold(), Tried()
        self.tried.note(slots, level.power_dbm, level.variance, new)
        return True

    def _settled(self, place: Place) -> bool:
        """Whether more observations of this placement can only be noise."""
        unsure = self._after_a_change and not self._rest and place.posterior.unsure
        return self._hold.settled and not unsure

    def _wakes(self, place: Place, new: bool, frozen: bool, now: float) -> bool:
        if (rest := self._rest) is None:
            return False
        rest.placements += new
        # While the panels are busy for others no level is held, and only the belief can tell.
        noticed = rest.placements > _TO_TELL and place.posterior.changes > rest.changes
        thawed, froze = rest.frozen and not frozen, frozen and not self.deaf
        return now > rest.until or noticed or self._silences == 2 or thawed or froze

    def _learn(
        self, place: Place, slots: IntArray, level: HeardLevel, level_db: float, new: bool
    ) -> None:
        posterior = place.posterior
        if self.radio_off:
            posterior.retract_silence()
        elif level.silent or not self._settled(place):
            if not level.silent and not self._rest and (new or not self._response.count):
                self._response.note(posterior.chains, slots, level_db, level.variance)
            self._refinements += _REFINEMENTS * new
            count = min(CLEAN_NOISE_DB**2 / level.variance, 1.0)
            posterior.observe(
                slots, level_db, count=count, silent=level.silent, shadows=self.shadows
            )

    def _judge(self, place: Place, took: float, new: bool, frozen: bool, now: float) -> None:
        """Begin a rest if the level ignores the panels, or the bout is over."""
        posterior, response = place.posterior, self._response
        self._bout = self._bout or Bout(self._trial, posterior.chains.prior)
        if not self._settled(place):  # a longer hold may be one of stages that are not enabled
            self._bout.spend(took, new)
        frozen &= not self.deaf or response.count >= _TO_TELL  # a look is given its chance
        if belief := response.before_frozen() if frozen else response.before_ignored():
            self._unlearn(place, belief)
            self._rest = _Rest(belief, now + self._next_look, posterior.changes, frozen)
            self.deaf, self._next_look = True, min(2 * self._next_look, _REST)
            return
        if response.answers or self._bout.over:
            self.deaf, self._next_look = False, _FIRST_LOOK
        if self._bout.over:
            self._rest = _Rest(posterior.chains, now + _REST, posterior.changes)

    def _unlearn(self, place: Place, belief: Chains) -> None:
        place.posterior.restore(belief)
        self._refinements = 0
        if not belief.observations:
            place.first_levels.clear()
