import tracemalloc

import numpy as np
import pytest
from oracles import amplitude, best_amplitude, gaussian

from followspot_core import place


def lattice(rng, m, n):
    return rng.integers(-2, 3, (m, n)) + 1j * rng.integers(-2, 3, (m, n))


SHAPES = {
    "random": gaussian,
    "ties": lattice,
    "repeated": lambda rng, m, n: gaussian(rng, m, 2)[:, rng.integers(2, size=n)],
    "nearly repeated": lambda rng, m, n: lattice(rng, m, n) * (1 + 2e-16 * lattice(rng, m, n)),
    "collinear": lambda rng, m, n: gaussian(rng, m, 1) * rng.normal(size=(m, n)) + 1j,
    "all on one line": lambda rng, m, n: gaussian(rng, 1, 1) * rng.integers(-3, 4, (m, n)),
    "vertical": lambda rng, m, n: 1j * rng.normal(size=(m, n)),
    "nearly vertical": lambda rng, m, n: (lattice(rng, m, n).real + 1) * np.exp(0.5j * np.pi),
    "real": lambda rng, m, n: rng.normal(size=(m, n)),
    "signed zeros": lambda rng, m, n: rng.choice([0.0, -0.0, 1, -1], (m, 2 * n)).view(complex),
    "zeros": lambda rng, m, n: np.zeros((m, n)),
    "polygon": lambda rng, m, n: np.tile(np.exp(2j * np.pi * np.arange(n) / n), (m, 1)),
    "uneven zones": lambda rng, m, n: gaussian(rng, m, n) * 10.0 ** rng.choice([0, 6], (m, 1)),
}


@pytest.mark.parametrize("method", ["exact", "sectors", "exhaustive"])
@pytest.mark.parametrize("shape", SHAPES)
def test_matches_brute_force(method, shape):
    rng = np.random.default_rng(1)
    for _ in range(150):
        zones, slots = rng.integers(1, 6), rng.integers(1, 8)
        scale = rng.choice([1e-200, 1e-12, 1.0, 1e6, 1e200])
        reflected = SHAPES[shape](rng, zones, slots) * scale
        direct = rng.choice([0, 1, -1j, gaussian(rng)]) * scale
        allowed = rng.random((zones, slots)) < rng.choice([0.5, 1.0])
        allowed[np.arange(zones), rng.integers(slots, size=zones)] = True

        found = place(direct, reflected, method, allowed)

        best = best_amplitude(direct, reflected, allowed)
        assert allowed[np.arange(zones), found.slots].all()
        assert amplitude(direct, reflected, found.slots) >= best * (1 - 1e-12)
        assert found.optimal
        assert found.bound == pytest.approx(best, rel=1e-12, abs=0)


def test_is_right_where_hull_passes_remove_one_point_at_a_time():
    x = np.linspace(0, 1, 400)
    bowl = np.append(x + 1j * x**2, 1.001 - 50j)  # the last point hides the bowl from its far end
    reflected = np.stack([bowl, bowl * np.exp(0.3j)])
    for direct in 100 * np.exp(2j * np.pi * np.arange(12) / 12):
        found = place(direct, reflected)
        assert abs(found.channel[0]) == pytest.approx(best_amplitude(direct, reflected), rel=1e-12)


def test_agrees_with_algorithm_1_beyond_brute_force():
    rng = np.random.default_rng(2)
    for reflected in (gaussian(rng, 60, 12), lattice(rng, 60, 12)):
        assert (place(0, reflected).slots == place(0, reflected, "sectors").slots).all()


def test_memory_is_linear_in_the_table():
    reflected = gaussian(np.random.default_rng(3), 500, 256)
    tracemalloc.start()
    place(0, reflected)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 15 * reflected.nbytes
