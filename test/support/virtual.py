"""The real supervisor and drivers on emulators, in virtual time and with no serial port."""

import asyncio
import selectors
from collections import deque

from workshop import make_site

from followspot_core.stages.drive import StageFault
from followspot_core.stages.grbl.drive import GrblDrive
from followspot_core.stages.grbl.head_drive import HeadDrive
from followspot_core.stages.link import SerialLink
from followspot_core.stages.supervisor import Supervisor, Turns
from followspot_core.stages.tmcl.bus import Bus
from followspot_core.stages.tmcl.drive import TmclDrive


class _Clock(selectors.SelectSelector):
    now = 1000.0

    def select(self, timeout=None):
        self.now += timeout + 1e-7  # or a deadline may stay a rounding error away for ever
        return []


def run(coroutine):
    """Like `asyncio.run`, but every wait is over at once."""
    clock = _Clock()
    loop = asyncio.SelectorEventLoop(clock)
    loop.time = lambda: clock.now
    try:
        return loop.run_until_complete(coroutine)
    finally:
        for task in (tasks := asyncio.all_tasks(loop)):
            task.cancel()
        if tasks:
            loop.run_until_complete(asyncio.wait(tasks))
        loop.close()


class VirtualLink(SerialLink):
    """Faults: `mute` (replies are lost), `cut` (both ways), `delay`, `noise` and `unplug`."""

    def __init__(self, firmware):
        super().__init__("virtual", 115_200)
        self.firmware, self.loop = firmware, asyncio.get_running_loop()
        self.mute = self.cut = False
        self.plugged, self.delay, self.noise = True, 0.0, None
        self.on_sent = self.on_heard = lambda _: None
        self._is_open = self._ticking = False
        self._under_way, self._last_due = deque(), 0.0

    @property
    def is_open(self):
        return self._is_open

    async def open(self):
        if not self.plugged:
            raise StageFault("cannot open virtual", "check the cable")
        self._is_open = True

    def close(self, why="it was closed"):
        self._is_open, self._lost = False, why
        self.wake()

    def unplug(self):
        self.plugged = False
        self.close("it was unplugged")

    @property
    def is_late(self):
        return bool(self.delay or self._under_way)

    def is_carrying(self, text):
        """Whether the firmware has said it, and the driver has yet to hear it."""
        self.carry()
        return any(text.encode() in said for said in self._under_way)

    def send(self, data):
        if self._is_open and not self.cut:
            self.on_sent(data)
            self.carry(data)

    def carry(self, data=b""):
        """Step the firmware. Call it after switching a fault, which may have made it speak."""
        now = self.loop.time()
        said = self.firmware.step(data, now)
        if said and not (self.mute or self.cut):
            said = self.noise() + said if self.noise else said
            if self.is_late:
                self._under_way.append(said)
                self._last_due = max(self._last_due, now + self.delay)
                self.loop.call_at(self._last_due, lambda: self._hear(self._under_way.popleft()))
            else:
                self._hear(said)
        if self.firmware.busy and not self._ticking:
            self._ticking = True
            self.loop.call_later(0.05, self._tick)

    def _tick(self):
        self._ticking = False
        self.carry()

    def _hear(self, said):
        if self._is_open:
            self.on_heard(said)
            self.on_data(said)
            self.wake()

    def _read(self):
        pass


class VirtualStage:
    """One zone with 3 x 2 slots 50 mm apart. It connects once the caller first waits."""

    def __init__(self, firmware, head=None, slots=(3, 2), **keys):
        self.site = site = make_site([{"port": "virtual", **keys}], head, slots)
        stage, self.firmware, self.link = site.zone_stages[0], firmware, VirtualLink(firmware)
        if stage.protocol == "tmcl":
            self.drive = TmclDrive(stage, site.ceiling, Bus(self.link))
        else:
            self.drive = (HeadDrive if head else GrblDrive)(stage, site.ceiling, self.link)
        self.supervisor = Supervisor(self.drive, Turns(1), None)
        self.supervisor.allow(True)
        self.now, self.report = self.link.loop.time, self.supervisor.report
        self.task = asyncio.ensure_future(self.supervisor.run())

    def act(self, method, *arguments):
        """Call a fault method of the firmware that takes the time."""
        getattr(self.firmware, method)(*arguments, self.now())
        self.link.carry()

    def acknowledge(self):
        self.supervisor.allow(False)
        self.supervisor.acknowledge()
        self.supervisor.allow(True)

    async def go(self, slot, wait=30):
        self.supervisor.aim(slot)
        await asyncio.sleep(wait)
        return self.report()
