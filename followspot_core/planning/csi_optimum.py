"""The optimum for standing receivers whose CSI is all measured. Travel is no object here."""

from collections.abc import Sequence

import numpy as np

from followspot_core.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from followspot_core.learning.streams import planner_stream
from followspot_core.placement import place

_EFFORT = 4.0
_NOISE = 0.35  # of a table's RMS entry: what one entry may change by and still be noise
_NEAR_ENOUGH = 10 ** (-0.15 / 20)


def requirements(required: Sequence[float | None]) -> FloatArray:
    """dB (U,) for the worst margin. A receiver that names none counts as the least demanding."""
    least = min((value for value in required if value is not None), default=0.0)
    return np.array([least if value is None else value for value in required])


class CsiOptimum:
    """Solves, but does not chase measurement noise from one near-equal optimum to the next."""

    def __init__(self, seed: int) -> None:
        self._seed = int(planner_stream(seed, "search").integers(2**63))
        self._solved: ComplexArray | None = None

    def goal(
        self,
        direct: ComplexArray,
        reflected: ComplexArray,
        required_db: FloatArray,
        held: BoolArray,
        slots: IntArray,
    ) -> IntArray:
        """`direct` (U,) and `reflected` (U, M, L). `held` (M,) zones keep their `slots`."""
        zones = np.arange(len(slots))
        allowed = None
        if held.any():
            allowed = ~held[:, None] | (np.arange(reflected.shape[2]) == slots[:, None])
        best = place(
            direct,
            reflected,
            allowed=allowed,
            seed=self._seed,
            start=slots,
            effort=_EFFORT,
            required_snr_db=required_db if required_db.any() else None,
        )
        tables = np.column_stack([direct, reflected.reshape(len(direct), -1)])
        weights = 10 ** (-required_db / 20)
        now = (np.abs(direct + reflected[:, zones, slots].sum(axis=1)) * weights).min()
        reachable = (np.abs(best.channel) * weights).min()
        if now >= reachable * (1 - 1e-12) or (
            now >= reachable * _NEAR_ENOUGH and self._is_remeasurement(tables)
        ):
            self._solved = tables
            return slots
        self._solved = tables
        same = (reflected[:, zones, slots] == reflected[:, zones, best.slots]).all(axis=0)
        return np.where(same, slots, best.slots)

    def _is_remeasurement(self, tables: ComplexArray) -> bool:
        """Noise touches nearly every entry, and none by much. Each table has its own phase."""
        before = self._solved
        if before is None or before.shape != tables.shape:
            return False
        touched = tables != before
        if any(0 < share < 0.9 for share in touched.mean(axis=1)) or not touched.any():
            return False
        turn = np.exp(1j * np.angle((tables * before.conj()).sum(axis=1, keepdims=True)))
        typical = np.sqrt((np.abs(before) ** 2).mean(axis=1, keepdims=True))
        return bool((np.abs(tables - before * turn) <= _NOISE * typical).all())
