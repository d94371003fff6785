"""The web node. Its work is the same for no client as for fifty: it never meets one."""

import importlib.util
import json
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import String

from followspot_core.errors import FollowSpotError, InputError
from followspot_core.stages.duty import Duty
from followspot_ros.peers.observer import Observer
from followspot_ros.peers.topic import SILENT_AFTER
from followspot_ros.runtime.node import SiteNode
from followspot_ros.runtime.status import Level, Status
from followspot_ros.wear.totals import WEAR_TOPIC, Wear, zones_from_json
from followspot_ros.web.address import is_local, listen, url_of
from followspot_ros.web.page import live_page
from followspot_ros.web.server_process import ServerProcess
from followspot_ros.web.state import Diagnostic, describe

_STATE_EVERY = 0.2
_LIBRARIES = {"aiohttp": "aiohttp", "prometheus_client": "prometheus-client"}


class WebNode(SiteNode):
    def __init__(self, name: str = "web", **options: Any) -> None:
        super().__init__(name, **options)
        address = self.setting("address", "8080", "[HOST:]PORT. HOST defaults to 127.0.0.1.")
        for module, package in _LIBRARIES.items():
            if importlib.util.find_spec(module) is None:
                raise FollowSpotError(
                    f"the live page needs {package}: apt install python3-{package}, "
                    f"or pip install {package}"
                )
        title = Path(self.get_parameter("site").value or "hall").stem
        page = live_page(self.site, title)
        listener = listen(address)
        self.url = url_of(listener)
        if is_local(listener):
            self.get_logger().info(f"serving {self.url}")
        else:
            self.get_logger().warning(f"serving {self.url} to the network, with no password")
        self._prefix = f"{self.get_namespace()}/".lstrip("/")
        self._heard: dict[str, tuple[float, list[Diagnostic]]] = {}
        self._wear: dict[int, Wear] = {}
        self._duties: dict[int, Duty] = defaultdict(Duty)
        self._observer = Observer(self)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
        self.create_subscription(String, WEAR_TOPIC, self._on_wear, 10)
        self._server = ServerProcess(listener, page)
        self.every(_STATE_EVERY, self._send_state)

    def _on_diagnostics(self, message: Any) -> None:
        """Each of our nodes says all that it has to say in one message."""
        by_node: dict[str, list[Diagnostic]] = {}
        for status in message.status:
            path, colon, subject = status.name.partition(": ")
            node = path.removeprefix(self._prefix)
            if colon and path.startswith(self._prefix) and "/" not in node:
                by_node.setdefault(node, []).append(_diagnostic(node, subject, status))
        self._heard |= {node: (time.monotonic(), lines) for node, lines in by_node.items()}

    def _on_wear(self, message: Any) -> None:
        with self.dropping(WEAR_TOPIC):
            try:
                given = json.loads(message.data)
                if given["site"] == self.site.fingerprint:
                    for zone, wear in zones_from_json(given["zones"]).items():
                        self._wear[zone] = wear
                        self._duties[zone].note(wear.travel_m, time.monotonic())
            except (ValueError, TypeError, KeyError, RecursionError) as error:
                raise InputError(f"it is not a driver's totals: {error}") from error

    def _send_state(self) -> None:
        now = time.monotonic()
        self._heard = {node: h for node, h in self._heard.items() if now - h[0] < SILENT_AFTER}
        diagnostics = [line for _, lines in self._heard.values() for line in lines]
        with self.dropping("state"):
            yearly = {zone: duty.km_a_year for zone, duty in self._duties.items()}
            state = describe(self.site, self._observer.snapshot(), diagnostics, self._wear, yearly)
            self._server.show(state)

    def statuses(self) -> Iterator[Status]:
        trouble = self._server.trouble
        yield Status("page", Level.WARN if trouble else Level.OK, trouble or f"at {self.url}")

    def close(self) -> None:
        self._server.close()


def _diagnostic(node: str, subject: str, status: Any) -> Diagnostic:
    level = Level(min(status.level[0], Level.ERROR))  # ROS has STALE above it
    cure = next((pair.value for pair in status.values if pair.key == "cure"), "") if level else ""
    if cure and f"; {cure}" in status.message:
        return Diagnostic(node, subject, level, status.message.replace(f"; {cure}", ""), cure)
    return Diagnostic(node, subject, level, status.message)
