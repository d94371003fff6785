"""The readings node: signal levels from an MQTT broker in, `readings` out."""

import math
import time
from collections.abc import Iterator
from typing import Any

from paho.mqtt.client import topic_matches_sub
from sensor_msgs.msg import PointCloud2

from followspot_core.errors import InputError
from followspot_core.limits import MAX_RECEIVERS, MAX_VEHICLES
from followspot_core.mqtt import BrokerListener, Received
from followspot_core.site.parsing.scalars import quote, suggest
from followspot_core.site.readings import RECEIVER_LEVEL
from followspot_ros.messages.radio import power_message
from followspot_ros.mqtt_readings.payload import LevelReport, entries, read_report
from followspot_ros.runtime.access_points import AccessPoints, spelling
from followspot_ros.runtime.broker_health import BrokerHealth
from followspot_ros.runtime.node import SiteNode
from followspot_ros.runtime.status import Level, Status

_READ_EVERY = 0.025
_QUIET_AFTER = 30.0
_OLDEST, _MOST_AHEAD = 60.0, 1.0  # seconds, of a payload's own stamp
_MOST_STRANGERS = 8


class MqttReadingsNode(SiteNode):
    def __init__(self, name: str = "readings", **options: Any) -> None:
        super().__init__(name, **options)
        if self.site.readings is None or self.site.readings.mqtt is None:
            raise InputError("the site has no `readings.mqtt` section")
        self._settings = settings = self.site.readings.mqtt
        self._names = {spelling(sender): name for sender, name in (settings.names or {}).items()}
        self._known = {*self.site.receiver_names, *self._names.values()}
        self._known |= {source.receiver for source in settings.topics if source.receiver}
        if self.site.fleet is None and (unknown := self._known - set(self.site.receiver_names)):
            hint = suggest(min(unknown), self.site.receiver_names)
            raise InputError(f"readings.mqtt: the site has no receiver {min(unknown)!r}; {hint}")
        self._access_points = AccessPoints(self.site.radio, self.get_logger().warning)
        self._spoke: dict[str, float] = {}  # when a message last came, by topic filter
        self._stamps: dict[str, float] = {}  # each receiver's newest
        self._strangers: dict[str, None] = {}
        self._published = self._retained = 0
        self._heard = self._passed = -math.inf
        self._readings = self.create_publisher(PointCloud2, "readings", MAX_RECEIVERS)
        self._listener = BrokerListener(settings, settings.topic_filters)
        self._broker = BrokerHealth(self.get_logger(), settings, self._listener, self._health)
        self.every(_READ_EVERY, self._read)

    def _read(self) -> None:
        for message in self._listener.take():
            if message.retained:  # the broker's memory of some earlier time
                self._retained += 1
                continue
            self._heard = message.at
            for source in self._settings.topics:
                if not topic_matches_sub(
                    source.pattern.replace(RECEIVER_LEVEL, "+"), message.topic
                ):
                    continue
                self._spoke[source.topic_filter] = message.at
                with self.dropping(source.topic):
                    for entry in entries(source, message.payload):
                        with self.dropping(source.topic):  # a bad entry costs only itself
                            if report := read_report(source, message.topic, entry):
                                self._pass_on(report, message)

    def _pass_on(self, report: LevelReport, message: Received) -> None:
        name = self._names.get(spelling(report.sender), report.sender)
        # Only the planner knows a fleet's vehicles.
        if name not in self._known and (self.site.fleet is None or self._names):
            self._strangers = dict.fromkeys([*self._strangers, quote(name)][-_MOST_STRANGERS:])
            return
        age = time.monotonic() - message.at
        if report.taken is not None:
            age = time.time() - report.taken
            _check_age(age)
            if report.taken <= self._stamps.get(name, -math.inf):
                return  # the same reading again
            if len(self._stamps) > MAX_RECEIVERS + MAX_VEHICLES:
                del self._stamps[next(iter(self._stamps))]
            self._stamps[name] = report.taken
        said = report.access_point
        index = None if said is None else self._access_points.index(name, said)
        taken = self.now() - max(age, 0.0)
        self._readings.publish(power_message(name, taken, report.power_dbm, access_point=index))
        self._published, self._passed = self._published + 1, message.at

    def _health(self) -> tuple[Level, str]:
        if time.monotonic() - self._heard > _QUIET_AFTER:
            topics = " or ".join(self._settings.topic_filters)
            return Level.WARN, f"silent: connected, but nothing new comes on {topics}"
        if time.monotonic() - self._passed > _QUIET_AFTER:
            return Level.WARN, "messages come, but no level of a receiver; check topics and names"
        return Level.OK, "connected"

    def statuses(self) -> Iterator[Status]:
        values = {
            "messages": self._listener.received,
            "readings": self._published,
            "retained, so skipped": self._retained,
            "unknown senders": ", ".join(self._strangers),
            "silent topics": ", ".join(
                topic
                for topic in self._settings.topic_filters
                if time.monotonic() - self._spoke.get(topic, -math.inf) > _QUIET_AFTER
            ),
            "shed": self._listener.shed,
            "dropped": self.drops.total,
        }
        yield self._broker.status(values)
        yield from self._access_points.statuses()

    def close(self) -> None:
        self._listener.close()


def _check_age(age: float) -> None:
    clocks = "the clocks differ: synchronise them, check stamp_zone, or leave out stamp_field"
    if age < -_MOST_AHEAD:
        raise InputError(f"its stamp is {-age:.0f} s ahead, so {clocks}")
    if age > _OLDEST:
        raise InputError(
            f"its stamp is {age:.0f} s old. Either the sender is too slow to learn from, "
            f"and must report more often, or {clocks}"
        )
