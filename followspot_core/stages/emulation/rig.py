"""Puts firmware emulators on pseudo-terminals, behind cables that can fail."""

import os
import random
import selectors
import threading
import time
import tty
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Protocol

_TICK = 0.005


class Firmware(Protocol):
    """Time is an argument, so a test can run one without waiting."""

    @property
    def busy(self) -> bool:
        """Whether it may have something to say without being asked."""

    def step(self, received: bytes, now: float) -> bytes:
        """Take these bytes, perhaps none, and return what it has sent by `now`."""


class Cable:
    """Its faults: set `mute`, `echo`, `delay` (seconds) or `garbage` (a probability)."""

    def __init__(self, firmware: Firmware, link: Path | None) -> None:
        self.firmware = firmware
        self.path = str(link or "")
        self.mute = self.echo = False
        self.delay = self.garbage = 0.0
        self.log: deque[tuple[float, bytes]] = deque(maxlen=0)  # give it room to record
        self.ends: tuple[int, int] | None = None
        self._link = link
        self._noise = random.Random(0)
        self._queue: deque[tuple[float, bytes]] = deque()

    def connect(self) -> int:
        self.ends = ours, theirs = os.openpty()
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        if self._link:
            self._link.symlink_to(os.ttyname(theirs))
        self.path = str(self._link or os.ttyname(theirs))
        return ours

    def disconnect(self) -> None:
        if self._link:
            self._link.unlink(missing_ok=True)
        for end in self.ends or ():
            os.close(end)
        self.ends = None
        self._queue.clear()

    def serve(self, readable: bool) -> bool:
        """Carry what is due each way. True while there may be more."""
        received, now = b"", time.monotonic()
        if readable and self.ends:
            with suppress(OSError):
                received = os.read(self.ends[0], 4096)
                self.log.append((now, received))
        sent = self.firmware.step(received, now)
        if sent and self._noise.random() < self.garbage:
            sent = self._noise.randbytes(self._noise.randint(1, 12)) + sent
        sent = (received if self.echo else b"") + (b"" if self.mute else sent)
        if sent and self.ends:
            self._queue.append((now + self.delay, sent))
        while self._queue and self._queue[0][0] <= now and self.ends:
            with suppress(OSError):  # nobody is reading: a real wire loses it too
                os.write(self.ends[0], self._queue.popleft()[1])
        return bool(self._queue) or self.firmware.busy


class Rig:
    """One thread serves every cable. Hold `lock` while touching a firmware from outside."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._selector = selectors.DefaultSelector()
        self._cables: list[Cable] = []
        self._closing = False
        self._thread = threading.Thread(target=self._serve, name="emulators", daemon=True)

    def plug(self, firmware: Firmware, link: Path | None = None) -> Cable:
        """With `link`, the port has that path, and keeps it across `unplug` and `replug`."""
        cable = Cable(firmware, link)
        self._cables.append(cable)
        self.replug(cable)
        if len(self._cables) == 1:
            self._thread.start()
        return cable

    def replug(self, cable: Cable) -> None:
        with self.lock:
            self._selector.register(cable.connect(), selectors.EVENT_READ, cable)

    def unplug(self, cable: Cable) -> None:
        with self.lock:
            if cable.ends:
                self._selector.unregister(cable.ends[0])
                cable.disconnect()

    def close(self) -> None:
        self._closing = True
        if self._thread.is_alive():
            self._thread.join()
        for cable in self._cables:
            self.unplug(cable)
        self._selector.close()

    def _serve(self) -> None:
        busy: set[Cable] = set()
        while not self._closing:
            readable = {key.data for key, _ in self._selector.select(_TICK if busy else 0.1)}
            with self.lock:
                busy = {cable for cable in busy | readable if cable.serve(cable in readable)}
