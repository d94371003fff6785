"""A real MQTT broker on loopback, and a vehicle's voice. Run this file for the fleet demo."""

import asyncio
import getpass
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from paho.mqtt import client as mqtt
from prerequisites import need
from ros_harness import FOLLOWSPOT, wait_for

from followspot_core.site import find_site

MOSQUITTO = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
RECORDING = Path(__file__).parents[1] / "data" / "vda5050_v2_recording.jsonl"


def recording():
    """(seconds, topic, payload) of a third-party vehicle's run."""
    rows = map(json.loads, RECORDING.read_text().splitlines())
    return [(row["t"], row["topic"], row["payload"].encode()) for row in rows]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def fleet_site(folder, port, extra=""):
    """The shipped fleet site, on another port. `extra` are more lines of `vda5050`."""
    text = find_site("fleet").read_text().replace("port: 1883", f"port: {port}\n    {extra}")
    (folder / "site.yaml").write_text(text)
    return folder / "site.yaml"


@contextmanager
def serving(command, port):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        wait_for(lambda: is_listening(port), "the broker")
        yield process
    finally:
        process.kill()
        process.wait()


def amqtt(port):
    return serving([sys.executable, __file__, "broker", str(port)], port)


def mosquitto(folder, port, settings):
    need(MOSQUITTO, "mosquitto is not installed")
    (folder / "conf").write_text(f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\n{settings}")
    return serving([MOSQUITTO, "-c", folder / "conf"], port)


def new_client():
    versions = getattr(mqtt, "CallbackAPIVersion", None)
    return mqtt.Client(versions.VERSION2) if versions else mqtt.Client()


@contextmanager
def speaker(port, client=None):
    client = client or new_client()
    client.connect("127.0.0.1", port)
    client.loop_start()
    wait_for(client.is_connected, "the broker to accept us")
    yield client
    client.disconnect()
    client.loop_stop()


def position(x, y, **more):
    place = {"x": x, "y": y, "theta": 0, "mapId": "hall", "positionInitialized": True}
    return json.dumps({"agvPosition": place | more})


async def _broker(port):
    from amqtt.broker import Broker

    listeners = {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}}
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    await Broker({"listeners": listeners, "plugins": plugins}).start()
    await asyncio.Event().wait()


def _demo():
    port = free_port()
    with tempfile.TemporaryDirectory() as folder, amqtt(port), speaker(port) as vehicle:
        site, messages = fleet_site(Path(folder), port), recording()
        duration = str(messages[-1][0])
        with subprocess.Popen(
            [*FOLLOWSPOT, "bringup", "--site", site, "--duration", duration]
        ) as run:
            started = time.monotonic() + 1
            for seconds, topic, payload in messages:
                time.sleep(max(0, started + seconds - time.monotonic()))
                vehicle.publish(topic, payload)
    return run.returncode


if __name__ == "__main__":
    try:
        sys.exit(asyncio.run(_broker(int(sys.argv[2]))) if sys.argv[1] == "broker" else _demo())
    except KeyboardInterrupt:
        sys.exit(130)
