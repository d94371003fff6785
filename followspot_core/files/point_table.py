"""Read a `sensor_msgs/PointCloud2` as a table with named columns, live or from a bag."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from followspot_core.arrays import ComplexArray, FloatArray
from followspot_core.errors import InputError

# By PointField's datatype, from INT8 to FLOAT64.
FORMATS = dict(enumerate(("i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"), 1))


def read_column(message: Any, name: str, *, integer: bool = False) -> NDArray[Any]:
    """One field of every row, as int64 or float64, whatever the layout and byte order."""
    fields = [field for field in message.fields if field.name == name]
    if len(fields) != 1:
        raise InputError(f"the table needs one field named {name}, and has {len(fields)}")
    field = fields[0]
    form = FORMATS.get(field.datatype)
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


def readings_from_message(message: Any) -> FloatArray | ComplexArray:
    """A `readings` table's rows: complex in sqrt(mW) if it has `re` and `im`, else dBm."""
    names = {field.name for field in message.fields}
    is_complex = {"re", "im"} <= names
    readings = complex_column(message) if is_complex else read_column(message, "power_dbm")
    if not np.isfinite(readings).all():
        raise InputError("a reading is not finite")
    return readings


def says_not_connected(message: Any) -> bool:
    """Whether a `readings` table ends in a power of NaN, on the access point -1."""
    if not {"access_point", "power_dbm"} <= {field.name for field in message.fields}:
        return False
    unlisted = read_column(message, "access_point", integer=True)[-1] == -1
    return bool(unlisted and np.isnan(read_column(message, "power_dbm")[-1]))


def bssids_from_message(message: Any) -> list[str]:
    """Of each row of a `readings` table, or none if it has no such field."""
    if all(field.name != "bssid" for field in message.fields):
        return []
    numbers = read_column(message, "bssid").tolist()
    if not all(0 <= number < 2**48 and number.is_integer() for number in numbers):
        raise InputError("the field bssid must be a whole number of 48 bits")
    return [int(number).to_bytes(6, "big").hex(":") for number in numbers]


def complex_column(message: Any) -> ComplexArray:
    values = read_column(message, "re").astype(np.complex128)
    values.imag = read_column(message, "im")  # not `+ 1j * im`, which warns on infinity
    return values
