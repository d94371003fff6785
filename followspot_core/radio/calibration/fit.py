"""`fit_channel()`: check the soundings, fit them, and say how far the fit can be trusted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from followspot_core.arrays import ComplexArray, FloatArray, IntArray
from followspot_core.errors import InputError, LimitError
from followspot_core.limits import MAX_CHANNEL_ENTRIES, check_channel_size
from followspot_core.placement import place
from followspot_core.placement.problem import as_numbers, refuse_where
from followspot_core.radio.calibration.change import find_change
from followspot_core.radio.calibration.coherent import fit_complex
from followspot_core.radio.calibration.design import design_matrix, reflected_table
from followspot_core.radio.calibration.power import fit_power, linearise, refine

_HELD_OUT = 0.12


@dataclass(frozen=True, eq=False)
class ChannelFit:
    """`direct` and `reflected` are ready for `place()`; power in mW is |sum|^2.

    `direct` is the mean sum over all placements, and each zone's `reflected` adds up to zero.
    `held_out_error_db` is the RMS error in power on soundings that the fit had not seen, and
    `expected_gain_db` the best placement's power over the mean placement's. For U receivers
    all four have a leading axis of U.
    """

    direct: Any
    reflected: ComplexArray
    held_out_error_db: Any
    expected_gain_db: Any
    warnings: tuple[str, ...]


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
        return _fit_one(placements, slot_count, readings, "")
    fits = [
        _fit_one(placements, slot_count, column, f"receiver {index}: ")
        for index, column in enumerate(readings.T)
    ]
    return ChannelFit(
        np.array([fit.direct for fit in fits]),
        np.array([fit.reflected for fit in fits]),
        np.array([fit.held_out_error_db for fit in fits]),
        np.array([fit.expected_gain_db for fit in fits]),
        tuple(warning for fit in fits for warning in fit.warnings),
    )


def advised_soundings(zones: int, slot_count: int, is_complex: bool) -> int:
    return int((zones * (slot_count - 1) + 1) * (2.7 if is_complex else 5.3)) + 10


def _fit_one(slots: IntArray, slot_count: int, readings: NDArray[Any], who: str) -> ChannelFit:
    rows = np.flatnonzero(np.isfinite(readings))
    zones, is_complex = slots.shape[1], np.iscomplexobj(readings)
    _check_coverage(slots[rows], slot_count, is_complex, who)
    design = design_matrix(slots[rows], slot_count)
    if np.linalg.matrix_rank(design.T @ design, hermitian=True) < design.shape[1]:
        raise InputError(
            f"{who}too few different placements: some zones always moved together, "
            "so their shares cannot be told apart"
        )
    values: Any = readings[rows] if is_complex else 10 ** (readings[rows] / 20)
    scale = float(np.median(np.abs(values)) or np.abs(values).max() or 1.0)
    values = values / scale
    held = np.random.default_rng(0).permutation(len(rows)) < max(1, _HELD_OUT * len(rows))
    if is_complex:
        trial = fit_complex(design[~held], values[~held], zones)
        z = fit_complex(design, values, zones).coefficients
        change = find_change(values - design @ z, design)
    else:
        trial = fit_power(design[~held], values[~held] ** 2, zones)
        z = refine(design, values**2, zones, trial, 20)[0].coefficients
        change = find_change(*linearise(design, values**2, z))

    error = _rms_without_outliers(_db(design[held] @ trial.coefficients) - _db(values[held]))
    spread = _rms_without_outliers(_db(values) - np.median(_db(values)))
    warnings = []
    if change is not None:
        warnings.append(f"the scene changed during the survey, near sounding {rows[change]}")
    advised = advised_soundings(zones, slot_count, is_complex)
    if error > 0.7 * spread or (len(rows) < advised / 2 and error > 0.2 * spread):
        warnings.append(
            f"too few soundings, or too unsteady: held-out readings are missed by {error:.1f} dB, "
            f"and vary by {spread:.1f} dB; take {max(advised, 2 * len(rows))} in a still scene"
        )
    direct, reflected = complex(z[0] * scale), reflected_table(z * scale, zones, slot_count)
    mean = np.sqrt(abs(direct) ** 2 + (np.abs(reflected) ** 2).mean(axis=1).sum())
    gain = float(20 * np.log10(place(direct, reflected).bound / mean)) if mean else 0.0
    return ChannelFit(direct, reflected, error, gain, tuple(who + words for words in warnings))


def _db(values: NDArray[Any]) -> FloatArray:
    levels: FloatArray = 20 * np.log10(np.abs(values) + 1e-15)
    return levels


def _rms_without_outliers(errors: FloatArray) -> float:
    sizes = np.abs(errors)
    return float(np.sqrt(np.mean(sizes[sizes <= 10 * np.median(sizes)] ** 2)))


def _check_coverage(slots: IntArray, slot_count: int, is_complex: bool, who: str) -> None:
    count, zones = slots.shape
    unknowns = (zones * (slot_count - 1) + 1) * (1 if is_complex else 2)
    if count < unknowns:
        raise InputError(
            f"{who}too few soundings: {count} have a reading, but there are {unknowns} unknowns; "
            f"take about {advised_soundings(zones, slot_count, is_complex)}"
        )
    if count * unknowns > MAX_CHANNEL_ENTRIES:
        raise LimitError(
            f"{who}{count:,} soundings of {unknowns:,} unknowns is past the limit of "
            f"{MAX_CHANNEL_ENTRIES:,} entries"
        )
    visited = np.zeros((zones, slot_count), bool)
    visited[np.arange(zones), slots] = True
    if not visited.all():
        zone, slot = np.argwhere(~visited)[0]
        raise InputError(
            f"{who}zone {zone}, slot {slot} was never visited, or never with a reading"
        )


def _read_slots(slots: ArrayLike, slot_count: object) -> IntArray:
    if not isinstance(slot_count, (int, np.integer)) or slot_count < 2:
        raise InputError(f"slot_count must be a whole number, 2 or more, not {slot_count!r}")
    array = as_numbers("slots", slots, "biuf")
    if array.ndim != 2 or not array.size:
        raise InputError(f"slots must have shape (T, M) and not be empty, not {array.shape}")
    usable = (array >= 0) & (array < slot_count) & (np.floor(array * 1.0) == array)
    refuse_where("slots", array, ~usable, f"is not a slot from 0 to {slot_count - 1}")
    return array.astype(np.int64)


def _read_readings(channel: ArrayLike | None, power: ArrayLike | None, count: int) -> NDArray[Any]:
    readings: NDArray[Any]
    if channel is not None and power is None:
        name, readings = "channel", as_numbers("channel", channel).astype(complex)
        refuse_where(name, readings, np.abs(readings) > 1e100, "is too large")
    elif power is not None and channel is None:
        name, readings = "power_dbm", as_numbers("power_dbm", power, "iuf").astype(float)
        absurd = (np.abs(readings) > 1000) & (readings != -np.inf)  # which counts as lost
        refuse_where(name, readings, absurd, "is no power in dBm")
    else:
        raise InputError("give either channel or power_dbm")
    if readings.ndim not in (1, 2) or len(readings) != count or not readings.size:
        raise InputError(f"{name} has shape {readings.shape}, not ({count},) or ({count}, U)")
    return readings
