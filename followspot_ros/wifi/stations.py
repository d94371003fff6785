"""Which station is which receiver, and whether its level is news."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from followspot_core.errors import InputError
from followspot_core.site.radio import mac_address
from followspot_ros.wifi.nl80211 import Station


def parse_stations(text: str) -> dict[str, str]:
    """`agv1=02:00:00:00:01:00, agv2=...` as names by address."""
    names: dict[str, str] = {}
    for pair in filter(str.strip, re.split(r"[,;\n]", text)):
        name, _, written = (part.strip() for part in pair.rpartition("="))
        address = mac_address(written)
        if not name or not address:
            raise InputError(
                f"parameter stations: cannot read {pair.strip()[:60]!r}; "
                "write NAME=MAC, as in agv1=02:00:00:00:01:00, with commas between"
            )
        if names.setdefault(address, name) != name:
            raise InputError(f"parameter stations: {address} is both {names[address]} and {name}")
    return names


def own_access_point(stations: Sequence[Station]) -> Station:
    """The one that this machine is a client of."""
    uplinks = [station for station in stations if station.is_uplink]
    if not uplinks:
        hint = "; on an access point, name its clients in `stations`" if stations else ""
        raise InputError(f"not connected to an access point{hint}")
    if len(interfaces := sorted({station.interface for station in uplinks})) > 1:
        raise InputError(f"set `interface` to one of {interfaces}")
    # A direct link to another client is listed too, but has no counter of beacons.
    return max(uplinks, key=lambda station: len(station.received))


@dataclass(frozen=True)
class Heard:
    """A level of a frame that came after `since`, the time of the poll before."""

    station: Station
    dbm: float
    since: float


class Freshness:
    """The kernel repeats a station's last level for as long as it sends nothing.

    So a level counts only when a counter of received frames has moved. The station's idle time
    would not do: an acknowledgement resets it, and leaves the level as it was.
    """

    def __init__(self) -> None:
        self._marks: dict[tuple[str, str], object] = {}
        self._polled = 0.0

    def news(self, stations: Sequence[Station], now: float) -> list[Heard]:
        """`now` is the time just before `stations` were asked for."""
        marks: dict[tuple[str, str], object] = {}
        heard = []
        for station in stations:
            key = station.interface, station.address
            mark = marks[key] = station.received or station.dbm
            # At first sight, the level's age is unknown.
            if station.dbm is not None and self._marks.get(key, mark) != mark:
                heard.append(Heard(station, station.dbm, self._polled))
        self._marks, self._polled = marks, now
        return heard
