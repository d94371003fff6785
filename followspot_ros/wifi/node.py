"""A node that publishes Linux's Wi-Fi signal levels on `readings`: its own, or its clients'."""

import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sensor_msgs.msg import PointCloud2

from followspot_core.errors import FollowSpotError, InputError
from followspot_core.site import find_site, load_site
from followspot_ros.messages.radio import power_message
from followspot_ros.runtime.access_points import AccessPoints, means_not_connected
from followspot_ros.runtime.any_qos import Subscriptions
from followspot_ros.runtime.node import BaseNode
from followspot_ros.runtime.status import Level, Status
from followspot_ros.wifi.connection import connection_type
from followspot_ros.wifi.nl80211 import Nl80211, Station
from followspot_ros.wifi.stations import Freshness, own_access_point, parse_stations

_SILENT_AFTER = 5.0  # seconds
_CONNECTION_OVERDUE = 2.5  # its publisher sends one a second, and none while not connected
_SAY_UNCONNECTED_EVERY = 1.0
_MOST_LISTED = 20


def signal_dbm(statistics: str, interface: str) -> float:
    """The level in the text of /proc/net/wireless. An empty `interface` means the only one."""
    rows = {
        name.strip(): fields.split()
        for name, colon, fields in (line.partition(":") for line in statistics.splitlines())
        if colon
    }
    name = interface or (next(iter(rows)) if len(rows) == 1 else "")
    if name not in rows:
        raise InputError(f"set `interface` to a connected Wi-Fi interface; there are {list(rows)}")
    try:
        level = float(rows[name][2])
    except (IndexError, ValueError):
        raise InputError(f"{name} reports no signal level") from None
    level = level - 256 if level > 127 else level  # some drivers print the byte unsigned
    if not -128 < level < 0:
        raise InputError(f"{name} is not connected, or does not report dBm")
    return level


class WifiNode(BaseNode):
    def __init__(self, name: str = "wifi", **options: Any) -> None:
        super().__init__(name, **options)
        self._receiver = self.setting("receiver", "", "This receiver's name in the site file.")
        self._interface = self.setting("interface", "", "As in wlan0. Empty means any.")
        self._file = self.setting("statistics", "/proc/net/wireless", "Tried before nl80211.")
        period = self.setting("period", 0.1, "Seconds between readings.")
        self._names = parse_stations(
            self.setting("stations", "", "On an access point, its clients: NAME=MAC,NAME=MAC.")
        )
        if bool(self._receiver) == bool(self._names):
            raise InputError(
                "name the receiver: --ros-args -p receiver:=NAME; or on an access point, instead, "
                "its clients: -p stations:=NAME=MAC,NAME=MAC"
            )
        self._access_points = self._listed_access_points()
        self._topic = self.setting("connection_topic", "", "Read wireless_msgs/Connection instead.")
        if self._topic and self._names:
            raise InputError("connection_topic is one client's: give `receiver`, not `stations`")
        self._connection_due, self._overdue = math.inf, max(_CONNECTION_OVERDUE, 3 * period)
        self._said_unconnected = -math.inf
        self._kernel, self._freshness = Nl80211(), Freshness()
        self._patience = max(_SILENT_AFTER, 3 * period)
        self._listed: dict[str, Station] = {}  # by receiver
        self._latest: dict[str, tuple[float, float]] = {}  # when, and the level
        self._status = Status("signal", Level.WARN, "not read yet")
        self._readings = self.create_publisher(PointCloud2, "readings", 10 + 2 * len(self._names))
        if self._topic:
            self._status = Status("signal", Level.WARN, f"nothing has come on {self._topic} yet")
            Subscriptions(self).add(self._topic, [connection_type()], self._on_connection)
            self.every(0.25, self._watch_connection)
        else:
            self.every(max(period, 0.01), self._read)

    def _listed_access_points(self) -> AccessPoints | None:
        site = self.setting("site", "", "The site file. Empty leaves BSSIDs to the planner.")
        try:
            radio = load_site(find_site(site)).radio if site else None
        except FollowSpotError as error:  # a shared parameter file may name another host's path
            self.get_logger().warning(f"leaving BSSIDs to the planner: {error}")
            return None
        return AccessPoints(radio, self.get_logger().warning) if radio else None

    def _read(self) -> None:
        before = self._listed
        try:
            self._status = self._read_clients() if self._names else self._read_own()
        except InputError as error:
            self._fail(str(error))
        if self._names:  # only once, as another access point's node may hear it from now on
            for name in before.keys() - self._listed.keys():
                self._send(name, self.now(), None)

    def _fail(self, cause: str) -> None:
        if self._status.message != cause:
            self.get_logger().error(cause)
        self._status, self._listed = Status("signal", Level.ERROR, cause), {}
        self._freshness = Freshness()  # what comes meanwhile has no known age
        # The planner would take a silence for a level too weak to hear, and learn from it.
        if self._receiver and time.monotonic() - self._said_unconnected > _SAY_UNCONNECTED_EVERY:
            self._send(self._receiver, self.now(), None)

    def _on_connection(self, message: Any) -> None:
        """Its `bitrate` is the rate at which the client sends, so it says nothing of this level."""
        self._connection_due = time.monotonic() + self._overdue
        dbm = float(message.signal_level)
        if means_not_connected(message.bssid) or not -128 < dbm < 0:
            self._fail(f"{self._topic} says that it is not connected, or does not report dBm")
        else:
            self._send(self._receiver, self.now(), dbm, message.bssid)
            self._status = Status("signal", Level.OK, f"{dbm:g} dBm", {"bssid": message.bssid})

    def _watch_connection(self) -> None:
        if time.monotonic() > self._connection_due:
            self._fail(f"{self._topic} has fallen silent, as it does while not connected")

    def _send(
        self, name: str, at: float, dbm: float | None, bssid: str = "", rate: float | None = None
    ) -> None:
        index = None
        if self._access_points and bssid:
            index = self._access_points.index(name, bssid)
        self._said_unconnected = time.monotonic() if dbm is None else -math.inf
        self._readings.publish(
            power_message(name, at, dbm, access_point=index, bssid=bssid, rate_mbps=rate)
        )

    def _read_own(self) -> Status:
        try:
            dbm = signal_dbm(Path(self._file).read_text(errors="replace"), self._interface)
        except (OSError, InputError) as error:
            # Wi-Fi 7 cards print zeros there, and a kernel without wireless extensions has no file.
            now = self.now()
            try:
                uplink = own_access_point(self._kernel.stations(self._interface))
            except InputError as second:
                raise InputError(f"{second}; and by `statistics`: {error}") from None
            self._publish({uplink.address: self._receiver}, [uplink], now)
            return self._link_status("signal", self._receiver)
        self._freshness = Freshness()
        now = self.now()
        try:
            uplink = own_access_point(self._kernel.stations(self._interface))
        except InputError as error:
            self._send(self._receiver, now, dbm)
            return Status("signal", Level.OK, f"{dbm:g} dBm", {"bssid": f"unknown: {error}"})
        rate = uplink.rate_mbps if uplink.dbm == dbm else None  # else it is another frame's
        self._send(self._receiver, now, dbm, uplink.bssid, rate)
        return Status("signal", Level.OK, f"{dbm:g} dBm", {"bssid": uplink.bssid})

    def _read_clients(self) -> Status:
        now = self.now()
        stations = self._kernel.stations(self._interface)
        self._publish(self._names, stations, now)
        others = sorted({station.address for station in stations} - set(self._names))
        return Status(
            "signal",
            Level.OK if self._listed else Level.WARN,
            f"{len(self._listed)} of {len(set(self._names.values()))} receivers are connected",
            {"other stations": ", ".join(others[:_MOST_LISTED])},
        )

    def _publish(self, names: dict[str, str], stations: list[Station], now: float) -> None:
        named = [station for station in stations if station.address in names]
        self._listed = {names[station.address]: station for station in named}
        for heard in self._freshness.news(named, now):
            station, name = heard.station, names[heard.station.address]
            self._latest[name] = time.monotonic(), heard.dbm
            self._send(name, heard.since, heard.dbm, station.bssid, station.rate_mbps)

    def _link_status(self, title: str, name: str) -> Status:
        if name not in self._listed:
            return Status(title, Level.WARN, "not connected")
        if self._listed[name].dbm is None:
            return Status(title, Level.WARN, "connected, but the driver gives no level in dBm")
        at, dbm = self._latest.get(name, (-math.inf, 0.0))
        if time.monotonic() - at > self._patience:
            return Status(title, Level.WARN, "connected, but it sends nothing; keep pinging it")
        return Status(title, Level.OK, f"{dbm:g} dBm", {"bssid": self._listed[name].bssid})

    def statuses(self) -> Iterator[Status]:
        yield self._status
        if self._access_points:
            yield from self._access_points.statuses()
        for name in dict.fromkeys(self._names.values()):
            yield self._link_status(f"station {name}", name)

    def close(self) -> None:
        self._kernel.close()
