"""All the stages of one driver, on one event loop in one thread."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterable, Sequence

from followspot_core.errors import InputError
from followspot_core.site import Site
from followspot_core.site.stages import EMULATED
from followspot_core.stages.emulation.rig import Rig
from followspot_core.stages.emulation.stock import firmware_for
from followspot_core.stages.report import StageReport
from followspot_core.stages.supervisor import Supervisor, Turns
from followspot_core.stages.trajectory import Trajectory, head_paths
from followspot_core.stages.wiring import allow_open_files, clashes, make_drives, undescribed

_SHUTDOWN_TIME = 4.0


class StageBank:
    """Any thread may call these methods, and only `close` blocks.

    Until `set_enabled` is called, emulated stages may move, and real ones only with `auto_enable`.
    With `acknowledged`, the operator has dealt with whatever stopped the stages before now.
    """

    def __init__(
        self, site: Site, zones: Iterable[int] | None = None, *, acknowledged: bool = False
    ) -> None:
        self._site = site
        stages = site.zone_stages if zones is None else [site.zone_stages[zone] for zone in zones]
        allow_open_files(len(stages))
        self._rig = Rig()
        emulated = {
            stage.zone: self._rig.plug(firmware_for(stage, site.ceiling)).path
            for stage in stages
            if stage.port == EMULATED
        }
        drives, self._links = make_drives(stages, site.ceiling, emulated)
        for drive in drives if acknowledged else ():
            drive.acknowledge()
        turns = Turns(site.stages.max_moving or len(stages))
        miswired = undescribed(stages) | clashes(stages)
        self._stages = {
            drive.stage.zone: Supervisor(drive, turns, miswired.get(drive.stage.zone))
            for drive in drives
        }
        self._enabled = {zone: site.stages.auto_enable or zone in emulated for zone in self._stages}
        self._switched_off = False
        self._inhibited: frozenset[int] = frozenset()
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="stages", daemon=True)
        self._soon(self._apply_permissions)

    def __enter__(self) -> "StageBank":
        self.start()
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """Stop all motion, leave the controllers in order and free the ports."""
        self._soon(self._closing.set)
        self._closed = True
        if self._thread.is_alive():
            self._thread.join()
        self._loop.close()
        self._rig.close()

    def reports(self) -> tuple[StageReport, ...]:
        return tuple(stage.report() for stage in self._stages.values())

    def is_enabled(self, zone: int) -> bool:
        return self._enabled[zone]

    def set_targets(self, slots: Sequence[int]) -> None:
        """One slot for every zone of the site. A bad list moves nothing."""
        _check_placement(self._site, slots)
        wanted = [int(slot) for slot in slots]

        def aim() -> None:
            for zone, stage in self._stages.items():
                stage.aim(wanted[zone])

        self._soon(aim)

    def set_aims(self, trajectory: Trajectory, delay: float = 0.0) -> None:
        """Replace every head's path by one that starts in `delay` seconds. A bad one moves nothing.

        A head comes to rest if it is not named, or half a second after the last call that did.
        """
        seen = {zone: stage.drive.sightings for zone, stage in self._stages.items()}
        present = {zone: sightings[-1].aim for zone, sightings in seen.items() if sightings}
        paths = head_paths(self._site.ceiling, trajectory, delay, time.monotonic(), present)

        def follow() -> None:
            for zone, stage in self._stages.items():
                if stage.drive.stage.head:
                    stage.follow(paths.get(zone))

        self._soon(follow)

    def set_enabled(self, enabled: bool) -> threading.Event:
        """Off and then on is also how the operator acknowledges alarms. The first on is not.

        The event is set once every stage has been told, which for GRBL means its stop is sent.
        """
        told = threading.Event()

        def switch() -> None:
            for zone, stage in self._stages.items():
                if enabled and self._switched_off:
                    stage.acknowledge()
                self._enabled[zone] = enabled
            self._switched_off = not enabled
            self._apply_permissions()
            told.set()

        self._soon(switch)
        return told

    def set_inhibited(self, zones: Iterable[int]) -> None:
        """These zones stop, and neither home nor move, even while enabled."""
        self._inhibited = frozenset(zones)
        self._soon(self._apply_permissions)

    def _apply_permissions(self) -> None:
        for zone, stage in self._stages.items():
            stage.allow(self._enabled[zone] and zone not in self._inhibited)

    def _soon(self, action: Callable[[], None]) -> None:
        if not self._closed:
            self._loop.call_soon_threadsafe(action)

    def _run(self) -> None:
        self._loop.run_until_complete(self._supervise())

    async def _supervise(self) -> None:
        tasks = {stage: asyncio.create_task(stage.run()) for stage in self._stages.values()}
        await self._closing.wait()
        for stage in tasks:
            stage.close()
        if active := [task for stage, task in tasks.items() if stage.active]:
            await asyncio.wait(active, timeout=_SHUTDOWN_TIME + self._longest_ramp())
        await asyncio.wait(tasks.values(), timeout=0.3)
        rest = asyncio.all_tasks() - {asyncio.current_task()}
        for task in rest:
            task.cancel()
        await asyncio.gather(*rest, return_exceptions=True)
        for link in self._links:
            link.close()

    def _longest_ramp(self) -> float:
        """Mirrors go back to the centre at their own slew rate, which must not be cut short."""
        mirrors = (stage.drive.stage.mems for stage in self._stages.values())
        return max((3 / mirror.slew for mirror in mirrors if mirror), default=0.0)


def _check_placement(site: Site, slots: Sequence[int]) -> None:
    ceiling = site.ceiling
    if len(slots) != ceiling.zone_count:
        raise InputError(f"it has {len(slots)} slots for {ceiling.zone_count} zones")
    for zone, slot in enumerate(slots):
        if slot not in range(ceiling.slot_count):
            raise InputError(f"entry {zone} is {slot}; the slots are 0 to {ceiling.slot_count - 1}")
