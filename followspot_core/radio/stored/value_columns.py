"""The ways in which a CSV file spells a power or a complex value. No unit is ever guessed."""

import cmath
import math
import re
from collections.abc import Collection
from dataclasses import dataclass

from followspot_core.files.csv_in import CsvTable, Row
from followspot_core.limits import MAX_LEVEL_DB

_MW_DB = {"w": 30.0, "mw": 0.0, "uw": -30.0, "µw": -30.0, "μw": -30.0, "nw": -60.0, "pw": -90.0}
_DB = {"dbm": 0.0, "db": 0.0, "dbw": 30.0}
_RADIANS = {"rad": 1.0, "radian": 1.0, "radians": 1.0} | dict.fromkeys(
    ("deg", "degree", "degrees", "°", "º"), math.pi / 180
)
_LINEAR = ("lin", "linear")
_POWER = re.compile(
    r"(?:(?:rx_|received_)?(?:power|rssi|rss|rsrp|signal|level)(?:_level|_strength)?)"
    rf"(?:_(?:in_)?(?P<unit>{'|'.join([*_DB, *_MW_DB])}))?|dbm"
)
_OF = r"(?:(?:h|csi|channel|s21)_)?"
_REAL = re.compile(rf"{_OF}(?:re|real)(?:_part|_h)?")
_IMAGINARY = re.compile(rf"{_OF}(?:im|imag|imaginary)(?:_part|_h)?")
_MAGNITUDE = re.compile(
    rf"{_OF}(?:mag|magnitude|amp|amplitude|abs|gain)(?:_(?P<unit>dbm?|lin|linear))?"
)
_PHASE = re.compile(rf"{_OF}(?:phase|angle|arg)(?:_(?:in_)?(?P<unit>{'|'.join(_RADIANS)}))?")
_WHOLE = re.compile("value|h|csi|channel|gain|complex|coefficient|reflected|s21")
_I, _Q = re.compile("i"), re.compile("q")
_NUMBER = r"[\d.,]+(?:e[+-]?\d+)?"
_COMPLEX = re.compile(rf"(?:([+-]?{_NUMBER})(?=[+-]|$))?(?:([+-]?(?:{_NUMBER})?)\*?(?:im|i|j))?")

# The first that fits is read, so a further column never changes what a file means.
_SPELLINGS = (
    ("parts", (re.compile("re"), re.compile("im"))),
    ("power", (re.compile("power_dbm"),)),
    ("parts", (_REAL, _IMAGINARY)),
    ("polar", (_MAGNITUDE, _PHASE)),
    ("power", (_POWER,)),
    ("parts", (_I, _Q)),
    ("whole", (_WHOLE,)),
)
COMPLEX_NEEDS = "re,im or magnitude,phase_deg or value (as in 1+2i)"


@dataclass(frozen=True)
class ValueColumns:
    """`matches` has the columns that fit each part of the spelling `form`."""

    form: str
    matches: tuple[list[re.Match[str]], ...]

    @classmethod
    def find(cls, names: Collection[str], *, powers: bool) -> "ValueColumns | None":
        for form, patterns in _SPELLINGS:
            matches = tuple([m for m in map(p.fullmatch, names) if m] for p in patterns)
            if all(matches) and (powers or form != "power"):
                return cls(form, matches)
        return None

    @classmethod
    def of(cls, table: CsvTable, *, powers: bool) -> "ValueColumns":
        found = cls.find(table.columns, powers=powers)
        if found is None:
            raise table.error(f"it needs the columns {COMPLEX_NEEDS}")
        for first, *others in found.matches:
            if others:
                name = "power_dbm" if found.form == "power" else "re and im"
                raise table.error(
                    f"both {first[0]} and {others[0][0]} could be meant; keep one, or use {name}"
                )
        return found

    @property
    def in_sqrt_mw(self) -> bool:
        return self.form == "polar" and self.matches[0][0]["unit"] == "dbm"

    def read(self, table: CsvTable, row: Row, *, may_be_missing: bool = False) -> float | complex:
        """A float in dBm, or a complex amplitude; NaN where it is missing."""
        first, last = self.matches[0][0], self.matches[-1][0]
        if may_be_missing and (table.is_missing(row, first[0]) or table.is_missing(row, last[0])):
            return math.nan
        if self.form == "parts":
            return complex(table.number(row, first[0]), table.number(row, last[0]))
        if self.form == "polar":
            return cmath.rect(_magnitude(table, row, first), _phase(table, row, last))
        return _power(table, row, first) if self.form == "power" else _whole(table, row, first[0])


def _power(table: CsvTable, row: Row, column: re.Match[str]) -> float:
    value, unit = table.quantity(row, column[0], [*_DB, *_MW_DB])
    unit = unit or column.groupdict().get("unit") or "dbm"
    if unit in _MW_DB:
        if value < 0:
            raise table.error(f"{column[0]}: {value:g} is no power in {unit}; is it in dBm?")
        return 10 * math.log10(value) + _MW_DB[unit] if value else math.nan
    if abs(value) > 300:
        raise table.error(
            f"{column[0]}: {value:g} is no power in dBm; leave a lost reading empty, and divide "
            "tenths or hundredths of a dBm"
        )
    return value + _DB[unit]


def _magnitude(table: CsvTable, row: Row, column: re.Match[str]) -> float:
    if column["unit"] in _DB and row[column[0]].lower() == "-inf":
        return 0.0
    value, unit = table.quantity(row, column[0], ("db", "dbm"))
    if (unit or column["unit"] or "lin") not in _LINEAR:
        if abs(value) > MAX_LEVEL_DB:
            raise table.error(f"{column[0]}: {value:g} is no level in dB")
        return float(10 ** (value / 20))
    if value < 0:
        raise table.error(
            f"{column[0]}: {value:g} is no magnitude; if it is in dB, name the column magnitude_db"
        )
    return value


def _phase(table: CsvTable, row: Row, column: re.Match[str]) -> float:
    value, unit = table.quantity(row, column[0], _RADIANS)
    if not (unit := unit or column["unit"]):
        raise table.error(f"{column[0]} has no unit; name the column phase_deg or phase_rad")
    return value * _RADIANS[unit]


def _whole(table: CsvTable, row: Row, column: str) -> complex:
    cell = row[column].lower().replace("\N{MINUS SIGN}", "-").removeprefix("'").strip("() ")
    cell = re.sub(r" *([+*-]) *", r"\1", cell[:200]).replace("+-", "-")  # NumPy's savetxt has +-
    match = _COMPLEX.fullmatch(cell)
    if not cell or not match:
        raise table.error(f"{column}: expected a number such as 1+2i, not {row[column][:40]!r}")
    imaginary = "0" if match[2] is None else match[2] + "1" * (match[2] in ("", "+", "-"))
    return complex(*(table.number({column: part}, column) for part in (match[1] or "0", imaginary)))
