"""The HTTP server, in its own process. It has no ROS in it, so no request can move anything."""

import asyncio
import gzip
import ipaddress
import json
import logging
import os
import socket
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError

from followspot_ros.web.history import History
from followspot_ros.web.metrics import CONTENT_TYPE, exposition

STALE_AFTER = 3.0
IDLE_FOR = 30.0  # seconds that a connection may go without making a request
MOST_CONNECTIONS = 400  # well within the usual limit of 1,024 open files
_MOST_ANSWERS = 500  # a second; a browser asks for four
_NICENESS = 5  # behind the nodes, yet not starved on a busy machine
_LONGEST_LINE = 1 << 28
_JSON = "application/json"
_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Vary": "Accept-Encoding",
}
_LOST = {"error": "the server has lost touch with its node", "receivers": [], "zones": []}


def serve(listener: int) -> None:
    """Serve on this file descriptor what arrives on standard input, until that ends."""
    os.nice(_NICENESS)
    with suppress(OSError):  # Linux may share out the cores by session before it looks at nice
        Path("/proc/self/autogroup").write_text(str(_NICENESS))
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    asyncio.run(_serve(socket.socket(fileno=listener)))


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A client that speaks no HTTP, as after typing https://, must not fill the terminal."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


async def _serve(listener: socket.socket) -> None:
    lines = asyncio.StreamReader(_LONGEST_LINE)
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(lines), sys.stdin
    )
    if not (first := await lines.readline()).endswith(b"\n"):
        return
    server = Server(json.loads(first), listener)
    while (line := await lines.readline()).endswith(b"\n"):
        await server.take(line)


class Server:
    """Each body is made and compressed once for each state, however many clients ask."""

    def __init__(self, page: str, listener: socket.socket) -> None:
        self._page, self._listener = page.encode(errors="replace"), listener
        self._local = _is_loopback(listener.getsockname()[0])
        self._line = b""
        self._state: dict[str, Any] = {}
        self._history = History()
        self._bodies: dict[tuple[str, bool], bytes] = {}
        self._last_request: dict[web.RequestHandler, float] = {}
        self._next_turn = 0.0
        self._routes: dict[str, tuple[str, Callable[[], bytes]]] = {
            "/": ("text/html; charset=utf-8", lambda: self._page),
            "/state.json": (_JSON, lambda: self._line),
            "/history.json": (_JSON, self._history.to_json),
            "/metrics": (CONTENT_TYPE, lambda: exposition(self._state)),
        }
        app = web.Application()
        app.add_routes([web.get(path, self._answer) for path in self._routes])
        self._runner = web.AppRunner(app, access_log=None)

    async def take(self, line: bytes) -> None:
        self._line, self._state = line, json.loads(line)
        self._bodies = {key: body for key, body in self._bodies.items() if key[0] == "/"}
        self._history.add(self._state)
        if self._runner.server:
            self._drop_idle(self._runner.server.connections)
        elif self._fresh():  # until then, early clients wait in the socket's queue
            await self._runner.setup()
            await web.SockSite(self._runner, self._listener).start()

    def _fresh(self) -> bool:
        return bool(time.monotonic() - self._state["uptime_s"] < STALE_AFTER)

    async def _answer(self, request: web.Request) -> web.Response:
        self._last_request[request.protocol] = time.monotonic()
        await self._take_turn()
        if self._local and not _is_loopback(_host_name(request)):
            # Else any web site could read the floor plan, by pointing its name at 127.0.0.1.
            return web.Response(status=403, text="This page is served to localhost only.\n")
        path = request.path
        if path != "/" and not self._fresh():
            return web.json_response(_LOST, status=503, headers=_HEADERS)
        kind, make = self._routes[path]
        packed = "gzip" in request.headers.get("Accept-Encoding", "")
        if (path, packed) not in self._bodies:
            self._bodies[path, packed] = gzip.compress(make(), 3) if packed else make()
        headers = (
            _HEADERS | {"Content-Type": kind} | ({"Content-Encoding": "gzip"} if packed else {})
        )
        return web.Response(body=self._bodies[path, packed], headers=headers)

    async def _take_turn(self) -> None:
        """Clients that ask without a pause would take a core, and a stop would queue behind it."""
        now = time.monotonic()
        turn = max(self._next_turn, now)
        self._next_turn = turn + 1 / _MOST_ANSWERS
        await asyncio.sleep(turn - now)

    def _drop_idle(self, connections: list[web.RequestHandler]) -> None:
        """Stalled clients must not use up the open files. The longest idle go first."""
        now = time.monotonic()
        self._last_request = {each: self._last_request.get(each, now) for each in connections}
        newest_first = sorted(connections, key=self._last_request.__getitem__, reverse=True)
        for rank, each in enumerate(newest_first):
            if each.transport and (
                rank >= MOST_CONNECTIONS or now - self._last_request[each] > IDLE_FOR
            ):
                each.transport.abort()


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


def _host_name(request: web.Request) -> str:
    host = request.headers.get("Host", "localhost").lower()
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
