"""Scores over several seeds: their means, and how far those can be trusted."""

import dataclasses
import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from followspot_core.simulation.result import Score

CONFIDENCE = 0.95

Table = Mapping[str, Score]  # by policy


@dataclass(frozen=True)
class MeanInterval:
    """A mean over seeds, and half the width of its confidence interval.

    `mean` is None for a score over no time, and `margin` also when there is a single seed.
    """

    mean: float | None
    margin: float | None = None

    @classmethod
    def of(cls, values: Sequence[float | None]) -> "MeanInterval":
        """By Student's t, which takes the seeds' scores to be about normal."""
        known = [value for value in values if value is not None]
        if len(known) < 2:
            return cls(known[0] if known else None)
        from scipy.special import stdtrit  # slow to load, and one seed does without

        quantile = float(stdtrit(len(known) - 1, (1 + CONFIDENCE) / 2))
        return cls(
            statistics.fmean(known), quantile * statistics.stdev(known) / math.sqrt(len(known))
        )


Intervals = dict[str, MeanInterval]  # by the name of a field of Score

_FIELDS = [field.name for field in dataclasses.fields(Score)]


def by_policy(tables: Sequence[Table]) -> dict[str, Intervals]:
    """For one table a seed."""
    return {
        policy: {
            f: MeanInterval.of([getattr(table[policy], f) for table in tables]) for f in _FIELDS
        }
        for policy in tables[0]
    }


def follow_over_static(tables: Sequence[Table]) -> Intervals | None:
    """Differences taken seed by seed, so that the luck which both share drops out."""
    if not {"follow", "static"} <= tables[0].keys():
        return None

    def difference(table: Table, name: str) -> float | None:
        ours, theirs = getattr(table["follow"], name), getattr(table["static"], name)
        return None if ours is None or theirs is None else float(ours - theirs)

    return {
        name: MeanInterval.of([difference(table, name) for table in tables]) for name in _FIELDS
    }
