"""`fit_channel()`: check the soundings, fit them, and say how far the fit can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from followspot_core.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from followspot_core.errors import InputError
from followspot_core.limits import MAX_LEVEL_DB, check_channel_size
from followspot_core.placement import place
from followspot_core.placement.problem import as_numbers, refuse_where
from followspot_core.radio.calibration import coherent, power
from followspot_core.radio.calibration.change import find_change, find_freeze
from followspot_core.radio.calibration.design_matrix import DesignMatrix
from followspot_core.radio.calibration.visited import (
    advised_soundings,
    checked_design,
    visited_slots,
)
from followspot_core.radio.measured.allowed import allowed_for_all, restriction_warnings
from followspot_core.radio.measured.plausibility import complex_warning, power_warning

__all__ = ["ChannelFit", "advised_soundings", "fit_channel", "fit_receiver", "fit_steps"]

_HELD_OUT = 0.12
_LAST_ROUNDS = 20
_LARGEST = 1e100
_TIE_BREAK = 1e-9  # of the best sum


@dataclass(frozen=True, eq=False)
class ChannelFit:
    """`direct`, `reflected` and `allowed` are ready for `place()`; power in mW is |sum|^2.

    `direct` is the mean sum over all placements, and each zone's `reflected` adds up to zero.
    `held_out_error_db` is the RMS error in power on soundings that the fit had not seen, and
    `expected_gain_db` the best placement's power over the mean placement's. For U receivers
    these four have a leading axis of U. `allowed` (M, L) is False for the slots without a
    reading, and None if there are none.
    """

    direct: Any
    reflected: ComplexArray
    held_out_error_db: Any
    expected_gain_db: Any
    warnings: tuple[str, ...]
    allowed: BoolArray | None = None


def fit_channel(
    slots: ArrayLike,
    slot_count: int,
    *,
    channel: ArrayLike | None = None,
    power_dbm: ArrayLike | None = None,
) -> ChannelFit:
    """Fit CSI to T soundings, given in the order in which they were taken.

    `slots` (T, M) are the placements. Give either the complex `channel` or `power_dbm`, as (T,)
    or for several receivers (T, U), with NaN for a lost reading.
    """
    placements = _read_slots(slots, slot_count)
    readings = _read_readings(channel, power_dbm, len(placements))
    check_channel_size(readings[0].size, placements.shape[1], slot_count, "slots")
    if readings.ndim == 1:
        return fit_receiver(placements, slot_count, readings)
    fits = []
    for index, column in enumerate(readings.T):
        try:
            fits.append(fit_receiver(placements, slot_count, column))
        except InputError as error:
            raise type(error)(f"receiver {index}: {error}") from None
    masks = [fit.allowed for fit in fits if fit.allowed is not None]
    return ChannelFit(
        np.array([fit.direct for fit in fits]),
        np.array([fit.reflected for fit in fits]),
        np.array([fit.held_out_error_db for fit in fits]),
        np.array([fit.expected_gain_db for fit in fits]),
        tuple(f"receiver {u}: {words}" for u, fit in enumerate(fits) for words in fit.warnings),
        allowed_for_all(np.array(masks)) if masks else None,
    )


def fit_steps(is_complex: bool) -> int:
    """How often `fit_receiver` calls its `step`, at most."""
    return 1 + (2 * coherent.ROUNDS if is_complex else power.STEPS + _LAST_ROUNDS)


def fit_receiver(
    slots: IntArray,
    slot_count: int,
    readings: NDArray[Any],
    step: Callable[[], None] = lambda: None,
) -> ChannelFit:
    """`fit_channel` for one receiver's `readings` (T,), complex or dBm, with valid `slots`."""
    rows, is_complex = np.flatnonzero(np.isfinite(readings)), np.iscomplexobj(readings)
    slots, readings = slots[rows], readings[rows]
    design = checked_design(slots, visited_slots(slots, slot_count, is_complex))
    if is_complex and np.abs(readings).max() > _LARGEST:
        raise InputError("a complex reading is too large")
    values: Any = readings if is_complex else 10 ** (readings / 20)
    doubts = [complex_warning(readings) if is_complex else power_warning(readings)]
    if (readings == readings[0]).all():
        doubts.append(
            "the reading never changed, so it says nothing of the panels; check that the radio "
            "refreshes it, which takes traffic, and that the stages moved"
        )
        fit = ChannelFit(complex(values[0]), np.zeros(design.visited.shape, complex), 0.0, 0.0, ())
    else:
        if frozen := find_freeze(slots, readings):
            doubts.append(
                f"the reading never changed from sounding {rows[frozen[0]]} to {rows[frozen[1]]}; "
                "check that the radio refreshed it, and leave those out"
            )
        fit = _fit(design, slots, values, rows, step)
    warnings = (*filter(None, doubts), *restriction_warnings(design.visited), *fit.warnings)
    return _restricted(replace(fit, warnings=warnings), design.visited)


def _fit(
    design: DesignMatrix, slots: IntArray, values: Any, rows: IntArray, step: Callable[[], None]
) -> ChannelFit:
    scale = float(np.median(np.abs(values)) or np.abs(values).max())
    values, is_complex = values / scale, np.iscomplexobj(values)
    held = np.random.default_rng(0).permutation(len(rows)) < max(1, _HELD_OUT * len(rows))
    rest = DesignMatrix(slots[~held], design.visited, dense=design.dense is not None)
    if is_complex:
        trial = coherent.fit_complex(rest, values[~held], step)
        z = coherent.fit_complex(design, values, step).coefficients
        change = find_change(values - design.heard(z), design, np.ones((len(rows), 1)))
    else:
        trial = power.fit_power(rest, values[~held] ** 2, step)
        z = power.refine(design, values**2, trial, _LAST_ROUNDS, step)[0].coefficients
        residuals, slopes = power.linearise(design, values**2, z)
        change = find_change(residuals, design, slopes)
    step()

    error = _rms_without_outliers((_db(design.heard(trial.coefficients)) - _db(values))[held])
    spread = _rms_without_outliers(_db(values) - np.median(_db(values)))
    warnings = []
    if change is not None:
        warnings.append(f"the scene changed during the survey, near sounding {rows[change]}")
    advised = advised_soundings(design.unknowns - 1, 2, is_complex)  # as many unknowns
    if error > 0.7 * spread or (len(rows) < advised / 2 and error > 0.2 * spread):
        warnings.append(
            f"too few soundings, or too unsteady: held-out readings are missed by {error:.1f} dB, "
            f"and vary by {spread:.1f} dB; take {max(advised, 2 * len(rows))} in a still scene"
        )
    direct, reflected = complex(z[0] * scale), design.table(z * scale)
    variance = ((np.abs(reflected) ** 2).sum(axis=1) / design.visited.sum(axis=1)).sum()
    mean = np.sqrt(abs(direct) ** 2 + variance)
    gain = float(20 * np.log10(place(direct, reflected).bound / mean)) if mean else 0.0
    return ChannelFit(direct, reflected, error, gain, tuple(warnings))


def _restricted(fit: ChannelFit, visited: BoolArray) -> ChannelFit:
    """The slots without a reading also lose every tie, for a caller that passes no `allowed`."""
    if visited.all():
        return fit
    best = place(fit.direct, fit.reflected, allowed=visited).channel[0]
    reflected = np.where(visited, fit.reflected, -_TIE_BREAK * best)
    return replace(fit, reflected=reflected, allowed=visited)


def _db(values: NDArray[Any]) -> FloatArray:
    levels: FloatArray = 20 * np.log10(np.abs(values) + 1e-15)
    return levels


def _rms_without_outliers(errors: FloatArray) -> float:
    sizes = np.abs(errors)
    return float(np.sqrt(np.mean(sizes[sizes <= 10 * np.median(sizes)] ** 2)))


def _read_slots(slots: ArrayLike, slot_count: object) -> IntArray:
    if not isinstance(slot_count, (int, np.integer)) or slot_count < 2:
        raise InputError(f"slot_count must be a whole number, 2 or more, not {slot_count!r}")
    array = as_numbers("slots", slots, "biuf")
    if array.ndim != 2 or not array.size:
        raise InputError(f"slots must have shape (T, M) and not be empty, not {array.shape}")
    usable = (array >= 0) & (array < slot_count) & (np.floor(array * 1.0) == array)
    refuse_where("slots", array, ~usable, f"is not a slot from 0 to {slot_count - 1}")
    return array.astype(np.int64)


def _read_readings(channel: ArrayLike | None, dbm: ArrayLike | None, count: int) -> NDArray[Any]:
    readings: NDArray[Any]
    if channel is not None and dbm is None:
        name, readings = "channel", as_numbers("channel", channel).astype(complex)
        refuse_where(name, readings, np.abs(readings) > _LARGEST, "is too large")
    elif dbm is not None and channel is None:
        name, readings = "power_dbm", as_numbers("power_dbm", dbm, "iuf").astype(float)
        absurd = (np.abs(readings) > MAX_LEVEL_DB) & (readings != -np.inf)  # which counts as lost
        refuse_where(name, readings, absurd, "is no power in dBm")
    else:
        raise InputError("give either channel or power_dbm")
    if readings.ndim not in (1, 2) or len(readings) != count or not readings.size:
        raise InputError(f"{name} has shape {readings.shape}, not ({count},) or ({count}, U)")
    return readings
