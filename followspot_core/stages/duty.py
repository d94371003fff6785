"""Travel as a maintenance plan has it: kilometres a year."""

from collections import deque

_YEAR = 365.25 * 86_400
_EVERY = 60.0  # seconds between the totals that are kept
_KEPT = 1_440  # a day of them


def km_a_year(metres: float, seconds: float) -> float:
    """Were the same pace kept up round the clock."""
    return metres / 1000 * _YEAR / seconds


class Duty:
    """One stage's pace over the last day, or since its totals were first heard."""

    def __init__(self) -> None:
        self._totals: deque[tuple[float, float]] = deque(maxlen=_KEPT)
        self.km_a_year: float | None = None  # until there is a minute to go by

    def note(self, travel_m: float, now: float) -> None:
        if self._totals and travel_m < self._totals[-1][1]:  # its count has begun again
            self._totals.clear()
        if not self._totals or now - self._totals[-1][0] >= _EVERY:
            self._totals.append((now, travel_m))
        then, before = self._totals[0]
        self.km_a_year = km_a_year(travel_m - before, now - then) if now - then >= _EVERY else None
