"""`sensor_msgs/PointCloud2` as a table with named columns: the `csi` and `readings` topics."""

import array
from collections.abc import Mapping
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from numpy.typing import ArrayLike
from sensor_msgs.msg import PointCloud2, PointField

from followspot_core.files.point_table import (
    FORMATS,
    complex_column,
    read_column,
    readings_from_message,
)
from followspot_core.radio.measured.csi_update import CsiUpdate

__all__ = [
    "csi_from_message",
    "csi_message",
    "power_message",
    "read_column",
    "readings_from_message",
    "table_message",
]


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


def power_message(receiver: str, seconds: float, power_dbm: float) -> Any:
    """One reading, taken at `seconds` on the ROS clock."""
    sec, nanosec = divmod(max(0, round(seconds * 1e9)), 10**9)
    return table_message(receiver, Time(sec=sec, nanosec=nanosec), {"power_dbm": float(power_dbm)})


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
