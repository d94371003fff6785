import numpy as np
import pytest
from scipy.special import fresnel
from small_sites import HALL, changed

from followspot_core.radio.shadows.blockage import Blockage, transmission
from followspot_core.site import Obstacle

WAVELENGTH = 0.1


def loss(start, end, *boxes):
    arrays = np.array([start], float), np.array([[end]], float), np.array([boxes], float)
    return -20 * np.log10(transmission(*arrays, WAVELENGTH).item())


@pytest.mark.parametrize("nu", [-3, -0.5, 0, 0.5, 1, 2, 4])
def test_a_wall_is_a_knife_edge(nu):
    sine, cosine = fresnel(nu)
    exact = -10 * np.log10(((0.5 - cosine) ** 2 + (0.5 - sine) ** 2) / 2)
    wall = (10, 0, 0, 0.01, 5000, 3 + nu * (WAVELENGTH * 5 / 2) ** 0.5)
    tolerance = {-0.5: 1.4, 0: 0.05}.get(nu, 0.9)  # the standard's arctangent is an approximation
    assert loss((0, 0, 3), (20, 0, 3), wall) == pytest.approx(exact, abs=tolerance)


def test_a_screen_loses_what_the_standards_formula_says():
    def f(edge):
        detour = np.hypot(4, edge) + np.hypot(16, edge) - 20
        return np.arctan(np.pi / 2 * np.sqrt(np.pi / WAVELENGTH * detour)) / np.pi

    expected = -20 * np.log10(1 - (f(1.0) + 0.5) * (f(0.9) + f(0.3)))
    assert loss((0, 0, 1), (20, 0, 1), (4, 0.3, 0, 0.01, 1.2, 2)) == pytest.approx(expected, 1e-3)


def test_screens_add_in_decibels():
    ends, boxes = ((0, 0, 1), (20, 0, 1)), ((4, 0, 0, 1, 1, 2), (12, 0.2, 1, 2, 1, 3))
    assert loss(*ends, *boxes) == pytest.approx(sum(loss(*ends, box) for box in boxes), 1e-4)


def test_shadows_are_reciprocal():
    rng = np.random.default_rng(0)
    a, b = rng.uniform((0, 0, 0.3), (12, 12, 5), (2, 300, 3))
    boxes = rng.uniform((0, 0, -3, 0.5, 0.5, 0.5), (12, 12, 3, 5, 2, 4), (300, 3, 6))
    there, back = (transmission(p, q[:, None], boxes, WAVELENGTH) for p, q in ((a, b), (b, a)))
    assert (there < 0.5).sum() > 10
    np.testing.assert_allclose(there, back, atol=2e-3)


@pytest.mark.parametrize(
    "box",
    [
        (-3, 0, 0, 2, 2, 3),  # behind
        (10, 5, 0, 2, 2, 3),  # beside
        (15, 0, 0, 2, 2, 1),  # far below the rising ray
        (0, 0, 0, 2, 2, 1.5),  # carries the antenna
        (5, 0, 0, 2, 2, 0),  # absent
        (2, -3, 0, 30, 1, 4),  # a long rack alongside
    ],
)
def test_a_box_out_of_the_way_casts_no_shadow(box):
    assert loss((0, 0, 1), (20, 0, 5), box) == 0


def test_a_passing_vehicle_casts_a_smooth_shadow():
    boxes = np.array([[(3, y, 1.2, 2, 1, 2)] for y in np.arange(-4, 4, 0.002)])
    factors = transmission(np.array([[0, 0, 1.0]]), np.array([[[20, 0, 2.0]]]), boxes, WAVELENGTH)
    assert factors[0] == factors[-1] == 1
    assert factors.min() < 0.25
    assert np.abs(np.diff(factors, axis=0)).max() < 0.01


@pytest.mark.parametrize("as_vehicle", [False, True])
@pytest.mark.parametrize("x", [2, 48])
def test_a_box_shadows_the_direct_path_and_either_leg_of_a_reflection(x, as_vehicle):
    box = Obstacle("rack", (x, 10), (1, 3, 4.5))
    site = changed(HALL, obstacles=() if as_vehicle else (box,))
    vehicles = np.array([[(x, 10, 0, *box.size)]])[:, : int(as_vehicle)]
    panels = np.array([[[(25, 10, 5.0)], [(25, 200, 5.0)]]])
    direct, incoming, outgoing = Blockage(site).legs(np.array([(50, 10, 0.5)]), panels, vehicles)
    assert direct[0] < 0.3
    assert (incoming * outgoing)[0, 0, 0] < 0.3
    assert (incoming * outgoing)[0, 1, 0] > 0.95
