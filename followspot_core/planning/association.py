"""Which access point each receiver is on: as its readings say, or else the likeliest."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass

from followspot_core.errors import InputError
from followspot_core.radio.links import Link
from followspot_core.site.schema import Point3

UNLISTED = -1
_TRUSTED = 5.0  # seconds for which a reading's word outranks the model's, even on the move
_MOVED = 0.5  # metres between two guesses
_HYSTERESIS_DB = 3.0


@dataclass
class _Client:
    """`link` is the last listed access point, and `point` where that was last settled."""

    link: int | None = None
    point: Point3 | None = None
    reported: float = -math.inf
    unlisted: bool = False


class Association:
    """The likeliest access point is the one that the model finds strongest without panels."""

    def __init__(self, links: Sequence[Link]) -> None:
        self._links = links
        self._clients: dict[str, _Client] = {}

    def check(self, access_point: int | None) -> None:
        last = len(self._links) - 1
        if access_point is not None and not (
            isinstance(access_point, numbers.Integral) and UNLISTED <= access_point <= last
        ):
            raise InputError(
                f"there is no access point {access_point!r}; the site has 0 to {last}, "
                f"and {UNLISTED} stands for one that it does not list"
            )

    def report(self, name: str, access_point: int | None, now: float) -> bool:
        """Take what a reading says. True if that is news."""
        client = self._clients.setdefault(name, _Client())
        before, client.unlisted = (client.link, client.unlisted), access_point == UNLISTED
        if access_point is not None and not client.unlisted:
            client.link, client.reported = int(access_point), now
        moved = len(self._links) > 1 and client.link != before[0]
        return moved or client.unlisted != before[1]

    def link(self, name: str, point: Point3 | None, now: float) -> int:
        """The access point to serve a receiver from, whose antenna is at `point` if known."""
        if len(self._links) == 1:
            return 0
        client = self._clients.setdefault(name, _Client())
        if now - client.reported <= _TRUSTED or client.point is None:
            client.point = point
        if point and (client.link is None or math.dist(point, client.point or point) > _MOVED):
            levels = [link.bare_db(point) for link in self._links]
            if client.link is not None:
                levels[client.link] += _HYSTERESIS_DB
            client.link, client.point = levels.index(max(levels)), point
        return client.link or 0

    def has_reported(self, name: str) -> bool:
        return name in self._clients and self._clients[name].reported > -math.inf

    def is_unlisted(self, name: str) -> bool:
        return name in self._clients and self._clients[name].unlisted

    def forget(self, name: str) -> None:
        self._clients.pop(name, None)
