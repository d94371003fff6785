"""`sensor_msgs/PointCloud2` as a table with named columns: the `csi` and `readings` topics."""

import array
from collections.abc import Mapping
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from numpy.typing import ArrayLike, NDArray
from sensor_msgs.msg import PointCloud2, PointField

from followspot_core.arrays import ComplexArray, FloatArray
from followspot_core.errors import InputError
from followspot_core.radio.measured.csi_update import CsiUpdate

_FORMATS = {
    PointField.INT8: "i1",
    PointField.UINT8: "u1",
    PointField.INT16: "i2",
    PointField.UINT16: "u2",
    PointField.INT32: "i4",
    PointField.UINT32: "u4",
    PointField.FLOAT32: "f4",
    PointField.FLOAT64: "f8",
}


def table_message(receiver: str, stamp: Any, columns: Mapping[str, ArrayLike]) -> Any:
    """Equally long columns as a message: integers as int32, the rest as float64."""
    arrays = {name: np.atleast_1d(column) for name, column in columns.items()}
    kinds = {
        name: PointField.INT32 if column.dtype.kind in "iu" else PointField.FLOAT64
        for name, column in arrays.items()
    }
    rows = np.empty(
        len(next(iter(arrays.values()))), [(name, "<" + _FORMATS[kinds[name]]) for name in arrays]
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


def read_column(message: Any, name: str, *, integer: bool = False) -> NDArray[Any]:
    """One field of every row, as int64 or float64, whatever the layout and byte order."""
    fields = [field for field in message.fields if field.name == name]
    if len(fields) != 1:
        raise InputError(f"the table needs one field named {name}, and has {len(fields)}")
    field = fields[0]
    form = _FORMATS.get(field.datatype)
    if form is None or field.count > 1 or form.startswith("f") == integer:
        wanted = "an integer" if integer else "a float32 or float64"
        raise InputError(f"the field {name} must be {wanted}")
    dtype = np.dtype((">" if message.is_bigendian else "<") + form)
    if field.offset + dtype.itemsize > message.point_step:
        raise InputError(f"the field {name} lies outside the {message.point_step}-byte row")
    if not message.height or not message.width:
        raise InputError("the table has no rows")
    packed = message.width * message.point_step
    row_step = message.row_step or packed  # hand-made messages often leave it out
    if row_step < packed or len(message.data) != message.height * row_step:
        raise InputError(
            f"the data is {len(message.data)} bytes, which does not fit {message.height} x "
            f"{message.width} rows of {message.point_step} bytes with a row_step of {row_step}"
        )
    shape, strides = (message.height, message.width), (row_step, message.point_step)
    column: NDArray[Any] = np.ndarray(shape, dtype, message.data, field.offset, strides)
    with np.errstate(invalid="ignore"):  # a signalling NaN is the caller's to refuse
        return column.astype(np.int64 if integer else np.float64).ravel()


def csi_message(update: CsiUpdate, stamp: Any) -> Any:
    values = update.values
    columns = {"zone": update.zones, "slot": update.slots, "re": values.real, "im": values.imag}
    return table_message(update.receiver, stamp, columns)


def csi_from_message(message: Any) -> CsiUpdate:
    return CsiUpdate(
        message.header.frame_id,
        read_column(message, "zone", integer=True),
        read_column(message, "slot", integer=True),
        _complex_column(message),
    )


def readings_from_message(message: Any) -> FloatArray | ComplexArray:
    """A `readings` table's rows: complex in sqrt(mW) if it has `re` and `im`, else dBm."""
    names = {field.name for field in message.fields}
    is_complex = {"re", "im"} <= names
    readings = _complex_column(message) if is_complex else read_column(message, "power_dbm")
    if not np.isfinite(readings).all():
        raise InputError("a reading is not finite")
    return readings


def _complex_column(message: Any) -> ComplexArray:
    values = read_column(message, "re").astype(np.complex128)
    values.imag = read_column(message, "im")  # not `+ 1j * im`, which warns on infinity
    return values
