"""From a site and its candidates to a rated layout."""

import copy
import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from followspot_core.arrays import BoolArray, FloatArray
from followspot_core.design.brief import with_mounts, with_pitch, without_panels
from followspot_core.design.layout import rays
from followspot_core.design.layout.aims import find_aims
from followspot_core.design.layout.merit import Merit, mean_weights
from followspot_core.design.layout.mounting import Rules
from followspot_core.design.layout.pitch import shortest_pitch
from followspot_core.design.layout.search import Search
from followspot_core.design.service_points import (
    enclosure,
    find_places,
    needs_db,
    positions,
    vehicles_at_work,
)
from followspot_core.design.verdict.rating import Judge, Rating
from followspot_core.errors import InputError
from followspot_core.limits import check_channel_size
from followspot_core.site import Site
from followspot_core.site.head import Head
from followspot_core.site.stages import Stages
from followspot_core.tracing.tracer import Progress

MOST_PANELS = 128  # that the search for the fewest tries
_WORTH_SERVING = 10 ** (0.5 / 20)  # in amplitude, with the place's 30 best aims all its own
_BEST_AIMS = 30
_PANELS_FOR_PITCH = 12
_TRACED_CANDIDATES = 400


@dataclass(frozen=True, eq=False)
class Layout:
    """`site` has the mounts, and the `factory` model that they were chosen and rated with."""

    site: Site
    rating: Rating

    @property
    def count(self) -> int:
        return self.site.ceiling.zone_count


class Designer:
    """Layouts of any size for one hall.

    It always reckons with `factory`. The paper's panel has no aspect and its hall no echoes, so
    under `paper` a panel seen edge-on would look as good as any, and each shadow bottomless.

    With `free_pitch` the site's pitch is a first guess. `vehicles` is as in `Judge`, and by
    default the site's. `correction` ties the level with no panels to measurements.
    """

    def __init__(
        self,
        site: Site,
        candidates: FloatArray,
        rules: Rules,
        *,
        traced: bool = False,
        progress: Progress | None = None,
        free_pitch: bool = False,
        vehicles: int | None = None,
        correction: rays.Correction | None = None,
    ) -> None:
        radio = dataclasses.replace(site.radio, model="factory")
        self.site, self.rules = dataclasses.replace(site, radio=radio), rules
        self.places = find_places(site)
        self.needs = needs_db(site, self.places)
        self.standing = np.array([place.kind != "passing" for place in self.places])
        self.counted = np.array([place.counted for place in self.places])
        self.required = np.array([place.required_snr_db is not None for place in self.places])
        self._open = np.array([not enclosure(site, place) for place in self.places])
        vehicles = vehicles or vehicles_at_work(site)
        self.judge = Judge(self.places, traced, progress, vehicles=vehicles, correction=correction)
        self._use(rays.modelled(self.site, self.places, candidates, correction))
        if free_pitch:
            self._choose_pitch()
        # Heads aim along the straight rays, so a trace has nothing more to offer them.
        if traced and not site.ceiling.head:
            few = self._worth_tracing()
            self._use(rays.traced(self.site, self.places, few, correction, progress))

    @property
    def measured(self) -> BoolArray:
        """(U,) the places whose level with no panels rests on measurement."""
        measured, points, links = (
            np.zeros(len(self.places), bool),
            positions(self.places),
            self.lines.links,
        )
        if correction := self.judge.correction:
            for link in np.unique(links).tolist():
                measured[links == link] = correction.measured(points[links == link], link) == 1
        return measured

    def on_heads(self, head: Head | None) -> "Designer":
        """For the same places and candidates, with panels on that head, or fixed."""
        other, site = copy.copy(self), without_panels(self.site)
        ceiling = dataclasses.replace(site.ceiling, head=head)
        other.site = dataclasses.replace(site, ceiling=ceiling, stages=Stages())
        other._use(self.lines)
        return other

    def choose(self, count: int) -> Site:
        """The site with its best `count` mounts."""
        check_channel_size(len(self.places), count, self.site.ceiling.slot_count)
        if (room := self.room(count)) < count:
            raise InputError(
                "there is room for only {} of {} panels of {:.2f} x {:.2f} m ".format(
                    room, count, *self.site.panel_size
                )
                + "that travel {:g} x {:g} m; ".format(*self.site.ceiling.span)
                + "offer more candidates, ask for fewer panels, or use a smaller `ceiling.pitch`"
            )
        return with_mounts(self.site, self.aims.mounts(self._search.refined(count)))

    def room(self, count: int) -> int:
        """How many of `count` panels can be hung."""
        return len(self._search.greedy(count))

    def layout(self, count: int) -> Layout:
        if count not in self._layouts:
            site = self.choose(count)
            self._layouts[count] = Layout(site, self.judge.rate(site))
        return self._layouts[count]

    def sketch(self, count: int) -> Layout:
        """The first `count` panels to be added, unrefined and rated on fewer draws."""
        site = with_mounts(self.site, self.aims.mounts(self._search.greedy(count)))
        return Layout(site, dataclasses.replace(self.judge, seeds=self.judge.seeds[:10]).rate(site))

    def short(self, layout: Layout) -> BoolArray:
        """(U,) the places that miss their `required_snr_db`."""
        short: BoolArray = self.required & (layout.rating.service.sure < self.needs)
        return short

    def fewest(self) -> Layout:
        """A layout that meets every requirement, where one panel fewer does not.

        Places that stay short however many panels there are get no say in the number, and nor does
        the rest of a lane that has such a piece.
        """
        if not self.required.any():
            raise InputError(
                "give --panels, or a `required_snr_db` or `required_dbm` to a receiver or a vehicle"
            )
        wanted = self.required.copy()
        while True:
            self._prefer(wanted)
            low, layout = 0, self.layout(1)
            while (self.short(layout) & wanted).any():
                if (more := self.room(min(2 * layout.count, MOST_PANELS))) == layout.count:
                    break
                low, layout = layout.count, self.layout(more)
            else:
                return self._bisect(low, layout, wanted)
            self._give_up(layout, wanted)

    def _bisect(self, low: int, layout: Layout, wanted: BoolArray) -> Layout:
        while layout.count - low > 1:
            middle = self.layout((low + layout.count) // 2)
            if (self.short(middle) & wanted).any():
                low = middle.count
            else:
                layout = middle
        return layout

    def _give_up(self, largest: Layout, wanted: BoolArray) -> None:
        """On the place that is furthest short, and on any others nearly as far."""
        lack = np.where(wanted, self.needs - largest.rating.service.sure, -np.inf)
        hopeless = lack >= max(lack.max() - 1, lack.max() / 2)
        # More panels are all that could help a vehicle that drives, and there are no more.
        lines = {self.places[u].name for u in np.flatnonzero((lack > 0) & ~self.standing)}
        if lines:
            hopeless = ~self.standing & [place.name in lines for place in self.places]
        for place in np.flatnonzero(hopeless):
            self.given_up[int(place)] = largest
            wanted[place] = False

    def _use(self, lines: rays.Sightlines) -> None:
        self.lines = lines
        self.aims = find_aims(self.site, self.places, lines, self.rules, self.judge.vehicles)
        best = np.sqrt(np.sort(self.aims.power, axis=0)[-_BEST_AIMS:]).sum(axis=0)
        self.reachable = self._open & (best > (_WORTH_SERVING - 1) * np.sqrt(lines.direct.power))
        self.given_up: dict[int, Layout] = {}
        self._first = np.empty(0, bool)
        self._prefer(self.counted)

    def _choose_pitch(self) -> None:
        """For a first layout. Slots matter at stops, so lanes count only where there are none."""
        chosen = self._search.greedy(_PANELS_FOR_PITCH)
        weights = np.log1p(self.aims.power[chosen] / (self.lines.direct.power + 1e-30))
        weights *= self.standing | ~self.standing.any()
        self.site = with_pitch(self.site, shortest_pitch(self.site, self.aims, chosen, weights))
        self._use(self.lines)

    def _prefer(self, places: BoolArray) -> None:
        """A place that no panel can help must not hold the others back by being the worst."""
        if not np.array_equal(first := places & self.reachable, self._first):
            self._first = first
            weights, lanes = mean_weights(self.places) * self._open, (first & ~self.standing).any()
            merit = Merit(self.needs, weights, self.required, first, bool(lanes))
            self._search = Search(self.site, self.lines.direct, self.aims, merit)
            self._layouts: dict[int, Layout] = {}

    def _worth_tracing(self) -> FloatArray:
        """Those that the built-in model would choose, and an even spread of the rest."""
        candidates = self.lines.candidates
        if len(candidates) <= _TRACED_CANDIDATES:
            return candidates
        liked = self.aims.centres[self._search.greedy(_TRACED_CANDIDATES // 4)]
        return spread(candidates, _TRACED_CANDIDATES, liked)


def spread(points: FloatArray, count: int, first: Sequence[FloatArray] | FloatArray) -> FloatArray:
    """Up to `count` points: `first`, then each time that of `points` furthest from all so far."""
    taken, distance = list(first), np.full(len(points), math.inf)
    for index in range(count):
        if index == len(taken):
            if not distance.any():
                break
            taken.append(points[distance.argmax()])
        distance = np.minimum(distance, np.linalg.norm(points - taken[index], axis=1))
    return np.array(taken)
