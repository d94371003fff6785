"""The readings taken at one place, visit by visit."""

from dataclasses import dataclass

from followspot_core.arrays import FloatArray, IntArray

CLEAN_NOISE_DB = 0.58  # of a clean radio's reading: half a dB, rounded to whole dB


@dataclass(frozen=True)
class Visit:
    """A stretch of time in which the channel held still.

    The antenna was `offset` (x + jy metres) from the place, give or take `spread` in x and in y.
    Each `radio` has its own offset between its readings and the truth.
    """

    offset: complex = 0j
    spread: float = 0.0
    radio: str = ""


@dataclass(frozen=True, eq=False)
class Observation:
    """The level under one placement, as a power gain in dB. It is as sure as the mean of `count`
    readings of a clean radio, which for a noisy radio may be less than one.

    If `silent`, nothing was heard and the level was at most this. `shadows` (M + 1,) are the
    amplitude factors that vehicles then put on each zone's path and, last, on the direct one.
    """

    slots: IntArray
    level_db: float
    visit: int
    count: float = 1
    silent: bool = False
    shadows: FloatArray | None = None
