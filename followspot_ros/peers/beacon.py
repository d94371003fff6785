"""What planners, drivers and surveys tell each other, and what follows from it. Needs no ROS."""

import dataclasses
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from followspot_core.errors import InputError
from followspot_core.site import Site


class StageNews(NamedTuple):
    """`state` is a StageState's name, or HELD for a stage that a conflict keeps still."""

    zone: int
    state: str
    target: int | None
    slot: int | None


HELD = "HELD"


class Requests(NamedTuple):
    """What is known of the `enable` requests that one driver took, which it numbers from 1.

    Stamps are the callers' times of sending. `driver/enable_order.py` has the rule.
    """

    driver: str  # the `tag` of its beacon
    number: int = 0  # of the last one
    last_stop: int = 0
    last_start: int = 0
    lifted: int = 0  # the last of its stops that a start, on any driver, has followed
    stop_stamp: float = 0.0
    start_stamp: float = 0.0
    refuse_until: float = 0.0  # a start that is stamped no later came before one of its stops
    overruled_stamp: float = 0.0  # as did the start with this stamp, whatever the clocks say

    @property
    def stop_in_force(self) -> bool:
        return self.last_stop > self.lifted


@dataclass(frozen=True)
class Beacon:
    """`id` is new at each start, and `site` is the site's fingerprint."""

    role: str  # planner, driver or survey
    id: str
    host: str
    site: str
    leaving: bool = False
    paused: bool = False  # a planner that has yielded to a survey
    stages: tuple[StageNews, ...] = ()
    requests: tuple[Requests, ...] = ()  # of every driver that this driver knows of
    enabled: bool = False  # whether the last request that this driver obeyed was a start
    # All that an older release sends and reads: a count of requests, and what the last asked for.
    enable_calls: int = 0
    enable_asked: bool = False

    def to_json(self) -> str:
        return json.dumps(vars(self), separators=(",", ":"))

    @classmethod
    def from_json(cls, text: str) -> "Beacon":
        """Fields that a later release adds are ignored."""
        try:
            given = json.loads(text)
            given["stages"] = tuple(
                StageNews(int(zone), str(state), _slot(target), _slot(slot))
                for zone, state, target, slot, *_ in given.get("stages", ())
            )
            given["requests"] = tuple(map(_requests, given.get("requests", ())))
            fields = [field for field in dataclasses.fields(cls) if field.name in given]
            for field in fields:
                if field.type in (str, bool, int) and type(given[field.name]) is not field.type:
                    raise TypeError(f"{field.name} has the wrong type")
            return cls(**{field.name: given[field.name] for field in fields})
        except (ValueError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise InputError(f"it is not a beacon: {error}") from error

    @property
    def label(self) -> str:
        return f"the {self.role} on {self.host}"

    @property
    def tag(self) -> str:
        """How others name this node. Every release skips a beacon that holds its own id."""
        return self.id[::-1]

    @property
    def is_older(self) -> bool:
        """A driver of a release that does not put `enable` requests in order."""
        return self.role == "driver" and not self.requests

    def requests_of(self, tag: str) -> Requests:
        return next((r for r in self.requests if r.driver == tag), Requests(tag))


def _requests(row: Sequence[Any]) -> Requests:
    driver, number, last_stop, last_start, lifted, *rest = row
    stop, start, until, overruled = stamps = [float(stamp) for stamp in rest[:4]]
    if not all(map(math.isfinite, stamps)):
        raise ValueError("a stamp is not finite")
    numbers = int(number), int(last_stop), int(last_start), int(lifted)
    return Requests(str(driver), *numbers, stop, start, until, overruled)


def _slot(value: int | None) -> int | None:
    return None if value is None else int(value)


def site_mismatch(site: str, peers: Iterable[Beacon]) -> str:
    """Who runs another site than the one with the fingerprint `site`; empty if nobody does."""
    for peer in peers:
        if peer.site != site:
            return (
                f"the site file differs from that of {peer.label} ({site} and {peer.site}); "
                "copy one file to every host and restart"
            )
    return ""


def zones_without_driver(site: Site, peers: Iterable[Beacon]) -> set[int]:
    served = {stage.zone for peer in peers for stage in peer.stages}
    return set(range(site.ceiling.zone_count)) - served


def zones_in_conflict(site: str, zones: Sequence[int], peers: Sequence[Beacon]) -> dict[int, str]:
    """Which of a driver's `zones` must not move, and why."""
    planners = [peer for peer in peers if peer.role == "planner"]
    # The planner's file decides who is wrong. Without a planner, nobody can be trusted.
    cause = site_mismatch(site, planners or peers)
    if len(planners) > 1:
        cause = (
            f"{planners[0].label} and {planners[1].label} both run; stop one of them, "
            "or wait a moment if one was just killed"
        )
    if cause:
        return dict.fromkeys(zones, cause)
    owned = set(zones)
    return {
        stage.zone: f"{peer.label} also claims this zone; give each driver its own --zones"
        for peer in peers
        for stage in peer.stages
        if stage.zone in owned
    }
