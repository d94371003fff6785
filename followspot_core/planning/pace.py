"""When the next plan is due, and how late this computer has been with the last ones."""

import math
from collections import deque

REPLAN_EVERY = 0.3  # seconds, while anything drives
_REMEMBERED = 10  # plans
_LATEST = 0.5  # seconds; more is a pause, and says nothing of the next plan


class Pace:
    def __init__(self) -> None:
        self._due = math.inf
        self._late: deque[float] = deque([0.0], maxlen=_REMEMBERED)

    def planned(self, now: float) -> None:
        self._due = now + REPLAN_EVERY

    def is_due(self, now: float) -> bool:
        """Ask at every step: the first one after the due time shows how late a plan can be."""
        if now >= self._due - 1e-6:
            self._late.append(min(round(now - self._due, 3), _LATEST))
            self._due = math.inf
        return self._due == math.inf

    @property
    def delay(self) -> float:
        """Seconds until the stages may hear of the next plan. What makes a plan late holds up its
        targets too, so lateness counts twice."""
        return REPLAN_EVERY + 2 * max(self._late)
