"""Join the paths that reach a panel to those that leave it, by physical optics.

Each pair of paths is a plate between two image sources: `plate_gain`, times the two factors. A
panel is a thin metal plate that keeps the polarisation. Both of its faces reflect, and a pair on
opposite faces is its shadow: the field that it takes from a path that would have passed.
"""

from dataclasses import dataclass, fields

import numpy as np

from followspot_core.arrays import Array, FloatArray, IntArray
from followspot_core.radio.aperture import Leg, plate_gain
from followspot_core.site import Site
from followspot_core.tracing.paths import TracedPaths, delayed

DROPPED = 0.01  # the share of a panel's summed pair bounds, in power, that may be left out
_PANELS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class Side:
    """Those paths of one leg that some pair uses: each one's `panel` and its `path` there.

    `of_pair` (N,) gives each pair's path, as an index into these.
    """

    panel: IntArray
    path: IntArray
    of_pair: IntArray

    @classmethod
    def of(cls, panel: IntArray, path: IntArray, paths: int) -> "Side":
        used, of_pair = np.unique(panel * paths + path, return_inverse=True)
        return cls(used // paths, used % paths, of_pair)

    def pick(self, values: Array) -> Array:
        """From (M, K, ...), the rows of these paths."""
        picked: Array = values[self.panel, self.path]
        return picked


@dataclass(frozen=True, eq=False)
class Pairs:
    """The pairs of paths that matter, panel by panel. `first` (M,) is each panel's first pair."""

    incoming: Side
    outgoing: Side
    first: IntArray

    @classmethod
    def strongest(
        cls,
        incoming: TracedPaths,
        outgoing: TracedPaths,
        axes: FloatArray,
        atoms: tuple[int, int],
        reach: tuple[float, float] = (0.0, 0.0),
        dropped: float = DROPPED,
        turn: float = 0.0,
    ) -> "Pairs":
        """Drop each panel's weakest pairs, whose bounds hold `dropped` of its summed bounds.

        A pair's bound is its power on the envelope of the plate's far-field lobes, wherever the
        ends of the two legs are within `reach` metres of where they are now, and the panels within
        `turn` radians of their `axes`.
        """
        kept = []
        for start in range(0, len(axes), _PANELS_AT_ONCE):
            rows = slice(start, start + _PANELS_AT_ONCE)
            bound = _bounds(incoming[rows], outgoing[rows], axes[rows], atoms, reach, turn)
            flat = bound.reshape(len(bound), -1)
            rising = np.sort(flat, axis=1)
            below = np.cumsum(rising, axis=1)
            least = (below > dropped * below[:, -1:]).argmax(axis=1)
            keep = (flat >= rising[np.arange(len(flat)), least, None]) & (flat > 0)
            keep[:, 0] |= ~keep.any(axis=1)  # a sum needs a term, even if it is 0
            kept.append(keep.reshape(bound.shape))
        panel, one, other = np.nonzero(np.concatenate(kept))
        return cls(
            Side.of(panel, one, incoming.length.shape[1]),
            Side.of(panel, other, outgoing.length.shape[1]),
            np.searchsorted(panel, np.arange(len(axes))),
        )


def _bounds(
    incoming: TracedPaths,
    outgoing: TracedPaths,
    axes: FloatArray,
    atoms: tuple[int, int],
    reach: tuple[float, float],
    turn: float,
) -> Array:
    """(M, K, K) in power, up to one factor for all."""
    sides = []
    for paths, metres in zip((incoming, outgoing), reach, strict=True):
        local, swing = paths.direction @ axes.swapaxes(1, 2), metres / paths.length + turn
        size = np.abs(paths.factor) / paths.length
        local[..., 2] = np.abs(local[..., 2])
        sides.append(np.stack([*np.moveaxis(local, -1, 0), swing, size]).astype(np.float32))
    one, other = sides[0][..., None], sides[1][:, :, None]
    x, y, cosines, swing = one[:4] + other[:4]
    bound: Array = one[4] * other[4] * np.clip(cosines + swing, 0, 2)
    for tilt, count in zip((x, y), atoms, strict=True):
        bound = bound / np.maximum(np.pi / 2 * count * (np.abs(tilt) - swing), 1)
    return bound.astype(float) ** 2


@dataclass(frozen=True, eq=False)
class Arrivals:
    """A `Side`'s paths as panels see them: `leg` (n, L) and `weight` (n, L, F)."""

    leg: Leg
    weight: Array

    @classmethod
    def of(
        cls, images: FloatArray, factor: Array, panels: FloatArray, axes: FloatArray, at: FloatArray
    ) -> "Arrivals":
        """For each path: `images` (n, 3), `factor` (n, L or 1), `panels` (n, L, 3), `axes`.

        `at` are the tones.
        """
        leg = Leg.between(panels, images[:, None], axes[:, None])
        return cls(leg, factor.astype(np.complex64)[..., None] * delayed(leg.distance, at))


def joined(site: Site, pairs: Pairs, incoming: Arrivals, outgoing: Arrivals) -> Array:
    """(M, L, F) amplitude gain by way of each panel."""
    one, other = pairs.incoming.of_pair, pairs.outgoing.of_pair
    legs = [
        Leg(**{field.name: getattr(leg, field.name)[rows] for field in fields(Leg)})
        for leg, rows in ((incoming.leg, one), (outgoing.leg, other))
    ]
    plate = plate_gain(legs[0], legs[1], site.atoms, site.radio.wavelength)
    each = incoming.weight[one] * outgoing.weight[other]
    each *= plate[..., None]
    total: Array = np.add.reduceat(each, pairs.first)
    return total
