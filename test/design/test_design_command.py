import csv
import importlib.util
import re
import shlex
from urllib.parse import unquote

import numpy as np
import pytest
import yaml
from browsers import chromium, picture
from command_line import followspot
from design_halls import HALL, PRESS, design, machines, saved
from prerequisites import need

from followspot_core.errors import FollowSpotError
from followspot_core.site import config_folder, find_site, load_site
from followspot_core.site.clearance import box_solids, collide
from followspot_core.tracing import install

NAME = "<img src=x onerror=alert(1)> $sheet [b]"
DOCKS = f"""
vehicles: [{{name: agv, antenna: [0, 0, 0.5]}}]
docks: [{{name: "{NAME}", position: [12, 2]}}, {{name: gate, position: [15, 6]}}]
"""


def test_the_fewest_panels_meet_the_need_and_one_fewer_does_not(tmp_path):
    text = HALL + machines(press=(12, 3, 26), saw=(14, 6, 24))
    result, site = design(tmp_path, text)
    assert result["worst_margin_db"] >= 0
    fewer, _ = design(tmp_path, text, "--panels", site.ceiling.zone_count - 1)
    assert fewer["worst_margin_db"] < 0
    assert "falls short" in fewer["notes"][0]


def test_a_place_out_of_reach_is_named_with_the_cause_and_the_rest_are_served(tmp_path):
    offered = "x,y,z\n" + "".join(f"{x},{y},5\n" for x in (10, 12, 14) for y in (1, 3, 5, 7))
    text = HALL + machines(press=(12, 3, 20), buried=(8, 4, 40))
    result, site = design(tmp_path, text, "--candidates", saved(tmp_path, offered, "c.csv"), code=1)
    assert re.match("buried is out of reach: .* inside rack", result["notes"][0])
    assert result["places"][0]["margin_db"] >= 0
    assert site.ceiling.zone_count < 6


def test_mounts_go_only_to_the_points_and_beams_that_are_listed(tmp_path):
    rows = "Name;X (m);Y (m);Z (m)\r\nhook;12,5;3;4,5\r\nTotal;12;5;4\r\n"
    points = saved(tmp_path, rows, "points.csv")
    beams = saved(tmp_path, "x0,y0,x1,y1,z\n10,1,10,7,5.2\n", "beams.csv")
    areas = saved(tmp_path, "x0,y0,x1,y1\n11,8,9,6\n", "areas.csv")
    options = "--candidates", points, "--beams", beams, "--keep-out", areas
    result, site = design(tmp_path, HALL + PRESS, "--panels", 4, *options)
    assert re.search(r"at \d of the 26 candidates, because of keep-out", result["notes"][-1])
    others = [m.position for m in site.ceiling.mounts if m.position != (12.5, 3, 4.5)]
    assert [(x, y < 6, z) for x, y, z in others] == [(10, True, 5.2)] * 3


def test_machines_at_once_get_less_than_each_would_alone(tmp_path):
    text = HALL + machines(a=(12, 3, None), b=(12.1, 3.2, None), c=(12.3, 3, None))
    result, _ = design(tmp_path, text, "--panels", 6)
    assert np.mean([p["alone_db"] - p["in_service_db"] for p in result["places"]]) > 1
    assert "do as well without motors" in result["verdict"]


@pytest.mark.parametrize("direct_path", ["clear", "blocked"])
def test_the_first_line_says_when_moving_the_controller_is_better(tmp_path, direct_path):
    result, _ = design(tmp_path, HALL.replace("clear", direct_path) + PRESS, "--panels", 2)
    assert re.match(r"(Moving the|A second).* is better than 2 panels", result["verdict"])
    moved = result["alternatives"]["moved"]
    free_space = 85 - 20 * np.log10(4 * np.pi * 4 / 0.1153)  # from 4 m straight above
    assert moved["mean_gain_db"] + result["places"][0]["no_panels_db"] == pytest.approx(
        free_space + 1.5,
        abs=1.5,  # echoes add a little
    )


def test_a_site_with_the_papers_model_keeps_it_and_gets_the_same_mounts(tmp_path):
    _, factory = design(tmp_path, HALL + PRESS, "--panels", 2)
    result, paper = design(tmp_path, HALL.replace("factory", "paper") + PRESS, "--panels", 2)
    assert (paper.radio.model, paper.ceiling) == ("paper", factory.ceiling)
    assert "rated with `model: factory`" in result["notes"][0]
    assert "Panels are 0.58 x 0.58 m" in " ".join(result["notes"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "give --panels, or a `required_snr_db`"),
        ("--panels 2 --report {}/in.yaml", "already reads or writes"),
        ("--panels 2 --candidates {}/c.csv --sheet {}/c.csv", "already reads or writes"),
        ("--panels 2 --sheet {}/none/a.csv", "there is no folder"),
        ("--panels 2 --candidates {}/c.csv", r"c.csv:3: y: expected a finite number"),
        ("--panels 2 --beams {}/c.csv", "needs the columns x0,y0,x1,y1,z"),
        ("--panels 2 --headroom nan", "must be numbers"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, options, message):
    saved(tmp_path, "x,y,z\n1,2,5\n3,nan,5\n", "c.csv")
    with pytest.raises(FollowSpotError, match=message):
        design(tmp_path, HALL + PRESS, *options.replace("{}", str(tmp_path)).split())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["c.csv", "in.yaml"]


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    options = "--panels", 6, "--report", folder / "page.html", "--sheet", folder / "sheet.csv"
    return folder, *design(folder, HALL + DOCKS, *options)


def test_the_installers_sheet_rebuilds_the_sites_mounts(reported):
    folder, _, site = reported
    with (folder / "sheet.csv").open() as file:
        rows = [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]
    assert [row["zone"] for row in rows] == list(range(6))
    for row, mount in zip(rows, site.ceiling.mounts, strict=True):
        azimuth, tilt = np.radians([row["azimuth_deg"], row["tilt_deg"]])
        level = np.sin(tilt) * np.array([np.cos(azimuth), np.sin(azimuth)])
        assert (*level, -np.cos(tilt)) == pytest.approx(mount.normal, abs=1e-3)
        assert (row["x"], row["y"], row["z"]) == mount.position
        assert (row["travel_x"], row["travel_y"]) == (0.4, 0.2)
        taped = [row[f"from_{wall}_wall"] for wall in ("west", "east", "south", "north")]
        assert taped == pytest.approx([row["x"], 18 - row["x"], row["y"], 8 - row["y"]])
        assert row["below_roof"] == 6 - row["z"]


def test_the_report_stands_alone_in_a_browser_and_names_stay_text(reported):
    folder, result, _ = reported
    assert not re.search(r"https?:|<img|<script src|url\(", (folder / "page.html").read_text())
    with chromium() as page:
        page.get((folder / "page.html").as_uri())
        assert page.get_log("browser") == []
        assert page.find_element("tag name", "body").text.splitlines()[0] == result["verdict"]
        assert page.find_element("css selector", "#places tbody th").text == NAME
        assert picture(page, "before") != picture(page, "after") != picture(page, "added")
        link = page.find_element("id", "csv").get_attribute("href")
        curve = page.execute_script("return DATA.curve")
    assert unquote(link.partition(",")[2]) == (folder / "sheet.csv").read_text()
    assert {"count": 6, "gain": result["mean_gain_db"], "worst": result["worst_margin_db"]} in curve
    assert curve[0]["gain"] == 0 < result["mean_gain_db"] < curve[-1]["gain"]


def test_the_shipped_warehouse_is_what_its_comment_makes(tmp_path):
    shipped = find_site("warehouse")
    _, *words, _, _ = shlex.split(re.search(r"#\s+(followspot design .*)", shipped.read_text())[1])
    followspot(*words, "-o", tmp_path / "again.yaml", cwd=config_folder().parent)
    site, again = load_site(shipped), load_site(tmp_path / "again.yaml")
    assert (site.world, site.docks, site.radio) == (again.world, again.docks, again.radio)
    # Rounding on another machine may break a tie between two mounts the other way.
    apart = np.linalg.norm(site.ceiling.centres[:, None] - again.ceiling.centres, axis=2)
    assert np.median(apart.min(axis=1)) <= 1


def test_the_shipped_aisles_are_their_brief_with_a_pitch_and_mounts():
    brief, site = (yaml.safe_load(find_site(n).read_text()) for n in ("aisles_brief", "aisles"))
    del site["ceiling"]["pitch"], site["ceiling"]["mounts"]
    assert site == brief


@pytest.mark.parametrize("name", ["warehouse", "aisles"])
def test_shipped_vehicles_drive_through_nothing(name):
    site = load_site(find_site(name))
    for route in site.world.routes.values():
        stops = np.array(route.stops)
        legs = np.roll(stops, -1, axis=0) - stops
        yaw, length = np.arctan2(*legs.T[::-1]), np.hypot(*legs.T)
        lanes = np.column_stack([stops + legs / 2, yaw, length + 1.5, 1.5 + 0 * yaw, 1 + 0 * yaw])
        assert not collide(*box_solids(lanes), *box_solids(site.fixed_boxes)).any()


def test_traced_paths_aim_by_way_of_the_roof_where_no_mount_sees_the_controller(
    tmp_path, monkeypatch
):
    need(importlib.util.find_spec("sionna"), "Sionna RT, the trace extra, is not installed")
    try:
        install.find_llvm()
    except install.TracerError as error:
        need(False, str(error))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    text = HALL.replace("[1, 8, 3]", "[0.2, 8, 4.8]").replace("height: 6", "height: 6, roof: metal")
    offered = saved(tmp_path, "x,y,z\n13,4,4\n", "c.csv")
    options = "--panels", 1, "--candidates", offered, "--max-tilt", 120, "--traced"
    result, site = design(tmp_path, text + machines(press=(10, 4, None)), *options)
    towards = np.array([[1, 4, 2 * 6 - 2.5], [10, 4, 1]]) - (13, 4, 4)  # its image in the roof
    bisector = (towards / np.linalg.norm(towards, axis=1, keepdims=True)).sum(axis=0)
    assert site.ceiling.axes[0, 2] @ bisector / np.linalg.norm(bisector) > np.cos(np.radians(2))
    assert result["traced"]
