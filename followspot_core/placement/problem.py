"""A placement problem, checked and brought into the one form that every solver takes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from followspot_core.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from followspot_core.errors import InputError
from followspot_core.limits import check_channel_size


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise min over u of |direct[u] + sum over m of reflected[u, m, slots[m]]|.

    A forbidden slot holds a copy of its zone's first allowed one, so a solver may ignore the
    mask and pass its answer through `legal`. Values are the caller's times `gains` (U,).
    """

    direct: ComplexArray
    reflected: ComplexArray
    allowed: BoolArray | None = None
    gains: FloatArray | float = 1.0

    def heard(self, slots: IntArray) -> ComplexArray:
        """(U,) for slots (M,), or (U, B) for slots (B, M)."""
        receivers, zones, count = self.reflected.shape
        cells = slots + np.arange(0, zones * count, count)
        sums: ComplexArray = np.add.reduce(self.reflected.reshape(receivers, -1).take(cells, 1), -1)
        return sums + (self.direct if slots.ndim == 1 else self.direct[:, None])

    def weakest(self, slots: IntArray) -> float:
        return float(np.abs(self.heard(slots)).min())

    def best_of(self, candidates: IntArray) -> IntArray:
        """The row of `candidates` (B, M) best for the weakest receiver; the first on a tie."""
        rows = max(1, 2**20 // self.reflected[..., 0].size)
        blocks = (candidates[at : at + rows] for at in range(0, len(candidates), rows))
        scores = np.concatenate([np.abs(self.heard(block)).min(axis=0) for block in blocks])
        best: IntArray = candidates[scores.argmax()]
        return best

    def legal(self, slots: IntArray) -> IntArray:
        if self.allowed is None:
            return slots
        return np.where(self.allowed[np.arange(len(slots)), slots], slots, self.allowed.argmax(1))

    @property
    def mask(self) -> BoolArray:
        return np.ones(self.reflected.shape[1:], bool) if self.allowed is None else self.allowed

    @property
    def log10_placements(self) -> float:
        return float(np.log10(self.mask.sum(axis=1)).sum())


def read_problem(
    direct: ArrayLike,
    reflected: ArrayLike,
    allowed: ArrayLike | None,
    required_snr_db: ArrayLike | None,
) -> Problem:
    paths, lone = as_numbers("reflected", reflected), as_numbers("direct", direct)
    _check_shapes(lone, paths)
    peak = max(_peak("reflected", paths), _peak("direct", lone))
    paths = np.asarray(paths, np.complex128).reshape(-1, *paths.shape[-2:])
    lone = np.asarray(lone, np.complex128).reshape(-1)

    mask = None if allowed is None else _read_mask(allowed, paths.shape[1:])
    if mask is not None:
        first = paths[:, np.arange(len(mask)), mask.argmax(axis=1)]
        paths = np.where(mask, paths, first[..., None])
    if required_snr_db is None and 1e-50 < peak < 1e50:
        return Problem(lone, paths, mask)
    # A power of two scales exactly, and keeps products of two values within range.
    gains = np.full(len(lone), 2.0 ** min(1000, -math.frexp(peak)[1]))
    if required_snr_db is not None:
        gains *= _read_weights(required_snr_db, len(lone))
    return Problem(lone * gains, paths * gains[:, None, None], mask, gains)


def read_start(start: ArrayLike, problem: Problem) -> IntArray:
    slots = as_numbers("start", start)
    _, zones, slot_count = problem.reflected.shape
    if slots.shape != (zones,) or slots.dtype.kind not in "iu":
        raise InputError(f"start must be {zones} integers, not {slots.dtype} {slots.shape}")
    refuse_where("start", slots, (slots < 0) | (slots >= slot_count), "is not a slot")
    return problem.legal(slots.astype(np.int64))


def as_numbers(name: str, values: ArrayLike, kinds: str = "biufc") -> NDArray[Any]:
    """`values` as an array of one of NumPy's dtype `kinds`, or an error that names the argument."""
    try:
        array = np.asarray(values)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} is not a rectangular array: {error}") from error
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise InputError(f"{name} must be a rectangular array of {wanted}, not of {array.dtype}")
    return array


def refuse_where(name: str, values: NDArray[Any], bad: BoolArray, cause: str) -> None:
    """Raise InputError for the first entry of `values` where `bad` holds."""
    if bad.any():
        index = np.unravel_index(bad.argmax(), bad.shape)
        where = f"[{', '.join(map(str, index))}]" if index else ""
        raise InputError(f"{name}{where} {cause}: {values[index]}")


def _check_shapes(direct: NDArray[Any], reflected: NDArray[Any]) -> None:
    if reflected.ndim not in (2, 3):
        raise InputError(f"reflected must have shape (M, L) or (U, M, L), not {reflected.shape}")
    if not reflected.size:
        raise InputError(f"reflected is empty: its shape is {reflected.shape}")
    receivers, zones, slots = (1, *reflected.shape)[-3:]
    check_channel_size(receivers, zones, slots, "reflected")
    if direct.ndim > 1 or direct.size != receivers:
        wanted = f"have shape ({receivers},)" if reflected.ndim == 3 else "be a scalar"
        raise InputError(
            f"direct has shape {direct.shape}, but must {wanted} "
            f"for reflected of shape {reflected.shape}"
        )


def _peak(name: str, values: NDArray[Any]) -> float:
    """The size of the largest value, to within the square root of their count."""
    if values.dtype.char == "D":
        energy = float(np.vdot(values, values).real)  # one pass; NaN and infinity carry through
        if 1e-100 < energy < 1e100:
            return math.sqrt(energy)
    refuse_where(name, values, ~np.isfinite(values), "is not finite")
    sizes = np.abs(values.astype(np.complex128))
    refuse_where(name, values, sizes > 1e300, "is too large to add up")
    return float(sizes.max())


def _read_mask(allowed: ArrayLike, shape: tuple[int, ...]) -> BoolArray:
    mask = as_numbers("allowed", allowed)
    if mask.shape != shape:
        raise InputError(f"allowed has shape {mask.shape}, but reflected needs {shape}")
    refuse_where("allowed", mask, (mask != 0) & (mask != 1), "is not True or False")
    usable = mask.any(axis=1)
    if not usable.all():
        zone = usable.argmin()
        raise InputError(f"allowed[{zone}] is all False: zone {zone} needs at least one slot")
    return mask.astype(bool)


def _read_weights(required_snr_db: ArrayLike, receivers: int) -> FloatArray:
    required = as_numbers("required_snr_db", required_snr_db, "iuf").astype(float)
    if required.ndim > 1 or required.size not in (1, receivers):
        raise InputError(f"required_snr_db has shape {required.shape}, not ({receivers},)")
    refuse_where("required_snr_db", required, ~(np.abs(required) <= 300), "is not within 300 dB")
    weights: FloatArray = 10 ** ((required.min() - required) / 20)
    return weights
