"""The MQTT side. It only listens: nothing here publishes, not even a last will."""

import os
import secrets
import select
import ssl
import threading
import time
from dataclasses import dataclass
from typing import Any

from paho.mqtt import client as mqtt

from followspot_core.errors import FileError
from followspot_core.files.text import read_text
from followspot_core.limits import MAX_PAYLOAD_BYTES
from followspot_core.site.fleet import Vda5050
from followspot_core.tracking.vda5050.roster import KINDS

USERNAME, PASSWORD = "FOLLOWSPOT_MQTT_USERNAME", "FOLLOWSPOT_MQTT_PASSWORD"
_KEEPALIVE = 10
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 5.0
_MOST_BEHIND = 2.0  # seconds of reading without once catching up
_MOST_WAITING = 64 << 20
_CHUNK = 1 << 18


@dataclass(frozen=True)
class Received:
    topic: str
    payload: bytes
    retained: bool
    at: float  # on the monotonic clock


class _Client(mqtt.Client):
    """Reads in large chunks. paho alone makes three system calls a message, and each of them
    hands the interpreter to another thread."""

    _chunk, _used = b"", 0

    @property
    def has_buffered(self) -> bool:
        return self._used < len(self._chunk)

    def _sock_recv(self, bufsize: int) -> bytes:
        if not self.has_buffered:
            self._chunk, self._used = super()._sock_recv(_CHUNK), 0
        data = self._chunk[self._used : self._used + bufsize]
        self._used += len(data)
        return data


class Listener:
    """Connects and reconnects on its own thread. `trouble` is empty while it is subscribed."""

    def __init__(self, settings: Vda5050) -> None:
        self.trouble = "connecting"
        self.connections = self.received = self.shed = 0
        self._settings = settings
        self._credentials = _credentials(settings)
        self._tls = _tls_context(settings)
        self._lock = threading.Lock()
        self._waiting: dict[object, Received] = {}
        self._waiting_bytes = 0
        self._refusal = ""
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)
        self._thread.start()

    def take(self) -> list[Received]:
        """What has arrived, in order. Of a vehicle's poses and states only the newest is left."""
        with self._lock:
            waiting, self._waiting, self._waiting_bytes = self._waiting, {}, 0
        return list(waiting.values())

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
        readable = select.poll()
        readable.register(socket, select.POLLIN)
        caught_up = tended = time.monotonic()
        try:
            while client.socket() and not self._refusal and not self._closing.is_set():
                pending = (
                    client.has_buffered or (self._tls and socket.pending()) or readable.poll(0)
                )
                if not pending:
                    pending, caught_up = readable.poll(100), time.monotonic()
                if pending:
                    client.loop_read()
                if client.want_write():
                    client.loop_write()
                if (now := time.monotonic()) - tended > 0.5:
                    client.loop_misc()
                    tended = now
                if now - caught_up > _MOST_BEHIND:
                    return "overloaded: reconnecting, to drop what the broker has queued"
            return self._refusal or "connection lost: reconnecting; if this lasts, check tls"
        finally:
            client.disconnect()
            socket.close()

    def _new_client(self) -> _Client:
        # paho 2 wants the callback version first. The callbacks below fit both versions.
        versions = getattr(mqtt, "CallbackAPIVersion", None)
        first: list[Any] = [versions.VERSION2] if versions else []
        client = _Client(*[*first, f"followspot{secrets.token_hex(6)}"])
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
            client.subscribe([(topics, 0) for topics in self._settings.topic_filters])

    def _on_subscribe(self, _client: Any, _data: Any, _id: Any, codes: Any, *_rest: Any) -> None:
        if all(getattr(code, "value", code) >= 0x80 for code in codes):
            self._refusal = "unauthorised: this user may not read the fleet's topics"
        else:
            self.trouble = ""
            self.connections += 1

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        topic = message.topic
        kind = topic.rpartition("/")[2].lower()
        if kind not in KINDS:
            return
        self.received += 1
        payload = message.payload[: MAX_PAYLOAD_BYTES + 1]
        # Orders build on each other. What is plainly not an object must not displace a good one.
        whole = payload.rstrip()[-1:] == b"}" and len(payload) <= MAX_PAYLOAD_BYTES
        key = topic if whole and kind != "order" and not message.retain else self.received
        with self._lock:
            if (older := self._waiting.pop(key, None)) is not None:
                self._waiting_bytes -= len(older.payload) + 200
            full = self._waiting_bytes > _MOST_WAITING
            self.shed += (older is not None) + full
            if not full:
                self._waiting[key] = Received(
                    topic, payload, bool(message.retain), time.monotonic()
                )
                self._waiting_bytes += len(payload) + 200


def _credentials(settings: Vda5050) -> tuple[str, str | None] | None:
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


def _tls_context(settings: Vda5050) -> ssl.SSLContext | None:
    if not settings.uses_tls:
        return None
    try:
        return ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise FileError(f"{settings.ca_file}: cannot load the CA certificate: {error}") from error
