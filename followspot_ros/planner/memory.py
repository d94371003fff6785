"""Keeps the memory file up to date, on a thread of its own so that no disk delays a plan."""

import time
from concurrent.futures import Future, ThreadPoolExecutor, wait

from std_msgs.msg import Empty

from followspot_core.learning.memory import Memory
from followspot_core.planning.planner import Planner
from followspot_ros.messages.scene import SIMULATED_TOPIC
from followspot_ros.runtime.node import LATCHED, SiteNode
from followspot_ros.runtime.status import Level, Status

_SAVE_EVERY = 5.0  # seconds, while anything is being learnt
_SIMULATED = (
    "the stages are real and the input simulated, so nothing that is learnt will be saved; "
    "in a real hall, restart with --no-world or world:=false"
)


class MemoryKeeper:
    """`records` and `aims` are as last loaded or saved."""

    def __init__(self, node: SiteNode) -> None:
        self._memory, self._log = Memory(node.site), node.get_logger()
        self.records = self._memory.load()
        self.aims = list(self._memory.aims)
        self._writer = ThreadPoolExecutor(1, "memory")
        self._writing: Future[None] | None = None
        self._due, self._logged = time.monotonic() + _SAVE_EVERY, ""
        self._simulated = False
        if node.site.has_real_stages:
            node.create_subscription(Empty, SIMULATED_TOPIC, self._on_simulated, LATCHED)
        self._log_news()

    def _on_simulated(self, _message: object) -> None:
        self._simulated = True  # for good: what it taught stays in the belief when it has left

    @property
    def _warning(self) -> str:
        return _SIMULATED if self._simulated else self._memory.warning

    @property
    def status(self) -> Status:
        warning, count = self._warning, len(self.records)
        message = warning or f"{count} place{'' if count == 1 else 's'} learnt"
        values = {"places": str(count), "file": str(self._memory.path)}
        return Status("memory", Level.WARN if warning else Level.OK, message, values)

    def offer(self, planner: Planner) -> None:
        """Save if it is time. Call it often, from the planner's thread."""
        if time.monotonic() >= self._due and (self._writing is None or self._writing.done()):
            self._due = time.monotonic() + _SAVE_EVERY
            self._log_news()
            self._save(planner)

    def close(self, planner: Planner) -> None:
        if self._writing:
            wait([self._writing])  # should it fail, the next is the last chance
        self._save(planner)
        self._writer.shutdown()
        self._log_news()

    def _save(self, planner: Planner) -> None:
        records, aims = planner.records, planner.aim_records
        was, now = ([(r.chains, r.stay) for r in some] for some in (self.records, records))
        if (was != now or aims != self.aims or self._memory.unsaved) and not self._simulated:
            self.records, self.aims = records, aims
            self._writing = self._writer.submit(self._memory.save, records, aims)

    def _log_news(self) -> None:
        if (warning := self._warning) not in ("", self._logged):
            self._log.warning(warning)
        self._logged = warning
