import importlib.util
import json
import time

import pytest
from brokers import amqtt, free_port, speaker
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


@pytest.mark.parametrize("payload", [b"", b"null", b'{"rssi": null}', b'{"rssi": NaN}'])
def test_a_sender_may_say_that_it_has_no_level(payload):
    assert reports(payload) == [None]


@pytest.mark.parametrize(
    ("payload", "keys", "message"),
    [
        (b"20,99", {}, "expected a level"),
        (b'{"rssi": true}', {}, "expected a level"),
        (b"1e999", {}, "expected a level"),
        (b'{"rssi": -60, "rsrp": -90}', {}, "set `field`"),
        (b'{"rssi": -60}', {"field": "wifi.rssi"}, "has no wifi.rssi"),
        (b'{"rssi": -60, "t": "2026-01-01T12:00:00"}', {"stamp_field": "t"}, "with a zone"),
        (b"\xff", {}, "neither a number nor JSON"),
        (b"[" * 100_000, {}, "neither a number nor JSON"),
    ],
    ids=range(8),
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
    ],
)
def test_the_site_refuses_a_topic_that_names_no_one_receiver(tmp_path, source, message):
    with pytest.raises(FollowSpotError, match=rf"readings.mqtt.topics\[0\].topic: .*{message}"):
        load_site(site_with(tmp_path, {"topics": [source]}))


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
        modem.publish("wlan/state", json.dumps({"mac": "aa:01", "rssi": -97, "t": NOON / 2}))
        hear(modem, -62)
        assert [level for level in levels() if level not in (-60, -62)] == [-61]
        assert message_age(heard[levels().index(-61)], taken) == pytest.approx(0, abs=0.5)
        wait_for(lambda: client.status("input wlan/state", saying="clocks"), "the old stamp")
        assert "'laptop'" in str(wait_for(lambda: client.status("broker", 0), "health").values)
    wait_for(lambda: client.status("broker", 2), "the lost broker")
    with amqtt(port), speaker(port) as modem:
        hear(modem, -63)
    assert {message.header.frame_id for message in heard} == {"press"}
