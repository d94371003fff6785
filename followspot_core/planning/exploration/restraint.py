"""Two limits on where learning may take the panels: what was measured, and the travel budget."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray, IntArray
from followspot_core.kinematics import Slides
from followspot_core.placement.objective import worth_db
from followspot_core.planning.exploration.budget import TravelBudget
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
        placements, worths = leads([stays[r.name].tried for r in heard], self._needed(heard), held)
        others = [r for r in served if not r.arrival and r not in heard]
        if others and len(placements):
            expected = self._policy.on_the_grid(at_times(others, np.zeros(1)), traffic)
            powers = np.array([expected.power_under(slots) for slots in (goal, *placements)])
            theirs = worth_db(powers + 1e-300, np.array(self._needed(others))).sum(axis=1)
            worths += theirs[1:] - theirs[0]
        reachable = self.allowed(served)[np.arange(len(goal)), placements] & self._policy.free
        worths *= (reachable | (placements == held)).all(axis=1)
        if worths.max(initial=0) <= 0:
            return goal
        best = np.where(self._policy.free, placements[worths.argmax()], goal)
        self._kept, self._kept_until = best, now + _KEPT_IN_TRAFFIC
        return best

    def _needed(self, receivers: Sequence[ReceiverState]) -> list[float]:
        return list(needed_gains(self._site, [r.required_snr_db for r in receivers]))

    def _metres(self, start: IntArray, end: IntArray) -> FloatArray:
        return self._slides.travel(self._slides.slots[end] - self._slides.slots[start])
