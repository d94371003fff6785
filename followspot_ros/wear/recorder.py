"""A driver's wear: saved on a thread of its own, so that a slow disk never delays a stop."""

import json
import threading
from collections.abc import Callable, Iterator, Sequence

from std_msgs.msg import String

from followspot_core.site.stages import EMULATED
from followspot_core.stages.report import StageReport
from followspot_ros.runtime.node import SiteNode
from followspot_ros.runtime.status import Level, Status
from followspot_ros.wear.logbook import Logbook, logbook_path
from followspot_ros.wear.totals import WEAR_TOPIC, Wear, zones_to_json

_SAVE_EVERY = 5.0
_PUBLISH_EVERY = 1.0
_LAST_SAVE_TIME = 3.0


class WearRecorder:
    def __init__(self, node: SiteNode, reports: Callable[[], Sequence[StageReport]]) -> None:
        self._node, self._reports = node, reports
        namespace, warn = node.get_namespace(), self._warn
        self._real = Logbook(logbook_path(namespace), warn)
        self._emulated = Logbook(logbook_path(namespace, node.site.fingerprint), warn)
        self._message = String()
        self._publisher = node.create_publisher(String, WEAR_TOPIC, 1)
        node.every(_PUBLISH_EVERY, self._publish)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name="wear", daemon=True)
        self._thread.start()

    def statuses(self) -> Iterator[Status]:
        trouble = self._real.trouble or self._emulated.trouble
        yield Status("wear", Level.WARN if trouble else Level.OK, trouble or "saved")

    def close(self) -> None:
        """Save once more. Call it after the stages have stopped."""
        self._closing.set()
        self._thread.join(_LAST_SAVE_TIME)

    def _work(self) -> None:
        self._save()
        while not self._closing.wait(_SAVE_EVERY):
            self._save()
        self._save()

    def _save(self) -> None:
        counts: dict[Logbook, dict[int, Wear]] = {}
        for report in self._reports():
            emulated = self._node.site.zone_stages[report.zone].port == EMULATED
            logbook = self._emulated if emulated else self._real
            wear = Wear(report.travel_m, report.moves, report.turned_deg)
            counts.setdefault(logbook, {})[report.zone] = wear
        for logbook, since_start in counts.items():
            logbook.update(since_start)
        zones = zones_to_json(self._real.totals | self._emulated.totals)
        self._message = String(
            data=json.dumps({"site": self._node.site.fingerprint, "zones": zones})
        )

    def _publish(self) -> None:
        if self._message.data:
            self._publisher.publish(self._message)

    def _warn(self, text: str) -> None:
        self._node.get_logger().warning(text)
