"""`check`, the floor plans and rviz's markers show every access point."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from followspot_core.commands.check import command
from followspot_core.drawing import site_json
from followspot_core.planning.display.scene import ReceiverView, Scene
from followspot_core.planning.display.snr_map import snr_map
from followspot_core.site import load_site

# Each panel faces its own end of the hall, and mirrors that access point onto a dock.
TWO_ENDS = """
radio:
  direct_path: clear
  access_points:
    - {name: west, position: [0, 2, 3], bssid: "02:00:00:00:00:01"}
    - {name: east, position: [20, 2, 3], frequency_hz: 5.2e9, tx_power_dbm: 36}
ceiling:
  size: [20, 4]
  height: 4
  slots: [1, 1]
  mounts:
    - {position: [6, 2, 3], normal: [-1, 0, -1]}
    - {position: [14, 2, 3], normal: [1, 0, -1]}
docks: [{name: a, position: [6, 2]}, {name: b, position: [14, 2]}]
receivers: [{name: press, position: [14, 2, 1]}]
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "site.yaml").write_text(TWO_ENDS)
    return tmp_path / "site.yaml"


def test_check_lists_them_with_the_index_that_readings_use(path):
    text = CliRunner().invoke(command, [str(path)]).stdout
    assert "2.6 GHz from west (access point 0) at (0.0, 2.0, 3.0), 30 dBm, BSSID 02:00" in text
    assert "5.2 GHz from east (access point 1) at (20.0, 2.0, 3.0), 36 dBm" in text
    assert "no `bssid` is given for east," in text
    assert "its back" not in text
    radio = json.loads(CliRunner().invoke(command, [str(path), "--json"]).stdout)["radio"]
    assert [(a["name"], a["tx_power_dbm"]) for a in radio["access_points"]] == [
        ("west", 30),
        ("east", 36),
    ]


def test_the_floor_plan_has_them_all_and_each_panels_own_spot(path):
    plan = site_json(load_site(path))
    assert [each["name"] for each in plan["access_points"]] == ["west", "east"]
    assert np.allclose(plan["spots"], [[6, 2], [14, 2]])


def test_the_snr_map_is_of_the_strongest(path):
    site, offsets = load_site(path), np.zeros((2, 2))
    west, east = (snr_map(site.for_link(index), offsets, 2.0)[2] for index in (0, 1))
    assert (west > east).any() and (east > west).any()
    assert snr_map(site, offsets, 2.0)[2] == pytest.approx(np.maximum(west, east), abs=1e-3)


def test_rviz_gets_them_all_and_rays_from_the_one_in_use(path):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from followspot_ros.markers.building import draw_building
    from followspot_ros.markers.hall import draw_activity
    from followspot_ros.peers.observer import CeilingState

    site = load_site(path)
    assert {"west", "east"} <= {m.text for m in draw_building(site) if m.ns == "controller"}
    view = ReceiverView("press", (14, 2, 1), 30, 20, None, "model", access_point=1)
    now = CeilingState(Scene((view,), ()), {0: (0, 0), 1: (0, 0)}, {})
    ends = {p.x for m in draw_activity(site, now) if m.ns == "rays" for p in m.points}
    assert (20 in ends, 0 in ends) == (True, False)


def test_the_floor_plan_holds_an_access_point_that_is_far_from_the_ceiling(path):
    path.write_text(TWO_ENDS.replace("[20, 2, 3]", "[60, 2, 3]"))
    left, _, right, _ = site_json(load_site(path))["view"]
    assert left <= 0 < 60 <= right
