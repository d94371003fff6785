"""Shadows of panels and of maps."""

import numpy as np
import pytest
from small_sites import HALL, changed

from followspot_core.radio.propagation import Propagation
from followspot_core.radio.shadows.blockage import transmission
from followspot_core.radio.shadows.shading import pair_shading, panel_shading
from followspot_core.radio.shadows.silhouette import Silhouette
from followspot_core.site import Mount

SIDE = HALL.panel_size[0]
BELOW = np.array([5, 5, -1000.0])
RACK = np.array([(10, 0, 0, 1.2, 8, 3.0)])
ENDS = np.array([0, 0, 2.0]), np.array([(20, 0.1, 0.5)])


def mounted(*mounts, site=HALL):
    return changed(site, "ceiling", zones=None, mounts=mounts, pitch=(0.3, 0.3))


@pytest.mark.parametrize("aside", [0, 0.25, 0.5, 0.8, 1.2])
def test_a_panel_keeps_the_share_that_its_neighbour_leaves_uncovered(aside):
    site = mounted(Mount((5, 5, 5)), Mount((5 + aside * SIDE, 5, 4)))
    upper, lower = panel_shading(site, BELOW)
    assert (upper, lower) == pytest.approx((min(aside, 1), 1), abs=0.01)
    centres, axes = site.ceiling.centres, site.ceiling.axes
    pairs = pair_shading(centres[:, None], axes[:, None], BELOW, centres, axes, site.panel_size)
    np.testing.assert_allclose(pairs, [(1, upper), (1, 1)], atol=1e-6)


def test_two_shadows_on_one_spot_count_once_and_none_falls_from_beyond_the_end():
    site = mounted(Mount((5, 5, 5)), *(Mount((5 + SIDE / 3, 5, z)) for z in (4, 3)))
    assert panel_shading(site, BELOW)[0] == pytest.approx(1 / 3, abs=0.01)
    assert panel_shading(site, np.array([5, 5, 4.5]))[0] == 1


@pytest.mark.parametrize("model", ["paper", "factory"])
def test_a_panel_reflects_nothing_to_an_antenna_behind_it_or_through_another(model):
    site = changed(HALL, "radio", model=model, controller=(1, 5, 3))
    upright = Mount((5, 5, 3), (-1, 0, 0))

    def sizes(*mounts):
        propagation = Propagation(mounted(*mounts, site=site))
        points = np.array([(2, 6, 3.0), (8, 6, 3.0)])
        paths, _ = propagation.paths(points, propagation.grid, np.zeros((2, 0, 6)))
        return (np.abs(paths.reflected) + paths.reflected_spread)[:, 0].max(axis=1)

    before, behind = sizes(upright)
    assert before > behind == 0
    assert sizes(upright, Mount((3, 5, 3), (-1, 0, 0)))[0] < 0.01 * before


def map_loss(boxes):
    return -20 * np.log10(Silhouette(np.array(boxes, float), 0.1).transmission(*ENDS).item())


def test_one_box_of_a_map_shadows_as_an_obstacle_does():
    rng = np.random.default_rng(0)
    starts, ends = rng.uniform((0, -8, 0.3), (20, 8, 5), (2, 500, 3))
    expected = transmission(starts, ends[:, None], RACK[None], 0.1)[:, 0]
    assert (expected < 0.3).sum() > 30
    np.testing.assert_allclose(
        Silhouette(RACK, 0.1).transmission(starts, ends), expected, atol=1e-3
    )


def test_a_rack_in_fragments_shadows_no_more_than_whole():
    whole = map_loss(RACK)
    slices = [(x, 0, 0, 0.2, 8, 3) for x in np.arange(9.5, 10.6, 0.2)]
    bricks = [(x, y, 0, 0.2, 0.5, 3) for x, *_ in slices for y in np.arange(-3.75, 4, 0.5)]
    assert map_loss(slices) == pytest.approx(whole, abs=0.5)
    assert 10 < map_loss(bricks) <= whole  # those far to the side fade out
    assert map_loss([(10, 0, 0, 0.1, 0.1, 3)]) < 2  # a post is no wall


def test_recalled_shadows_are_those_of_the_nearest_lattice_point():
    silhouette = Silhouette(RACK, 0.1)
    points = np.column_stack([np.full(30, 14.0), np.arange(30) / 10 + 3, np.full(30, 0.5)])
    for ends in (np.array([(0, 0, 2.0)]), np.array([(0, 3, 5.0)])):
        for some in (points[:20], points[10:]):
            exact = silhouette.transmission(some[:, None], ends)
            np.testing.assert_allclose(silhouette.recalled(some + 0.03, ends), exact, atol=1e-4)
