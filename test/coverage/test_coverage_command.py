import json
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from browsers import chromium
from click.testing import CliRunner
from drive_logs import along, dip, write_log

from followspot_core.commands import coverage, simulate
from followspot_core.errors import FileError
from followspot_core.site import config_folder

HOSTILE = "</script><img src=x onerror=alert(1)>[bold]\x1b[2J"
POINTS = along([(2, 3), (38, 3)], 0.2)


def run(command, *arguments):
    result = CliRunner().invoke(command.command, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_it_gives_the_json_of_the_contract_with_no_site_and_no_ros(tmp_path):
    halves = [
        write_log(tmp_path / f"{number}.csv", points, dip(points))
        for number, points in enumerate(np.split(POINTS, [115]))
    ]
    code = "import sys; sys.modules['rclpy'] = None; from followspot_ros.cli import main; main()"
    command = [sys.executable, "-c", code, "coverage", *halves, "--required-dbm", "-70", "--json"]
    (weak,) = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["weak"]
    assert (weak["level_dbm"], weak["length_m"]) == (-78, pytest.approx(10, abs=1))
    assert all(19 < x < 31 and y == 3 for x, y in weak["points"])


def test_a_site_gives_the_requirement_and_the_access_points_names(tmp_path):
    site = yaml.safe_load((config_folder() / "bench.yaml").read_text())
    place = site["radio"].pop("controller")
    site["radio"]["access_points"] = [
        {"name": "gate", "position": place, "bssid": "02:00:00:00:00:0a"}
    ]
    site["vehicles"] = [{"name": "agv", "antenna": [0, 0, 0.2], "required_dbm": -61}]
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    rows = "0,0,-60,02:00:00:00:00:0A\n1,0,-60,0200.0000.000a\n2,0,-50,yard\n"
    (tmp_path / "log.csv").write_text(f"x,y,rssi,bssid\n{rows}")
    found = json.loads(
        run(coverage, tmp_path / "log.csv", "--site", tmp_path / "site.yaml", "--json")
    )
    assert found["required_dbm"] == -61
    assert [(each["from"], each["to"]) for each in found["handovers"]] == [("gate", "yard")]


def test_the_report_never_replaces_a_log(tmp_path):
    log = write_log(tmp_path / "log.csv", POINTS, dip(POINTS))
    with pytest.raises(FileError, match="this command reads it"):
        run(coverage, log, "--report", log)


def test_a_simulated_log_has_the_levels_that_simulate_scored(tmp_path):
    log, options = tmp_path / "log.csv", ("--site", "warehouse_brief", "--json")
    scores = json.loads(
        run(simulate, *options, "--policies", "none", "--duration", 60, "--log", log)
    )
    found = json.loads(run(coverage, log, *options))
    assert (found["receivers"], found["readings"]) == (["agv1", "agv2"], 2 * 60 * 5)
    assert found["share_below"] == pytest.approx(scores["policies"]["none"]["outage"], abs=0.15)
    levels = np.genfromtxt(log, delimiter=",", names=True)["level_dbm"]
    assert np.percentile(levels, 5) + 85 == pytest.approx(
        scores["policies"]["none"]["p5_snr_db"], abs=1.5
    )


def test_the_page_colours_only_what_was_driven_and_keeps_names_as_text(tmp_path):
    rows = (
        f"{i},{HOSTILE},{x},{y},{level},{HOSTILE}{int(x > 35)}\n"
        for i, ((x, y), level) in enumerate(zip(POINTS, dip(POINTS), strict=True))
    )
    log, report = tmp_path / "log.csv", tmp_path / "page.html"
    log.write_text("t,vehicle,x,y,rssi,ap\n" + "".join(rows))
    printed = run(coverage, log, "--map", config_folder() / "warehouse_map.yml", "--report", report)
    assert "[bold]\\x1b[2J" in printed
    colours = """
        const { at, pen } = floorView(byId("routes"), DATA.view, 680);
        drawRoutes();
        return arguments[0].map((point) => [...pen.getImageData(...at(point), 1, 1).data]);
    """
    with chromium() as page:
        page.get(report.as_uri())
        assert not page.get_log("browser")
        places = [[25, 3], [10, 3], [22.7, 5.5], [14, 5.5]]
        weak, strong, aisle, rack = page.execute_script(colours, places)
        assert "<img src=x" in page.find_element("tag name", "body").text
        assert "required: -67 dBm" in page.find_element("id", "scale").text
        assert not page.find_elements("tag name", "img")
    assert weak[0] > weak[2] + 100
    assert strong[2] > strong[0] + 100
    assert np.ptp(aisle[:3]) < 15
    assert abs(rack[0] - aisle[0]) > 40


def test_a_short_route_is_shown_with_enough_of_the_map_to_find_it(tmp_path):
    points = along([(17, 5), (17, 13)], 0.2)
    log, report = write_log(tmp_path / "log.csv", points, dip(points)), tmp_path / "page.html"
    run(coverage, log, "--map", config_folder() / "warehouse_map.yml", "--report", report)
    view = json.loads(re.search(r'"view":(\[.*?\])', report.read_text("utf-8"))[1])
    assert view == pytest.approx([5, -3, 29, 21], abs=1)
