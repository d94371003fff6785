"""Runs trials: begins one when it pays, and ends it when it has been heard or the scene changes."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from followspot_core.arrays import IntArray
from followspot_core.learning.streams import planner_stream
from followspot_core.planning.exploration.floors import floors
from followspot_core.planning.exploration.learning import Learning
from followspot_core.planning.exploration.restraint import Restraint
from followspot_core.planning.exploration.stay import Stay
from followspot_core.planning.exploration.trials import (
    Moves,
    Prospect,
    Stakes,
    best_trial,
    safe_part,
)
from followspot_core.planning.horizon import ReceiverState, along_the_way
from followspot_core.planning.panels import Panels
from followspot_core.planning.policy import FollowPolicy, needed_gains
from followspot_core.planning.traffic import Snapshot
from followspot_core.site import Site

_MOST_LEARNERS = 8  # whose gain is weighed in one choice; all that stand learn from it
_RECONSIDER = 2.0  # seconds between choices while only the traffic changes
_REFILL = 60.0  # and while a stage waits for its travel budget
_GRACE = 2.0


class Explorer:
    """`trial` is the placement being tried, or None."""

    def __init__(
        self, site: Site, policy: FollowPolicy, panels: Panels, learning: Learning, seed: int
    ) -> None:
        self._site, self._policy, self._panels = site, policy, panels
        self._rng = planner_stream(seed, "trials")
        self._learning, self._restraint = learning, Restraint(site, policy, panels)
        self._distances, self._seconds = panels.slides.moves()
        self.trial: IntArray | None = None
        self._listeners: list[Stay] = []
        self._scene: list[tuple[str, bool, bool]] = []
        self._planned_for = self._scene
        self._began = self._deadline = self._considered = -math.inf
        self._news = self._retreating = self._over_budget = False

    def note_news(self) -> None:
        """A belief has changed, so a trial may pay now that did not before."""
        self._news = True

    def due(self, moving: bool, now: float) -> bool:
        return self._news or (moving and now - self._considered >= _RECONSIDER)

    def refilled(self, now: float) -> bool:
        """Whether a stage that had used up its travel budget may have some again."""
        return self._over_budget and now - self._considered >= _REFILL

    def listens_to(self, stay: Stay | None) -> bool:
        return self.trial is not None and stay in self._listeners

    def goes_on(self, served: Sequence[ReceiverState], now: float) -> bool:
        """Whether a trial is still under way. Ask at every step."""
        self._restraint.charge(now)
        if self.trial is not None:
            slots = self._restraint.reached(self.trial)
            heard = all(s.observed > self._began and s.heard_under(slots) for s in self._listeners)
            if heard or now > self._deadline or self._scene != self._describe(served):
                self.trial = None
        return self.trial is not None

    def guarded(
        self, served: Sequence[ReceiverState], traffic: Snapshot, goal: IntArray, now: float
    ) -> IntArray:
        """`goal`, unless it has measured badly, is over the travel budget, or is not safe."""
        scene, restraint = self._describe(served), self._restraint
        same, self._planned_for = scene == self._planned_for, scene
        arriving = any(soon for _, _, soon in scene)
        restraint.learning = self._news and same and not arriving
        if arriving or not same:
            restraint.release()
        if arriving:
            self._retreating = False
            return goal
        stays = {name: stay for name, stay in self._learning.stays.items() if not stay.deaf}
        retreat = restraint.retreat(served, stays, goal)
        self._retreating = retreat is not None and not np.array_equal(retreat, self._panels.targets)
        if retreat is not None:
            return restraint.affordable(retreat, now) if restraint.learning else retreat
        goal = restraint.no_worse(served, stays, traffic, goal, now)
        if restraint.learning:
            goal = restraint.affordable(goal, now)
        return self._safe(served, traffic, goal, now)

    def _safe(
        self, served: Sequence[ReceiverState], traffic: Snapshot, goal: IntArray, now: float
    ) -> IntArray:
        """`goal`, less the moves that would bet a required SNR on what is still being learnt."""
        radios = self._learning.radios
        demanding = np.array([r.required_snr_db is not None for r in served])
        heard = {
            n: s
            for n, s in self._learning.stays.items()
            if n in radios and s.count and not s.radio_off and not s.deaf
        }
        if not heard or not demanding.any():
            return goal
        stakes, moves = self._stakes(served, traffic, heard, 0.0, now)
        if not stakes.floors.reshape(len(served), -1)[demanding].all():
            return goal  # one lacks its SNR, and the policy weighs that against the others
        return safe_part(stakes, moves, self._panels.targets, goal)

    def begin(
        self, served: Sequence[ReceiverState], traffic: Snapshot, goal: IntArray, now: float
    ) -> IntArray | None:
        """A trial, if one pays and puts nobody at risk."""
        self._considered, self._news = now, False
        self._over_budget = not self._restraint.may_explore(now).all()
        radios, still = self._learning.radios, self._learning.still
        heard = {
            n: s
            for n, s in self._learning.stays.items()
            if n in radios
            and radios[n].should_be_heard
            and not s.radio_off
            and not (s.deaf and s.resting)
        }
        if (
            not heard
            or self._retreating
            or any(arriving for _, _, arriving in self._describe(served))
        ):
            return None
        wait = max(radios[name].batch_time for name in heard)
        if any(
            stay.level is None and now - stay.since < 2 * _GRACE + 4 * wait
            for stay in heard.values()
        ):
            trial: IntArray | None = goal  # the first observation is free, and says who is safe
        elif still.slots is None or not np.array_equal(
            still.slots[self._policy.free], self._panels.targets[self._policy.free]
        ):
            self._news = True  # the stages are not there yet, or do not follow
            return None
        else:
            goal = self._restraint.affordable(goal, now)
            trial = self._choose(served, traffic, heard, goal, wait, now)
            self._restraint.learning |= trial is not None
        if trial is not None:
            self.trial, self._listeners = trial, list(heard.values())
            self._scene = self._describe(served)
            patience = max(radios[name].longest_wait for name in heard)
            self._began = now
            self._deadline = (
                now
                + self._panels.rearranging
                + self._site.planning.reading_lag
                + patience
                + _GRACE / 2
            )
        return trial

    def _choose(
        self,
        served: Sequence[ReceiverState],
        traffic: Snapshot,
        heard: Mapping[str, Stay],
        goal: IntArray,
        wait: float,
        now: float,
    ) -> IntArray | None:
        site, targets = self._site, self._panels.targets
        needed = needed_gains(site, [receiver.required_snr_db for receiver in served])
        learners = []
        for index, receiver in enumerate(served):
            if (stay := heard.get(receiver.name)) and not stay.resting and (chains := stay.chains):
                draws = (
                    chains.draws if stay.shadows is None else chains.draws.shadowed(stay.shadows)
                )
                scale = (chains.prior.unit * self._learning.links[receiver.link].boost) ** 2
                seconds = stay.remaining(now) + stay.later
                noise = self._learning.radios[receiver.name].extra_noise
                learners.append(Prospect(draws, scale, seconds, float(needed[index]), noise))
        if not learners:
            return None
        learners = [
            learners[index] for index in self._rng.permutation(len(learners))[:_MOST_LEARNERS]
        ]

        stakes, moves = self._stakes(served, traffic, heard, wait, now)
        return best_trial(learners, stakes, moves, targets, goal, self._rng)

    def _stakes(
        self,
        served: Sequence[ReceiverState],
        traffic: Snapshot,
        stays: Mapping[str, Stay],
        wait: float,
        now: float,
    ) -> tuple[Stakes, Moves]:
        site, targets, radios = self._site, self._panels.targets, self._learning.radios
        needed = needed_gains(site, [receiver.required_snr_db for receiver in served])
        listen = site.planning.reading_lag + wait
        span = self._panels.rearranging + listen
        horizon = along_the_way(
            served, np.linspace(0, span + self._panels.longest_move, 4 if traffic.moving else 1)
        )
        expected = self._policy.on_the_grid(horizon, traffic)
        present = expected.power_under(targets).reshape(len(served), -1)
        kept, held = np.zeros(present.shape), self._restraint.reached(targets)
        for index, receiver in enumerate(served):
            radio, stay = radios.get(receiver.name), stays.get(receiver.name)
            measured, unknown = None, False
            if radio and not radio.habits.frozen and (dbm := radio.fresh(now)) is not None:
                measured = dbm, radio.habits.noise.db**2
                if stay and stay.count:
                    unknown = not stay.heard_under(held)
                    measured = measured if unknown else stay.tried.of(held) or measured
                measured = measured[0] - site.radio.tx_power_dbm, measured[1]
            kept[index] = floors(float(needed[index]), present[index], measured)
            if unknown and kept[index].any():
                kept[index] = 1  # its margin under this placement is not known yet
        stakes = Stakes(
            expected, horizon.weights / present.shape[1], needed[horizon.owners], kept.ravel()
        )
        free = self._policy.free & self._restraint.may_explore(now)
        moves = Moves(
            self._distances,
            self._seconds * span / (self._panels.longest_move + listen),
            self._policy.move_cost,
            free[:, None] & self._restraint.allowed(served),
            listen,
        )
        return stakes, moves

    def _describe(self, served: Sequence[ReceiverState]) -> list[tuple[str, bool, bool]]:
        """Each receiver, whether it stands, and whether its stop needs the panels soon."""
        lead = self._policy.timing(served).lead
        return [(r.name, not r.arrival, 0 < r.arrival <= lead) for r in served]
