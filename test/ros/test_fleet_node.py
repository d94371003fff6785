import importlib.util
import json
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from brokers import (
    MOSQUITTO,
    amqtt,
    fleet_site,
    free_port,
    mosquitto,
    new_client,
    position,
    recording,
    speaker,
)
from prerequisites import need
from ros_harness import qos, wait_for

from followspot_core.planning.planner import Planner
from followspot_core.site import load_site
from followspot_core.tracking.vehicle import Pose

STATE = "uagv/v2/Acme/agv1/state"
VEHICLE = Path(__file__).parents[1] / "data" / "vehicle"


@pytest.fixture
def port():
    need(importlib.util.find_spec("amqtt"), "amqtt is not installed")
    return free_port()


@pytest.fixture
def odometry(client):
    from nav_msgs.msg import Odometry

    return client.collect(Odometry, "fleet/odom")


def test_the_recorded_stops_reach_the_planner_and_nothing_is_published(
    bringup, client, odometry, port, tmp_path
):
    scene = client.scene()
    with amqtt(port), speaker(port) as vehicle:
        on_broker = set()
        vehicle.on_message = lambda _client, _data, message: on_broker.add(message.topic)
        vehicle.subscribe("#")
        bringup("--site", fleet_site(tmp_path, port))
        wait_for(lambda: client.status("broker", 1, "silent"), "the subscription")
        messages = recording()
        timeline = [(3.5, None), (5, [4, 3]), (13, None), (16, [8, 3]), (20, None), (23, [8, 6])]
        timeline += [(26, None), (30, [0, 6]), (33, None), (35, [0, 6]), (37, None)]
        for until, stop in timeline:
            while messages[0][0] < until:
                vehicle.publish(*messages.pop(0)[1:])
            wait_for(
                lambda stop=stop: [v["stop"] for v in scene["vehicles"]] == [stop],
                f"the stop {stop} at {until} s",
            )
        for _, topic, payload in messages:
            vehicle.publish(topic, payload)
        wait_for(lambda: client.status("vehicle agv1", 1, "link lost"), "the last will")
        assert scene["vehicles"]
        vehicle.publish(STATE.replace("state", "connection"), '{"connectionState": "OFFLINE"}')
        wait_for(lambda: not scene["vehicles"], "the vehicle to leave")
    assert {(m.child_frame_id, m.header.frame_id) for m in odometry} == {("agv1", "map")}
    assert odometry[-1].pose.pose.position.x == pytest.approx(4.9, abs=0.2)
    assert on_broker == {topic for _, topic, _ in recording()}


def test_a_loaded_vehicle_that_loses_its_link_is_served_at_its_stop_and_then_dropped(
    bringup, client, port, tmp_path
):
    scene = client.scene()
    state = json.loads(position(1, 3)) | {
        "driving": True,
        "velocity": {"vx": 2},
        "nodeStates": [{"nodePosition": {"x": 5, "y": 3}}, {"nodePosition": {"x": 5, "y": 5}}],
        "loads": [{"loadDimensions": {"length": 3, "width": 2}}],
    }

    def believed():
        return [(round(v["x"], 2), round(v["y"], 2), *v["size"][:2]) for v in scene["vehicles"]]

    with amqtt(port), speaker(port) as vehicle:
        site = fleet_site(tmp_path, port, "silent_after: 10")
        bringup("--site", site, "--only", "planner,fleet")
        wait_for(lambda: client.status("broker", 1, "silent"), "the subscription")
        vehicle.publish(STATE, json.dumps(state))
        will = '{"connectionState": "CONNECTIONBROKEN"}'
        vehicle.publish(STATE.replace("state", "connection"), will)
        wait_for(lambda: client.status("vehicle agv1", 1, "s more"), "the time stated")
        wait_for(lambda: believed() == [(5, 5, 3, 2)], "it to be believed at its stop")
        wait_for(lambda: not believed(), "it to be dropped")
        wait_for(lambda: client.status("vehicle agv1", 1, "no longer served"), "that reported")


def test_it_starts_without_a_broker_and_tells_its_troubles_apart(
    bringup, client, odometry, port, tmp_path
):
    bringup("--site", fleet_site(tmp_path, port), "--only", "fleet")
    wait_for(lambda: client.status("broker", 2, "refused"), "refused")
    for x in (1, 2):  # the second round is after a restart of the broker
        with amqtt(port), speaker(port) as vehicle:
            wait_for(
                lambda: client.status("broker", 1, "another map ('attic')"),
                "another map",
                meanwhile=lambda: vehicle.publish(STATE, position(9, 9, mapId="attic")),
            )
            vehicle.publish(STATE, b"\xff not JSON")
            vehicle.publish(STATE, position(x, 0))
            wait_for(lambda x=x: odometry and odometry[-1].pose.pose.position.x == x, "the pose")
            wait_for(lambda: client.status("input mqtt", 1, "not JSON"), "the drop")
            wait_for(lambda: client.status("broker", 0), "health")
    assert len(odometry) <= 4


def test_another_program_may_publish_the_fleets_odometry(bringup, client, tmp_path):
    from nav_msgs.msg import Odometry

    scene = client.scene()
    bringup("--site", fleet_site(tmp_path, 1, "silent_after: 0.1"), "--only", "planner")
    publisher = client.publisher(Odometry, "fleet/odom", qos(reliable=False))
    message = Odometry(child_frame_id="agv7")
    message.header.frame_id = "map"
    wait_for(
        lambda: scene["receivers"], "the vehicle", meanwhile=lambda: publisher.publish(message)
    )
    wait_for(lambda: not scene["receivers"], "its silence to remove it")


def test_tls_and_a_password_on_a_mosquitto_that_restarts(bringup, client, odometry, tmp_path):
    need(MOSQUITTO and shutil.which("openssl"), "mosquitto or openssl is not installed")
    for command in (
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=broker "
        "-addext subjectAltName=IP:127.0.0.1",
        "mosquitto_passwd -c -b users plant s3cret-word",
    ):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "login").write_bytes(b"plant\r\ns3cret-word\r\n")
    files = (("certfile", "cert"), ("keyfile", "key"), ("password_file", "users"))
    settings, port = "".join(f"{key} {tmp_path / name}\n" for key, name in files), free_port()
    runs = []

    def run(extra, **env):
        for earlier in runs:
            earlier.stop()
        runs.append(bringup("--site", fleet_site(tmp_path, port, extra), "--only", "fleet", **env))

    def hear(x):
        vehicle = new_client()
        vehicle.tls_set(tmp_path / "cert")
        vehicle.username_pw_set("plant", "s3cret-word")
        with speaker(port, vehicle):
            wait_for(
                lambda: odometry and odometry[-1].pose.pose.position.x == x,
                "the pose",
                meanwhile=lambda: vehicle.publish(STATE, position(x, 0)),
            )

    with mosquitto(tmp_path, port, settings):
        run("tls: true")
        wait_for(lambda: client.status("broker", 2, "certificate verify failed"), "distrust")
        run("ca_file: cert", FOLLOWSPOT_MQTT_USERNAME="plant", FOLLOWSPOT_MQTT_PASSWORD="bad-word")
        wait_for(lambda: client.status("broker", 2, "unauthorised"), "unauthorised")
        run("ca_file: cert\n    credentials_file: login")
        hear(1)
    with mosquitto(tmp_path, port, settings):
        hear(2)
    assert "-word" not in "".join(r.stdout + r.stderr for r in runs) + str(client.diagnostics)


@pytest.mark.usefixtures("ahead_of_other_tests")
def test_the_panels_are_in_place_before_a_live_vehicle_reaches_its_pick(
    bringup, client, start, tmp_path
):
    need((VEHICLE / "node_modules").is_dir(), f"run npm install in {VEHICLE}")
    port, joints = free_port(), client.joints()
    site, arrival = fleet_site(tmp_path, port), []

    def note(_client, _data, message):
        if not arrival and json.loads(message.payload)["lastNodeId"] == "n2":
            arrival.append(dict(joints))

    with mosquitto(tmp_path, port, "allow_anonymous true\n"), speaker(port) as watcher:
        watcher.on_message = note
        watcher.subscribe(STATE)
        bringup("--site", site)
        wait_for(lambda: client.status("broker", 1, "silent"), "the subscription")
        start("node", VEHICLE / "drive.js", f"mqtt://127.0.0.1:{port}")
        wait_for(lambda: arrival, "the vehicle to reach its pick")

    # What those panels give at the pick, against the best for a vehicle that stands there.
    planner, now = Planner(load_site(site)), time.monotonic()
    planner.add_vehicle(load_site(site).fleet.vehicle("agv1"))
    planner.observe_pose("agv1", Pose(4, 3, np.pi / 2), now)
    for step in range(50):
        planner.step(now + step / 10)
    best = planner.scene(now + 5).receivers[0].snr_db
    offsets = {m: (arrival[0][f"zone_{m}_x"], arrival[0][f"zone_{m}_y"]) for m in range(12)}
    planner.observe_stages(offsets, now + 5)
    assert planner.scene(now + 5).receivers[0].snr_db > best - 1
