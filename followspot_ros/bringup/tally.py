"""Totals over a run, for the summary that `bringup` ends with."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from followspot_core.limits import MAX_RECEIVERS
from followspot_core.planning.display.scene import ReceiverView

if TYPE_CHECKING:
    from followspot_ros.peers.observer import CeilingState


@dataclass
class _Sums:
    """Of one receiver. `sources` counts the snapshots by where its channel came from."""

    sources: Counter[str] = field(default_factory=Counter)
    snr_db: float = 0.0
    bare_snr_db: float = 0.0
    readings: int = 0
    measured_snr_db: float = 0.0
    last_measured_gain_db: float | None = None

    def add(self, receiver: ReceiverView) -> None:
        self.sources[receiver.source] += 1
        self.snr_db += receiver.snr_db
        self.bare_snr_db += receiver.bare_snr_db
        if receiver.measured_snr_db is not None:
            self.readings += 1
            self.measured_snr_db += receiver.measured_snr_db
        if receiver.measured_gain_db is not None:
            self.last_measured_gain_db = receiver.measured_gain_db

    def words(self) -> str:
        count = self.sources.total()
        shares = ", ".join(f"{name} {n / count:.0%}" for name, n in self.sources.most_common())
        words = (
            f"mean SNR {self.snr_db / count:.1f} dB with panels, "
            f"{self.bare_snr_db / count:.1f} dB without (planner's estimate); CSI: {shares}"
        )
        if self.readings:
            words += f"; measured mean SNR {self.measured_snr_db / self.readings:.1f} dB"
        if self.last_measured_gain_db is not None:
            words += f"; last measured gain {self.last_measured_gain_db:+.1f} dB"
        return words


class Tally:
    """Give it snapshots at even intervals."""

    def __init__(self) -> None:
        self._sums: dict[str, _Sums] = {}
        self._last: CeilingState | None = None
        self._travel = 0.0

    def add(self, now: "CeilingState") -> None:
        for receiver in now.scene.receivers:
            if receiver.name in self._sums or len(self._sums) < MAX_RECEIVERS:
                self._sums.setdefault(receiver.name, _Sums()).add(receiver)
        for zone, offset in self._last.offsets.items() if self._last else ():
            self._travel += math.dist(offset, now.offsets[zone])
        self._last = now

    def lines(self) -> list[str]:
        lines = [f"{name}: {sums.words()}" for name, sums in self._sums.items()]
        travel = f"panels travelled about {self._travel:.1f} m in all"
        return [*(lines or ["no receiver was heard of"]), travel]
