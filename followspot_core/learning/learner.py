"""`Learner`: find a good placement from readings of received power alone."""

import math
import operator
import os
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from followspot_core.arrays import FloatArray, IntArray
from followspot_core.errors import InputError
from followspot_core.learning.chains import Chains
from followspot_core.learning.draws import knowledge_gradient
from followspot_core.learning.evidence import Visit
from followspot_core.learning.posterior import DOCKING_ERROR, Posterior
from followspot_core.learning.prior import Prior, blind_prior, check_learnable, modelled_prior
from followspot_core.limits import MAX_LEVEL_DB, MAX_METRES_OUTSIDE, check_channel_size
from followspot_core.radio.propagation import Propagation
from followspot_core.site import Site, find_site, load_site

_CANDIDATES = 32
# In the opening the draws are mostly noise, so the search leans on the best reading so far.
_OPENING, _BLIND_OPENING = 6, 12  # readings
_OPENING_A_SLOT = 0.2  # readings for each slot of each zone, for a large surface with no geometry
_WIDE_TRIES, _NARROWEST = 3, 0.25  # of the share of zones that a blind try draws anew
_CLEAR_LEAD = 0.9  # standard deviations; by chance the draws' own optimum leads by up to this


class Learner:
    """Learns one receiver's channel from its readings. It needs no ROS.

    Give a `site` (a file, or a shipped site's name) and the antenna's `position` (x, y, z) to
    start from geometry, or only a `shape` (zones, slots) for any surface with discrete states.
    """

    def __init__(
        self,
        site: str | os.PathLike[str] | Site | None = None,
        position: Sequence[float] | None = None,
        *,
        shape: tuple[int, int] | None = None,
        seed: int | None = 0,
    ) -> None:
        if (site is None) == (shape is None) or (site is None) != (position is None):
            raise InputError("give `site` and `position`, or else `shape` alone")
        try:
            self._rng = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise InputError(f"seed must be a whole number from 0, not {seed!r}") from None
        self._tx_power_dbm = 0.0
        if site is None:
            prior = blind_prior(*_checked_shape(shape))
        elif not isinstance(site, str | os.PathLike | Site):
            raise InputError(f"site must be a file or a shipped site's name, not {site!r}")
        else:
            site = site if isinstance(site, Site) else load_site(find_site(os.fspath(site)))
            prior, self._tx_power_dbm = _prior_at(site, position), site.radio.tx_power_dbm
        self._posterior = Posterior(
            Chains.drawn(prior, Visit(spread=DOCKING_ERROR), self._rng), self._rng
        )
        self._best: tuple[Chains | None, IntArray] = None, np.zeros(len(prior.rows), np.int64)
        self._faintest, self._readings, self._blind = math.inf, 0, not prior.rows.any()
        large = max(_BLIND_OPENING, _OPENING_A_SLOT * prior.rows.size)
        self._opening = min(large if self._blind else _OPENING, prior.rows.size)

    def ask(self) -> IntArray:
        """The slots (M,) to try next: those whose reading should most improve `best`."""
        if self._blind and (read := self._best_of_the_opening()) is not None:
            return self._varied(read)
        draws = self._posterior.chains.draws
        chains = self._rng.permutation(len(draws.direct))[:_CANDIDATES]
        candidates = draws.slopes_db(chains).argmax(axis=2)
        levels = draws.levels_db(candidates)
        # Once nothing would change the choice, look where the draws disagree most.
        gains = knowledge_gradient(levels, levels) + 1e-3 * levels.std(axis=0)
        slots: IntArray = candidates[gains.argmax()].astype(np.int64)
        return slots

    def tell(self, slots: ArrayLike, power_dbm: ArrayLike | None) -> None:
        """A reading under any placement. None or NaN is a lost reading, and is passed over.

        -inf says that the signal was too weak to hear: weaker than any reading so far. Several
        readings of the one placement may be given as a list, and count as their median.
        """
        placement, level = self._checked(slots), _median(power_dbm) - self._tx_power_dbm
        if math.isfinite(level):
            self._faintest, self._readings = min(self._faintest, level), self._readings + 1
            self._posterior.observe(placement, level)
        elif level < 0 and self._faintest < math.inf:
            self._posterior.observe(placement, self._faintest, silent=True)

    def best(self) -> IntArray:
        """The slots (M,) to hold now: those with the highest expected power in dB.

        After few readings they are the best that were read, unless others are clearly better.
        """
        chains = self._posterior.chains
        if self._best[0] is not chains:
            draws = chains.draws
            optima = draws.slopes_db(np.arange(len(draws.direct))[::4]).argmax(axis=2)
            start = optima[draws.levels_db(optima).mean(axis=0).argmax()]
            slots = draws.best(start.astype(np.int64))
            if (read := self._best_of_the_opening()) is not None:
                leads = draws.levels_db(np.array([slots, read])) @ (1, -1)
                slots = slots if leads.mean() > _CLEAR_LEAD * leads.std() else read
            self._best = chains, slots
        return self._best[1].copy()

    def revisit(self) -> None:
        """Say that the receiver has been away and is back, to within a few centimetres.

        Without this the learner notices by itself, a few readings later.
        """
        self._posterior.revisit(Visit(spread=DOCKING_ERROR))

    def _best_of_the_opening(self) -> IntArray | None:
        """The placement with this visit's highest reading, or None once the opening is over."""
        heard = [taken for taken in reversed(self._posterior.chains.present) if not taken.silent]
        if not heard or self._readings > self._opening:
            return None
        return max(heard, key=lambda taken: taken.level_db).slots

    def _varied(self, slots: IntArray) -> IntArray:
        """With some zones at other slots: all at first, and ever fewer as the best improves."""
        zones, count = self._posterior.chains.prior.rows.shape
        share = min(max(_WIDE_TRIES / self._readings, _NARROWEST), 1) * (count - 1) / count
        moved = self._rng.permutation(zones) < (share * zones if self._readings > 1 else zones)
        varied: IntArray = (slots + moved * self._rng.integers(1, max(count, 2), zones)) % count
        return varied

    def _checked(self, slots: ArrayLike) -> IntArray:
        zones, count = self._posterior.chains.prior.rows.shape
        try:
            given = _reals(slots)
        except (TypeError, ValueError):
            raise InputError(f"slots must be {zones} whole numbers") from None
        if given.shape != (zones,):
            raise InputError(f"slots must have the shape ({zones},), not {given.shape}")
        bad = ~((given >= 0) & (given < count) & (given == np.rint(given)))
        if bad.any():
            zone = int(bad.argmax())
            raise InputError(f"zone {zone} has slots 0 to {count - 1}, not {given[zone]:g}")
        return given.astype(np.int64)


def _reals(values: ArrayLike | None) -> FloatArray:
    if np.iscomplexobj(np.asarray(values)):  # NumPy would drop the imaginary parts
        raise TypeError
    return np.asarray(values, float)


def _median(power_dbm: ArrayLike | None) -> float:
    """Of the readings that were not lost, or NaN. An absurd one counts as lost."""
    try:
        readings = np.atleast_1d(_reals(power_dbm))
        if readings.ndim > 1:
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"power_dbm must be a real number or a list of them, not {power_dbm!r}"
        ) from None
    if np.isposinf(readings).any():
        raise InputError("power_dbm is infinite")
    readings = readings[(np.abs(readings) < MAX_LEVEL_DB) | np.isneginf(readings)]
    return float(np.median(readings)) if len(readings) else math.nan


def _checked_shape(shape: tuple[int, int] | None) -> tuple[int, int]:
    try:
        zones, slots = map(operator.index, () if shape is None else shape)
    except (TypeError, ValueError):
        raise InputError(f"shape must be two whole numbers (zones, slots), not {shape!r}") from None
    if min(zones, slots) < 1:
        raise InputError(f"shape needs at least one zone and one slot, not {shape!r}")
    check_channel_size(1, zones, slots)
    check_learnable(zones, slots)
    return zones, slots


def _prior_at(site: Site, position: Sequence[float] | None) -> Prior:
    _checked_shape((site.ceiling.zone_count, site.ceiling.slot_count))
    try:
        x, y, z = _reals(position).reshape(3).tolist()
    except (TypeError, ValueError):
        raise InputError(f"position must be three numbers (x, y, z), not {position!r}") from None
    if not (
        math.isfinite(x + y + z)
        and max(site.ceiling.distance_outside(x, y), abs(z)) < MAX_METRES_OUTSIDE
    ):
        raise InputError(f"position {position!r} is nowhere near the ceiling; is it in metres?")
    return modelled_prior(site, Propagation(site), (x, y, z))
