"""The places where receivers stand, declared or not, and what has been learnt at each."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from followspot_core.learning.chains import Chains
from followspot_core.learning.evidence import Visit
from followspot_core.learning.mounts import Sighting
from followspot_core.learning.posterior import DOCKING_ERROR, Posterior
from followspot_core.learning.prior import Prior, modelled_prior
from followspot_core.learning.streams import planner_stream
from followspot_core.radio.links import Link
from followspot_core.site import Site
from followspot_core.site.schema import Point3

_RADIUS = 0.3  # metres; beyond it the paths no longer turn in proportion to a shift
_SAME_HEIGHT = 0.02
_MOST_PLACES = 256
MOST_BYTES = 128 << 20
_WELL_KNOWN = 10  # observations; places with fewer are forgotten first
_FEWEST_TO_SHARE = 3
_BY_CHANCE = 0.25  # a few dozen related chains agree this well on any phase
_SUREST = 0.95
_MOST_RADIOS = 16


@dataclass(frozen=True, eq=False)
class Record:
    """All that is remembered of a place.

    `machine` names the fixed receiver that it belongs to, if any, and `survey` identifies the
    survey that its prior came from, if any. `stay` is the usual seconds of a visit, or 0.
    `first_levels` has each receiver's first observation here, as a power gain in dB.
    All is of the link to one access point; `link` is its index in the site.
    """

    point: Point3
    machine: str
    survey: str
    chains: Chains
    stay: float = 0.0
    first_levels: dict[str, float] = field(default_factory=dict)
    link: int = 0


class Place:
    def __init__(
        self, record: Record, rng: np.random.Generator, fallback: Callable[[], Prior]
    ) -> None:
        self.point, self.machine, self.survey = record.point, record.machine, record.survey
        self.posterior = Posterior(record.chains, rng, fallback)
        self.stay, self.first_levels = record.stay, dict(record.first_levels)
        self.link = record.link
        self._sighting: tuple[object, Sighting] | None = None

    @property
    def record(self) -> Record:
        chains, first = self.posterior.chains, dict(self.first_levels)
        return Record(self.point, self.machine, self.survey, chains, self.stay, first, self.link)

    @property
    def observations(self) -> int:
        return len(self.posterior.chains.observations)

    @property
    def sighting(self) -> Sighting:
        chains = self.posterior.chains
        if self._sighting is None or self._sighting[0] is not chains.state:
            phasors = chains.phasors()
            sure = np.clip((np.abs(phasors) - _BY_CHANCE) / (1 - _BY_CHANCE), 0, _SUREST)
            phasors = sure * np.exp(1j * np.angle(phasors))
            self._sighting = chains.state, Sighting(self.point, phasors, np.abs(chains.prior.turns))
        return self._sighting[1]

    @property
    def docking_error(self) -> float:
        """Metres in x and in y by which the visits have scattered, starting from a guess."""
        offsets = np.array([visit.offset for visit in self.posterior.chains.visits])
        return math.sqrt((DOCKING_ERROR**2 + len(offsets) * offsets.var() / 2) / len(offsets))

    def visit_at(self, point: Point3, spread: float, radio: str) -> Visit:
        return Visit(complex(point[0] - self.point[0], point[1] - self.point[1]), spread, radio)

    def note_first_level(self, radio: str, level_db: float) -> None:
        if len(self.first_levels) < _MOST_RADIOS:
            self.first_levels.setdefault(radio, level_db)

    def note_stay(self, seconds: float) -> None:
        self.stay = (self.stay + seconds) / 2 if self.stay else seconds


class Places:
    """At most `capacity` of them, least recently used first. Each link has its own."""

    def __init__(
        self, site: Site, links: Sequence[Link], seed: int, records: Sequence[Record] = ()
    ) -> None:
        self._links = links
        self._rng = planner_stream(seed, "places")
        self.capacity = capacity(site)
        self._places = [self._revive(record) for record in records[-self.capacity :]]

    @property
    def records(self) -> list[Record]:
        return [place.record for place in self._places if place.observations]

    def sightings(self, link: int) -> list[Sighting]:
        places = (place for place in self._places if place.link == link)
        return [place.sighting for place in places if place.observations >= _FEWEST_TO_SHARE]

    def near(
        self, point: Point3, link: int, machine: str, survey: str, taken: Collection[Place] = ()
    ) -> Place | None:
        """The nearest place that fits and is not `taken`. A new survey outdates an older place."""
        fitting = [
            place
            for place in self._places
            if (place.link, place.machine, place.survey) == (link, machine, survey)
            and math.dist(place.point, point) <= _RADIUS
            and abs(place.point[2] - point[2]) <= _SAME_HEIGHT
            and place not in taken
        ]
        return min(fitting, key=lambda place: math.dist(place.point, point), default=None)

    def modelled_prior(self, point: Point3, link: int) -> Prior:
        own = self._links[link]
        return modelled_prior(own.site, own.propagation, point, self.sightings(link))

    def add(
        self,
        point: Point3,
        link: int,
        machine: str,
        survey: str,
        prior: Prior,
        visit: Visit,
        taken: Collection[Place],
    ) -> Place | None:
        """None if there is no room, since all are `taken`."""
        if len(self._places) >= self.capacity:
            free = [place for place in self._places if place not in taken]
            if not free:
                return None
            self._places.remove(min(free, key=lambda place: place.observations >= _WELL_KNOWN))
        chains = Chains.drawn(prior, visit, self._rng)
        self._places.append(self._revive(Record(point, machine, survey, chains, link=link)))
        return self._places[-1]

    def use(self, place: Place) -> None:
        self._places.remove(place)
        self._places.append(place)

    def _revive(self, record: Record) -> Place:
        # Once the hall has changed, what other places found may be as stale as this one.
        own = self._links[record.link]
        return Place(
            record, self._rng, lambda: modelled_prior(own.site, own.propagation, record.point)
        )


def capacity(site: Site) -> int:
    """How many places fit the bound on memory, were each as large as it can become."""
    zones, slots = site.ceiling.zone_count, site.ceiling.slot_count
    chains = (zones * (slots + 1) + 200) * 128 * 8
    observations = min(max(5 * zones * slots, 160), 1000) * zones * 6
    return min(max(MOST_BYTES // (chains + observations), 4), _MOST_PLACES)
