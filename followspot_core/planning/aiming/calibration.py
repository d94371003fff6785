"""Learning each head's offset of aim while it serves.

While a receiver drives, each of its heads tries an offset that it may have, and changes to another
every second or so. The surer the belief, the less that costs. While a receiver stands, its heads
are still, except that one whose offset is in doubt may try a few aims once the slots have settled.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.kinematics import Heads, mirroring
from followspot_core.learning.aims import SURE, AimBeliefs, AimRecord, ReadingRun
from followspot_core.learning.streams import planner_stream
from followspot_core.planning.aiming.history import Timeline
from followspot_core.planning.aiming.level_map import LevelMap
from followspot_core.planning.aiming.sight import Sight
from followspot_core.planning.horizon import ReceiverState
from followspot_core.radio.beams import aim_errors
from followspot_core.radio.links import Link
from followspot_core.site import Site

_BOLDNESS = 0.35, 0.35, 0.35, 0.35, 1.0  # of the way from the best offset to a drawn one
_LEAST_DITHER = math.radians(0.3)  # so that a knock shows
_HOLD = 1.0  # seconds on one offset, at the least
_HOLDS_A_RUN, _HOLDS_STANDING = 4, 8
_FEWEST, _MOST = 4, 40  # readings in a run
_FADING_SHAPE = 2.5  # of a driving receiver's power across a band
_MODEL_DB = 0.7  # by which a standing one's readings differ from the beam's smooth shape
_SETTLED = 3.0  # seconds for which the slides must have stood, before a head tries aims at a stop
_MOST_RUNS_STANDING = 3  # for one head on one visit
_WORTH_TRYING = 0.03  # of a standing receiver's power
_SILENT = 3.0  # holds with no reading, after which nothing is tried
_NEPERS = math.log(10) / 10


@dataclass(frozen=True)
class FreshReading:
    """A fresh reading: a levelled power `gain` at `time`, from a radio with `noise_db` of noise
    that measures every `refresh` seconds."""

    time: float
    gain: float
    noise_db: float
    refresh: float


@dataclass
class _Client:
    """One receiver's run so far. `trying` is the head that turns for it while it stands."""

    name: str
    link: int
    standing: bool
    since: float
    way: Timeline = field(default_factory=Timeline)
    run: list[FreshReading] = field(default_factory=list)
    last: FreshReading | None = None
    trying: int | None = None
    tried: Counter[int] = field(default_factory=Counter)


class AimCalibration:
    """`turned` has each head's reported aims."""

    def __init__(
        self, site: Site, links: Sequence[Link], seed: int, records: Sequence[AimRecord]
    ) -> None:
        self._links, self._heads, self._lag = links, Heads(site), site.planning.reading_lag
        self._rng = planner_stream(seed, "aims")
        self.beliefs = AimBeliefs(self._heads.zones.tolist(), site.planning.aim_error, records)
        self._levels = LevelMap()
        self.reset()

    def reset(self) -> None:
        """Forget all that has a time to it."""
        self.turned = [Timeline() for _ in self._heads.zones]
        self._clients: dict[str, _Client] = {}
        self._dither = np.zeros((len(self._heads), 2))
        self._due = np.full(len(self._heads), -np.inf)

    def hear(self, name: str, heard: FreshReading) -> None:
        if client := self._clients.get(name):
            client.last = heard
            learning = client.trying is not None or not client.standing
            if learning and heard.time - self._lag >= client.since:
                client.run.append(heard)

    def distrust(self, name: str) -> None:
        """Its readings have turned out to say nothing of the heads."""
        if client := self._clients.get(name):
            client.run, client.last, client.trying = [], None, None

    def is_trying(self, name: str) -> bool:
        return name in self._clients and self._clients[name].trying is not None

    def listen(self, served: Sequence[ReceiverState], slid: float, now: float) -> None:
        """Note where the receivers are, and take in a run that is ready. The slides last moved at
        the time `slid`."""
        before, self._clients, room = self._clients, {}, 1
        for receiver in served:
            client, state = before.get(receiver.name), (receiver.link, not receiver.arrival)
            if client is None or (client.link, client.standing) != state:
                if client and not client.standing:
                    self._learn(client)
                last = client.last if client and client.link == receiver.link else None
                client = _Client(receiver.name, *state, now, last=last)
            self._clients[receiver.name] = client
            client.way.add(now, receiver.point or ())
            if client.trying is not None and slid > client.since:
                client.run, client.trying = [], None
            holds = _HOLDS_STANDING if client.standing else _HOLDS_A_RUN
            long = client.run and now - client.run[0].time > holds * self._hold(client)
            if room and long:
                room -= 1
                self._learn(client)
            elif not self._audible(client, now):
                client.run, client.trying = [], None

    def consider(
        self, name: str, shares: FloatArray, spare: float, slid: float, now: float
    ) -> None:
        """Let a head try aims for a standing receiver, if one is in doubt.

        `shares` (H,) are what its heads bring to its power, and `spare` what it can afford to lose.
        """
        client = self._clients[name]
        if client.trying is not None or now - max(slid, client.since) < _SETTLED:
            return
        doubts = shares * (shares > _WORTH_TRYING) * (self.beliefs.spreads > SURE)
        doubts[1 - (1 - shares) ** 2 > spare] = 0  # in phase, amplitudes add
        doubts[[head for head, runs in client.tried.items() if runs >= _MOST_RUNS_STANDING]] = 0
        if doubts.any() and self._audible(client, now):
            client.trying = head = int((doubts * self.beliefs.spreads).argmax())
            client.tried[head] += 1
            client.since, self._due[head] = now, now

    def offsets(self, names: Sequence[str], owners: IntArray, now: float) -> FloatArray:
        """(H, 2) to aim by, for heads whose `owners` (H,) are among the receivers `names`."""
        beliefs, dithered = self.beliefs, np.zeros(len(owners), bool)
        for index, name in enumerate(names):
            client = self._clients[name]
            if client.last is None:
                continue
            if client.standing:
                mine = (owners == index) & (np.arange(len(owners)) == client.trying)
            else:
                mine = (owners == index) & self._audible(client, now)
            dithered |= mine
            for head in np.flatnonzero(mine & (self._due <= now)).tolist():
                away = beliefs.draw(head, self._rng) - beliefs.offsets[head]
                least = beliefs.spreads[head] / 2 if client.standing else _LEAST_DITHER
                self._dither[head] = self._rng.choice(_BOLDNESS) * away + least * self._rng.normal(
                    size=2
                )
                self._due[head] = now + self._hold(client) * self._rng.uniform(0.75, 1.25)
        offsets: FloatArray = beliefs.offsets + self._dither * dithered[:, None]
        return offsets

    def _hold(self, client: _Client) -> float:
        return max(_HOLD, self._lag + 2 * (client.last.refresh if client.last else 0.0))

    def _audible(self, client: _Client, now: float) -> bool:
        last = client.last
        return last is not None and now - last.time < _SILENT * self._hold(client)

    def _learn(self, client: _Client) -> None:
        readings, head = client.run[:: -(-len(client.run) // _MOST) or 1], client.trying
        client.run, client.trying = [], None
        if len(readings) < _FEWEST:
            return
        times, powers = np.array([(each.time, each.gain) for each in readings]).T
        moments = times - self._lag * np.array([[0.5], [0.2], [0.8]])
        points = client.way.at(moments)
        if not np.ptp(powers):  # a frozen level, which the radio's habits may not show yet
            return
        sight = Sight.of(self._links, self._heads, points[0], np.full(len(times), client.link))
        aims = np.stack(
            [
                history.at(moments) if history else np.broadcast_to(rest, (*moments.shape, 2))
                for history, rest in zip(self.turned, self._heads.rest, strict=True)
            ],
            axis=2,
        )
        site = self._links[client.link].site
        centres, source = site.ceiling.centres[self._heads.zones], np.array(site.radio.source)
        suits = aim_errors(mirroring(centres, source, points[:, :, None]), aims)
        beams = sight.beams
        power = beams.power * [bool(history) for history in self.turned]
        noise = (readings[-1].noise_db * _NEPERS) ** 2
        if head is not None:
            # All readings under one aim share the model's error.
            shape = 1 / (noise + (_MODEL_DB * _NEPERS) ** 2 * len(times) / _HOLDS_STANDING)
            self.beliefs.observe_standing(
                ReadingRun(powers, sight.bare, power, suits, beams.widths, shape), head
            )
            return
        link, shape = (client.name, client.link), 1 / (1 / _FADING_SHAPE + noise)
        levels, certainty = self._levels.at(link, points[0])
        run = ReadingRun(powers / levels, sight.bare, power, suits, beams.widths, shape, certainty)
        brought = power.sum(axis=0) * self.beliefs.factors + 1e-300
        known = float(brought @ (1 / (1 + (self.beliefs.spreads / SURE) ** 4)) / brought.sum())
        self._levels.add(link, points[0], self.beliefs.observe(run) * levels, known)
