import numpy as np
import pytest
from small_sites import changed

from followspot_core.radio.echoes import Echoes, concrete_reflectance
from followspot_core.radio.propagation import Propagation
from followspot_core.site import Ceiling, Obstacle, Site
from followspot_core.site.building import Building
from followspot_core.site.radio import Radio

SIZE, SOURCE = np.array([20, 10, 4]), (2.0, 4.3, 2.0)
HALL = Site(
    Radio(SOURCE, model="factory", direct_path="clear"),
    Ceiling(size=(20, 10), height=3.5, zones=(4, 2), slots=(1, 1)),
    building=Building((20, 10), 4, "metal"),
)
POINTS = np.array([(x, y, 0.5) for x in (14, 16, 18) for y in (3, 5, 7)], float)


def among(*things):
    return changed(HALL, obstacles=tuple(Obstacle("wall", *thing) for thing in things))


def level_db(site):
    """With all that the panels add."""
    paths = Propagation(site).exact(POINTS, site.ceiling.slot_positions[None], np.zeros((1, 0, 6)))
    steady = np.abs(paths.direct) ** 2 + (np.abs(paths.reflected) ** 2).sum(axis=(1, 2))
    return 10 * np.log10(steady + paths.scattered_power)


def test_in_an_empty_hall_the_later_echoes_are_the_sum_over_mirror_sources():
    cells = np.stack(np.meshgrid(*[np.arange(-10, 11)] * 3), axis=-1).reshape(-1, 3)
    cells = cells[np.isin(np.abs(cells).sum(axis=1), range(2, 11))]
    images = cells * SIZE + np.where(cells % 2, SIZE - SOURCE, SOURCE)
    rays = POINTS[:, None] - images
    lengths = np.linalg.norm(rays, axis=2)
    te, tm = concrete_reflectance(np.abs(rays) / lengths[..., None], 2.6e9)
    floors = (np.abs(cells[:, 2]) + (cells[:, 2] < 0)) // 2
    kept = (te[..., :2] ** np.abs(cells[:, :2])).prod(axis=2) * tm[..., 2] ** floors
    expected = (kept * (HALL.radio.wavelength / (4 * np.pi * lengths)) ** 2).sum(axis=1)
    np.testing.assert_allclose(10 * np.log10(Echoes(HALL).later(POINTS) / expected), 0, atol=1)


@pytest.mark.parametrize("yaw", [0, 0.2])
@pytest.mark.parametrize("direct_path", ["clear", "blocked"])
def test_nothing_passes_a_thin_wall_from_floor_to_roof(yaw, direct_path):
    sites = HALL, among(((10, 5), (0.02, 12, 4), yaw))
    near, far = (level_db(changed(site, "radio", direct_path=direct_path)) for site in sites)
    assert (far < near - 30).all()


def test_no_launched_ray_leaks_through_a_slanted_wall():
    behind = Echoes(among(((10, 5), (0.02, 14, 4), 0.5))).later(POINTS)
    assert (behind < Echoes(HALL).later(POINTS) / 300).all()


def test_a_door_in_that_wall_lets_a_little_through():
    door = level_db(among(((10, 6), (0.2, 8, 4)))).mean()
    # The door is a fifth of the wall, which is 7 dB, and the straight ray is lost as well.
    assert -15 < door - level_db(HALL).mean() < -7


def test_metal_faces_guide_power_along_an_aisle():
    open_hall = changed(HALL, "building", roof="concrete")
    racks = among(((10, 2), (20, 1, 3.5)), ((10, 8), (20, 1, 3.5))).obstacles
    guided = Echoes(changed(open_hall, obstacles=racks)).later(POINTS)
    assert guided.mean() > 3 * Echoes(open_hall).later(POINTS).mean()


def test_an_access_point_fixed_to_a_wall_stays_on_its_side():
    site = changed(among(((10, 5), (0.4, 10, 4))), "radio", controller=(9.82, 5, 2))
    assert Echoes(site).walled_off(np.array([(5, 5, 1), (15, 5, 1)])).tolist() == [False, True]
