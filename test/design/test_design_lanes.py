"""Lanes, heads, several access points, and what the first line says of them."""

import dataclasses
import re

import numpy as np
import pytest
from design_halls import HALL, design, saved

from followspot_core.design.brief import read_brief
from followspot_core.design.designer import Designer
from followspot_core.design.layout.mounting import Rules
from followspot_core.design.layout.sharing import allot
from followspot_core.design.polyline import cut, length_of
from followspot_core.design.service_points import find_places
from followspot_core.design.verdict.findings import Findings
from followspot_core.design.verdict.rating import Levels
from followspot_core.design.verdict.stretches import handovers
from followspot_core.site.clearance import check_clearance

HEAD = "  head: {pan: [0, 6.28], tilt: [0, 1.45]}\n"
LANE = "lanes: [{name: aisle, points: [[12, 1], [12, 7]]}]\n"
AGV = "vehicles: [{name: agv, antenna: [0, 0, 0.5]%s}]\n"
OFFERED = np.array([(x, y, 5.0) for x in np.arange(2, 17, 0.75) for y in range(1, 8)])


def designer(folder, text, seeds=range(5), **options):
    made = Designer(read_brief(saved(folder, text)), OFFERED, Rules(2.5), **options)
    made.judge = dataclasses.replace(made.judge, seeds=seeds)
    return made


def gain(layout, levels="service"):
    return float(np.mean(getattr(layout.rating, levels).mean - layout.rating.bare.mean))


@pytest.fixture(scope="module")
def heads(tmp_path_factory):
    return designer(tmp_path_factory.mktemp("heads"), HALL + HEAD + LANE + AGV % "")


def test_pieces_cover_a_line_round_its_corners():
    parts = cut([(0, 0), (2, 0), (2, 3)], 1.5)
    assert [length_of(part) for part in parts] == pytest.approx([1.25] * 4)
    assert (2, 0) in parts[1]


def test_a_route_that_fails_between_good_stops_is_no_all_clear(tmp_path):
    route = "world: {routes: {agv: {stops: [[3, 0.5], [16, 0.5], [3, 0.6]], via: [1, 2]}}}\n"
    text = HALL.replace("[1, 8, 3]", "[1, 6, 4]") + AGV % ", required_snr_db: 24" + route
    result, _ = design(tmp_path, text.replace("[8, 4]", "[8, 5]"), "--panels", 1)
    assert result["places"][0]["margin_db"] > 0 > result["worst_margin_db"]
    assert not re.search("This (hall|design)", result["verdict"])
    assert "falls short over" in result["verdict"]
    (stretch, *_) = result["short_stretches"]
    assert stretch["name"] == "agv's route"
    assert min(x for x, _ in stretch["points"]) > 6
    assert result["notes"][0].startswith("agv's route falls short over")


def test_fixed_panels_go_to_the_lane_that_needs_them(tmp_path):
    dock = "docks: [{name: bay, position: [3, 4]}]\n"
    made = designer(tmp_path, HALL + dock + LANE + AGV % ", required_snr_db: 25")
    rating = made.layout(8).rating
    assert (rating.service.mean - rating.bare.mean)[1:].min() > 2


def test_heads_beat_as_many_fixed_panels_along_a_lane(heads):
    assert gain(heads.layout(3)) > gain(heads.on_heads(None).layout(3)) + 2


def test_heads_keep_clear_of_each_other_whatever_their_aims(heads):
    site = heads.choose(12)
    check_clearance(site)
    apart = np.linalg.norm(site.ceiling.centres[:, None] - site.ceiling.centres, axis=2)
    assert apart[np.triu_indices(12, 1)].min() > np.hypot(*site.panel_size)


def test_heads_with_a_short_tilt_hang_where_that_is_enough(tmp_path, heads):
    short = designer(tmp_path, HALL + HEAD.replace("1.45", "0.4") + LANE + AGV % "")
    near, far = (each.choose(2).ceiling.centres[:, 0].mean() for each in (short, heads))
    assert near < far - 1  # half-way to the access point, a panel hardly tilts
    assert gain(short.layout(2)) > 1


def test_vehicles_that_compete_for_heads_each_get_less(tmp_path):
    winding = LANE.replace("[12, 7]", "[12, 7], [15, 7], [15, 1]")
    layout = designer(tmp_path, HALL + HEAD + winding + AGV % "", vehicles=3).layout(3)
    assert 1 < gain(layout) < gain(layout, "alone") - 1


def test_each_machine_gets_the_head_that_is_worth_most_to_it(tmp_path):
    two = "receivers: [{name: a, position: [11, 2, 1]}, {name: b, position: [11, 6, 1]}]\n"
    places = find_places(read_brief(saved(tmp_path, HALL + two)))
    faced = allot(np.array([[1.0, 3], [2, 2.5]]), places, 0, np.random.default_rng(0))
    assert faced.tolist() == [[1, 0], [1, 0]]


def test_a_site_on_heads_is_written_with_the_shortest_slide_that_turns_the_phase(tmp_path):
    text = HALL.replace("  pitch: [0.2, 0.2]\n", "").replace("[3, 2]", "[6, 1]") + HEAD + LANE
    result, site = design(tmp_path, text + AGV % "", "--panels", 3)
    assert all(site.ceiling.heads)
    assert set(result["alternatives"]) == {"fixed", "moved", "second"}
    slots = site.ceiling.slot_positions
    lengths = sum(np.linalg.norm(slots - end, axis=2) for end in ((1, 4, 2.5), (12, 4, 0.5)))
    turns = np.ptp(lengths, axis=1) * 6 / 5 / site.radio.wavelength
    assert 0.9 < np.median(turns) < 3


def test_each_place_is_served_from_its_strongest_access_point(tmp_path):
    listed = "access_points: [{name: a, position: [1, 4, 2.5]}, "
    listed += "{name: b, position: [17, 4, 2.5], frequency_hz: 5.2e9, tx_power_dbm: 6}]"
    lane = "lanes: [{name: near, points: [[3, 0.5], [3, 2]]}, "
    lane += "{name: far, points: [[14, 1], [14, 3]]}]\n"
    made = designer(tmp_path, HALL.replace("controller: [1, 4, 2.5]", listed) + lane, range(2))
    assert made.lines.links.tolist() == [0, 1, 1]
    findings = Findings.of(made, made.layout(2))
    free_space = 85 + 6 - 20 * np.log10(4 * np.pi * 4.2 * 5.2e9 / 3e8)
    assert findings.bare.levels.mean[1:].mean() == pytest.approx(free_space, abs=3)
    assert findings.bare.handovers == 1


def test_a_small_lead_is_no_handover(heads):
    assert handovers(heads.places, np.array([[9, 9, 9, 9], [0, 11, 8, 13]])) == 1


def test_a_correction_moves_the_level_with_no_panels(tmp_path, heads):
    text = HALL + HEAD + LANE + AGV % ""

    def six_db(points, _link):
        return np.full(len(points), 6.0)

    six_db.measured = lambda points, _link: np.zeros(len(points))
    raised = designer(tmp_path, text, correction=six_db)
    before, after = (each.layout(3) for each in (heads, raised))
    np.testing.assert_allclose(after.rating.bare.mean, before.rating.bare.mean + 6, atol=0.01)
    assert gain(after) < gain(before) - 1


def test_the_first_line_names_an_access_point_that_is_enough_with_less_margin(tmp_path):
    dock = "docks: [{name: bay, position: [12, 4]}]\n"
    made = designer(tmp_path, HALL + dock + AGV % ", required_snr_db: 30", range(2))
    found = Findings.of(made, made.layout(1))

    def reaching(option, margin):
        return dataclasses.replace(option, levels=Levels(np.full((2, 1), 30.0 + margin)))

    others = [reaching(other, 2.3 if other.kind == "second" else -1) for other in found.others]
    found = dataclasses.replace(found, chosen=reaching(found.chosen, 3), others=others)
    assert re.match("A second access point .* simplest way to meet every", found.verdict())
    assert found.verdict().endswith("no lane or route says where vehicles drive.")


def test_a_route_along_a_lane_adds_only_the_floor_that_is_new(tmp_path):
    route = "world: {routes: {agv: {stops: [[12, 1.4], [12, 7], [15, 7], [12, 7]], via: [1, 3]}}}\n"
    places = find_places(read_brief(saved(tmp_path, HALL + HEAD + LANE + AGV % "" + route)))
    assert sum(place.metres for place in places) == pytest.approx(9, abs=1.5)
