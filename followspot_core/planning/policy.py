"""The follow policy: given whom to serve and what is about to happen, the next targets."""

from collections.abc import Sequence

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray, IntArray
from followspot_core.placement.objective import Objective
from followspot_core.planning.belief.by_link import Beliefs
from followspot_core.planning.belief.expected import Expected
from followspot_core.planning.csi_optimum import CsiOptimum, requirements
from followspot_core.planning.horizon import Horizon, ReceiverState, Timing, at_times, look_ahead
from followspot_core.planning.ordering import first_wave
from followspot_core.planning.pace import Pace
from followspot_core.planning.panels import Panels
from followspot_core.planning.traffic import Snapshot
from followspot_core.site import Site

_ENTRIES = 30_000  # samples times zones times slots in one plan, which bounds its time
_STAY_ALONE = 30.0
_STAY_IN_COMPANY = 10.0  # the panels are then soon wanted for something else
_MOST_SAMPLES = 128  # of one receiver
_LEAST_COST = 0.02  # so that even free travel is not spent on nothing
_UNDISTURBED = 0.02
_CALM = 3.0  # seconds without a new shadow before the scene counts as settled again
_WAVE_SAMPLES = 16
_MOST_WAVES = 6
_FORBIDDEN = 1e3  # dB seconds, for a slot at which a survey does not hold


def needed_gains(site: Site, required: Sequence[float | None]) -> FloatArray:
    """The power gains |h|^2 (U,) that give each required SNR, or 0 where none is required."""
    budget = site.radio.budget_db
    return np.array([0.0 if snr is None else 10 ** ((snr - budget) / 10) for snr in required])


class FollowPolicy:
    """`stuck` maps zones that cannot move to their panels' offsets."""

    def __init__(self, site: Site, belief: Beliefs, panels: Panels, seed: int) -> None:
        self._site, self._belief, self._panels = site, belief, panels
        self._csi_optimum = CsiOptimum(seed)
        self._zones = np.arange(site.ceiling.zone_count)
        # A head's short slide changes only its path's phase, which is of no use on the move.
        self._phase_only = all(site.ceiling.heads) and panels.slides.is_short
        self._disturbed = -np.inf
        self._waves = 0
        self.pace = Pace()
        self.move_cost = max(site.planning.move_cost, _LEAST_COST)
        self.stuck: dict[int, tuple[float, float]] = {}

    def goal(
        self, served: Sequence[ReceiverState], traffic: Snapshot, start: IntArray, now: float
    ) -> IntArray:
        """The placement to head for, from the last such `start`."""
        # The solvers of `place()` know one frequency.
        measured = all(receiver.measured for receiver in served) and self._belief.most_tones == 1
        if measured and not traffic.moving:
            return self._optimum(served, traffic, start)
        timing = self.timing(served)
        if self._phase_only and all(receiver.arrival > timing.lead for receiver in served):
            return start
        horizon = look_ahead(served, timing, self._count(served), traffic.moving)
        expected = self._expect(horizon, traffic, now)
        if measured and expected.disturbance.max() > _UNDISTURBED:
            self._disturbed = now
        if measured and now - self._disturbed > _CALM:
            return self._optimum(served, traffic, start)
        needed = needed_gains(self._site, [r.required_snr_db for r in served])[horizon.owners]
        objective = Objective(
            expected.direct,
            expected.reflected,
            expected.unknown,
            horizon.weights,
            needed,
            expected.spread,
        )
        costs = self._panels.distances() * self.move_cost
        # A target once given is not withdrawn for a rounding error.
        costs[self._zones, self._panels.targets] -= _LEAST_COST / 10
        for _, estimate in horizon.estimates:
            if estimate.allowed is not None:
                costs += _FORBIDDEN * ~estimate.allowed
        slots = objective.best(start, costs)
        return np.where(self.free, slots, self._panels.targets)

    def next_targets(
        self, goal: IntArray, served: Sequence[ReceiverState], traffic: Snapshot, now: float
    ) -> IntArray:
        """`goal`, or a first wave of the moves towards it."""
        targets = self._panels.targets
        (moves,) = np.nonzero(goal != targets)
        standing = [receiver for receiver in served if not receiver.arrival]
        if len(moves) < 2 or len(served) < 2 or not standing or self._waves >= _MOST_WAVES:
            self._waves = 0
            return goal
        span = self._panels.longest_move * (1 if self._panels.at_rest(now) else 2)
        ahead = np.linspace(0, span, min(max(self._count(served), 8), _WAVE_SAMPLES) + 1)[1:]
        both = np.stack([targets, goal], axis=1)
        offsets = self._pin(self._panels.preview(now, ahead, both))
        expected = self._belief.expect(
            at_times(standing, ahead), np.tile(offsets, (len(standing), 1, 1, 1)), traffic
        )
        shape = len(standing), len(ahead)
        stay, go = (expected.reflected[..., side].reshape(*shape, -1, len(goal)) for side in (0, 1))
        spread = 0.0 if expected.spread is None else expected.spread.mean(axis=2).sum(axis=1)
        wave = first_wave(
            expected.direct.reshape(*shape, -1) + stay.sum(axis=3),
            (go - stay)[..., moves],
            (expected.unknown + spread).reshape(shape),
            needed_gains(self._site, [receiver.required_snr_db for receiver in standing]),
        )
        self._waves = 0 if wave.all() else self._waves + 1
        result = targets.copy()
        result[moves[wave]] = goal[moves[wave]]
        return result

    def on_the_grid(self, horizon: Horizon, traffic: Snapshot) -> Expected:
        """With the panels at rest at each slot, but for those that are stuck."""
        return self._belief.expect(horizon, self._pin(self._panels.slides.grid), traffic)

    def _optimum(
        self, served: Sequence[ReceiverState], traffic: Snapshot, start: IntArray
    ) -> IntArray:
        """For measured receivers. Their estimates hold as they came unless something has parked
        in the way since, or a panel is stuck between slots."""
        estimates = [(r.name, r.estimate) for r in served if r.estimate]
        boosts = np.array([self._belief.links[receiver.link].boost for receiver in served])
        direct = boosts * [estimate.direct for _, estimate in estimates]
        reflected = boosts[:, None, None] * [estimate.reflected for _, estimate in estimates]
        if self.stuck or not all(np.array_equal(t.boxes, traffic.others(n)) for n, t in estimates):
            expected = self.on_the_grid(at_times(served, np.zeros(1)), traffic)
            if self.stuck or expected.disturbance.max() > _UNDISTURBED:
                direct, reflected = expected.direct[:, 0], expected.reflected[:, 0]
        required, held = requirements([r.required_snr_db for r in served]), ~self.free
        start = np.where(held, self._panels.targets, start)
        return self._csi_optimum.goal(direct, reflected, required, held, start)

    def _expect(self, horizon: Horizon, traffic: Snapshot, now: float) -> Expected:
        times, moment = np.unique(horizon.ahead, return_inverse=True)
        offsets = self._pin(self._panels.preview(now, times))
        return self._belief.expect(horizon, offsets[moment] if len(times) > 1 else offsets, traffic)

    def timing(self, served: Sequence[ReceiverState]) -> Timing:
        move = self._panels.longest_move
        # Allow for the next plan's delay, and with company for a second wave of moves.
        lead = self._panels.rearranging + self.pace.delay + (move if len(served) > 1 else 0.0)
        return Timing(move, lead, _STAY_IN_COMPANY if len(served) > 1 else _STAY_ALONE)

    def _count(self, served: Sequence[ReceiverState]) -> int:
        ceiling = self._site.ceiling
        affordable = _ENTRIES // (len(served) * ceiling.zone_count * ceiling.slot_count)
        affordable //= max(self._belief.most_tones // 2, 1)  # a tone costs less than a sample
        return min(max(affordable, 4), _MOST_SAMPLES)

    def _pin(self, offsets: FloatArray) -> FloatArray:
        for zone, offset in self.stuck.items():
            offsets[:, zone] = offset
        return offsets

    @property
    def free(self) -> BoolArray:
        """(M,) the zones that can move."""
        return ~np.isin(self._zones, list(self.stuck))
