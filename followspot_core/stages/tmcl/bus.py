"""An RS-485 pair: one request at a time, and stops go first."""

import asyncio
from collections import deque

from followspot_core.stages.drive import Wanted
from followspot_core.stages.link import SerialLink
from followspot_core.stages.tmcl.codec import FRAME, Reply, Request, encode, find_reply

_TURNAROUND = 0.04  # the module's own delay, and a USB adapter's 16 ms latency timer


class Bus:
    def __init__(self, link: SerialLink) -> None:
        self.link = link
        self._timeout = 2 * FRAME * 10 / link.baud + _TURNAROUND
        self._received = b""
        self._busy = False
        self._stops: deque[asyncio.Future[None]] = deque()
        self._others: deque[asyncio.Future[None]] = deque()
        link.on_data = self._on_data

    async def exchange(
        self, requests: list[Request], *, urgent: bool = False, wanted: Wanted = lambda: True
    ) -> list[Reply]:
        """The replies, up to the first that does not come. An urgent batch keeps the bus, and
        sends every request regardless. Nothing is sent once `wanted()` is False."""
        replies = []
        await self._take_turn(urgent)
        try:
            for request in requests:
                if not wanted() or (self._stops and not urgent and await self._yield_turn(wanted)):
                    break
                if (reply := await self._ask(request)) is not None:
                    replies.append(reply)
                elif not urgent:
                    break
        finally:
            self._pass_turn()
        return replies

    async def _ask(self, request: Request) -> Reply | None:
        self._received = b""
        self.link.send(encode(request))
        await self.link.wait(lambda: find_reply(self._received, request), self._timeout)
        return find_reply(self._received, request)

    async def _yield_turn(self, wanted: Wanted) -> bool:
        """Let the waiting stops through. True if the batch is no longer wanted afterwards."""
        self._pass_turn()
        await self._take_turn(urgent=False)
        return not wanted()

    async def _take_turn(self, urgent: bool) -> None:
        if self._busy:
            turn = asyncio.get_running_loop().create_future()
            (self._stops if urgent else self._others).append(turn)
            await turn
        self._busy = True

    def _pass_turn(self) -> None:
        waiting = self._stops or self._others
        self._busy = bool(waiting)
        if waiting and not (turn := waiting.popleft()).done():
            turn.set_result(None)

    def _on_data(self, data: bytes) -> None:
        self._received = (self._received + data)[-20 * FRAME :]
