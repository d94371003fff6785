import numpy as np
import pytest
from small_sites import HALL, changed

from followspot_core.radio import path_loss
from followspot_core.radio.aperture import Leg, atom_sum, plate_gain
from followspot_core.radio.model import ChannelModel
from followspot_core.simulation.hall.fading import Fading

WAVELENGTH = HALL.radio.wavelength
SLOTS = HALL.ceiling.slot_positions[None]
FLOOR = np.random.default_rng(0).uniform((0, 0, 0.5), (100, 20, 0.5), (40, 3))


def db(amplitude):
    return 20 * np.log10(np.abs(amplitude))


def legs(panel, *points):
    return [Leg.between(np.array([panel], float), np.array(point, float)) for point in points]


@pytest.mark.parametrize("atoms", [(10, 10), (7, 12), (1, 1)])
def test_the_fast_sum_matches_visiting_every_atom(atoms):
    controller, points = np.array(HALL.radio.controller, float), FLOOR[:, None, None]
    slow = 0
    for i, j in np.ndindex(atoms):
        atom = (
            SLOTS + np.array([i - (atoms[0] - 1) / 2, j - (atoms[1] - 1) / 2, 0]) * WAVELENGTH / 2
        )
        length = np.linalg.norm(atom - controller, axis=3) + np.linalg.norm(atom - points, axis=3)
        slow = slow + np.exp(-2j * np.pi * length / WAVELENGTH)
    fast = atom_sum(Leg.between(SLOTS, controller), Leg.between(SLOTS, points), atoms, WAVELENGTH)
    assert db(np.linalg.norm(fast - slow) / np.linalg.norm(slow)) < -45
    assert np.abs(fast - slow).max() < 0.01 * atoms[0] * atoms[1]


def test_a_large_plate_is_a_mirror():
    gain = plate_gain(*legs((0, 0, 20), (-3, 0, 0), (3, 0, 0)), (256, 256), WAVELENGTH)[0]
    length = 2 * np.hypot(3, 20)
    image = -WAVELENGTH / (4 * np.pi * length) * np.exp(-2j * np.pi * length / WAVELENGTH)
    assert abs(gain / image - 1) < 0.15  # its edges still ripple


@pytest.mark.parametrize("sine", [0.0, 0.13, 0.3, 0.7])
def test_a_small_plate_obeys_the_radar_equation(sine):
    side, distance, cosine = 5 * WAVELENGTH, 300, (1 - sine**2) ** 0.5
    there = (distance * sine, 0, -distance * cosine)
    gain = plate_gain(*legs((0, 0, 0), (0, 0, -distance), there), (10, 10), WAVELENGTH)[0]
    pattern = np.sinc(side * sine / WAVELENGTH) * (1 + cosine) / 2
    cross_section = 4 * np.pi * (side**2 * pattern / WAVELENGTH) ** 2
    expected = WAVELENGTH**2 * cross_section / (4 * np.pi) ** 3 / distance**4
    assert abs(gain) ** 2 == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("model", ["paper", "factory"])
def test_swapping_the_ends_changes_nothing(model):
    ends = (3.0, 7.0, 2.5), (61.0, 12.0, 0.5)
    sites = [changed(HALL, "radio", model=model, direct_path="clear", controller=e) for e in ends]
    there, back = (
        ChannelModel(site).paths(np.array([end]), SLOTS)
        for site, end in zip(sites, ends[::-1], strict=True)
    )
    np.testing.assert_allclose(there.direct, back.direct, rtol=1e-5)
    np.testing.assert_allclose(there.reflected, back.reflected, rtol=1e-3)


@pytest.mark.parametrize(("model", "tolerance"), [("factory", 1.1), ("paper", 11)])
def test_a_clear_path_is_near_free_space(model, tolerance):
    """The paper's law has about 10 dB of antenna gain folded into it."""
    site = changed(HALL, "radio", model=model, direct_path="clear")
    distance = np.array([2.0, 5.0, 20.0])
    paths = ChannelModel(site).paths(site.radio.controller + np.outer(distance, (1, 0, 0)), SLOTS)
    friis = WAVELENGTH / (4 * np.pi * distance) * np.exp(-2j * np.pi * distance / WAVELENGTH)
    assert (
        np.abs(db(np.hypot(abs(paths.direct), paths.direct_spread)) - db(friis)).max() < tolerance
    )
    assert np.abs(np.angle(paths.direct / friis)).max() < 1e-3


@pytest.mark.parametrize(
    ("clutter", "distance", "loss"),
    [
        ("sparse_low", 100, 84.0),
        ("dense_low", 100, 90.0),
        ("dense_low", 10, 58.5),  # held at sparse_low
        ("sparse_high", 100, 78.4),
        ("dense_high", 100, 77.43),
    ],
)
def test_factory_losses_are_the_standards_at_one_gigahertz(clutter, distance, loss):
    gain = path_loss.factory_blocked(np.array(float(distance)), 1e9, clutter)
    assert -db(gain) == pytest.approx(loss)


def test_the_papers_model_has_the_moments_of_rician_atoms():
    site = changed(HALL, "ceiling", atoms=(2, 2), zones=(1, 1), slots=(1, 1))
    point, panel = np.array([[90.0, 10, 0.5]]), site.ceiling.slot_positions[None]
    atoms = panel[0, 0] + np.array([(x, y, 0) for x in (-1, 1) for y in (-1, 1)]) * WAVELENGTH / 4
    rng, product = np.random.default_rng(0), 1
    for end in (site.radio.controller, point):
        d = np.linalg.norm(atoms - end, axis=1)
        scatter = rng.normal(scale=0.5**0.5, size=(20_000, 4, 2)).view(complex)[..., 0]
        link = (15**0.5 * np.exp(-2j * np.pi * d / WAVELENGTH) + scatter) / 4
        product = product * link * 10 ** (-(30 + 22 * np.log10(d)) / 20)
    paths, draws = ChannelModel(site).paths(point, panel), product.sum(axis=1)
    assert paths.reflected.item() / draws.mean() == pytest.approx(1, rel=0.01)
    assert paths.reflected_spread.item() / draws.std() == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("shift", [0.0, 0.01, 0.25, 0.5])
@pytest.mark.parametrize("mover", ["receiver", "panel"])
def test_fading_has_unit_power_and_clarkes_correlation(mover, shift):
    fading, step = Fading(HALL, np.random.default_rng(1)), np.array([shift * WAVELENGTH, 0, 0])
    moved = (FLOOR + step, SLOTS) if mover == "receiver" else (FLOOR, SLOTS + step)
    correlation = np.mean(
        fading.reflected_over(FLOOR, SLOTS) * fading.reflected_over(*moved).conj()
    )
    assert correlation == pytest.approx(np.sinc(2 * shift), abs=0.08)


def test_a_blocked_path_fades_like_rayleigh_under_log_normal_shadowing():
    points = np.random.default_rng(0).uniform(0, 2000, (5000, 3))
    fading = Fading(changed(HALL, "radio", model="factory"), np.random.default_rng(1))
    assert np.mean(np.abs(fading.direct_over(points)) ** 2 < 0.1) == pytest.approx(0.095, abs=0.015)
    assert db(fading.slow(points)).std() == pytest.approx(7.2, rel=0.1)
