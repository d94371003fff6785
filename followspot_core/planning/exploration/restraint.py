"""Limits on where learning may take the panels: what was measured, surveys, and the budget."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray, IntArray
from followspot_core.kinematics import Slides
from followspot_core.placement.objective import worth_db
from followspot_core.planning.exploration.budget import TravelBudget
from followspot_core.planning.exploration.floors import SAFETY_DB
from followspot_core.planning.exploration.stay import Stay
from followspot_core.planning.exploration.tried import leads
from followspot_core.planning.horizon import ReceiverState, at_times
from followspot_core.planning.panels import Panels
from followspot_core.planning.policy import FollowPolicy, needed_gains
from followspot_core.planning.traffic import Snapshot
from followspot_core.radio.measured.allowed import allowed_for_all
from followspot_core.site import Site

_KEPT_IN_TRAFFIC = 10.0  # seconds; the policy's goal then differs a little at every plan


class Restraint:
    """While `learning` is set, new targets are charged to the budget."""

    def __init__(self, site: Site, policy: FollowPolicy, panels: Panels) -> None:
        self._site, self._policy, self._panels = site, policy, panels
        self._budget = TravelBudget(site.planning.travel_budget, site.ceiling.zone_count)
        self._slides, self._charged = Slides(site), panels.targets
        self._kept: IntArray | None = None
        self._kept_until = -math.inf
        self.learning = False

    def charge(self, now: float) -> None:
        """Call at every step."""
        if self._panels.targets is not self._charged:
            if self.learning:
                self._budget.spend(self._metres(self._charged, self._panels.targets), now)
            self._charged = self._panels.targets

    def affordable(self, goal: IntArray, now: float) -> IntArray:
        """`goal`, less the moves of stages that have used up their budget."""
        targets = self._panels.targets
        return np.where(self._metres(targets, goal) <= self._budget.left(now), goal, targets)

    def may_explore(self, now: float) -> BoolArray:
        """(M,) the stages with the budget to go anywhere, and back."""
        return self._budget.left(now) >= 2 * self._slides.reach

    def allowed(self, served: Sequence[ReceiverState]) -> BoolArray:
        """(M, L) the slots at which the standing receivers' surveys hold."""
        estimates = [r.estimate for r in served if r.estimate and not r.arrival]
        masks = [estimate.allowed for estimate in estimates if estimate.allowed is not None]
        shape = self._site.ceiling.zone_count, self._site.ceiling.slot_count
        return allowed_for_all(np.array(masks)) if masks else np.ones(shape, bool)

    def reached(self, targets: IntArray) -> IntArray:
        """The placement that `targets` come to: a stuck panel counts as at its nearest slot."""
        slots = targets.copy()
        for zone, offset in self._policy.stuck.items():
            slots[zone] = self._slides.nearest_slots(np.array(offset))
        return slots

    def release(self) -> None:
        """The scene has changed, so a placement that was returned to is no longer kept."""
        self._kept = None

    def retreat(
        self, served: Sequence[ReceiverState], stays: Mapping[str, Stay], goal: IntArray
    ) -> IntArray | None:
        """The latest placement that gave all their required SNR, if the present one or `goal` has
        measured short of it. A leap onwards instead would dip further on the way."""
        demanding = [r for r in served if r.required_snr_db is not None]
        if not demanding or not all(r.name in stays for r in demanding):
            return None
        ledgers = [stays[r.name].tried.levels for r in demanding]
        needs = list(zip(ledgers, 10 * np.log10(self._needed_mw(demanding)), strict=True))
        doubted = [tuple(self.reached(slots).tolist()) for slots in (self._panels.targets, goal)]
        if not any(p in t and t[p][0] < need - SAFETY_DB for p in doubted for t, need in needs):
            return None
        good = [p for p in ledgers[0] if all(p in t and t[p][0] >= need for t, need in needs)]
        for slots in map(np.array, reversed(good)):
            if self._reachable(served, slots[None])[0]:
                return np.where(self._policy.free, slots, self._panels.targets)
        return None

    def no_worse(
        self,
        served: Sequence[ReceiverState],
        stays: Mapping[str, Stay],
        traffic: Snapshot,
        goal: IntArray,
        now: float,
    ) -> IntArray:
        """`goal`, unless it has measured clearly worse than another placement of this visit."""
        heard = [r for r in served if r.name in stays and stays[r.name].tried.levels]
        resting = all(stays[r.name].resting for r in heard)
        if not heard or not (resting or (traffic.moving and now < self._kept_until)):
            self._kept = None
        if self._kept is not None:
            goal = np.where(self._policy.free, self._kept, goal)
        held = self.reached(goal)
        if not any(stays[r.name].tried.outdone(held) for r in heard):
            return goal
        placements, worths = leads(
            [stays[r.name].tried for r in heard], self._needed_mw(heard), held
        )
        others = [r for r in served if not r.arrival and r not in heard]
        if others and len(placements):
            expected = self._policy.on_the_grid(at_times(others, np.zeros(1)), traffic)
            powers = np.array([expected.power_under(slots) for slots in (goal, *placements)])
            theirs = worth_db(
                powers + 1e-300, needed_gains(self._site, [r.required_snr_db for r in others])
            ).sum(axis=1)
            worths += theirs[1:] - theirs[0]
        worths *= self._reachable(served, placements)
        if worths.max(initial=0) <= 0:
            return goal
        best = np.where(self._policy.free, placements[worths.argmax()], goal)
        self._kept, self._kept_until = best, now + _KEPT_IN_TRAFFIC
        return best

    def _reachable(self, served: Sequence[ReceiverState], placements: IntArray) -> BoolArray:
        """(C,) for `placements` (C, M): not by a forbidden slot, or by moving a stuck panel."""
        allowed = self.allowed(served)[np.arange(placements.shape[1]), placements]
        stays_put = placements == self.reached(self._panels.targets)
        return np.asarray(np.where(self._policy.free, allowed, stays_put).all(axis=1))

    def _needed_mw(self, receivers: Sequence[ReceiverState]) -> list[float]:
        gains = needed_gains(self._site, [r.required_snr_db for r in receivers])
        return list(gains * 10 ** (self._site.radio.tx_power_dbm / 10))

    def _metres(self, start: IntArray, end: IntArray) -> FloatArray:
        return self._slides.travel(self._slides.slots[end] - self._slides.slots[start])
