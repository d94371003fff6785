import importlib.util
import json
import struct
import time
from datetime import datetime, timezone
from pathlib import Path

import pytest
from brokers import amqtt, free_port, mosquitto, speaker
from prerequisites import need
from ros_harness import wait_for

from followspot_core import FollowSpotError
from followspot_core.site import find_site, load_site
from followspot_core.site.readings import MqttSource
from followspot_ros.mqtt_readings.payload import LevelReport, entries, read_report

NOON = 1_767_268_800  # 2026-01-01, UTC


def reports(payload, **keys):
    source = MqttSource("modem/+" if "receiver_field" in keys else "modem/{receiver}", **keys)
    return [read_report(source, "modem/press", entry) for entry in entries(source, payload)]


@pytest.mark.parametrize(
    ("payload", "keys"),
    [
        (b"-67", {}),
        (b"\xef\xbb\xbf-67.0 dBm\r\n\0", {}),
        (b'"-67"', {}),
        (b'{"signal": "-67dBm@HT20-7"}', {}),
        (b"-67@5.5Mbps", {}),
        (b'{"RSSI": -67, "uptime": 5}', {}),
        (b'{"rssi": 70, "power_dbm": -67}', {}),
        (b'{"Wifi": {"RSSI": 66, "Signal": -67}}', {"field": "Wifi.Signal"}),
        (b'{"cells": [{"rsrp": "-67"}]}', {"field": "cells.0.rsrp"}),
        (b"189", {"offset_db": -256}),
        (b'{"all": [{"id": "press", "rssi": -67}]}', {"list_field": "all", "receiver_field": "id"}),
    ],
)
def test_a_level_is_found_in_plain_and_json_payloads(payload, keys):
    assert reports(payload, **keys) == [LevelReport("press", -67, None)]


@pytest.mark.parametrize(
    "stamp",
    [NOON, NOON * 1000, str(NOON * 10**9), "2026-01-01T12:00:00.00Z", "2026-01-01 13:00:00+0100"],
)
def test_stamps_are_read_in_any_unit_and_zone(stamp):
    payload = json.dumps({"rssi": -67, "t": stamp}).encode()
    assert reports(payload, stamp_field="t")[0].taken == pytest.approx(NOON, abs=1e-3)


@pytest.mark.parametrize(
    ("stamp", "zone"),
    [
        ("2026-01-01T12:00:00", "utc"),
        ("2026-01-01 13:00:00.0", "Europe/Berlin"),
        ("2026-01-01T17:30:00", "+05:30"),
        ("2026-01-01T07:00:00", "UTC-5"),
        ("2026-01-01T12:00:00Z", "Asia/Tokyo"),
    ],
)
def test_a_stamp_without_a_zone_is_in_that_of_stamp_zone(stamp, zone):
    payload = json.dumps({"rssi": -67, "t": stamp}).encode()
    assert reports(payload, stamp_field="t", stamp_zone=zone)[0].taken == NOON


@pytest.mark.parametrize("hour", [0, 1])
def test_a_local_time_that_comes_twice_is_the_one_that_is_nearer(hour, monkeypatch):
    utc = datetime(2026, 10, 25, hour, 30, tzinfo=timezone.utc).timestamp()
    monkeypatch.setattr(time, "time", lambda: utc + 2)
    payload = b'{"rssi": -67, "t": "2026-10-25T02:30:00"}'
    assert reports(payload, stamp_field="t", stamp_zone="Europe/Berlin")[0].taken == utc


@pytest.mark.parametrize(
    ("payload", "keys", "level", "said"),
    [
        (b'{"signal": -67, "ap_mac": "a"}', {}, -67, "a"),
        (b'{"Wifi": {"BSSId": "a", "Signal": -67}}', {"field": "Wifi.Signal"}, -67, "a"),
        (b'{"rsrp": -67, "cell": {"id": 7}}', {"access_point_field": "cell.id"}, -67, "7"),
        (b"-67", {"access_point": "north"}, -67, "north"),
        (b'{"rssi": -100, "bssid": "00:00:00:00:00:00"}', {}, None, "00:00:00:00:00:00"),
        (b'{"bssid": null}', {"stamp_field": "t"}, None, "None"),
    ],
)
def test_a_payload_may_name_its_access_point_or_say_that_it_has_none(payload, keys, level, said):
    assert reports(payload, **keys) == [LevelReport("press", level, None, said)]


@pytest.mark.parametrize("payload", [b"", b"null", b'{"rssi": null}', b'{"rssi": NaN}'])
def test_a_sender_may_say_that_it_has_no_level(payload):
    assert reports(payload) == [None]


@pytest.mark.parametrize(
    ("payload", "keys", "message"),
    [
        (b"-60dBm@6Mbps 2s,-70dBm@HT20-7 1s", {}, "expected a level"),
        (b'{"rssi": -60, "bssid": [1]}', {}, "expected a BSSID"),
        (b"20,99", {}, "expected a level"),
        (b'{"rssi": true}', {}, "expected a level"),
        (b"1e999", {}, "expected a level"),
        (b'{"rssi": -60, "rsrp": -90}', {}, "set `field`"),
        (b'{"rssi": -60}', {"field": "wifi.rssi"}, "has no wifi.rssi"),
        (
            b'{"rssi": -60, "t": "2026-01-01T12:00:00"}',
            {"stamp_field": "t"},
            "with a zone or with the key stamp_zone",
        ),
        (b"\xff", {}, "neither a number nor JSON"),
        (b"[" * 100_000, {}, "neither a number nor JSON"),
    ],
    ids=range(10),
)
def test_an_unclear_payload_is_named(payload, keys, message):
    with pytest.raises(FollowSpotError, match=message):
        reports(payload, **keys)


def site_with(folder, mqtt):
    text = find_site("bench").read_text() + f"readings: {json.dumps({'mqtt': mqtt})}\n"
    (folder / "site.yaml").write_text(text)
    return folder / "site.yaml"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"topic": "a/b"}, "name the receiver in one way"),
        ({"topic": "a/{receiver}", "receiver": "press"}, "name the receiver in one way"),
        ({"topic": "a/#/{receiver}"}, "# the last one"),
        ({"topic": "a/agv{receiver}"}, "a whole level"),
        ({"topic": "$share/{receiver}/rssi"}, "share/GROUP/TOPIC"),
    ],
)
def test_the_site_refuses_a_topic_that_names_no_one_receiver(tmp_path, source, message):
    with pytest.raises(FollowSpotError, match=rf"readings.mqtt.topics\[0\].topic: .*{message}"):
        load_site(site_with(tmp_path, {"topics": [source]}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"stamp_field": "t", "stamp_zone": "Mars/Olympus"}, "stamp_zone: .*no time zone"),
        ({"stamp_field": "t", "stamp_zone": "../x"}, "stamp_zone: .*no time zone"),
        ({"stamp_zone": "UTC"}, "stamp_zone: .*which is missing"),
        ({"access_point": "a", "access_point_field": "b"}, "not both"),
    ],
)
def test_the_site_refuses_a_zone_or_an_access_point_that_is_unclear(tmp_path, keys, message):
    with pytest.raises(FollowSpotError, match=message):
        load_site(site_with(tmp_path, {"topics": [{"topic": "a/{receiver}", **keys}]}))


def test_levels_on_a_real_broker_reach_the_readings_topic(bringup, client, tmp_path):
    need(importlib.util.find_spec("amqtt"), "amqtt is not installed")
    from sensor_msgs.msg import PointCloud2

    from followspot_ros.messages.poses import message_age
    from followspot_ros.messages.radio import readings_from_message

    port, heard = free_port(), client.collect(PointCloud2, "readings")
    topics = [
        {"topic": "modem/{receiver}/rssi"},
        {"topic": "wlan/state", "receiver_field": "mac", "stamp_field": "t"},
    ]
    mqtt = {"host": "127.0.0.1", "port": port, "topics": topics, "names": {"AA:01": "press"}}

    def levels():
        return [readings_from_message(message).item() for message in heard]

    def hear(modem, level):
        wait_for(
            lambda: level in levels(),
            "the level",
            meanwhile=lambda: modem.publish("modem/press/rssi", level),
        )

    with amqtt(port), speaker(port) as modem:
        modem.publish("modem/press/rssi", -99, qos=1, retain=True).wait_for_publish()
        bringup("--site", site_with(tmp_path, mqtt), "--only", "readings")
        hear(modem, -60)
        modem.publish("modem/press/rssi", "{broken")
        modem.publish("modem/laptop/rssi", -98)
        taken = time.time() - 5
        clients = [{"mac": "aa:01"}, {"mac": "aa:01", "rssi": -61, "t": taken}]
        modem.publish("wlan/state", json.dumps(clients))
        modem.publish("wlan/state", json.dumps(clients[1]))
        modem.publish("wlan/state", json.dumps({"mac": "aa:01", "rssi": -97, "t": taken - 85}))
        hear(modem, -62)
        assert [level for level in levels() if level not in (-60, -62)] == [-61]
        assert message_age(heard[levels().index(-61)], taken) == pytest.approx(0, abs=0.5)
        old = wait_for(lambda: client.status("input wlan/state", saying="clocks"), "the old stamp")
        assert "sender is too slow" in old.message
        assert "'laptop'" in str(wait_for(lambda: client.status("broker", 0), "health").values)
    wait_for(lambda: client.status("broker", 2), "the lost broker")
    with amqtt(port), speaker(port) as modem:
        hear(modem, -63)
    assert {message.header.frame_id for message in heard} == {"press"}


def refusing_mosquitto(folder, port, topic):
    """With `acl_file` it would grant every subscription, and merely deliver nothing."""
    plugin = next(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"), None)
    need(plugin, "mosquitto's dynamic security plugin is not installed")
    rules = {
        "defaultACLAccess": {
            "publishClientSend": True,
            "publishClientReceive": True,
            "subscribe": True,
        },
        "anonymousGroup": "all",
        "groups": [{"groupname": "all", "roles": [{"rolename": "most"}]}],
        "roles": [
            {
                "rolename": "most",
                "acls": [{"acltype": "subscribePattern", "topic": topic, "allow": False}],
            }
        ],
    }
    (file := folder / "rules.json").write_text(json.dumps(rules))
    return mosquitto(
        folder, port, f"allow_anonymous true\nplugin {plugin}\nplugin_opt_config_file {file}\n"
    )


def test_a_shared_subscription_works_and_a_refused_one_is_named(bringup, client, tmp_path):
    from sensor_msgs.msg import PointCloud2

    port, heard = free_port(), client.collect(PointCloud2, "readings")
    topics = [{"topic": "$share/plant/wlan/{receiver}"}, {"topic": "secret/{receiver}"}]
    mqtt = {"port": port, "topics": topics, "names": {"02:00:00:00:05:0A": "press"}}
    with refusing_mosquitto(tmp_path, port, "secret/#"), speaker(port) as wlan:
        bringup("--site", site_with(tmp_path, {"host": "127.0.0.1", **mqtt}), "--only", "readings")
        send = lambda: wlan.publish("wlan/0200.0000.050a", "-66dBm@HT20-7")  # noqa: E731
        wait_for(lambda: heard, "a reading", meanwhile=send)
        wait_for(lambda: client.status("broker", 1, "may not read secret/+;"), "the refusal")
    assert (heard[0].header.frame_id, struct.unpack("<d", heard[0].data)) == ("press", (-66,))
