import dataclasses
import math

import numpy as np
import pytest
from design_halls import HALL, PRESS, machines, saved

from followspot_core.design.brief import read_brief, with_mounts
from followspot_core.design.designer import Designer
from followspot_core.design.layout import search
from followspot_core.design.layout.candidates import lattice
from followspot_core.design.layout.mounting import Rules
from followspot_core.design.layout.quick_power import steerable_share
from followspot_core.design.layout.ripple import Ripple
from followspot_core.design.service_points import find_places
from followspot_core.errors import InputError
from followspot_core.radio.shadows.shading import panel_shading
from followspot_core.site import Mount
from followspot_core.site.clearance import check_clearance

USUAL = Rules(2.5)


def designer(folder, text, rules=USUAL, candidates=None):
    site = read_brief(saved(folder, text))
    return Designer(site, lattice(site) if candidates is None else np.array(candidates), rules)


@pytest.fixture(scope="module")
def press(tmp_path_factory):
    return designer(tmp_path_factory.mktemp("press"), HALL + PRESS)


def corners(site):
    """(M, L, 4, 3) of each panel at each slot."""
    signs = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) * site.panel_size / 2
    return site.ceiling.slot_positions[:, :, None] + (signs @ site.ceiling.axes[:, :2])[:, None]


def test_each_panel_mirrors_the_controller_onto_the_place(press):
    ceiling = press.layout(8).site.ceiling
    arriving = ceiling.centres - (1, 4, 2.5)
    normals = ceiling.axes[:, 2]
    leaving = arriving - 2 * (arriving * normals).sum(axis=1, keepdims=True) * normals
    wanted = (12, 3, 1) - ceiling.centres
    cosine = (leaving * wanted).sum(axis=1) / np.prod(np.linalg.norm([leaving, wanted], axis=2), 0)
    assert np.degrees(np.arccos(cosine)).max() < 1


def test_a_design_beats_the_flat_grid_as_built(press):
    layout = press.layout(8)
    grid = dataclasses.replace(layout.site.ceiling, mounts=(), zones=(4, 2))
    flat = press.judge.rate(dataclasses.replace(layout.site, ceiling=grid))
    assert layout.rating.alone.mean[0] > flat.alone.mean[0] + 6


def test_panels_keep_out_of_each_others_light(press):
    site = press.layout(8).site
    for end in (site.radio.controller, site.receivers[0].position):
        assert panel_shading(site, np.array([end], float)).min() > 0.7


def test_a_candidate_in_the_shade_of_a_chosen_one_is_passed_over(tmp_path):
    behind = [14.0, 4, 2.5 + 2.5 * 13 / 11]  # on the line from the controller through the first
    text = HALL.replace("height: 6", "height: 7") + machines(press=(13, 4, None))
    chosen = designer(tmp_path, text, candidates=[[12, 4, 5], behind, [13, 7, 5]]).choose(2)
    assert [13, 7, 5] in chosen.ceiling.centres.tolist()


def test_a_mount_that_a_rack_hides_is_passed_over(tmp_path):
    wall = "  - {name: screen, position: [11, 2], size: [0.2, 3, 5.9]}\nceiling:"
    text, offered = HALL.replace("ceiling:", wall, 1) + PRESS, [[12, 3, 5], [13, 7, 5]]
    open_view = designer(tmp_path, HALL + PRESS, candidates=offered).choose(1)
    assert open_view.ceiling.mounts[0].position == (12, 3, 5)
    assert designer(tmp_path, text, candidates=offered).choose(1).ceiling.centres[0, 1] == 7


def test_panels_still_clear_each_other_when_each_is_5_cm_off(press):
    site, rng = press.choose(20), np.random.default_rng(0)
    for _ in range(10):
        centres = site.ceiling.centres + rng.choice([-0.05, 0.05], (20, 3))
        normals = [mount.normal for mount in site.ceiling.mounts]
        check_clearance(with_mounts(site, list(map(Mount, map(tuple, centres), normals))))


def test_the_worst_margin_comes_first(tmp_path):
    def levels(left, right):
        text = HALL + machines(left=(13, 1, left), right=(13, 7, right))
        return designer(tmp_path, text).layout(6).rating.service.mean

    needy_left, needy_right = levels(30, 15), levels(15, 30)
    assert needy_left[0] > needy_right[0] + 4
    assert needy_right[1] > needy_left[1] + 4


def test_a_place_that_no_panel_can_help_does_not_take_them_from_the_rest(tmp_path):
    box = "  - {name: vault, position: [16, 6], size: [2, 2, 4.5]}\nceiling:"
    hall = HALL.replace("ceiling:", box, 1)
    alone, beside = (
        designer(tmp_path, hall + machines(press=(12, 3, 10), **more)).layout(8).rating.alone
        for more in ({}, {"safe": (16, 6, 60)})
    )
    assert beside.mean[0] > alone.mean[0] - 1


def test_headroom_tilt_and_keep_out_areas_hold_for_every_corner_at_every_slot(tmp_path):
    rules = Rules(4.75, math.radians(40), np.array([[10.0, 2, 13, 5]]))
    site = designer(tmp_path, HALL + PRESS, rules).choose(10)
    x, y, z = corners(site).reshape(-1, 3).T
    assert z.min() >= 4.75
    assert not ((x > 10) & (x < 13) & (y > 2) & (y < 5)).any()
    assert np.degrees(np.arccos(-site.ceiling.axes[:, 2, 2])).max() <= 40


def test_under_a_low_roof_mounts_hang_far_enough_down_to_tilt(tmp_path):
    site = designer(tmp_path, HALL.replace("height: 6", "height: 5") + PRESS).choose(3)
    assert corners(site)[..., 2].max() < 4.95
    assert site.ceiling.axes[:, 2, 2].max() > -0.9


def test_too_many_panels_for_the_candidates_is_an_error(tmp_path):
    crowded = designer(tmp_path, HALL + PRESS, candidates=[[11, 3, 5], [11.1, 3, 5], [14, 3, 5]])
    with pytest.raises(InputError, match="room for only 2 of 3 panels"):
        crowded.choose(3)


def test_candidates_that_all_break_a_rule_name_it(tmp_path):
    with pytest.raises(InputError, match=r"headroom of 2\.5 m and the walls"):
        designer(tmp_path, HALL + PRESS, candidates=[[11, 3, 2], [11000, 3000, 5]])


@pytest.mark.parametrize("slots", [1, 2, 3, 6])
def test_evenly_spread_phases_steer_as_a_polygons_perimeter_says(slots):
    gains = np.exp(2j * np.pi * (np.arange(slots) / slots + 0.04))
    assert steerable_share(gains) == pytest.approx(np.sinc(1 / slots), abs=0.01)


ROUTED = """
vehicles:
  - {name: low, antenna: [0.5, 0, 0.4], required_snr_db: 12}
  - {name: tall, antenna: [0, 0, 2], required_snr_db: 18}
  - {name: forklift}
docks: [{name: bay, position: [12, 2]}, {name: spare, position: [15, 6]}]
world:
  routes:
    low: {stops: [[12, 2], [12, 4], [12, 7]], via: [1]}
    forklift: {stops: [[3, 3], [5, 5]]}
"""


def test_places_are_the_antennas_of_the_vehicles_that_stop_there(tmp_path):
    bay, spare, stop, *passing = find_places(read_brief(saved(tmp_path, HALL + ROUTED)))
    assert (bay.position, bay.required_snr_db) == (pytest.approx((12, 1.5, 0.4)), 12)
    assert (spare.position, spare.required_snr_db) == ((15, 6, 0.4), 18)
    assert (stop.name, stop.position) == ("low at 12, 7", pytest.approx((12, 7.5, 0.4)))
    assert {(place.kind, round(place.position[0], 6)) for place in passing} == {("passing", 12)}
    assert sum(place.metres for place in passing) == pytest.approx(6, abs=1.5)  # out and back


def test_a_site_with_no_place_to_serve_is_refused(tmp_path):
    with pytest.raises(InputError, match="no place to serve"):
        designer(tmp_path, HALL)


def test_the_wall_behind_the_access_point_ripples_a_leg_as_its_mirror_image_does(tmp_path):
    site = read_brief(saved(tmp_path, HALL.replace("[1, 8, 3]", "[1, 8, 0.1]")))
    centres = np.linspace((9, 4, 2.5), (16, 7, 2.5), 12)
    straight, mirrored = (np.linalg.norm(centres - (x, 4, 2.5), axis=1) for x in (1, -1))
    turned = np.exp(2j * np.pi * (straight - mirrored) / site.radio.wavelength)
    expected = 1 - (5.24**0.5 - 1) / (5.24**0.5 + 1) * straight / mirrored * turned
    np.testing.assert_allclose(Ripple.at(site, centres).factor, expected, atol=0.1)


def test_a_docks_mounts_do_not_share_one_risk_on_the_access_points_leg(tmp_path, monkeypatch):
    def shared_risk():
        site = designer(tmp_path, HALL + PRESS).choose(6)
        return np.linalg.norm(Ripple.at(site, site.ceiling.centres).risks.mean(axis=0))

    careful = shared_risk()
    monkeypatch.setattr(search, "_CAUTION", 0)
    assert careful < 0.7 * shared_risk()
