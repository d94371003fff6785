"""From a radio's BSSID to the index of an access point, and on to the planner."""

import json
import math
from functools import partial

import pytest
from brokers import free_port, mosquitto, speaker
from ros_harness import wait_for

from followspot_core import FollowSpotError
from followspot_core.site.radio import AccessPoint, Radio
from followspot_ros.runtime.access_points import AccessPoints

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
from builtin_interfaces.msg import Time
from sensor_msgs.msg import PointCloud2

from followspot_ros.messages.radio import ReadingRow, newest_reading, power_message, table_message

NORTH, SOUTH, OTHER = (f"fe:ff:ff:ff:ff:0{digit}" for digit in "abc")
PLACE = (0, 0, 2)
TWO = Radio(access_points=(AccessPoint("North", PLACE, NORTH), AccessPoint("s", PLACE, SOUTH)))


def test_an_access_point_is_found_by_its_name_or_by_its_bssid_in_any_notation():
    warnings = []
    found = AccessPoints(TWO, warnings.append)
    said = ["FE-FF-FF-FF-FF-0B", "feff.ffff.ff0a", "north", OTHER, OTHER, "Not-Associated"]
    assert [found.index("agv", each) for each in said] == [1, 0, 0, -1, -1, -1]
    assert [(OTHER in w, "not connected" in w) for w in warnings] == [(True, False), (False, True)]
    assert [status.level for status in found.statuses()] == [1]
    found.index("agv", NORTH)
    assert [status.level for status in found.statuses()] == [0]


@pytest.mark.parametrize("radio", [Radio(PLACE), Radio(access_points=(AccessPoint("a", PLACE),))])
def test_where_the_only_access_point_has_no_bssid_a_change_of_bssid_is_a_roam(radio):
    warnings = []
    found = AccessPoints(radio, warnings.append)
    assert [found.index("agv", each) for each in ("", NORTH, SOUTH, NORTH)] == [-1, 0, -1, 0]
    assert found.index("on another SSID", OTHER) == 0
    assert f"roamed from '{NORTH}'" in warnings[-1]


def test_a_bssid_is_not_guessed_among_several_access_points():
    radio = Radio(access_points=(AccessPoint("a", PLACE), AccessPoint("b", PLACE)))
    assert AccessPoints(radio, print).index("agv", NORTH) == -1


@pytest.mark.parametrize(
    ("dbm", "fields", "row"),
    [
        (-60, {}, ReadingRow(-60)),
        (-60, {"access_point": 1, "rate_mbps": 6.5}, ReadingRow(-60, 1, 6.5)),
        (-60, {"bssid": SOUTH, "rate_mbps": math.nan}, ReadingRow(-60, 1)),
        (-60, {"bssid": OTHER, "rate_mbps": 0}, ReadingRow(-60, -1)),
        (None, {}, ReadingRow(None, -1)),
    ],
)
def test_a_reading_carries_its_access_point_and_its_rate(dbm, fields, row):
    message = power_message("agv", 1, dbm, **fields)
    assert newest_reading(message, AccessPoints(TWO, print)) == row


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"power_dbm": math.nan, "access_point": 0}, "not finite"),
        ({"access_point": 0.0}, "must be an integer"),
        ({"bssid": math.nan}, "48 bits"),
        ({"bssid": -1.0}, "48 bits"),
    ],
)
def test_a_malformed_reading_is_refused(columns, cause):
    message = table_message("agv", Time(), {"power_dbm": -60.0} | columns)
    with pytest.raises(FollowSpotError, match=cause):
        newest_reading(message, AccessPoints(TWO, print))


def test_the_planner_follows_what_a_broker_and_a_client_without_a_site_say(
    bringup, client, tmp_path
):
    port, scene = free_port(), client.scene()
    listed = [
        {"name": n, "position": [x, 1, 2], "bssid": b}
        for n, x, b in (("n", 4, NORTH), ("s", 0, SOUTH))
    ]
    site = {
        "version": 1,
        "radio": {"access_points": listed},
        "ceiling": {
            "size": [6, 2],
            "height": 3,
            "zones": [3, 1],
            "slots": [3, 1],
            "pitch": [0.05, 0.05],
        },
        "receivers": [{"name": "press", "position": [5, 1, 1]}],
        "readings": {"mqtt": {"host": "127.0.0.1", "port": port}},
    }
    (tmp_path / "site.yaml").write_text(json.dumps(site))

    def expect(index, send):
        def served():
            return [receiver["access_point"] for receiver in scene["receivers"]] == [index]

        wait_for(served, f"access point {index}", meanwhile=send)

    with mosquitto(tmp_path, port, "allow_anonymous true"), speaker(port) as wlan:
        bringup("--site", tmp_path / "site.yaml", "--no-world", "--without", "driver")
        for bssid, index in ((SOUTH.upper(), 1), (OTHER, -1), (NORTH, 0), (None, -1)):
            payload = json.dumps({"signal": -60, "ap_mac": bssid})
            expect(index, partial(wlan.publish, "followspot/readings/press", payload))
        wait_for(lambda: client.status("readings: access points", 1, "not connected"), "the cause")
        wait_for(lambda: client.status("receiver press", 1, "nothing is learnt"), "the warning")

    radio = client.publisher(PointCloud2, "readings")
    for bssid, index in ((SOUTH, 1), (OTHER, -1)):
        expect(
            index, partial(radio.publish, power_message("press", 0, -60, bssid=bssid, rate_mbps=6))
        )
    wait_for(lambda: client.status("planner: access points", 1, OTHER), "the unlisted BSSID")
