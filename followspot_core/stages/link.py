"""A serial port on the event loop. Nothing here can block the other stages."""

import asyncio
import errno
import os
import termios
import threading
from collections.abc import Callable
from contextlib import suppress

import serial

from followspot_core.stages.drive import StageFault

_LONGEST_LINE = 512
_CURES = {
    errno.ENOENT: "check the cable, and the port's path against `followspot stages ports`",
    errno.EACCES: "add this user to the dialout group",
    errno.EAGAIN: "another program holds it; close that one",
    errno.EBUSY: "another program holds it; close that one",
}


class SerialLink:
    """Received bytes go to `on_data`, on the loop's thread."""

    def __init__(self, path: str, baud: int) -> None:
        self.path, self.baud = path, baud
        self.on_data: Callable[[bytes], None] = lambda _: None
        self._port: serial.Serial | None = None
        self._lost = "it is not open"
        self._opening = asyncio.Lock()
        self._waiter: asyncio.Future[None] | None = None

    @property
    def is_open(self) -> bool:
        return self._port is not None

    async def open(self) -> None:
        async with self._opening:
            if self._port is None:
                self._port = await self._open_aside()
                asyncio.get_running_loop().add_reader(self._port.fileno(), self._read)

    async def _open_aside(self) -> serial.Serial:
        """A sick adapter can hang in open(), so each attempt has a thread that exit won't await."""
        loop = asyncio.get_running_loop()
        opened: asyncio.Future[serial.Serial | StageFault] = loop.create_future()

        def deliver(result: serial.Serial | StageFault) -> None:
            if not opened.done():
                opened.set_result(result)

        def attempt() -> None:
            result = self._open()
            with suppress(RuntimeError):  # the loop has closed meanwhile
                loop.call_soon_threadsafe(deliver, result)

        threading.Thread(target=attempt, daemon=True).start()
        if isinstance(result := await opened, StageFault):
            raise result
        return result

    def _open(self) -> serial.Serial | StageFault:
        try:
            port = serial.Serial(self.path, self.baud, timeout=0, exclusive=True)
            # Keep DTR up on close: dropping it resets many boards when they are next opened.
            settings = termios.tcgetattr(port.fileno())
            settings[2] &= ~termios.HUPCL
            termios.tcsetattr(port.fileno(), termios.TCSANOW, settings)
        except (OSError, ValueError, termios.error) as error:
            number = getattr(error, "errno", None) or 0
            cause = os.strerror(number) if number else str(error)
            cure = _CURES.get(number, "check that it is a serial port")
            return StageFault(f"cannot open {self.path}: {cause}", cure)
        return port

    def close(self, why: str = "it was closed") -> None:
        if self._port is not None:
            port, self._port, self._lost = self._port, None, why
            asyncio.get_running_loop().remove_reader(port.fileno())
            unsent = 0
            with suppress(OSError):
                unsent = port.out_waiting
            if unsent:  # close() waits for them, and a stuck adapter never sends them
                threading.Thread(target=port.close, daemon=True).start()
            else:
                port.close()
            self.wake()

    def send(self, data: bytes) -> None:
        """Never raises: a failure closes the link, which the next `wait` reports."""
        # pyserial's own read and write use select(), which fails beyond 1,024 descriptors.
        try:
            if self._port is not None and os.write(self._port.fileno(), data) < len(data):
                self.close("it takes no more data")
        except OSError as error:
            self.close(error.strerror or "a write failed")

    async def wait(self, until: Callable[[], object], timeout: float, *, due: bool = True) -> bool:
        """Whether `until()` came true in time. It is asked again whenever data arrives.

        Unless an answer is `due`, the port is not read once more at the end.
        """
        loop = asyncio.get_running_loop()
        deadline = loop.time() + timeout
        while not until():
            if not self.is_open:
                raise StageFault(f"lost {self.path}: {self._lost}", "check the cable and power")
            if (left := deadline - loop.time()) <= 0:
                if due:
                    self._read()  # we may be the late one
                return bool(until())
            self._waiter = loop.create_future()
            timer = loop.call_later(left, self.wake)
            await self._waiter
            timer.cancel()
        return True

    def wake(self) -> None:
        if self._waiter is not None and not self._waiter.done():
            self._waiter.set_result(None)

    def _read(self) -> None:
        try:
            data = os.read(self._port.fileno(), 4096) if self._port else b""
            if not data and self._port:
                self._port.in_waiting  # noqa: B018 - raises if the device is gone
        except BlockingIOError:
            return
        except OSError as error:
            self.close(error.strerror or "a read failed")
            return
        if data:
            self.on_data(data)
            self.wake()


class Lines:
    """Cuts bytes into lines of text for `on_line`. Garbage becomes an odd line, never an error."""

    def __init__(self, on_line: Callable[[str], None]) -> None:
        self._on_line = on_line
        self._rest = b""

    def __call__(self, data: bytes) -> None:
        *lines, rest = (self._rest + data).split(b"\n")
        self._rest = rest[-_LONGEST_LINE:]
        for line in lines:
            if text := line[-_LONGEST_LINE:].decode("ascii", "replace").strip():
                self._on_line(text)
