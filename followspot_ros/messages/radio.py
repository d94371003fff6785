"""`sensor_msgs/PointCloud2` as a table with named columns: the `csi` and `readings` topics."""

import array
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from numpy.typing import ArrayLike
from sensor_msgs.msg import PointCloud2, PointField

from followspot_core.files.point_table import (
    FORMATS,
    bssids_from_message,
    complex_column,
    read_column,
    readings_from_message,
    says_not_connected,
)
from followspot_core.planning.association import UNLISTED
from followspot_core.radio.measured.csi_update import CsiUpdate
from followspot_core.site.radio import mac_address
from followspot_ros.runtime.access_points import AccessPoints

__all__ = [
    "ReadingRow",
    "csi_from_message",
    "csi_message",
    "newest_reading",
    "power_message",
    "read_column",
    "readings_from_message",
    "table_message",
]


@dataclass(frozen=True)
class ReadingRow:
    """A row of `readings`. `value` is in dBm, or complex; None if the receiver is not connected."""

    value: float | complex | None
    access_point: int | None = None
    rate_mbps: float | None = None

    @property
    def dbm(self) -> float:
        """Always finite: no signal at all is far below any level."""
        if isinstance(self.value, float | int):
            return self.value
        return 20 * math.log10(max(abs(self.value or 0), 1e-30))


def table_message(receiver: str, stamp: Any, columns: Mapping[str, ArrayLike]) -> Any:
    """Equally long columns as a message: integers as int32, the rest as float64."""
    arrays = {name: np.atleast_1d(column) for name, column in columns.items()}
    kinds = {
        name: PointField.INT32 if column.dtype.kind in "iu" else PointField.FLOAT64
        for name, column in arrays.items()
    }
    rows = np.empty(
        len(next(iter(arrays.values()))), [(name, "<" + FORMATS[kinds[name]]) for name in arrays]
    )
    message = PointCloud2(height=1, width=len(rows), is_dense=True)
    message.header.frame_id, message.header.stamp = receiver, stamp
    for name, column in arrays.items():
        rows[name] = column
        field = PointField(name=name, offset=message.point_step, datatype=kinds[name], count=1)
        message.fields.append(field)
        message.point_step += rows[name].itemsize
    message.row_step = rows.nbytes
    message.data = array.array("B", rows.tobytes())
    return message


def power_message(
    receiver: str,
    seconds: float,
    power_dbm: float | None,
    *,
    access_point: int | None = None,
    bssid: str = "",
    rate_mbps: float | None = None,
) -> Any:
    """One reading, taken at `seconds` on the ROS clock. No power means: not connected."""
    columns: dict[str, float] = {"power_dbm": math.nan if power_dbm is None else float(power_dbm)}
    if power_dbm is None:
        columns["access_point"] = UNLISTED
    elif access_point is not None:
        columns["access_point"] = access_point
    elif address := mac_address(
        bssid
    ):  # a float64 holds 48 bits exactly, and no integer field does
        columns["bssid"] = float(int(address.replace(":", ""), 16))
    if rate_mbps is not None:
        columns["rate_mbps"] = float(rate_mbps)
    sec, nanosec = divmod(max(0, round(seconds * 1e9)), 10**9)
    return table_message(receiver, Time(sec=sec, nanosec=nanosec), columns)


def newest_reading(message: Any, access_points: AccessPoints) -> ReadingRow:
    """The newest row. `access_points` looks up the BSSID of a sender that has no site file."""
    receiver, names = message.header.frame_id, {field.name for field in message.fields}

    def last(name: str, *, integer: bool = False) -> Any:
        return read_column(message, name, integer=integer)[-1].item() if name in names else None

    if says_not_connected(message):
        return ReadingRow(None, UNLISTED)
    value, rate = readings_from_message(message)[-1].item(), last("rate_mbps")
    access_point = last("access_point", integer=True)
    if access_point is None and (bssids := bssids_from_message(message)):
        access_point = access_points.index(receiver, bssids[-1])
    return ReadingRow(value, access_point, rate if rate and 0 < rate < math.inf else None)


def csi_message(update: CsiUpdate, stamp: Any) -> Any:
    values = update.values
    columns = {"zone": update.zones, "slot": update.slots, "re": values.real, "im": values.imag}
    return table_message(update.receiver, stamp, columns)


def csi_from_message(message: Any) -> CsiUpdate:
    return CsiUpdate(
        message.header.frame_id,
        read_column(message, "zone", integer=True),
        read_column(message, "slot", integer=True),
        complex_column(message),
    )
