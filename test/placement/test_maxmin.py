import numpy as np
import pytest
from oracles import amplitude, best_amplitude, db, gaussian

from followspot_core import place
from followspot_core.placement.bound import joint_bound, own_optima
from followspot_core.placement.enumeration import branch_and_bound
from followspot_core.placement.problem import Problem

pytestmark = pytest.mark.filterwarnings("error")


def problems(count, receivers, zones, slots):
    rng = np.random.default_rng(receivers * zones)
    for _ in range(count):
        direct = gaussian(rng, receivers) * rng.choice([0, 1, 10])
        yield direct, gaussian(rng, receivers, zones, slots)


@pytest.mark.parametrize("size", [(2, 1, 3), (3, 4, 1), (3, 6, 4), (10, 7, 5), (2, 16, 2)])
def test_proves_the_optimum_of_small_problems(size):
    for direct, reflected in problems(10, *size):
        found = place(direct, reflected)
        assert found.optimal
        assert np.abs(found.channel).min() == pytest.approx(best_amplitude(direct, reflected))


def test_branch_and_bound_reaches_the_optimum_from_a_poor_start():
    for direct, reflected in problems(20, 3, 6, 4):
        slots = branch_and_bound(Problem(direct, reflected), np.zeros(6, int), 1e7)
        assert amplitude(direct, reflected, slots) == pytest.approx(
            best_amplitude(direct, reflected)
        )


def test_joint_bound_is_true_and_tighter_than_the_weakest_optimum():
    gains = []
    for direct, reflected in problems(30, 4, 7, 4):
        problem, best = Problem(direct, reflected), best_amplitude(direct, reflected)
        optima = own_optima(problem)[1]
        for reached in (0.0, 0.9 * best, best * (1 - 1e-9)):
            bound = joint_bound(problem, optima, reached, 5e6)
            assert best * (1 - 1e-12) <= bound <= optima.min() * (1 + 1e-12)
        gains.append(db(optima.min() / bound))
    assert np.mean(gains) > 0.3


def test_is_deterministic_and_never_below_its_start_or_voting():
    for direct, reflected in problems(4, 6, 24, 5):
        long = place(direct, reflected, effort=8, seed=1)
        warm = place(direct, reflected, effort=0.01, start=long.slots)
        cold = place(direct, reflected, effort=0.01)
        assert np.abs(warm.channel).min() >= np.abs(long.channel).min()
        assert np.abs(cold.channel).min() >= np.abs(place(direct, reflected, "vote").channel).min()
        assert (place(direct, reflected, effort=8, seed=1).slots == long.slots).all()
        assert cold.bound >= np.abs(long.channel).min()


def test_search_comes_close_to_the_optimum_without_the_proof(monkeypatch):
    monkeypatch.setattr("followspot_core.placement.maxmin._SMALL", -1)
    losses = [
        db(best_amplitude(direct, reflected) / np.abs(place(direct, reflected).channel).min())
        for direct, reflected in problems(10, 5, 9, 4)
    ]
    assert np.mean(losses) < 0.05


def test_maximises_the_worst_margin():
    required = np.array([10.0, 22.0, 13.0])
    weights = 10 ** (-(required - 10) / 20)
    for direct, reflected in problems(10, 3, 6, 4):
        found = place(direct, reflected, required_snr_db=required)
        best = best_amplitude(direct * weights, reflected * weights[:, None, None])
        assert (np.abs(found.channel) * weights).min() == pytest.approx(best)
        assert found.bound == pytest.approx(best)


@pytest.mark.parametrize("scale", [0.0, 1e-30, 1e30])
def test_copes_with_one_receiver_on_another_scale(scale):
    direct, reflected = next(problems(1, 3, 8, 4))
    direct[1] *= scale
    reflected[1] *= scale
    found = np.abs(place(direct, reflected).channel).min()
    assert found == pytest.approx(best_amplitude(direct, reflected), rel=1e-9, abs=0)
