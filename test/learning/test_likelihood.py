from dataclasses import replace

import numpy as np
import pytest
from small_sites import BENCH, changed

from followspot_core.learning import sampler
from followspot_core.learning.evidence import Observation, Visit
from followspot_core.learning.likelihood import FLOOR, Likelihood
from followspot_core.learning.parameters import Parameters, state_rows
from followspot_core.learning.prior import blind_prior, modelled_prior
from followspot_core.radio.propagation import Propagation

NARROW = changed(BENCH, "ceiling", zones=(2, 2))
WIDE = changed(NARROW, "radio", model="factory", direct_path="clear", bandwidth_hz=20e6)
VISITS = Visit(0j, 0.01, "a"), Visit(0.01 + 0.02j, 0.02, "b"), Visit(-0.01j, 0.01, "a")


def prior_of(site):
    return modelled_prior(site, Propagation(site), site.receivers[0].position)


@pytest.mark.parametrize(
    "make", [lambda: blind_prior(4, 6), lambda: prior_of(NARROW), lambda: prior_of(WIDE)]
)
def test_the_gradient_matches_finite_differences_in_every_unknown(make):
    prior, rng = make(), np.random.default_rng(0)
    observations = [
        Observation(
            rng.integers(6, size=4),
            20 * np.log10(prior.unit) + rng.normal(0, 3),
            visit=index // 4,
            count=1 + index % 3,
            silent=index % 5 == 4,
            shadows=rng.uniform(0.5, 1, 5) if index % 2 else None,
        )
        for index in range(12)
    ]
    energy = Likelihood(prior, VISITS, observations, 1.5).energy
    rows, step = state_rows(prior, 3), 0.004
    nudges = step * np.hstack([np.eye(rows), 1j * np.eye(rows)])
    for _ in range(3):
        state = 0.7 * sampler.normal(rng, rows, 1)
        above, below = (energy((state + d).astype(np.complex64))[0] for d in (nudges, -nudges))
        gradient = energy(state)[1][:, 0]
        assert np.abs(gradient - state[:, 0]).max() > 0.5  # the readings pull, not just the prior
        slopes = np.append(gradient.real, gradient.imag)
        assert slopes == pytest.approx((above - below) / (2 * step), rel=0.03, abs=0.02)


def test_a_predicted_level_is_the_bands_mean_power_of_the_shadowed_sum():
    prior, rng = prior_of(WIDE), np.random.default_rng(1)
    state = sampler.normal(rng, state_rows(prior, 1), 1)
    channels = Parameters(prior, VISITS[:1]).channels(state)
    slots, shadows = [5, 0, 2, 3], np.array([1, 0.2, 1, 0.7, 0.5])
    heard = channels.direct[:, 0, 0] * shadows[-1]
    for zone, slot in enumerate(slots):
        heard = heard + channels.table[zone, 0, slot, 0] * shadows[zone] * prior.delays[:, zone]
    level = 10 * np.log10((np.mean(np.abs(heard) ** 2) + FLOOR) * prior.unit**2)
    exact = Observation(np.array(slots), level, 0, shadows=shadows)
    taken = [exact, replace(exact, level_db=level - 3)]
    assert len(heard) > 1
    assert Likelihood(prior, VISITS[:1], taken).excess_db(state)[:, 0] == pytest.approx(
        [0, 3], abs=0.01
    )


def test_the_sampler_finds_a_known_normal_distribution():
    def energy(state):
        return (np.abs(state - 2) ** 2).sum(axis=0) / (2 * 0.3**2), (state - 2) / np.float32(0.09)

    rng, step, widths = np.random.default_rng(0), 0.4, np.full((2, 1), 0.5, np.float32)
    state = sampler.normal(rng, 2, 1000)
    for _ in range(30):
        state, step = sampler.leap(state, energy, (widths, widths), step, 6, rng)
    assert state.mean() == pytest.approx(2, abs=0.04)
    assert [state.real.std(), state.imag.std()] == pytest.approx([0.3, 0.3], rel=0.08)
