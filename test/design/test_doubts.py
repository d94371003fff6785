import json
import re

import numpy as np
import pytest
from design_halls import HALL, PRESS, checked, floor, mapped, saved

from followspot_core.design.brief import read_brief
from followspot_core.design.doubts import hall_doubts
from followspot_core.errors import FollowSpotError
from followspot_core.radio.shadows.silhouette import Silhouette
from followspot_core.simulation.closed_loop import simulate
from followspot_core.simulation.report.data import page_data
from followspot_core.site import load_site

DOCK = "docks: [{name: bay, position: [12, 4]}]\n"


def doubts(folder, text):
    return " ".join(hall_doubts(read_brief(saved(folder, text))))


def outlined_rack():
    pixels = floor()
    pixels[10:70, 110:130] = 0
    pixels[11:69, 111:129] = 205
    pixels[40, 110] = 254  # a laser misses a cell here and there
    return pixels


def test_racks_saved_as_unknown_get_a_note_with_their_area(tmp_path):
    pixels = floor()
    pixels[10:70, 70:90] = 205
    assert doubts(tmp_path, mapped(tmp_path, pixels)).count("12 m2 of the map in the hall") == 1
    assert doubts(tmp_path, mapped(tmp_path, outlined_rack())) == ""


def test_a_dock_inside_a_hollow_rack_gets_a_note(tmp_path):
    text = mapped(tmp_path, outlined_rack())
    assert "dock bay is closed in" in doubts(tmp_path, text + DOCK)
    assert doubts(tmp_path, text + DOCK.replace("12", "14")) == ""


def test_a_lane_through_a_rack_gets_a_note(tmp_path):
    lane = "lanes: [{name: cross, points: [[2, 2], [16, 2]]}]\n"
    said = doubts(tmp_path, mapped(tmp_path, outlined_rack()) + lane)
    assert "lane cross crosses an obstacle of the map at (11." in said


def test_a_dock_behind_a_wall_from_floor_to_roof_gets_a_note(tmp_path):
    assert doubts(tmp_path, HALL + DOCK) == ""
    assert "shut dock bay off" in doubts(tmp_path, HALL.replace("[1, 8, 3]", "[1, 8, 6]") + DOCK)


def test_a_level_given_as_an_snr_is_pointed_to_required_dbm(tmp_path):
    vehicle = "vehicles: [{name: agv, antenna: [0, 0, 1], %s: -67}]\n"
    assert "`required_dbm: -67`" in doubts(tmp_path, HALL + vehicle % "required_snr_db")
    assert doubts(tmp_path, HALL + vehicle % "required_dbm") == ""
    with pytest.raises(FollowSpotError, match="did you mean 'required_dbm'"):
        doubts(tmp_path, HALL + vehicle % "required_rssi_dbm")


def test_a_stale_path_to_a_maps_image_names_the_one_beside_it(tmp_path):
    text, keys = mapped(tmp_path, floor()), tmp_path / "map.yaml"
    keys.write_text(keys.read_text().replace("map.png", "/home/robot/maps/map.png"))
    with pytest.raises(FollowSpotError, match=f"{tmp_path}/map.png, .* write `image: map.png`"):
        doubts(tmp_path, text)


def test_check_takes_a_brief_and_says_how_small_its_panels_are_at_5_ghz(tmp_path):
    text = HALL.replace("radio:", "radio:\n  frequency_hz: 5.18e9").replace(
        "  pitch: [0.2, 0.2]\n", ""
    )
    said = checked(tmp_path, text + PRESS)
    assert "valid brief" in said
    assert "0.29 x 0.29 m" in said
    assert "note" not in said
    said = json.loads(checked(tmp_path, text + PRESS, "--json"))
    assert (said["zones"], said["mounts"], said["receivers"]) == (0, [], ["press"])


def speckled(size):
    pixels = floor(size, size)
    pixels[3::12, 3::12] = 0
    return pixels


def test_clutter_outside_the_walls_changes_no_box(tmp_path):
    amid, alone = (
        read_brief(saved(tmp_path, mapped(tmp_path, pixels))).floor_plan.boxes
        for pixels in (speckled(80), speckled(80)[:80, :180])
    )
    assert len(alone) == 15 * 7
    np.testing.assert_array_equal(amid, alone)


def test_a_cover_that_had_to_swell_is_named(tmp_path):
    text = mapped(tmp_path, speckled(60)).replace("[18, 8]", "[60, 60]")
    assert re.search(r"too ragged .* where 25 m2 is occupied", doubts(tmp_path, text))


def test_the_maps_of_a_run_cast_the_buildings_shadows_only_once(tmp_path, monkeypatch):
    hall = HALL + "  zones: [2, 1]\n" + PRESS
    site, rays = load_site(saved(tmp_path, mapped(tmp_path, outlined_rack(), hall))), []
    run, cast = simulate(site, duration=2, policies=["none"]), Silhouette.transmission

    def counted(*arguments):
        factors = cast(*arguments)
        rays.append(factors.size)
        return factors

    monkeypatch.setattr(Silhouette, "transmission", counted)
    maps = page_data(run)["maps"]
    assert maps["frames"] > 10
    assert sum(rays) < 20 * maps["rows"] * maps["columns"]  # 15 rays a cell, and not for each frame
