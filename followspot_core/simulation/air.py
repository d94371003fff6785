"""What the receivers truly hear during one policy's run, and from which access point."""

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.radio.model import snr_db
from followspot_core.simulation.hall.roaming import Roaming
from followspot_core.simulation.hall.world import World
from followspot_core.simulation.result import Trace

_MOST_AHEAD = 32  # ticks


class Air:
    """Ticks must be given in order, since a radio's access point depends on its past."""

    def __init__(self, world: World, times: FloatArray, poses: FloatArray) -> None:
        self._world, self._times, self._poses = world, times, poses
        self._roaming = Roaming(world)
        self._powers = np.empty((len(times), len(world.receivers)))
        self._links = np.zeros(self._powers.shape, np.int64)
        self._handovers = np.zeros(len(times), np.int64)
        self._offsets: FloatArray = np.empty(0)
        self._coming: list[FloatArray] = []
        self._still_since = 0
        self._aims: FloatArray | None = None  # at the end of the last lap

    @property
    def links(self) -> IntArray:
        """(U,) the access point that each receiver is on now."""
        return self._roaming.links

    def take(self, tick: int, powers: FloatArray) -> FloatArray:
        """Of `powers` (U, A) from all access points, those (U,) that the receivers are on."""
        before = self._roaming.handovers
        self._powers[tick] = heard = self._roaming.listen(powers)
        self._links[tick], self._handovers[tick] = self.links, self._roaming.handovers - before
        return heard

    def play(self, rows: slice, offsets: FloatArray | None) -> None:
        """Many ticks at once, with the stages' joints at `offsets` (T, M, J) or absent."""
        powers = self._world.link_powers(self._times[rows], self._poses[rows], offsets)
        for tick, each in enumerate(powers, rows.start):
            self.take(tick, each)

    def sample(self, tick: int, offsets: FloatArray) -> FloatArray:
        """(U,) at one tick. Still panels are guessed to stay so for as long again."""
        if not np.array_equal(offsets, self._offsets):
            self._offsets, self._still_since, self._coming = offsets, tick, []
        if not self._coming:
            count = min(tick - self._still_since + 1, _MOST_AHEAD, len(self._times) - tick)
            rows, held = (
                slice(tick, tick + count),
                np.broadcast_to(offsets, (count, *offsets.shape)),
            )
            self._coming = list(self._world.link_powers(self._times[rows], self._poses[rows], held))
        return self.take(tick, self._coming.pop(0))

    def trace(self, lap: slice, joints: FloatArray | None, travel: float, moves: int) -> Trace:
        snr, handovers = snr_db(self._world.site, self._powers[lap]), self._handovers[lap].sum()
        offsets, aims = (None, None) if joints is None else self._world.channel.heads.parted(joints)
        turned = 0.0
        if aims is not None:
            before, self._aims = aims[:1] if self._aims is None else self._aims, aims[-1:]
            turned = np.degrees(np.abs(np.diff(aims, axis=0, prepend=before)).sum())
        links = self._links[lap]
        return Trace(offsets, snr, travel, moves, links, int(handovers), aims, float(turned))
