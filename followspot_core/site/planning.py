"""The `planning` section: the follow policy's settings."""

from dataclasses import dataclass
from pathlib import Path

from followspot_core.site.schema import key, later


@dataclass(frozen=True)
class Planning:
    """`move_cost` is the gain, in dB times seconds, that a metre of stage travel must buy.

    `travel_budget` is the metres that each stage may travel in an hour for the sake of learning.
    """

    move_cost: float = key(1.0, at_least=0, at_most=1e12)
    pose_error: float = key(0.02, at_least=0, at_most=100)
    csi_max_age: float = key(10.0, above=0)
    learn: bool = later(False)
    mount_error: float = later(0.05, at_least=0, at_most=10)
    aim_error: float = later(0.035, at_least=0, at_most=0.15)
    reading_lag: float = later(0.5, at_least=0, at_most=60)
    sensitivity_dbm: float | None = later(None, at_least=-200, at_most=0)
    memory: Path | None = later(None)
    travel_budget: float = later(60.0, at_least=0, at_most=1e9)
