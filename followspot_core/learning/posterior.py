"""What is believed of the channel at one place, kept up through repeats, outliers and changes."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.learning.chains import Chains
from followspot_core.learning.change import FOR_A_RESTART, ChangeDetector
from followspot_core.learning.evidence import Observation, Visit
from followspot_core.learning.prior import Prior

DOCKING_ERROR = 0.03  # metres in x and in y, where nothing else is known of it
_SETTLED = 8  # readings under one placement, after which more teach nothing
_SAME_LEVEL_DB = 2.0
_TO_BEAR_OUT = 5  # readings
_TAKE_BACK_ODDS, _RESTART_ODDS = 0.5, 5.0  # nats
_FRESH_FOR = 24  # readings after the last suspicion
_FEWEST_FOR_A_RESTART = 20  # of the fresh belief; an early lead is luck
_SAME_SHADOW = 0.1
_FEWEST_FOR_A_SHIFT = 12  # observations; with fewer there is nothing to shift


class _Rival:
    """Another belief, which takes the same readings so that its predictions can be compared."""

    def __init__(self, chains: Chains) -> None:
        self.chains, self.detector = chains, ChangeDetector()

    def tell(self, new: Observation, rng: np.random.Generator) -> None:
        self.chains, costs = self.chains.told(new, rng)
        self.detector.observe(costs)


class Posterior:
    """`chains` is replaced whenever the belief changes.

    `fallback` gives the prior to start again from, should all that is known prove wrong.
    `changes` counts the times that the channel was found to have shifted or changed.
    """

    def __init__(
        self, chains: Chains, rng: np.random.Generator, fallback: Callable[[], Prior] | None = None
    ) -> None:
        self.chains = chains
        self._rng, self._fallback = rng, fallback
        self._detector = ChangeDetector()
        # The latest readings, each with the belief that had to predict it.
        self._recent: deque[tuple[Observation, Chains]] = deque(maxlen=FOR_A_RESTART)
        self._before_visit: Chains | None = None
        self._unshifted: _Rival | None = None
        self._fresh: _Rival | None = None
        self._fresh_for, self._shifted = 0, False
        self.changes = 0

    @property
    def unsure(self) -> bool:
        """Whether repeats of a reading may yet show that the belief is wrong."""
        return self._detector.uneasy or self._fresh is not None

    def restore(self, chains: Chains) -> None:
        """Go back to an earlier belief: the readings since were not of this channel."""
        self.chains = chains
        self._forget_doubts()

    def revisit(self, visit: Visit) -> None:
        """The antenna has been away, and is back."""
        self._before_visit = self.chains
        self.chains = self.chains.revisited(visit, self._rng).trimmed()
        self._forget_doubts()

    def end_visit(self) -> None:
        """Drop what no level bore out: a radio that is not connected is silent too."""
        before, self._before_visit = self._before_visit, None
        if before is not None and all(taken.silent for taken in self.chains.present):
            self.restore(before)
        elif self.chains.observations:
            self.retract_silence()

    def observe(
        self,
        slots: IntArray,
        level_db: float,
        *,
        count: float = 1,
        silent: bool = False,
        shadows: FloatArray | None = None,
    ) -> None:
        """A reading of the present visit; see `Observation`."""
        new, before = (
            Observation(slots.astype(np.int64), level_db, 0, count, silent, shadows),
            self.chains,
        )
        # After a surprise, a repeat is evidence of whether the channel has changed.
        if (silent or not self._detector.uneasy) and self._folded(new):
            return
        chains, costs = before.told(new, self._rng)
        self.chains = chains.trimmed()
        if not silent:
            self._recent.append((new, before))
            self._detector.observe(costs)
            if self._takes_back_shift(new):
                return
            hasty = self._shifted and len(before.present) < FOR_A_RESTART
            again = self._test_for_shift() and hasty
            if len(before.observations) >= _FEWEST_FOR_A_SHIFT:
                self._test_for_restart(new, again or self._detector.lost)

    def refine(self) -> None:
        """Sample further. With time to spare, that finds channels that the chains had missed."""
        if self.chains.observations:
            self.chains = self.chains.moved(self._rng)

    def retract_silence(self) -> None:
        """Go back to the last reading: the radio may be off, and its silence mean nothing."""
        heard = [index for index, o in enumerate(self.chains.observations) if not o.silent]
        if not heard:
            self.chains = Chains.drawn(self.chains.prior, self.chains.visits[-1], self._rng)
        elif heard[-1] + 1 < len(self.chains.observations):
            self.chains = replace(
                self.chains, observations=self.chains.observations[: heard[-1] + 1]
            )
            for _ in range(4):
                self.chains = self.chains.moved(self._rng)

    def _folded(self, new: Observation) -> bool:
        """Fold a reading into the latest one like it, if the two agree."""
        chains = self.chains
        old = next((o for o in reversed(chains.present) if _alike(o, new)), None)
        if old is None:
            return False
        noise = chains.noise_scale / math.sqrt(min(old.count, new.count, 1))
        if abs(old.level_db - new.level_db) > _SAME_LEVEL_DB * noise:
            return False
        if old.count < _SETTLED and not new.silent:
            count = old.count + new.count
            level_db = old.level_db + (new.level_db - old.level_db) * new.count / count
            both = replace(old, level_db=level_db, count=count)
            observations = tuple(both if o is old else o for o in chains.observations)
            self.chains = replace(chains, observations=observations)
            if math.frexp(count)[1] > math.frexp(old.count)[1]:  # at each doubling
                self.chains = self.chains.moved(self._rng)
        return True

    def _test_for_shift(self) -> bool:
        count = self._detector.to_test_for_shift
        recent = list(self._recent)[-count:]
        if not count or len(recent[0][1].observations) < _FEWEST_FOR_A_SHIFT:
            return False
        visit = self.chains.visits[-1]
        visit = replace(visit, spread=max(visit.spread, DOCKING_ERROR))
        costs = recent[0][1].costs_elsewhere(visit, [taken for taken, _ in recent], self._rng)
        if since := self._detector.shifted(costs):
            self._detector.new_visit()
            self._unshifted = _Rival(self.chains)
            self._shifted, self.changes = True, self.changes + 1
            self.chains = recent[-since][1].revisited(visit, self._rng).trimmed()
            for taken, _ in recent[-since:]:
                self.chains, _ = self.chains.told(taken, self._rng)
        return bool(since)

    def _takes_back_shift(self, new: Observation) -> bool:
        """Two outliers look like a shift, so for a while the belief without it goes on as well."""
        rival = self._unshifted
        if rival is None:
            return False
        rival.tell(new, self._rng)
        if rival.detector.count < _TO_BEAR_OUT:
            return False
        self._unshifted = None
        # A new visit predicts vaguely at first, so to beat it is not enough.
        if not (rival.detector.calm and self._detector.loses_to(rival.detector, _TAKE_BACK_ODDS)):
            return False
        self.chains = rival.chains.trimmed()
        self._forget_doubts()
        return True

    def _test_for_restart(self, new: Observation, suspect: bool) -> None:
        """While the belief is `suspect` and for a time after, a fresh one learns beside it."""
        self._fresh_for = _FRESH_FOR if suspect else max(self._fresh_for - 1, 0)
        if not self._fresh_for:
            self._fresh = None
            return
        if self._fresh is None:
            prior = self._fallback() if self._fallback else self.chains.prior
            self._fresh = _Rival(Chains.drawn(prior, self.chains.visits[-1], self._rng))
            for taken, _ in list(self._recent)[:-1]:
                self._fresh.tell(taken, self._rng)
        self._fresh.tell(new, self._rng)
        count = len(self._fresh.chains.observations)
        if count >= _FEWEST_FOR_A_RESTART and self._detector.loses_to(
            self._fresh.detector, _RESTART_ODDS
        ):
            self.chains, self.changes = self._fresh.chains, self.changes + 1
            self._forget_doubts()
        elif count >= 2 * _FRESH_FOR:
            self._fresh, self._fresh_for = None, 0

    def _forget_doubts(self) -> None:
        self._detector, self._unshifted, self._fresh = ChangeDetector(), None, None
        self._fresh_for, self._shifted = 0, False
        self._recent.clear()


def _alike(one: Observation, other: Observation) -> bool:
    if one.silent != other.silent or one.slots.tobytes() != other.slots.tobytes():
        return False
    shadows = [1.0 if o.shadows is None else o.shadows for o in (one, other)]
    return bool(np.abs(np.subtract(shadows[0], shadows[1])).max() <= _SAME_SHADOW)
