"""Which receiver each head serves.

A head is worth the fall in 1 / margin that it brings, with margins as ratios of power. So a
receiver that is 3 dB worse off outbids another, unless that one would get four times as much.
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from followspot_core.arrays import Array, BoolArray, FloatArray, IntArray
from followspot_core.kinematics import Heads
from followspot_core.learning.aims import AimBeliefs
from followspot_core.planning.aiming.sight import SightLattice
from followspot_core.planning.horizon import ReceiverState
from followspot_core.radio.beams import Beams
from followspot_core.radio.links import Link
from followspot_core.site import Site

NOBODY = -1
_LEAST_GAIN = 0.02  # of a receiver's power with no heads; less is not worth a turn
_AHEAD = np.array([0.0, 1.5, 3.0])  # seconds; a head turns to a vehicle this long before it shows
_EVERY = 0.5
# Of a receiver and a head. With more, new floor is looked at in an earlier step, so none is long.
_MANY_PAIRS = 1000
_HELD = 2.0  # seconds for which a head that has just changed hands keeps to its receiver
# What a receiver's bid is multiplied by: for a head that it has, that it has just got, and that it
# has while it stands, where paths add in phase and a turn would undo what was learnt.
_CLAIM, _NEW_CLAIM, _STANDING_CLAIM = 2.0, 30.0, 6.0
_AMPLE = 10**1.5  # a margin with no panels, beyond which no fade calls for a head
_MATTERS = 0.01  # of a receiver's power
_SMOOTHING = 0.1  # of each reading, in the ratio of readings to the model


class Sharing:
    """`owners` (H,) are indices into the receivers' `names`.

    A head is `waiting` (H,) while its receiver is out of its range, and then faces the point of
    `entries` (H, 3) at which that one will come into it.
    """

    def __init__(self, site: Site, links: Sequence[Link], heads: Heads) -> None:
        self._site, self._links, self._heads = site, links, heads
        self._sight = SightLattice(links, heads)
        self.names: list[str] = []
        self.owners: IntArray = np.full(len(heads), NOBODY)
        self.waiting: BoolArray = np.zeros(len(heads), bool)
        self.entries = np.zeros((len(heads), 3))
        self._taken = np.full(len(heads), -np.inf)
        self._state: object = None
        self._due, self._prepared = -math.inf, False
        self._expected: dict[str, float] = {}
        self._log_ratios: dict[str, float] = {}

    def hear(self, name: str, gain: float | None) -> None:
        """Readings correct a receiver's margin, which the model may have 10 dB wrong."""
        if gain is None:
            self._log_ratios.pop(name, None)
        elif expected := self._expected.get(name):
            before = self._log_ratios.get(name, 0.0)
            surprise = min(max(math.log(gain / expected) - before, -2.0), 2.0)
            self._log_ratios[name] = before + _SMOOTHING * surprise

    def update(
        self,
        served: Sequence[ReceiverState],
        free: BoolArray,
        learnt: AimBeliefs,
        aims: FloatArray,
        now: float,
    ) -> bool:
        """Share the `free` (H,) heads anew, if it is time. They are at `aims` (H, 2)."""
        state = [(r.name, r.link, not r.arrival) for r in served], free.tobytes()
        if state == self._state and now < self._due:
            large = len(served) * len(self._heads) > _MANY_PAIRS
            if large and not self._prepared and now > self._due - _EVERY / 2:
                self._look(served, _AHEAD + (self._due - now))
                self._prepared = True
            return False
        self._state, self._due, self._prepared = state, now + _EVERY - 1e-6, False
        names = [receiver.name for receiver in served]
        renumbered = [names.index(name) if name in names else NOBODY for name in self.names]
        before = np.array([*renumbered, NOBODY])[self.owners]
        self.names, self.owners = names, before
        self._log_ratios = {name: self._log_ratios.get(name, 0.0) for name in names}
        if served:
            self._share(served, free, learnt, aims, now)
            self._taken[self.owners != before] = now
        return True

    def stakes(self, receiver: int) -> tuple[FloatArray, float]:
        """The shares of a receiver's power that its heads (H,) bring, and that it can spare."""
        own = self._gains[receiver] * (self.owners == receiver)
        power = self._bare[receiver] + own.sum()
        margin = power * math.exp(self._log_ratios.get(self.names[receiver], 0.0))
        lacking = self._needs[receiver] / margin
        return own / power, 1.0 if lacking > 1 else 1 - lacking

    def attention(self, receiver: int) -> tuple[FloatArray, BoolArray]:
        """(H,) the share of each head's amplitude that a receiver gets, and whether it matters."""
        attention = np.where(self.owners == receiver, 1.0, np.sqrt(self._stray[receiver]))
        powers = self._gains[receiver] * attention**2
        return attention, powers > _MATTERS * (self._bare[receiver] + powers.sum())

    def _look(
        self, served: Sequence[ReceiverState], ahead: FloatArray
    ) -> tuple[FloatArray, tuple[Array, Array, Array]]:
        """Each receiver's points (U, K, 3) at the times `ahead` (K,), and the lattice there."""
        points = np.stack([receiver.points(ahead) for receiver in served])
        on = np.repeat([receiver.link for receiver in served], len(ahead))
        return points, self._sight.at(points.reshape(-1, 3), on)

    def _share(
        self,
        served: Sequence[ReceiverState],
        free: BoolArray,
        learnt: AimBeliefs,
        aims: FloatArray,
        now: float,
    ) -> None:
        site, heads, shape = self._site, self._heads, (len(served), len(_AHEAD), -1)
        points, (bare, power, in_range) = self._look(served, _AHEAD)
        on = np.array([receiver.link for receiver in served])
        bare, in_range = bare.reshape(shape[:2]), in_range.reshape(shape)
        power = power.reshape(shape) * learnt.factors
        self._stray = np.empty(power[:, 0].shape)  # the share that arrives as each head is aimed
        for link in set(on.tolist()):
            beams = Beams.towards(self._links[link].site, heads, points[on == link, 0])
            self._stray[on == link] = beams.share(beams.errors(aims) - learnt.offsets).round(2)
        self._gains, self._bare = (power * in_range).mean(axis=1), bare.mean(axis=1)
        arriving = (power[:, 0] * self._stray).sum(axis=1) + bare[:, 0]
        self._expected = dict(zip(self.names, arriving.tolist(), strict=True))

        snrs = np.array([receiver.required_snr_db for receiver in served], float)
        demanding = ~np.isnan(snrs)
        snrs[~demanding] = np.median(snrs[demanding]) if demanding.any() else 0.0
        needs = 10 ** ((snrs - site.radio.budget_db) / 10)
        self._needs = needs * demanding
        scale = np.exp([self._log_ratios[name] for name in self.names]) / needs
        driving = np.array([receiver.arrival > 0 for receiver in served])
        own = np.arange(len(served))[:, None] == self.owners
        kept = np.where(driving, _CLAIM, _STANDING_CLAIM)[:, None]
        claims = np.where(own, np.where(now - self._taken < _HELD, _NEW_CLAIM, kept), 1.0) * free
        margins = self._bare * scale
        claims[demanding[:, None] & (margins[:, None] > _AMPLE * claims)] = 0
        most = site.stages.max_moving or len(heads) + 1
        most -= most > 1 and site.ceiling.slot_count > 1  # a slide gets its turn too
        self.owners = share(margins, self._gains * scale[:, None], claims, driving, most)

        reach = in_range[self.owners, :, np.arange(len(heads))]
        first = (reach > reach.max(axis=1, keepdims=True) / 4).argmax(axis=1)
        self.waiting, self.entries = first > 0, points[self.owners, first]


def share(
    margins: FloatArray, gains: FloatArray, claims: FloatArray, driving: BoolArray, most: int
) -> IntArray:
    """(H,) the receiver of each head, or NOBODY.

    `margins` (U,) are without the heads, and `gains` (U, H) what each head would add to them. Each
    bid is multiplied by its `claims` (U, H), by which a receiver keeps a head that it has. No more
    than `most` heads go to those that are `driving` (U,), since those heads keep turning.
    """
    bids = gains * claims
    bids[bids < _LEAST_GAIN * margins[:, None]] = 0
    order = np.argsort(-bids, axis=1, kind="stable")
    choices, offers = order.tolist(), np.take_along_axis(bids, order, axis=1).tolist()
    owners, levels, places = [NOBODY] * gains.shape[1], margins.tolist(), [0] * len(margins)
    queue: list[tuple[float, int, int]] = []

    def bid(receiver: int) -> None:
        """For the best head that is still free."""
        mine, place = choices[receiver], places[receiver]
        while place < len(mine) and owners[mine[place]] != NOBODY:
            place += 1
        places[receiver] = place
        if place < len(mine) and (offer := offers[receiver][place]):
            level, head = levels[receiver], mine[place]
            worth = offer / (level * (level + gains[receiver, head]))
            heapq.heappush(queue, (-worth, receiver, head))

    for receiver in range(len(margins)):
        bid(receiver)
    while queue:
        _, receiver, head = heapq.heappop(queue)
        if driving[receiver] and most <= 0:
            continue
        if owners[head] == NOBODY:
            owners[head], most = receiver, most - int(driving[receiver])
            levels[receiver] += gains[receiver, head]
        bid(receiver)
    return np.array(owners, np.int64)
