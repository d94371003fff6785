"""How well each chain's channel explains the readings, and the posterior's gradient.

A reading is the band's mean power in dB, plus its radio's own offset, plus Student's noise. The
offsets are integrated out.
"""

import math
from collections.abc import Sequence

import numpy as np

from followspot_core.arrays import Array, FloatArray
from followspot_core.learning.evidence import CLEAN_NOISE_DB, Observation, Visit
from followspot_core.learning.parameters import Channels, Parameters, single
from followspot_core.learning.prior import Prior

FLOOR = 0.01  # unmodelled power, which fills the deepest nulls
_DB = np.float32(10 / math.log(10))
_TAILS = np.float32(4.0)  # degrees of freedom: an outlier costs little and pulls little
_MODEL_NOISE_DB = 0.3
_ACROSS_BAND = 0.09  # of the rests' power: echoes differ across a band, and ours do not
_ACROSS_VISITS = 0.3  # likewise, for visits to points that are far apart
_FADED = 2.0  # such zones are often stronger than their typical size
_OTHER_SCALE_DB = 20.0  # readings this far from the model are on a scale of their own
_OTHER_SCALE_SPREAD_DB = 6.0
_OUTLIER = 3.0


def penalty(misfits: Array) -> Array:
    """Minus the log density of `misfits` in standard deviations, up to a constant."""
    penalties: Array = (_TAILS + 1) / 2 * np.log(1 + misfits * misfits / _TAILS)
    return penalties


class Likelihood:
    """Of N observations. `noise_scale` widens their noise, for radios worse than usual.

    `scale_db` is 0, unless the readings are so far from the model that they have their own scale.
    """

    def __init__(
        self,
        prior: Prior,
        visits: Sequence[Visit],
        observations: Sequence[Observation],
        noise_scale: float = 1.0,
    ) -> None:
        from scipy import sparse  # slow to load, and a planner that does not learn does without

        self.parameters = Parameters(prior, visits)
        self._delays = single(prior.delays)
        (zones, slots), count = prior.rows.shape, len(observations)
        self._shape = zones, len(visits), slots
        visit = np.array([o.visit for o in observations])
        clear = np.ones(zones + 1)
        shadows = single(
            np.array([clear if o.shadows is None else o.shadows for o in observations])
        )
        cells = (np.arange(zones)[:, None] * len(visits) + visit) * slots
        cells += np.array([o.slots for o in observations]).T
        persistence = self.parameters.persistence[visit]
        entries = (
            single(shadows[:, :-1] * persistence).T.ravel(),
            cells.ravel(),
            np.arange(zones * count + 1),
        )
        self._pick = sparse.csr_matrix(entries, (zones * count, math.prod(self._shape)))
        self._put = self._pick.T
        self._of_visit = single(np.eye(len(visits))[visit] * shadows[:, -1:])
        _, radio = np.unique([visits[v].radio for v in visit], return_inverse=True)
        self._of_radio = single(np.eye(radio.max() + 1)[radio])

        levels = np.array([o.level_db for o in observations]) - 20 * math.log10(prior.unit)
        silent = np.array([o.silent for o in observations])
        typical = float(np.median(levels))
        on_scale = math.isfinite(prior.level_spread_db) and abs(typical) < _OTHER_SCALE_DB
        self.scale_db = 0.0 if on_scale else typical
        self._precision = np.float32(
            (prior.level_spread_db if on_scale else _OTHER_SCALE_SPREAD_DB) ** -2
        )
        self._levels = single(np.clip(levels[:, None] - self.scale_db, -200, 200))
        self._least = single(np.where(silent, 0.0, -np.inf)[:, None])

        # What no state can explain is an amplitude: the fainter the reading, the more dB it is.
        paths = np.append((np.abs(prior.rows) ** 2).mean(axis=1), abs(prior.direct) ** 2)
        apart = 1 - self.parameters.correlation[-1, visit]
        stray = (prior.rest**2).sum() * (
            _ACROSS_BAND * (len(prior.delays) > 1) + _ACROSS_VISITS * apart
        )
        stray += _FADED * (1 - persistence**2) @ prior.rest**2 / min(len(prior.delays), 2)
        stray += FLOOR / 4 + ((1 - shadows) ** 2 * shadows) @ paths
        power = 10 ** (np.clip(levels - min(typical, self.scale_db), -30, 30) / 10)
        per_amplitude = 2 * _DB**2 / power
        counts = np.array([o.count for o in observations])
        modelling = _MODEL_NOISE_DB**2 + per_amplitude * stray
        variance = (CLEAN_NOISE_DB**2 / counts + modelling) * noise_scale**2
        # Costs are judged against a clean radio's: a noisy one's reading is no more of a surprise.
        clean = CLEAN_NOISE_DB**2 / np.maximum(counts, 1) + modelling
        self.base_costs = single(np.log(np.sqrt(clean) * noise_scale)[:, None])
        self.noise_db = single(np.sqrt(variance)[:, None])
        self._stiffness = per_amplitude / variance
        self._weights = ~silent / variance
        self._shares = self._share(self._weights)

    def excess_db(self, state: Array) -> Array:
        """(N, K) by which each chain's channel is above each reading."""
        _, power = self._hear(self.parameters.channels(state))
        excess: Array = _DB * np.log(power) - self._levels - np.float32(self.scale_db)
        return excess

    def offsets_db(self, excess: Array) -> Array:
        """(N, K) by which each reading's radio reads above each chain's channel."""
        scale = np.float32(self.scale_db)
        offsets: Array = scale - self._of_radio @ (self._shares @ (excess + scale))
        return offsets

    def misfits(self, excess: Array, offsets: Array) -> Array:
        """(N, K) in standard deviations. A silent reading is content with any lower level."""
        misfits: Array = np.maximum(excess + offsets, self._least) / self.noise_db
        return misfits

    def discount_outliers(self, excess: Array) -> None:
        """Keep the readings that no chain comes near out of their radio's offset."""
        typical = np.median(excess, axis=1)
        for own in self._of_radio.T > 0:
            typical[own] -= np.median(typical[own])
        doubt = np.hypot(self.noise_db[:, 0], excess.std(axis=1))
        self._shares = self._share(self._weights / (1 + (typical / doubt / _OUTLIER) ** 4))

    def widths(self) -> tuple[Array, Array]:
        by_cell: FloatArray = self._put @ np.tile(self._stiffness, self._shape[0])
        return self.parameters.widths(by_cell.reshape(self._shape))

    def energy(self, state: Array) -> tuple[Array, Array]:
        """Minus the log posterior (K,), up to a constant, and its gradient (D, K)."""
        channels, chains = self.parameters.channels(state), state.shape[1]
        heard, power = self._hear(channels)
        excess = _DB * np.log(power) - self._levels
        offsets = self._shares @ excess
        misfits = np.maximum(excess - self._of_radio @ offsets, self._least) / self.noise_db
        parts = state.view(np.float32)
        energy = penalty(misfits).sum(axis=0) + self._precision / 2 * (offsets**2).sum(axis=0)
        energy += np.einsum("dk,dk->k", parts, parts).reshape(-1, 2).sum(axis=1) / 2

        pull = (_TAILS + 1) * misfits / ((_TAILS + misfits * misfits) * self.noise_db)
        pull += self._shares.T @ (self._precision * offsets - self._of_radio.T @ pull)
        heard *= pull * (2 * _DB / np.float32(len(heard))) / power
        by_path = (self._delays.conj().T @ heard.reshape(len(heard), -1)).reshape(-1, chains)
        by_table = _real_product(self._put, by_path).reshape(channels.table.shape)
        by_direct = _real_product(self._of_visit.T, heard)
        return energy, self.parameters.gradient(state, channels, by_table, by_direct) + state

    def _share(self, weights: FloatArray) -> Array:
        """(radios, N): the weights of a mean that the offset's prior shrinks."""
        own = self._of_radio.T * weights
        return single(own / (own.sum(axis=1, keepdims=True) + self._precision))

    def _hear(self, channels: Channels) -> tuple[Array, Array]:
        """The sums (F, N, K) and their mean power (N, K)."""
        chains, (tones, zones) = channels.table.shape[-1], self._delays.shape
        paths = _real_product(self._pick, channels.table.reshape(-1, chains))
        heard = (self._delays @ paths.reshape(zones, -1)).reshape(tones, -1, chains)
        heard += _real_product(self._of_visit, channels.direct)
        parts = heard.view(np.float32)
        squares = np.einsum("fnk,fnk->nk", parts, parts)
        return heard, (squares[:, ::2] + squares[:, 1::2]) / np.float32(tones) + np.float32(FLOOR)


def _real_product(real: Array, other: Array) -> Array:
    """`real` @ `other`, without first making `real` complex."""
    product: Array = (real @ other.view(np.float32)).view(np.complex64)
    return product
