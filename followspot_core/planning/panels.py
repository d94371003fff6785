"""Where the panels are, and will be, given the targets that they were sent."""

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.kinematics import Slides
from followspot_core.site import Site


class Panels:
    """Every stage finishes the move it is on, then goes straight to its newest target.

    The planner reckons with this, and the simulator's stages are another instance of it.
    """

    def __init__(self, site: Site, slots: IntArray | None = None) -> None:
        zones = site.ceiling.zone_count
        self.slides = Slides(site)
        self._offsets = self.slides.slots
        self._most_moving = min(site.stages.max_moving or zones, zones)
        self.targets: IntArray = np.zeros(zones, np.int64) if slots is None else slots.copy()
        self._goals = self.targets.copy()
        self._origins = self._offsets[self._goals]
        self._distances = np.zeros(zones)
        self._started = np.full(zones, -np.inf)
        self._lands = np.full(zones, -np.inf)
        self._asked = -np.inf
        self._queued = False
        self.turning: IntArray = np.zeros(0, np.int64)  # zones whose heads take up `max_moving`
        self.travel_m = 0.0
        self.moves = 0
        self.longest_move = float(self.slides.seconds(self.slides.reach).max())
        self.rearranging = self.longest_move * -(-zones // self._most_moving)

    def command(self, targets: IntArray, now: float) -> None:
        self._advance(now)
        self.targets, self._asked, self._queued = targets.copy(), now, True
        self._advance(now)

    def at_rest(self, now: float, since: float = 0.0) -> bool:
        """Whether every panel is at its target, and has been for `since` seconds."""
        self._advance(now)
        return not self._queued and bool(now - since >= self._lands.max())

    def sliding(self, now: float) -> tuple[IntArray, float]:
        """The zones that are under way, and the time at which the last of all moves ends."""
        self._advance(now)
        return np.flatnonzero(self._lands > now), float(self._lands.max())

    def offsets(self, now: float) -> FloatArray:
        """(M, 2) from each zone's slot 0."""
        self._advance(now)
        landed = now >= self._lands.max()
        at: FloatArray = (
            self._offsets[self._goals] if landed else self._under_way(np.array([now]))[0]
        )
        return at

    def distances(self) -> FloatArray:
        """(M, L) metres of travel that each slot would add, were it made the target."""
        return self.slides.travel(self._offsets - self._offsets[self._goals][:, None])

    def preview(self, now: float, ahead: FloatArray, slots: IntArray | None = None) -> FloatArray:
        """(K, M, L, 2) offsets `ahead` (K,) seconds on, were each slot made the target now.

        `slots` (M, N) narrows that to N choices a zone.
        """
        self._advance(now)
        ends = self._offsets if slots is None else self._offsets[slots]
        steps = ends - self._offsets[self._goals][:, None]
        elapsed = now + ahead[:, None] - np.maximum(self._lands, now)
        share = self.slides.share_done(elapsed[..., None], self.slides.travel(steps))
        offsets: FloatArray = self._under_way(now + ahead)[:, :, None] + share[..., None] * steps
        return offsets

    def _under_way(self, times: FloatArray) -> FloatArray:
        elapsed = times[:, None] - self._started
        share = self.slides.share_done(elapsed[..., None], self._distances[:, None])
        steps = self._offsets[self._goals] - self._origins
        offsets: FloatArray = self._origins + share * steps
        return offsets

    def _advance(self, now: float) -> None:
        """Start the waiting moves whose turn has come by `now`."""
        while self._queued:
            (waiting,) = np.nonzero(self.targets != self._goals)
            if not len(waiting):
                self._queued = False
                return
            power_free = np.sort(self._lands)[-self._most_moving]
            start = max(self._asked, self._lands[waiting].min(), power_free)
            if start > now:
                return
            ready, running = waiting[self._lands[waiting] <= start], self._lands > start
            running[self.turning] = True
            room = max(self._most_moving - int(running.sum()), 0)
            chosen = ready[running[ready] | ((~running[ready]).cumsum() <= room)]
            if not len(chosen):
                self._asked = now  # it waits for a head, and will start no earlier
                return
            self._start(chosen, start)

    def _start(self, zones: IntArray, time: float) -> None:
        self._origins[zones] = self._offsets[self._goals[zones]]
        self._goals[zones] = self.targets[zones]
        distances = self.slides.travel(self._offsets[self._goals[zones]] - self._origins[zones])
        self._distances[zones] = distances
        seconds = self.slides.seconds(self._distances)[zones]
        self._started[zones], self._lands[zones] = time, time + seconds
        self.travel_m += float(distances.sum())
        self.moves += len(zones)
