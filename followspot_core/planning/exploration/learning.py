"""The planner's side of learning: who stands where, and what each place's posterior then says."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.learning.evidence import Visit
from followspot_core.learning.noise import Reading
from followspot_core.learning.places import Place, Places
from followspot_core.learning.prior import surveyed_prior
from followspot_core.learning.streams import planner_stream
from followspot_core.planning.belief.by_link import Beliefs
from followspot_core.planning.belief.estimate import ChannelEstimate
from followspot_core.planning.exploration.listening import Listener, Stillness
from followspot_core.planning.exploration.stay import Stay
from followspot_core.planning.horizon import ReceiverState
from followspot_core.planning.panels import Panels
from followspot_core.planning.traffic import Snapshot, antenna_point
from followspot_core.radio.shadows.blockage import NO_VEHICLES
from followspot_core.site import Site
from followspot_core.site.schema import Point3

_USUAL_STAY = 20.0  # seconds, until a vehicle has shown otherwise
_SHORTEST_STAY = 2.0  # less is a pause, and says nothing of the next stay
_SIGMA = 0.005, 0.1  # metres; a localiser's own figure, kept within what is plausible
_AT_ONCE = 8  # observations in one step, which bounds its time
_CLEAN_LISTEN = 0.3  # seconds
_STEADY = 0.1  # of the signal, by which shadows may change during one observation
_SURVEY_ERROR = 0.02  # metres between a dock and where its survey's vehicle stood


class Learning:
    """`stays` has the standing receivers that have no live CSI, and `radios` all that are heard."""

    def __init__(self, site: Site, beliefs: Beliefs, places: Places) -> None:
        self._site, self._beliefs, self._places, self.links = site, beliefs, places, beliefs.links
        self.stays: dict[str, Stay] = {}
        self.radios: dict[str, Listener] = {}
        self.still = Stillness(site)
        self._trial = Panels(site).rearranging + site.planning.reading_lag + _CLEAN_LISTEN
        self._driving: set[str] = set()
        self._last_stay: dict[str, float] = {}
        self._estimates: dict[str, tuple[object, object, ChannelEstimate]] = {}
        self._digests: WeakKeyDictionary[ChannelEstimate, str] = WeakKeyDictionary()

    def hear(
        self, name: str, power_dbm: float, now: float, age: float, rate_mbps: float | None
    ) -> Reading | None:
        """The reading, if it is a fresh measurement."""
        if name not in self.radios:
            self.radios[name] = Listener(self._site.planning.sensitivity_dbm)
        moving = name in self._driving or 0 <= now - self.still.since < _CLEAN_LISTEN
        return self.radios[name].hear(power_dbm, now, age, rate_mbps, moving)

    def listen(self, served: Sequence[ReceiverState], traffic: Snapshot, now: float) -> bool:
        """Follow the stays, and take the observations that are ready. True if there is news."""
        standing = {r.name: r for r in served if r.point and not r.arrival and not r.measured}
        self._driving = {r.name for r in served if r.arrival}
        radios, still = self.radios, self.still
        changed, room = self._follow(standing, now), _AT_ONCE
        for name, stay in sorted(self.stays.items(), key=lambda pair: pair[1].observed):
            receiver = standing[name]
            start = max(still.since, stay.since, receiver.aimed) + self._site.planning.reading_lag
            if still.slots is None or name not in radios or not room:
                continue
            if not (
                level := radios[name].take(
                    start, now, partial(self._steady, receiver, stay, traffic)
                )
            ):
                continue
            room -= 1
            if not stay.count:
                self._begin(receiver, stay)
            level_db = level.power_dbm - self.links[stay.link].site.radio.tx_power_dbm
            changed |= stay.observe(still.slots, level, level_db, radios[name].habits, now)
            if stay.place and not level.silent and not stay.deaf:
                stay.place.note_first_level(name, level_db)
        if room == _AT_ONCE:
            any(stay.refine() for stay in self.stays.values())
        return changed

    def applied(self, served: list[ReceiverState]) -> list[ReceiverState]:
        """`served`, with what has been learnt in place of surveys and of the model."""
        if not self._site.planning.learn:
            return served
        return [replace(r, estimate=self._estimate(r) or r.estimate) for r in served]

    def _estimate(self, receiver: ReceiverState) -> ChannelEstimate | None:
        """For where it stands or will next stop, if anything has been learnt there."""
        name, stay = receiver.name, self.stays.get(receiver.name)
        if receiver.measured or math.isinf(receiver.arrival) or receiver.point is None:
            return None
        point, sigma, visit = self._stop(receiver), _sigma(self._site, receiver), None
        if stay and stay.chains:
            chains, point = stay.chains, stay.point
        elif found := self._known(receiver, point):
            place, point = found, (round(point[0], 3), round(point[1], 3), point[2])
            chains = place.posterior.chains
            if not place.machine:
                spread = math.hypot(sigma, place.docking_error) if receiver.arrival else sigma
                visit = place.visit_at(point, round(spread, 3), name)
        else:
            return None
        if not chains.observations:
            return None
        cached = self._estimates.get(name)
        if cached is None or cached[0] is not chains.state or cached[1] != (visit, point):
            # The same numbers each time, so that asking twice moves no panel.
            rng = planner_stream(0, "next visit")
            coming = chains.revisited(visit, rng, 2) if visit else chains
            direct, table, direct_variance, variance = coming.draws.moments()
            unit = chains.prior.unit
            if len(direct) not in (
                1,
                len(self.links[receiver.link].tones),
            ):  # learnt with other tones
                direct = direct[len(direct) // 2 :][:1]
            estimate = ChannelEstimate(
                "learned",
                direct * unit,
                table * unit,
                point,
                NO_VEHICLES,
                direct_variance * unit**2,
                variance * unit**2,
                receiver.estimate.allowed if receiver.estimate else None,
            )
            self._estimates[name] = chains.state, (visit, point), estimate
        return self._estimates[name][2]

    def roamed(self, name: str, now: float) -> None:
        """It is on another access point, so its stay ends. One on the new link may follow."""
        if name in self.stays:
            self._leave(name, now, gone=False)

    def forget(self, name: str) -> None:
        if stay := self.stays.pop(name, None):
            stay.leave()
        for known in (self.radios, self._last_stay, self._estimates):
            known.pop(name, None)

    def _follow(self, standing: Mapping[str, ReceiverState], now: float) -> bool:
        """End and begin stays. True if one began."""
        for name, stay in list(self.stays.items()):
            if name not in standing or not stay.holds(standing[name].point or stay.point):
                self._leave(name, now, gone=name not in standing)
        arrived = [name for name in standing if name not in self.stays]
        for stay in self.stays.values() if arrived else ():
            stay.catch_up()
        self.stays.update({name: self._arrive(standing[name], now) for name in arrived})
        return bool(arrived)

    def _stop(self, receiver: ReceiverState) -> Point3:
        if receiver.prediction is None or not receiver.arrival:
            return receiver.point or (0.0, 0.0, 0.0)
        x, y, yaw = receiver.prediction.poses(np.array([receiver.arrival]))[0].tolist()
        return antenna_point(x, y, yaw, receiver.antenna)

    def _known(self, receiver: ReceiverState, point: Point3) -> Place | None:
        machine = receiver.name if receiver.prediction is None else ""
        taken = [s.place for name, s in self.stays.items() if s.place and name != receiver.name]
        return self._places.near(
            point, receiver.link, machine, self._digest(receiver.estimate), taken
        )

    def _digest(self, survey: ChannelEstimate | None) -> str:
        if survey is not None and survey not in self._digests:
            self._digests[survey] = hashlib.sha256(survey.reflected.tobytes()).hexdigest()[:12]
        return "" if survey is None else self._digests[survey]

    def _arrive(self, receiver: ReceiverState, now: float) -> Stay:
        point = self._stop(receiver)
        place = self._known(receiver, point)
        usual = (place and place.stay) or self._last_stay.get(receiver.name, _USUAL_STAY)
        sigma, machine = _sigma(self._site, receiver), receiver.prediction is None
        stay = Stay(point, sigma, machine, usual, self._trial, now)
        stay.place, stay.link = place, receiver.link
        return stay

    def _leave(self, name: str, now: float, gone: bool) -> None:
        stay = self.stays.pop(name)
        stay.leave()
        if gone and not stay.machine and now - stay.since > _SHORTEST_STAY:
            self._last_stay[name] = now - stay.since
            if stay.place:
                stay.place.note_stay(now - stay.since)

    def _begin(self, receiver: ReceiverState, stay: Stay) -> None:
        """At the first observation, so that a pause with no readings leaves no trace."""
        name, survey = receiver.name, receiver.estimate
        if stay.place is not None:
            self._places.use(stay.place)
            if not stay.machine:
                stay.place.posterior.revisit(stay.place.visit_at(stay.point, stay.sigma, name))
            return
        point = (survey and survey.point) or stay.point
        prior, spread = self._places.modelled_prior(point, stay.link), stay.sigma
        if survey is not None:
            fitted, model = (
                self._beliefs.of(stay.link).fit(survey),
                self.links[stay.link].propagation,
            )
            rows = model.paths(np.array([point]), model.grid, NO_VEHICLES)[0].reflected[0]
            rows = fitted.factors[:-1, None] * rows + fitted.reflected
            prior = surveyed_prior(
                prior, complex(np.sum(survey.direct) + (survey.reflected - rows)[:, 0].sum()), rows
            )
            spread = _SIGMA[0] if stay.machine else math.hypot(spread, _SURVEY_ERROR)
        visit = Visit(complex(stay.point[0] - point[0], stay.point[1] - point[1]), spread, name)
        taken = [other.place for other in self.stays.values() if other.place]
        stay.place = self._places.add(
            point, stay.link, name * stay.machine, self._digest(survey), prior, visit, taken
        )

    def _steady(
        self, receiver: ReceiverState, stay: Stay, traffic: Snapshot, seconds: float
    ) -> bool:
        """Note the shadows of vehicles, and of heads that look elsewhere. False if the vehicles'
        changed during `seconds` of readings."""
        boxes = traffic.others(receiver.name)
        aimed = None if receiver.attention is None else np.append(receiver.attention, 1.0)
        if not boxes[..., 5].any():
            stay.shadows = aimed
            return True
        point = np.array([stay.point])
        back = self._site.planning.reading_lag + max(seconds, _CLEAN_LISTEN)
        earlier = traffic.boxes(np.array([-back]), point)
        earlier[..., 5] = boxes[..., 5]
        scenes = np.concatenate([boxes * (1, 1, 1, 1, 1, 0), boxes, earlier])
        model = self.links[stay.link].propagation
        paths, shadows = model.paths(point.repeat(3, axis=0), model.grid, scenes)
        factors: FloatArray = np.column_stack(
            [shadows.reflected.mean(axis=2), shadows.direct]
        ).astype(float)
        now, before = np.minimum(factors[1:] / (factors[0] + 1e-30), 2.0) * (
            1.0 if aimed is None else aimed
        )
        powers = np.append(
            (np.abs(paths.reflected[0]) ** 2).mean(axis=1),
            abs(paths.direct[0]) ** 2 + paths.direct_spread[0] ** 2,
        )
        stay.shadows = now
        return bool(powers @ (now - before) ** 2 <= _STEADY**2 * (powers @ now**2))


def _sigma(site: Site, receiver: ReceiverState) -> float:
    sigma = receiver.prediction.sigma if receiver.prediction else site.planning.mount_error
    return min(max(sigma, _SIGMA[0]), _SIGMA[1])
