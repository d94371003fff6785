import dataclasses
import json

import numpy as np
import pytest
import yaml
from click.testing import CliRunner
from drive_logs import along, dip, drive, rayleigh_db, write_log

from followspot_core.commands.design import command
from followspot_core.coverage.log import Log
from followspot_core.design.brief import read_brief
from followspot_core.design.from_log import FromLog
from followspot_core.design.layout.rays import strongest
from followspot_core.errors import InputError

NOISE = -90
AISLE = along([(2, 3), (38, 3)], 0.1)
WEST = {"name": "west", "position": [1, 8, 3]}
EAST = {"name": "east", "position": [39, 8, 3]}


def write_brief(folder, access_points=(WEST,), **more):
    radio = {"model": "factory", "tx_power_dbm": 0, "noise_dbm": NOISE, "direct_path": "clear"}
    ceiling = {"size": [40, 16], "height": 5, "slots": [2, 1], "pitch": [0.1, 0.1]}
    brief = {"radio": radio | {"access_points": list(access_points)}, "ceiling": ceiling, **more}
    (folder / "brief.yaml").write_text(yaml.safe_dump(brief))
    return folder / "brief.yaml"


def taken(site, *drives):
    return FromLog.of(site, Log(drives), -70, traced=False)


def level_dbm(site, anchors, x, y):
    links, direct = strongest(site, np.array([[x, y, 0.5]]), anchors)
    return int(links[0]), float(10 * np.log10(direct.power[0]))


def test_the_weak_stretch_is_served_and_rated_from_its_measured_level(tmp_path):
    docks = [{"name": "on", "position": [10, 3.5]}, {"name": "off", "position": [10, 13]}]
    brief, points = write_brief(tmp_path, docks=docks), tmp_path / "points.csv"
    points.write_text("x,y,z\n" + "".join(f"{x},{y},5\n" for x in (8, 22, 26) for y in (2, 6)))
    log = write_log(tmp_path / "log.csv", AISLE, dip(AISLE, weak=-80, strong=-62))
    output, report = tmp_path / "out.yaml", tmp_path / "page.html"
    arguments = [brief, "-o", output, "--panels", 1, "--candidates", points, "--coverage", log]
    arguments += ["--required-dbm", -70, "--json", "--report", report]
    result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    on, off, *pieces = json.loads(result.stdout)["places"]
    assert (on["measured"], off["measured"]) == (True, False)
    assert on["no_panels_db"] == pytest.approx(-62 - NOISE, abs=2)
    assert {(p["name"], p["measured"], p["required_snr_db"]) for p in pieces} == {
        ("weak stretch 1", True, -70 - NOISE)
    }
    assert all(19 < piece["position"][0] < 31 for piece in pieces)
    inner = [piece["no_panels_db"] for piece in pieces if 22.5 < piece["position"][0] < 27.5]
    assert np.mean(inner) == pytest.approx(-80 - NOISE, abs=2)
    (mount,) = yaml.safe_load(output.read_text())["ceiling"]["mounts"]
    ray, normal = np.subtract(mount["position"], WEST["position"]), np.array(mount["normal"])
    ray = ray - 2 * (ray @ normal) * normal
    assert 19 < (mount["position"] + ray * -4.5 / ray[2])[0] < 31  # where its beam comes down
    page = report.read_text()
    assert all(words in page for words in ("<td>the log</td>", "<td>the model</td>"))
    assert "and not measured" not in page
    assert yaml.safe_load(output.read_text()).keys() == {"radio", "ceiling", "docks"}


def test_the_level_is_the_measured_one_on_the_route_and_the_model_far_from_it(tmp_path):
    site = read_brief(write_brief(tmp_path))
    logged = taken(site, drive(AISLE, -75 + rayleigh_db(AISLE, 0)))
    on_route = [level_dbm(site, logged.anchors, x, 3)[1] for x in range(5, 36, 3)]
    assert np.sqrt(np.mean(np.add(on_route, 75) ** 2)) < 2  # the model alone is 15 dB away
    assert level_dbm(site, logged.anchors, 20, 8.1) == level_dbm(site, None, 20, 8.1)
    assert any("Check `tx_power_dbm`" in note and "too high" in note for note in logged.notes)


def test_an_access_point_that_the_fleet_did_not_use_does_not_rescue_a_stretch(tmp_path):
    site = read_brief(write_brief(tmp_path, (WEST, EAST)))
    on_west = drive(AISLE, dip(AISLE, 20, 40), served_by=[0] * len(AISLE), names=("west",))
    anchors, point = taken(site, on_west).anchors, np.array([[33, 3, 0.5]])
    assert level_dbm(site, None, 33, 3)[1] > -62
    assert level_dbm(site, anchors, 33, 3)[1] == pytest.approx(-78, abs=0.5)
    assert [anchors.measured(point, link)[0] for link in (0, 1)] == [1, 0]

    foreign = taken(site, dataclasses.replace(on_west, access_points=("guest",)))
    assert [foreign.anchors.measured(point, link)[0] for link in (0, 1)] == [0, 0]
    assert any("100% of the routes the log names an access point" in n for n in foreign.notes)


def test_only_what_lies_in_the_hall_is_served(tmp_path):
    site = read_brief(write_brief(tmp_path, building={"size": [40, 16], "height": 6}))
    points = along([(10, 3), (70, 3)], 0.1)
    logged = FromLog.of(site, Log((drive(points, dip(points, 30, 60)),)), -70, traced=True)
    (lane,) = logged.site.lanes
    assert [lane.points[0][0], lane.points[-1][0]] == pytest.approx([30, 40], abs=1.2)
    assert logged.anchors is None
    assert any("outside this hall" in note for note in logged.notes)
    with pytest.raises(InputError, match="none is under this site's ceiling"):
        taken(site, drive(points + 500, dip(points)))
    with pytest.raises(InputError, match="nothing to serve: no stretch of the log"):
        taken(site, drive(points, np.full(len(points), -50)))
