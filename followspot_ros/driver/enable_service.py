"""The `enable` service: it stops at once, and starts and replies once the other hosts confirm."""

import math
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

from std_srvs.srv import SetBool

from followspot_core.commands.options import format_zones
from followspot_core.stages.report import StageState
from followspot_ros.driver.enable_order import EnableOrder
from followspot_ros.peers.beacon import Beacon, zones_without_driver
from followspot_ros.peers.topic import Peers
from followspot_ros.runtime.node import SiteNode

_CONFIRM_WITHIN = 0.5  # seconds that a start or a reply waits for a host that says nothing
_RUNNING = (StageState.IDLE.name, StageState.HOMING.name, StageState.MOVING.name)
_STAMPED_EARLIER = (
    "not enabled: this request was sent before the last stop, by the callers' clocks; "
    "ask again, and if it is still refused, set the clocks right"
)
_OVERTAKEN = "not enabled: a stop was asked for at about the same time, and it wins; ask again"


@dataclass(frozen=True)
class _Wait:
    """For the other drivers to confirm this one's request `number`."""

    number: int
    enabled: bool
    deadline: float


class EnableService:
    """`switch` stops or frees the driver's `zones`, and `faults` names those that are at fault."""

    def __init__(
        self,
        node: SiteNode,
        peers: Peers,
        zones: Collection[int],
        switch: Callable[[bool], None],
        faults: Callable[[], Collection[int]],
    ) -> None:
        self._site, self._peers, self._zones = node.site, peers, zones
        self._switch, self._faults, self._log = switch, faults, node.get_logger()
        self._order = EnableOrder(peers.own.tag, self._on_order)
        self._start: _Wait | None = None
        self._replies: list[tuple[_Wait, Any]] = []
        self._switches = 0
        self._defied_since = math.inf
        service = node.create_service(SetBool, "enable", self._echo)
        # rclpy hands a request's header, which has the caller's stamp, to `send_response` alone.
        # Standing in for that also lets a reply wait without blocking the node.
        self._send, service.send_response = service.send_response, self._on_request
        peers.own = replace(peers.own, requests=self._order.requests)

    @property
    def is_starting(self) -> bool:
        return self._start is not None

    def hear(self, beacon: Beacon) -> None:
        if beacon.role == "driver":
            self._order.hear(beacon, time.monotonic(), time.time())

    def advance(self, listening: bool) -> None:
        """Call often. A driver that is `listening` for a stop that it missed does not start."""
        self._stop_older_releases()
        if self._start and not listening and self._is_over(self._start):
            self._start = None
            self._apply(True)
        self._announce()
        waiting, self._replies = self._replies, []
        for wait, header in waiting:
            if self._is_over(wait):
                self._reply(wait, header)
            else:
                self._replies.append((wait, header))

    @staticmethod
    def _echo(request: Any, response: Any) -> Any:
        response.success = request.data
        return response

    def _on_request(self, echo: Any, header: Any) -> None:
        clock, enabled = time.time(), echo.success
        stamp = header.source_timestamp / 1e9 or clock  # a middleware may leave it at zero
        if not enabled:
            self._order.stop(stamp, clock)
        elif not self._order.start(stamp, clock):
            self._log.warning(_STAMPED_EARLIER)
            self._send(SetBool.Response(success=False, message=_STAMPED_EARLIER), header)
            return
        self._announce()
        self._replies.append((self._wait(enabled), header))

    def _on_order(self, enabled: bool) -> None:
        self._start = self._wait(True) if enabled else None
        if not enabled:
            self._apply(False)

    def _apply(self, enabled: bool) -> None:
        self._switch(enabled)
        self._tell_older_releases(enabled)

    def _announce(self, **more: Any) -> None:
        order = self._order
        self._peers.announce(requests=order.requests, enabled=bool(order.enabled), **more)

    def _tell_older_releases(self, enabled: bool) -> None:
        self._switches += 1
        self._announce(enable_calls=self._switches, enable_asked=enabled)

    def _stop_older_releases(self) -> None:
        """Such a driver may obey a late start or drop a stop, so it is told until it stands."""
        now = time.monotonic()
        stages = (s for peer in self._peers.alive("driver") if peer.is_older for s in peer.stages)
        if not (self._order.stop_in_force and any(stage.state in _RUNNING for stage in stages)):
            self._defied_since = math.inf
        elif now - self._defied_since > _CONFIRM_WITHIN:
            self._defied_since = now
            self._tell_older_releases(False)
        else:
            self._defied_since = min(self._defied_since, now)

    def _wait(self, enabled: bool) -> _Wait:
        return _Wait(self._order.number, enabled, time.monotonic() + _CONFIRM_WITHIN)

    def _is_over(self, wait: _Wait) -> bool:
        agreed = self._order.enabled == wait.enabled and not self._doubts(wait)
        return agreed or time.monotonic() > wait.deadline

    def _doubts(self, wait: _Wait) -> list[str]:
        drivers = self._peers.alive("driver")
        doubts = [
            f"{peer.label} (zones {format_zones(stage.zone for stage in peer.stages)}) "
            + (
                "is of an older release, and cannot confirm"
                if peer.is_older
                else "has not confirmed"
            )
            for peer in drivers
            if not self._order.is_confirmed_by(peer, wait.number, wait.enabled)
        ]
        if missing := zones_without_driver(self._site, drivers) - set(self._zones):
            doubts.append(f"no driver is heard for zones {format_zones(missing)}")
        return doubts

    def _reply(self, wait: _Wait, header: Any) -> None:
        if wait.enabled and not self._order.enabled:
            self._send(SetBool.Response(success=False, message=_OVERTAKEN), header)
            return
        words = [f"zones {format_zones(self._zones)} {'enabled' if wait.enabled else 'disabled'}"]
        if wait.enabled and (faults := self._faults()):
            words += [f"zones {format_zones(faults)} are at fault, and may move once it is cured"]
        overtaken = self._order.enabled != wait.enabled
        words += ["a later request has enabled them again"] if overtaken else self._doubts(wait)
        self._send(SetBool.Response(success=True, message="; ".join(words)), header)
