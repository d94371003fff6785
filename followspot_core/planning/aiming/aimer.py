"""The aiming layer: receivers in, a trajectory for the heads out."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray, IntArray
from followspot_core.errors import InputError
from followspot_core.kinematics import Heads, mirroring
from followspot_core.learning.aims import AimRecord
from followspot_core.learning.habits import RadioHabits
from followspot_core.learning.noise import Reading
from followspot_core.planning.aiming.calibration import AimCalibration, FreshReading
from followspot_core.planning.aiming.sharing import NOBODY, Sharing
from followspot_core.planning.aiming.turning import CHASE, TICK, Turning
from followspot_core.planning.display.scene import HeadView
from followspot_core.planning.horizon import ReceiverState
from followspot_core.radio.beams import aims_for
from followspot_core.radio.links import Link
from followspot_core.site import Site
from followspot_core.site.schema import Point2
from followspot_core.stages.trajectory import Trajectory

_CHASED = np.arange(CHASE + 1, dtype=np.float64) * TICK
_UNTIL_REST = 15.0  # seconds for which a head that nobody needs stays where it is
_CLOSE_ENOUGH = math.radians(0.25)  # a head that stands does not turn for less
_ARRIVAL = 1.0  # seconds that a real head may take, after its trajectory, to be there
_MOST_ANGLE = 100.0
_IN_A_HOLD = 4  # readings, as a rule, while a head keeps to one offset


class Aimer:
    """`records` are what an earlier one had learnt of the heads' offsets."""

    def __init__(
        self, site: Site, links: Sequence[Link], seed: int, records: Sequence[AimRecord] = ()
    ) -> None:
        self._site, self._links, self._heads = site, links, Heads(site)
        self._index = {zone: head for head, zone in enumerate(self._heads.zones.tolist())}
        self._centres = site.ceiling.centres[self._heads.zones]
        self._sources = np.array([link.site.radio.source for link in links], float)
        self.calibration = AimCalibration(site, links, seed, records)
        self._reported = self._heads.rest.copy()
        self._free: BoolArray = np.ones(len(self._heads), bool)
        self.reset()

    def reset(self) -> None:
        """For when time has gone backwards. What was learnt stays."""
        count = len(self._heads)
        self.calibration.reset()
        self._sharing = Sharing(self._site, self._links, self._heads)
        self._turning = Turning(self._heads)
        self._turning.reset(np.ones(count, bool), self._reported)
        self._fresh: BoolArray = np.zeros(count, bool)
        self._needed, self._turned = np.full(count, -np.inf), np.full(count, -np.inf)
        self._stirred = np.full(count, -np.inf)
        self._stood = self._reported.copy()

    @property
    def serving(self) -> tuple[str | None, ...]:
        """Each head's receiver."""
        names = [*self._sharing.names, None]
        return tuple(names[owner] for owner in self._sharing.owners.tolist())

    @property
    def views(self) -> tuple[HeadView, ...]:
        beliefs = self.calibration.beliefs
        warnings = {record.zone: record.warning for record in beliefs.records}
        sizes = np.hypot(*beliefs.offsets.T).tolist()
        rows = zip(self._index, self.serving, sizes, beliefs.spreads.tolist(), strict=True)
        return tuple(
            HeadView(*row, warnings.get(row[0], ""), (a, b))
            for row, (a, b) in zip(rows, beliefs.offsets.tolist(), strict=True)
        )

    @property
    def turning_zones(self) -> IntArray:
        return self._heads.zones[self._turning.moving]

    def observe(self, aims: Mapping[int, Point2], time: float) -> None:
        """The pan and tilt of some zones' heads, as they were at `time`."""
        for zone, aim in aims.items():
            if zone not in self._index:
                raise InputError(f"zone {zone} has no head; is the driver's site this one?")
            if not all(abs(angle) < _MOST_ANGLE for angle in aim):
                raise InputError("a head's angle is not finite, or is not in radians")
        for zone, aim in aims.items():
            head = self._index[zone]
            self._reported[head], self._fresh[head] = aim, True
            self.calibration.turned[head].add(time, aim)

    def set_stuck(self, zones: Iterable[int]) -> None:
        self._free = ~np.isin(self._heads.zones, list(zones))

    def hear(self, name: str, reading: Reading, habits: RadioHabits) -> None:
        """A fresh reading, from a radio with those `habits`."""
        noise = habits.noise
        gain = 10 ** ((float(noise.levels([reading])[0]) - self._site.radio.tx_power_dbm) / 10)
        self._sharing.hear(name, gain)
        if self._site.planning.learn:
            # Correlated noise counts as if it were that much stronger.
            noise_db = math.sqrt(_IN_A_HOLD * noise.variance(_IN_A_HOLD) + noise.jump_db**2 / 2)
            self.calibration.hear(name, FreshReading(reading.time, gain, noise_db, habits.refresh))

    def distrust(self, name: str) -> None:
        """A receiver's readings have turned out to say nothing of the heads."""
        self._sharing.hear(name, None)
        self.calibration.distrust(name)

    def step(
        self, served: Sequence[ReceiverState], sliding: IntArray, slid: float, now: float
    ) -> Trajectory | None:
        """What the heads should do from `now`, or None if all should stand.

        The slides of the zones `sliding` move now, and none has moved since the time `slid`.
        """
        served = [receiver for receiver in served if receiver.point]
        sharing, calibration = self._sharing, self.calibration
        at = self._follow_reports(now)
        calibration.listen(served, slid, now)
        if sharing.update(served, self._free, calibration.beliefs, at, now):
            for index, receiver in enumerate(served):
                if not receiver.arrival and self._site.planning.learn:
                    calibration.consider(receiver.name, *sharing.stakes(index), slid, now)
        owners = sharing.owners
        owned = owners != NOBODY
        self._needed[owned] = now
        idle = np.where((now - self._needed > _UNTIL_REST)[:, None], self._heads.rest, at)
        wanted = np.tile(idle, (len(_CHASED), 1, 1))
        if owned.any():
            wanted[:, owned] = self._aims(served, at, now)[:, owned]
        close = np.abs(wanted - at).max(axis=(0, 2)) < _CLOSE_ENOUGH
        wants = self._free & (self._turning.moving | ~close)
        trajectory = self._turning.chase(wanted, self._with_power(wants, owned, sliding), now)
        self._turned[self._turning.moving] = now
        return trajectory

    def attended(self, served: Sequence[ReceiverState]) -> list[ReceiverState]:
        """`served`, with what the slots' planner must know of the heads."""
        sharing, result = self._sharing, []
        for receiver in served:
            if receiver.name in sharing.names and not receiver.measured:
                attention, matter = sharing.attention(sharing.names.index(receiver.name))
                aimed = np.maximum(self._turned, self._stirred)[matter].max(initial=-np.inf)
                trying = self.calibration.is_trying(receiver.name)
                zones = np.ones(self._site.ceiling.zone_count)
                zones[self._heads.zones] = attention
                receiver = replace(receiver, attention=zones, aimed=math.inf if trying else aimed)
            result.append(receiver)
        return result

    def _aims(self, served: Sequence[ReceiverState], at: FloatArray, now: float) -> FloatArray:
        """(K, H, 2) that mirror each head's receiver, over the time of a chase."""
        sharing = self._sharing
        owners = np.maximum(sharing.owners, 0)
        points = np.stack([receiver.points(_CHASED) for receiver in served], axis=1)[:, owners]
        points[:, sharing.waiting] = sharing.entries[sharing.waiting]
        sources = self._sources[[receiver.link for receiver in served]][owners]
        normals = mirroring(self._centres, sources, points)
        offsets = self.calibration.offsets(sharing.names, sharing.owners, now)
        return aims_for(self._heads, normals, offsets, at)

    def _follow_reports(self, now: float) -> FloatArray:
        """(H, 2) where the heads are: as asked, unless reports show that one has not followed."""
        stirred = np.abs(self._reported - self._stood).max(axis=1) > _CLOSE_ENOUGH
        self._stirred[stirred], self._stood[stirred] = now, self._reported[stirred]
        heads, fresh, self._fresh = self._heads, self._fresh, np.zeros(len(self._fresh), bool)
        astray = np.abs(self._reported - self._turning.at(now)).max(axis=1)
        late = now - self._turned < _ARRIVAL
        allowed = _CLOSE_ENOUGH + np.where(late, heads.speed[:, 0] * _ARRIVAL, 0.0)
        self._turning.reset((fresh & (astray > allowed)) | ~self._free, self._reported)
        return self._turning.at(now)

    def _with_power(self, wants: BoolArray, owned: BoolArray, sliding: IntArray) -> BoolArray:
        """Those of the heads that want to turn for which `stages.max_moving` leaves room."""
        most = self._site.stages.max_moving
        if most is None:
            return wants
        # One that is still braking, or whose slide moves, has its turn already.
        running = self._turning.moving | np.isin(self._heads.zones, sliding)
        room = most - len(np.union1d(self._heads.zones[running], sliding))
        queue = sorted(np.flatnonzero(wants & ~running).tolist(), key=lambda head: not owned[head])
        running[queue[: max(room, 0)]] = True
        return wants & running
