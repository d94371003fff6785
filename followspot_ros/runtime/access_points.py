"""Which of the site's access points a radio says that it is on. Needs no ROS."""

import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from followspot_core.limits import MAX_RECEIVERS, MAX_VEHICLES
from followspot_core.planning.association import UNLISTED
from followspot_core.site.parsing.scalars import quote
from followspot_core.site.radio import Radio, mac_address
from followspot_ros.runtime.status import WARN_EVERY, Level, Status

T = TypeVar("T")

# What iwconfig, Windows and scripts give as the BSSID of a client that is not connected.
_NO_BSSID = ("", "00:00:00:00:00:00", "ff:ff:ff:ff:ff:ff", "not-associated", "none", "null", "n/a")


def spelling(address: str) -> str:
    """One spelling for a MAC address in any notation, and for a name in any letter case."""
    return mac_address(address) or address.strip().lower()


def means_not_connected(bssid: str) -> bool:
    return spelling(bssid) in _NO_BSSID


class AccessPoints:
    """`warn` is called with each new reason why a receiver's readings teach nothing.

    If the site has one access point and does not give its BSSID, each receiver's first BSSID is
    taken for it. Any other is then a roam to an access point that the site does not list.
    """

    def __init__(self, radio: Radio, warn: Callable[[str], object]) -> None:
        self._warn = warn
        self._indices = {
            spelling(key): index
            for index, each in enumerate(radio.access_points)
            for key in (each.name, *each.bssid)
        }
        self._guesses = len(radio.listed) == 1 and not radio.listed[0].bssid
        self._has_looked_up = False
        self._first: dict[str, str] = {}
        self._strays: dict[str, tuple[float, str]] = {}

    def index(self, receiver: str, said: str) -> int:
        """For the `access_point` field. `said` is a BSSID, or an access point's name."""
        key, self._has_looked_up = spelling(said), True
        if means_not_connected(said):
            return self._stray(receiver, "it is not connected")
        if key in self._indices:
            index = self._indices[key]
        elif not self._guesses:
            cause = f"it is on {quote(key)}, which is no `bssid` or name in radio.access_points"
            return self._stray(receiver, cause)
        elif (first := _bounded(self._first).setdefault(receiver, key)) != key:
            return self._stray(
                receiver,
                f"it has roamed from {quote(first)}, which was taken for the site's access point, "
                f"to {quote(key)}; give the right `bssid` in radio.access_points",
            )
        else:
            index = 0
        self._strays.pop(receiver, None)
        return index

    def statuses(self) -> Iterator[Status]:
        strays = self._strays.items()
        causes = {name: cause for name, (at, cause) in strays if time.monotonic() - at < WARN_EVERY}
        if causes:
            yield Status("access points", Level.WARN, _words(*min(causes.items())), causes)
        elif self._has_looked_up:
            yield Status("access points", Level.OK, "no recent reading is of an unlisted one")

    def _stray(self, receiver: str, cause: str) -> int:
        if self._strays.get(receiver, (0.0, ""))[1] != cause:
            self._warn(_words(receiver, cause))
        _bounded(self._strays)[receiver] = time.monotonic(), cause
        return UNLISTED


def _words(receiver: str, cause: str) -> str:
    return f"nothing is learnt from {quote(receiver)}: {cause}"


def _bounded(by_receiver: dict[str, T]) -> dict[str, T]:
    """Names come from the network, so the oldest makes room."""
    if len(by_receiver) > MAX_RECEIVERS + MAX_VEHICLES:
        del by_receiver[next(iter(by_receiver))]
    return by_receiver
