"""A connection to an MQTT broker. It only listens: nothing publishes, not even a last will."""

import os
import secrets
import ssl
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from paho.mqtt import client as mqtt

from followspot_core.errors import FileError
from followspot_core.files.text import read_text
from followspot_core.limits import MAX_PAYLOAD_BYTES
from followspot_core.site.broker import Broker

USERNAME, PASSWORD = "FOLLOWSPOT_MQTT_USERNAME", "FOLLOWSPOT_MQTT_PASSWORD"
_KEEPALIVE = 10
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 5.0
_MOST_WAITING = 64 << 20  # bytes
_OVERHEAD = 256  # bytes that a message takes beside its payload


@dataclass(frozen=True)
class Received:
    topic: str
    payload: bytes
    retained: bool
    at: float  # on the monotonic clock


class BrokerListener:
    """Connects and reconnects on its own thread. `trouble` is empty while it is subscribed.

    `refused` are the topic filters that the broker turned down while it granted others.
    """

    _client_class: Any = mqtt.Client

    def __init__(self, settings: Broker, topic_filters: Sequence[str]) -> None:
        self.trouble = "connecting"
        self.refused: tuple[str, ...] = ()
        self.connections = self.received = self.shed = 0
        self._settings, self._topic_filters = settings, topic_filters
        self._credentials = _credentials(settings)
        self._tls = _tls_context(settings)
        self._lock = threading.Lock()
        self._waiting: list[Received] = []
        self._waiting_bytes = 0
        self._refusal = ""
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)
        self._thread.start()

    def take(self) -> list[Received]:
        """What has arrived, in order."""
        with self._lock:
            waiting, self._waiting, self._waiting_bytes = self._waiting, [], 0
        return waiting

    def close(self) -> None:
        self._closing.set()
        self._thread.join(0.5)  # it may be stuck in connect(), which holds nothing of ours

    def _run(self) -> None:
        pause = _FIRST_PAUSE
        while not self._closing.is_set():
            connections = self.connections
            try:
                self.trouble = self._listen()
            except ssl.SSLError as error:
                self.trouble = f"TLS failed: {error}; check ca_file and the host name"
            except ConnectionRefusedError:
                self.trouble = "connection refused: check that the broker runs, and its port"
            except Exception as error:  # noqa: BLE001 - paho raises anything for a bad packet
                self.trouble = f"unreachable: {error}; check host, port and tls"
            pause = (
                _FIRST_PAUSE if self.connections > connections else min(2 * pause, _LONGEST_PAUSE)
            )
            self._closing.wait(pause)

    def _listen(self) -> str:
        """One connection's life. Returns why it ended."""
        client, self._refusal = self._new_client(), ""
        client.connect(self._settings.host, self._settings.broker_port, _KEEPALIVE)
        socket: Any = client.socket()
        try:
            ending = self._serve(client) or self._refusal
            return ending or "connection lost: reconnecting; if this lasts, check tls"
        finally:
            client.disconnect()
            socket.close()

    def _serve(self, client: Any) -> str:
        """Read while `_goes_on`. Returns a reason if it stops before that."""
        while self._goes_on(client):
            client.loop(0.1)
        return ""

    def _goes_on(self, client: Any) -> bool:
        return bool(client.socket()) and not self._refusal and not self._closing.is_set()

    def _wants(self, topic: str) -> bool:
        return True

    def _new_client(self) -> Any:
        # paho 2 wants the callback version first. The callbacks below fit both versions.
        versions = getattr(mqtt, "CallbackAPIVersion", None)
        first: list[Any] = [versions.VERSION2] if versions else []
        client = self._client_class(*[*first, f"followspot{secrets.token_hex(6)}"])
        if self._credentials:
            client.username_pw_set(*self._credentials)
        if self._tls:
            client.tls_set_context(self._tls)
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = self._on_message
        return client

    def _on_connect(self, client: Any, _data: Any, _flags: Any, code: Any, *_rest: Any) -> None:
        number = getattr(code, "value", code)
        if number in (4, 5, 134, 135):  # MQTT 3's codes, and what paho 2 turns them into
            self._refusal = f"unauthorised: check {USERNAME} and {PASSWORD}, or credentials_file"
        elif number:
            self._refusal = f"connection refused by the broker with code {number}"
        else:
            client.subscribe([(topics, 0) for topics in self._topic_filters])

    def _on_subscribe(self, _client: Any, _data: Any, _id: Any, codes: Any, *_rest: Any) -> None:
        answers = zip(self._topic_filters, codes, strict=False)
        self.refused = tuple(t for t, code in answers if getattr(code, "value", code) >= 0x80)
        if len(self.refused) == len(self._topic_filters):
            self._refusal = (
                f"unauthorised: this user may not read {' or '.join(self._topic_filters)}"
            )
        else:
            self.trouble = ""
            self.connections += 1

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        self._keep(message.topic, message.payload, bool(message.retain))

    def _keep(self, topic: str, payload: bytes, retained: bool) -> None:
        if not self._wants(topic):
            return
        payload = payload[: MAX_PAYLOAD_BYTES + 1]
        with self._lock:
            self.received += 1
            if self._waiting_bytes > _MOST_WAITING:
                self.shed += 1
                return
            self._waiting_bytes += len(payload) + len(topic) + _OVERHEAD
            self._waiting.append(Received(topic, payload, retained, time.monotonic()))


def _credentials(settings: Broker) -> tuple[str, str | None] | None:
    if os.environ.get(USERNAME):
        return os.environ[USERNAME], os.environ.get(PASSWORD)
    if settings.credentials_file is None:
        return None
    lines = read_text(settings.credentials_file, 1 << 20).strip("\n").split("\n")
    if len(lines) != 2:
        raise FileError(
            f"{settings.credentials_file}: it needs two lines: user name, then password"
        )
    return lines[0].strip(), lines[1]


def _tls_context(settings: Broker) -> ssl.SSLContext | None:
    if not settings.uses_tls:
        return None
    try:
        return ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise FileError(f"{settings.ca_file}: cannot load the CA certificate: {error}") from error
