"""The channel that the planner expects of all receivers, each from its own access point."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.learning.mounts import Sighting
from followspot_core.planning.belief.expected import Belief, Expected
from followspot_core.planning.horizon import Horizon
from followspot_core.planning.traffic import Snapshot
from followspot_core.radio.links import Link, levelled


class Beliefs:
    """A `Belief` for each of `links`. `sightings` gives what one link has found of the mounts."""

    def __init__(
        self, links: Sequence[Link], sightings: Callable[[int], Sequence[Sighting]] | None = None
    ) -> None:
        self.links, self._sightings = links, sightings
        self._beliefs: dict[int, Belief] = {}

    @cached_property
    def most_tones(self) -> int:
        return max(len(link.tones) for link in self.links)

    def of(self, index: int) -> Belief:
        if index not in self._beliefs:
            link = self.links[index]
            sightings = partial(self._sightings, index) if self._sightings else None
            self._beliefs[index] = Belief(link.site, link.propagation, sightings)
        return self._beliefs[index]

    def expect(self, horizon: Horizon, offsets: FloatArray, traffic: Snapshot) -> Expected:
        """As `Belief.expect`, with every gain levelled."""
        used = sorted({receiver.link for receiver in horizon.served})
        if len(used) == 1 and self.links[used[0]].boost == 1:
            return self.of(used[0]).expect(horizon, offsets, traffic)
        count, parts, samples = max(len(self.links[index].tones) for index in used), [], []
        for index in used:
            rows, part = horizon.of_link(index)
            at = offsets if len(offsets) == 1 else offsets[rows]
            own = self.of(index).expect(part, at, traffic)
            parts.append(_levelled(own, self.links[index].boost, count))
            samples.append(rows)
        order = np.concatenate(samples).argsort()

        def joined(name: str) -> Array:
            return np.concatenate([getattr(part, name) for part in parts])[order]

        return Expected(
            joined("direct"),
            joined("reflected"),
            joined("unknown"),
            None if parts[0].spread is None else joined("spread"),
            joined("bare"),
            joined("disturbance"),
        )


def _levelled(expected: Expected, boost: float, tones: int) -> Expected:
    return Expected(
        levelled(expected.direct, boost, tones, 1),
        levelled(expected.reflected, boost, tones, 1),
        expected.unknown * boost**2,
        None if expected.spread is None else expected.spread * boost**2,
        expected.bare * boost**2,
        expected.disturbance,
    )
