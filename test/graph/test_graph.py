import re
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

from followspot_core import FollowSpotError
from followspot_core.site import config_folder, find_site, load_site
from followspot_ros.bringup.command import command as bringup
from followspot_ros.bringup.graph import describe_graph, missing_input_warnings
from followspot_ros.bringup.launch_arguments import (
    meant_for_us,
    namespace_warnings,
    read_switch,
    wants_rviz,
)
from followspot_ros.markers.layout import write_layout
from followspot_ros.peers.beacon import Beacon, Requests, StageNews, zones_in_conflict
from followspot_ros.runtime.inbox import Inbox
from followspot_ros.runtime.status import DropLog

HALL = find_site("hall")


@pytest.mark.parametrize(
    ("site", "options", "names"),
    [
        ("hall", {}, "driver planner markers world"),
        ("fleet", {"world": False}, "driver planner markers fleet"),
        ("fleet", {"without": "Driver, world"}, "planner markers fleet"),
        ("hall", {"only": "Markers, planner"}, "planner markers"),
        ("hall", {"only": "planner", "web": "0"}, "web planner"),
        ("hall", {"only": "driver", "zones": "20,0-14"}, "driver_0_to_14_20"),
    ],
)
def test_the_graph_has_the_nodes_asked_for(site, options, names):
    specs = describe_graph(find_site(site), **options)
    assert [spec.name for spec in specs] == names.split()
    assert all(Path(spec.parameters["site"]).is_absolute() for spec in specs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": "drivers"}, "did you mean 'driver'?"),
        ({"without": "drivers"}, "without: there is no node 'drivers'"),
        ({"without": "driver,planner,markers,world"}, "no node is left"),
        ({"only": "driver", "without": "driver"}, "`without` leaves it out"),
        ({"only": "fleet"}, "no `fleet` section"),
        ({"only": "readings"}, "no `readings.mqtt` section"),
        ({"only": "web"}, "no address"),
        ({"zones": "0-30"}, "no zone 30"),
        ({"zones": "5-1"}, "backwards"),
        ({"zones": "1", "only": "planner"}, "only a driver owns zones"),
    ],
)
def test_a_graph_that_cannot_run_is_refused(options, message):
    with pytest.raises(FollowSpotError, match=re.escape(message)):
        describe_graph(HALL, **options)


def test_a_site_with_readings_by_mqtt_gets_their_node(tmp_path):
    (site := tmp_path / "site.yaml").write_text(HALL.read_text() + "readings: {mqtt: {port: 1883}}")
    assert "followspot_readings" in [spec.executable for spec in describe_graph(site)]


def test_the_planners_command_for_several_machines_runs_every_input_of_the_site(tmp_path):
    text = find_site("fleet").read_text() + "readings: {mqtt: {port: 1883}}"
    (site := tmp_path / "site.yaml").write_text(text)
    page = (Path(__file__).parents[2] / "docs/how-to/hosts.md").read_text()
    words = re.search(r"followspot bringup --site site.yaml ([^#\n]*)", page)[1].split()
    given = bringup.make_context("bringup", words).params
    specs = describe_graph(
        site, world=not given["no_world"], only=given["only"], without=given["without"]
    )
    assert [spec.kind for spec in specs] == ["planner", "markers", "fleet", "readings"]


def test_a_planner_that_would_lose_its_readings_to_only_is_warned(tmp_path):
    (site := tmp_path / "site.yaml").write_text(HALL.read_text() + "readings: {mqtt: {port: 1883}}")

    def warnings(only):
        return missing_input_warnings(site, only, describe_graph(site, only=only))

    (warning,) = warnings("planner,markers")
    assert "needs the readings node" in warning
    assert warnings("planner,readings") == warnings("driver") == warnings("") == []


@pytest.mark.parametrize(
    ("parents", "passed", "used", "warned"),
    [
        ("robot1", (), "/followspot", True),
        ("robot1", (), "/robot1/followspot", True),
        ("robot1", ("namespace",), "/robot1", False),
        ("", (), "/followspot", False),
        ("/followspot", (), "/followspot", False),
    ],
)
def test_a_parents_namespace_that_is_not_inherited_is_named(parents, passed, used, warned):
    everything = {"namespace": parents}
    warnings = namespace_warnings(everything, meant_for_us(everything, passed), used)
    assert len(warnings) == warned
    assert all(f"are in {used}:" in w and '<arg name="namespace"' in w for w in warnings)


def test_rviz_starts_unasked_only_with_a_display(monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    assert [wants_rviz(c, describe_graph(HALL)) for c in ("auto", "True", "0")] == [
        False,
        True,
        False,
    ]
    with pytest.raises(FollowSpotError, match="world: expected true or false"):
        read_switch("world", "maybe")


def test_the_rviz_layout_has_what_rviz2_needs():
    layout = yaml.safe_load((config_folder() / "followspot.rviz").read_text())[
        "Visualization Manager"
    ]
    (display,) = layout["Displays"]
    assert (display["Class"], display["Enabled"]) == ("rviz_default_plugins/MarkerArray", True)
    assert display["Topic"]["Value"] == "/followspot/markers"
    assert {"Depth", "History Policy", "Reliability Policy", "Durability Policy"} < set(
        display["Topic"]
    )
    assert layout["Global Options"]["Fixed Frame"] == "map"
    assert {"Class": "rviz_default_plugins/MoveCamera"} in layout["Tools"]
    assert layout["Views"]["Current"]["Class"].startswith("rviz_default_plugins/")


def test_the_layout_is_fitted_to_the_site_and_the_namespace(tmp_path):
    write_layout(load_site(HALL), "followspot", path := tmp_path / "a.rviz")
    shipped = config_folder() / "followspot.rviz"
    assert yaml.safe_load(path.read_text()) == yaml.safe_load(shipped.read_text())
    write_layout(replace(load_site(find_site("bench")), frame="world"), "/a/b", path)
    for expected in ("Fixed Frame: world", "Value: /a/b/markers", "X: 4.0"):
        assert expected in path.read_text()


def driver(site="a", zones=(), **fields):
    stages = tuple(StageNews(zone, "IDLE", 1, None) for zone in zones)
    return Beacon("driver", "id", "host", site, stages=stages, **fields)


def test_the_planners_site_decides_which_driver_holds():
    planner = Beacon("planner", "p", "host", "a")
    assert zones_in_conflict("a", [0, 1], [planner, driver("b", [2])]) == {}
    assert set(zones_in_conflict("b", [2], [planner, driver("a", [0, 1])])) == {2}
    assert set(zones_in_conflict("a", [0, 1], [driver("b", [2])])) == {0, 1}
    assert set(zones_in_conflict("a", [0, 1], [planner, driver("a", [1, 2])])) == {1}
    assert set(zones_in_conflict("a", [0, 1], [planner, planner])) == {0, 1}


def test_a_beacon_survives_json_and_junk_is_refused():
    beacon = driver(zones=[3], requests=(Requests("id", 2, 1, 2, 1, 1.8e9 + 1e-6, 7.25),))
    assert Beacon.from_json(beacon.to_json()) == beacon
    spoilt = [beacon.to_json().replace(",7.25", other) for other in (",NaN", ",null", "")]
    for junk in ("", "[]", "{}", '{"role": 1, "id": "", "host": "", "site": ""}', *spoilt):
        with pytest.raises(FollowSpotError, match="not a beacon"):
            Beacon.from_json(junk)


def test_a_burst_collapses_to_the_newest_and_keeps_its_order():
    inbox, seen = Inbox(), []
    for key, value in ("a1", "b2", "a3"):
        inbox.put(key, lambda target, value=value: target.append(value))
    for _, action in inbox.take(0):
        action(seen)
    assert seen == ["2", "3"]


def test_warnings_are_throttled_by_kind():
    log = DropLog()
    causes = [
        ("no 'a'", 0),
        ("no 'b'", 1),
        ("stale by 3.1 s", 2),
        ("stale by 9 s", 3),
        ("no 'c'", 11),
    ]
    assert [log.record("csi", cause, at) for cause, at in causes] == [
        True,
        False,
        True,
        False,
        True,
    ]
    assert log.total == 5
