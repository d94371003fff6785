import errno
import importlib.util
import json
import re
import shutil
import socket
import struct
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from ros_harness import environment_with, wait_for

from followspot_core import FollowSpotError
from followspot_ros.wifi import netlink, nl80211
from followspot_ros.wifi.connection import connection_type
from followspot_ros.wifi.stations import Freshness, own_access_point, parse_stations

RECORDING = Path(__file__).parents[1] / "data" / "nl80211_recording.txt"
AP, FIRST, SECOND = (f"02:00:00:00:0{n}:00" for n in range(3))
WIFI = (sys.executable, "-c", "from followspot_ros.run import wifi; wifi()", "--ros-args")
# The node, with a list of stations in place of a card: one access point that keeps sending.
WITH_A_CARD = f"""
import itertools
from followspot_ros.run import wifi
from followspot_ros.wifi.nl80211 import Nl80211, Station
frames = itertools.count()
Nl80211.stations = lambda *_: [Station("wlan1", "{AP}", True, -30.0, (next(frames),), 6.5)]
wifi()
"""


def recorded_polls():
    """What the recorded kernel's answers are read as. The requests must be the recorded ones."""
    lines = [line.split() for line in RECORDING.read_text().splitlines() if line[0] != "#"]
    ours, kernel = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    with ours, kernel:
        for way, data in lines:
            if way == "<":
                kernel.send(bytes.fromhex(data))
        reader = nl80211.Nl80211(lambda: netlink.Netlink(ours))
        polls = [reader.stations(name) for name in ("wlan0",) * 3 + ("wlan1", "wlan1", "")]
        asked = [data for way, data in lines if way == ">"]
        assert [kernel.recv(1000).hex() for _ in asked] == asked
    return polls


def test_a_real_kernels_stations_read_as_iw_showed_them():
    *_, last = recorded_polls()
    clients = [(s.address, s.dbm, s.received[0]) for s in last if not s.is_uplink]
    assert clients == [(FIRST, -30, 6), (SECOND, -30, 3)]
    with pytest.raises(FollowSpotError, match=re.escape("one of ['wlan1', 'wlan2']")):
        own_access_point(last)


def test_a_real_kernels_stations_have_their_bssid_and_the_rate_of_their_last_data_frame():
    *_, last = recorded_polls()
    assert {station.bssid for station in last} == {AP}
    rates = {(s.address, s.rate_mbps) for s in last}
    assert rates == {(FIRST, 7.2), (SECOND, 1.0), (AP, None)}  # MCS 0 with a short guard; 802.11b


class Kernel:
    """Answers as nl80211 does, for interfaces that the recording lacks.

    Each is (name, type, address, its stations' addresses or an error number, more attributes).
    """

    def __init__(self, *devices):
        self.devices = devices

    def families(self):
        return {"nl80211": 32}

    def close(self):
        pass

    def dump(self, _family, command, asked):
        def mac(text):
            return bytes.fromhex(text.replace(":", ""))

        if command == 5:
            return [
                {3: bytes([n]), 4: name.encode(), 5: struct.pack("=I", kind), 6: mac(at), **more}
                for n, (name, kind, at, _, more) in enumerate(self.devices)
            ]
        if isinstance(stations := self.devices[asked[3][0]][3], int):
            raise OSError(stations, "refused")
        return [{6: mac(at), 21: struct.pack("=HHb3x", 5, 7, -50)} for at in stations]


def stations_of(interface, *devices):
    return nl80211.Nl80211(lambda: Kernel(*devices)).stations(interface)


def test_clients_on_an_access_points_vlan_and_wds_interfaces_are_heard():
    other = "02:00:00:00:09:00"
    devices = [
        ("wlan0", 3, AP, [], {}),
        ("wlan0.20", 4, AP, [FIRST], {}),
        ("bridge7", 4, AP, [SECOND], {}),
        ("wlan0.sta2", 4, AP, errno.ENODEV, {}),
        ("wlan1", 3, other, [], {}),
        ("wlan1.20", 4, other, ["02:00:00:00:03:00"], {}),
    ]
    heard = [(s.address, s.dbm, s.bssid) for s in stations_of("wlan0", *devices)]
    assert heard == [(FIRST, -50, AP), (SECOND, -50, AP)]
    assert [s.address for s in stations_of("wlan0.20", *devices)] == [FIRST]


@pytest.mark.parametrize("interface", ["", "wlan0"])
@pytest.mark.parametrize(("answer", "more"), [(errno.EOPNOTSUPP, {}), ([], {52: b"plant"})])
def test_a_driver_without_a_station_dump_is_not_taken_for_a_lost_link(interface, answer, more):
    mute = ("wlan0", 2, FIRST, answer, more)
    with pytest.raises(FollowSpotError, match="driver of wlan0 gives no station dump"):
        stations_of(interface, mute)
    assert len(stations_of("", mute, ("wlan1", 2, SECOND, [AP], {}))) == 1
    assert stations_of(interface, ("wlan0", 2, FIRST, [], {})) == []


def test_only_a_station_that_has_sent_something_gives_a_reading():
    freshness, polls = Freshness(), recorded_polls()
    news = [freshness.news(poll, now) for now, poll in enumerate([*polls[:3], polls[2]])]
    heard = [[(h.station.address, h.dbm, h.since) for h in found] for found in news]
    assert heard == [[], [], [(FIRST, -30, 1)], []]
    with pytest.raises(FollowSpotError, match="name its clients in `stations`"):
        own_access_point(polls[0])


def test_without_counters_only_a_changed_level_is_news():
    freshness, station = Freshness(), nl80211.Station("wlan0", FIRST, False, None, ())
    polls = [[replace(station, dbm=dbm)] for dbm in (-50, -50, -51, None, -51)]
    assert [len(freshness.news(poll, 0)) for poll in polls] == [0, 0, 1, 0, 1]


def test_this_kernel_answers_and_its_refusals_are_errors():
    link = netlink.Netlink()
    assert link.families()["nlctrl"] == netlink.GENL_ID_CTRL
    with pytest.raises(OSError, match="Errno") as refusal:
        link.dump(netlink.GENL_ID_CTRL, 200, {})
    assert refusal.value.errno == errno.EOPNOTSUPP
    link.close()


def test_the_numbers_are_those_of_the_kernels_headers():
    if not (shutil.which("cc") and Path("/usr/include/linux/nl80211.h").exists()):
        pytest.skip("there is no C compiler, or no kernel headers")
    numbers = {
        name: value
        for name, value in (vars(netlink) | vars(nl80211)).items()
        if name.startswith(("NL", "GENL_", "CTRL_", "NETLINK_"))
    }
    source = "#include <linux/genetlink.h>\n#include <linux/nl80211.h>\n" + "".join(
        f'_Static_assert({name} == {value}, "{name}");\n' for name, value in numbers.items()
    )
    assert len(numbers) > 20
    subprocess.run(["cc", "-fsyntax-only", "-xc", "-"], input=source, text=True, check=True)


def test_addresses_are_read_in_any_notation_and_bad_ones_named():
    text = "agv 1 = 0A-00-00-00-01-FF, agv2=0200.0000.0200,"
    assert parse_stations(text) == {"0a:00:00:00:01:ff": "agv 1", SECOND: "agv2"}
    for bad, cause in ((FIRST, "NAME=MAC"), ("a=02:00", "NAME=MAC"), (f"a={AP},b={AP}", "both")):
        with pytest.raises(FollowSpotError, match=cause):
            parse_stations(bad)


def test_a_card_that_prints_zeros_gets_its_level_by_nl80211(start, client, tmp_path):
    from sensor_msgs.msg import PointCloud2

    from followspot_ros.messages.radio import read_column, readings_from_message

    (zeros := tmp_path / "wireless").write_text("Inter-| sta-|\n wlan1: 0000  0  0  0  0  0\n")
    heard = client.collect(PointCloud2, "readings")
    settings = ("--ros-args", "-p", "receiver:=press", "-p", f"statistics:={zeros}")
    start(sys.executable, "-c", WITH_A_CARD, *settings)
    wait_for(lambda: heard, "a reading")
    assert (heard[0].header.frame_id, readings_from_message(heard[0]).tolist()) == ("press", [-30])
    columns = [read_column(heard[0], name).item() for name in ("bssid", "rate_mbps")]
    assert columns == [0x02_00_00_00_00_00, 6.5]


def test_an_access_point_without_its_interface_says_so_and_lives(start, client):
    node = start(*WIFI, "-p", f"stations:=agv1={FIRST},agv2={SECOND}", "-p", "interface:=absent0")
    wait_for(lambda: client.status("signal", 2, "Wi-Fi"), "the missing interface")
    wait_for(lambda: client.status("station agv2", 1, "not connected"), "the station")
    assert node.stop() == 0


# As wireless_watcher does: best effort, and nothing while the robot is not connected.
ROBOT = """
import pathlib, sys, time, rclpy
from rclpy.qos import qos_profile_sensor_data
from wireless_msgs.msg import Connection
rclpy.init()
node = rclpy.create_node("watcher")
publisher = node.create_publisher(Connection, "/r1/wifi_status", qos_profile_sensor_data)
while True:
    if bssid := pathlib.Path(sys.argv[1]).read_text():
        publisher.publish(Connection(signal_level=-58, bssid=bssid, bitrate=144.4))
    time.sleep(0.1)
"""
FROM_A_ROBOT = ("-p", "receiver:=press", "-p", "connection_topic:=/r1/wifi_status")


def test_a_robots_connection_messages_become_readings_of_their_access_point(
    start, client, tmp_path
):
    from sensor_msgs.msg import PointCloud2

    env, heard = environment_with("wireless_msgs"), client.collect(PointCloud2, "readings")
    listed = [
        {"name": name, "position": [0, 1, 2], "bssid": at} for name, at in (("a", AP), ("b", FIRST))
    ]
    ceiling = {"size": [6, 2], "height": 3, "zones": [3, 1], "slots": [3, 1], "pitch": [0.05, 0.05]}
    site = {"version": 1, "radio": {"access_points": listed}, "ceiling": ceiling}
    (tmp_path / "site.yaml").write_text(json.dumps(site))
    (bssid := tmp_path / "bssid").write_text(FIRST)
    start(sys.executable, "-c", ROBOT, bssid, **env)
    start(*WIFI, *FROM_A_ROBOT, "-p", f"site:={tmp_path / 'site.yaml'}", **env)

    def newest():
        return str(struct.unpack("<di", heard[-1].data)) if heard else ""

    wait_for(lambda: newest() == "(-58.0, 1)", "the second access point")
    bssid.write_text(SECOND)
    wait_for(lambda: newest() == "(-58.0, -1)", "one that is not listed")
    wait_for(lambda: client.status("wifi: access points", 1, SECOND), "the warning")
    bssid.write_text("")
    wait_for(lambda: newest() == "(nan, -1)", "the lost link")


@pytest.mark.skipif(bool(importlib.util.find_spec("wireless_msgs")), reason="it is installed")
def test_without_wireless_msgs_the_node_says_what_to_install():
    with pytest.raises(FollowSpotError, match="needs the wireless_msgs package"):
        connection_type()
