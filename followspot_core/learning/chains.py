"""Chains that sample a place's channel, given its observations.

Each observation reweighs the chains, and one Hamiltonian trajectory over all observations then
spreads them out again. So an early wrong guess is never locked in.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from followspot_core.arrays import Array, ComplexArray
from followspot_core.learning import sampler
from followspot_core.learning.draws import Draws
from followspot_core.learning.evidence import Observation, Visit
from followspot_core.learning.likelihood import Likelihood, penalty
from followspot_core.learning.parameters import Parameters, single, state_rows
from followspot_core.learning.prior import Prior

MOST_VISITS = 6
# Up to so many observations, so many chains: doubt is widest at first, and chains cheapest.
_CHAINS = ((20, 128), (48, 64), (320, 32))
_FEWEST_CHAINS = 16
_WORK = 36_000  # steps times chains times observations of four tones, in one trajectory
_TONES_A_READING = 10  # tones that cost as much as the rest of an observation
_STEPS = 6, 16
_YOUNG = 8  # observations of a visit during which its shift is searched for afresh
_TRIES = 512
_TYPICAL_MISFIT = 0.8  # the median, in standard deviations, with a little to spare
_MOST_NOISE_SCALE = 6.0


@dataclass(frozen=True, eq=False)
class Chains:
    """`state` is as `parameters` describes it, and observations of the last visit come last.

    `gains` (K,) take each chain's channel to the latest radio's level, once they are worked out.
    """

    prior: Prior
    visits: tuple[Visit, ...]
    observations: tuple[Observation, ...]
    state: Array
    step: float = 0.4
    noise_scale: float = 1.0
    gains: Array | None = None

    @classmethod
    def drawn(cls, prior: Prior, visit: Visit, rng: np.random.Generator) -> "Chains":
        return cls(prior, (visit,), (), sampler.normal(rng, state_rows(prior, 1), _CHAINS[0][1]))

    @property
    def present(self) -> list[Observation]:
        """The observations of the last visit."""
        return [o for o in self.observations if o.visit == len(self.visits) - 1]

    @cached_property
    def draws(self) -> Draws:
        """Of the last visit, at the level that the latest radio would read, in the prior's unit."""
        channels = Parameters(self.prior, self.visits).channels(self.state)
        gains = self.gains
        if gains is None:
            ones = np.ones(self.state.shape[1], np.float32)
            gains = _gains(self._likelihood(), self.state) if self.observations else ones
        table = np.ascontiguousarray((channels.table[:, -1] * gains).transpose(2, 0, 1))
        return Draws((channels.direct[:, -1] * gains).T, table, single(self.prior.delays))

    def phasors(self) -> ComplexArray:
        """(M,) mean phasor of each zone's phase, against the model's; 0 where unknown."""
        angles = self.prior.phase_spread[:, None] * self.state[: len(self.prior.rows)].imag
        # No reading tells a chain's overall phase, so the chains are first turned to agree.
        each = np.vstack([np.exp(1j * angles), np.ones(angles.shape[1])])
        powers = np.append((np.abs(self.prior.rows) ** 2).mean(axis=1), abs(self.prior.direct) ** 2)
        plain, mean = each.mean(axis=1), each[:, 0]
        for _ in range(3):
            mean = (each * np.exp(-1j * np.angle((powers * mean.conj()) @ each))).mean(axis=1)
        mean *= np.exp(1j * np.angle((powers * mean.conj()) @ plain))
        phasors: ComplexArray = mean[:-1] * self.prior.turns
        return phasors

    def energies(self) -> Array:
        """(K,) minus the log posterior of each chain, up to a constant."""
        return self._likelihood().energy(self.state)[0]

    def revisited(self, visit: Visit, rng: np.random.Generator, copies: int = 1) -> "Chains":
        """With a new visit, of which each chain has so many `copies`, each its own draw."""
        state = np.tile(self.state, copies)
        state = np.vstack([state, sampler.normal(rng, 1 + len(self.prior.delays), state.shape[1])])
        visits = (*self.visits, visit)
        noise = sampler.normal(rng, self.prior.rows.size, state.shape[1])
        gains = None if self.gains is None else np.tile(self.gains, copies)
        return replace(
            self,
            gains=gains,
            visits=visits,
            state=Parameters(self.prior, visits).faded(state, noise),
        )

    def trimmed(self) -> "Chains":
        """Without the oldest observations, and without the visits that have the fewest."""
        observations = self.observations[-self.prior.most_observations :]
        last = len(self.visits) - 1
        counts = np.bincount([last, *(o.visit for o in observations)])
        earlier = [visit for visit in range(last) if counts[visit]]
        earlier.sort(key=lambda visit: (visit == last - 1, counts[visit], visit), reverse=True)
        kept = [*sorted(earlier[: MOST_VISITS - 1]), last]
        if len(kept) > last:
            return replace(self, observations=observations)
        return replace(
            self,
            visits=tuple(self.visits[visit] for visit in kept),
            observations=tuple(
                replace(o, visit=kept.index(o.visit)) for o in observations if o.visit in kept
            ),
            state=Parameters(self.prior, self.visits).keep_visits(self.state, kept),
        )

    def told(self, new: Observation, rng: np.random.Generator) -> tuple["Chains", Array]:
        """With one more observation, of the last visit; and each chain's cost (K,) of it."""
        told = replace(
            self, observations=(*self.observations, replace(new, visit=len(self.visits) - 1))
        )
        likelihood, count, present = told._likelihood(), len(told.observations), told.present
        excess = likelihood.excess_db(self.state)
        likelihood.discount_outliers(excess)
        offsets = likelihood.offsets_db(excess)
        misfits = likelihood.misfits(excess, offsets)
        state, costs = self.state, penalty(misfits[-1])
        weights = -costs
        if len(present) < count and len(present) <= _YOUNG:
            state, weights = told._searched(present, offsets[-1], rng)
        chains = next((k for most, k in _CHAINS if count <= most), _FEWEST_CHAINS)
        scale = self.noise_scale
        if count > 2 * _YOUNG:
            scale *= (float(np.median(np.abs(misfits[:-1]))) / _TYPICAL_MISFIT) ** 0.1
        told = replace(
            told,
            state=state.take(sampler.survivors(weights, chains, rng), axis=1),
            noise_scale=min(max(scale, 1.0), _MOST_NOISE_SCALE),
        )
        return told.moved(rng, likelihood), costs + likelihood.base_costs[-1]

    def moved(self, rng: np.random.Generator, likelihood: Likelihood | None = None) -> "Chains":
        """After one trajectory."""
        likelihood = likelihood or self._likelihood()
        size = len(self.observations) + 2 * len(self.visits) * self.prior.rows.shape[1]
        size = size * (len(self.prior.delays) + _TONES_A_READING) // (4 + _TONES_A_READING)
        steps = min(max(round(_WORK / self.state.shape[1] / size), _STEPS[0]), _STEPS[1])
        state, step = sampler.leap(
            self.state, likelihood.energy, likelihood.widths(), self.step, steps, rng
        )
        return replace(self, state=state, step=step, gains=_gains(likelihood, state))

    def costs_elsewhere(
        self, visit: Visit, taken: Sequence[Observation], rng: np.random.Generator
    ) -> Array:
        """(N, many) costs of the observations `taken`, were they the first of a new `visit`."""
        likelihood, copies = self._likelihood(), _TRIES // self.state.shape[1]
        offsets = likelihood.offsets_db(likelihood.excess_db(self.state))[-1]
        return self.revisited(visit, rng, copies)._costs(taken, np.tile(offsets, copies), 1.0)

    def _likelihood(self) -> Likelihood:
        return Likelihood(self.prior, self.visits, self.observations, self.noise_scale)

    def _costs(self, taken: Sequence[Observation], offsets: Array, slack: float) -> Array:
        """(N, K) of observations in the last visit, by a radio that reads `offsets` (K,) high."""
        state = Parameters(self.prior, self.visits).keep_visits(self.state, [len(self.visits) - 1])
        taken = [replace(observation, visit=0) for observation in taken]
        alone = Likelihood(self.prior, self.visits[-1:], taken, slack * self.noise_scale)
        costs: Array = penalty(alone.misfits(alone.excess_db(state), offsets)) + alone.base_costs
        return costs

    def _searched(
        self, present: Sequence[Observation], offsets: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Each chain picks the last visit's unknowns from many draws. Gives states and log weights.

        A shift of centimetres turns the paths by radians, so a gradient cannot find it.
        """
        chains, own = self.state.shape[1], 1 + len(self.prior.delays)
        copies = _TRIES // chains
        states = np.tile(self.state, copies)
        states[-own:, chains:] = sampler.normal(rng, own, chains * (copies - 1))
        costs = (
            replace(self, state=states)._costs(present, np.tile(offsets, copies), 1.3).sum(axis=0)
        )
        luck = (rng.gumbel(size=len(costs)) - costs).reshape(copies, chains)
        columns = luck.argmax(axis=0) * chains + np.arange(chains)
        return states.take(columns, axis=1), -costs[columns]


def _gains(likelihood: Likelihood, state: Array) -> Array:
    excess = likelihood.excess_db(state)
    likelihood.discount_outliers(excess)
    gains: Array = 10 ** ((likelihood.offsets_db(excess)[-1] - likelihood.scale_db) / 20)
    return gains
