"""Listening to a fleet: only its kinds of message, and of a flood of poses only the newest."""

import select
import time
from collections.abc import Callable
from typing import Any

from followspot_core.mqtt import BrokerListener
from followspot_core.site.fleet import Vda5050
from followspot_core.tracking.vda5050.payload import KINDS
from followspot_core.tracking.vda5050.shedding import SheddingClient

_MOST_BEHIND = 2.0  # seconds of reading without once catching up
_GATHER = 0.03  # seconds for messages to pile up, so that one read takes many
_GATHER_EACH = 0.0002  # or this for each of the last lot, so that a flood leaves time to plan
_LONGEST_GATHER = 0.1


class FleetListener(BrokerListener):
    """It calls `wake`, on its own thread, while a lot of messages waits to be taken."""

    _client_class = SheddingClient

    def __init__(self, settings: Vda5050, wake: Callable[[], None] = lambda: None) -> None:
        self._wake = wake
        super().__init__(settings, settings.topic_filters)

    def _wants(self, topic: str) -> bool:
        return topic.rpartition("/")[2].lower() in KINDS

    def _serve(self, client: Any) -> str:
        readable = select.poll()
        readable.register(client.socket(), select.POLLIN)
        caught_up, lot = time.monotonic(), 0
        while self._goes_on(client):
            if not client.behind:
                self._closing.wait(min(max(lot * _GATHER_EACH, _GATHER), _LONGEST_GATHER))
                readable.poll(100)
                caught_up = time.monotonic()
            elif time.monotonic() - caught_up > _MOST_BEHIND:
                return "overloaded: reconnecting, to drop what the broker has queued"
            while self._waiting and not self._closing.wait(0.005):
                self._wake()  # the last lot is still there, and in the socket more can be skipped
            client.loop_read()
            while client.has_packets and client.socket():
                if message := client.next_message():
                    self._keep(*message)
                else:
                    client.loop_read()
            if lot := len(self._waiting):
                self._wake()
            self.shed, client.shed = self.shed + client.shed, 0
            if client.want_write():
                client.loop_write()
            client.loop_misc()
        return ""
