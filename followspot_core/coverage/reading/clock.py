"""A CSV log's times as seconds, whether they are numbers, times of day, or dates with times."""

import datetime
import re
from collections.abc import Mapping, Sequence

import numpy as np

from followspot_core.arrays import FloatArray
from followspot_core.coverage.reading.columns import SECONDS, scale_of
from followspot_core.files.csv_blocks import Block, CsvBlocks

_DAY = 86_400.0
_AROUND_SECONDS = re.compile(r"(?am)^([^:\n]*(?::\d\d)?)(?::(\d\d(?:[.,]\d+)?))?(.*)$")
_MINUTE = re.compile(
    r"'?(?:(.+?)(?:t|,? +))??(\d\d?):(\d\d) *([ap]m)?"
    r" *(?:z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_DIGITS_AS_0 = str.maketrans("123456789", "0" * 9)
_ISO_SHAPE = re.compile(r"0000-00-00[T ]00:00:00(\.0{1,9})?Z?")
_YEAR_FIRST = ("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d")
_DAY_FIRST = ("%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y")
_MONTH_FIRST = ("%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y")
_NAMED_MONTH = ("%d %b %Y", "%d-%b-%Y", "%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y")
_FINER_THAN_SECONDS = 1e11  # since 1970; as seconds it would be past the year 5000


class Clock:
    """Takes the blocks in turn. Dates are read last, when all of them can tell day from month."""

    def __init__(self, table: CsvBlocks, columns: Mapping[str, str]) -> None:
        self._table, self._columns = table, columns
        self._seconds: list[FloatArray] = []
        self._days: list[FloatArray] = []
        self._dates: dict[str, int] = {}
        self._first_lines: list[int] = []

    def take(self, block: Block) -> None:
        name = self._columns["time"]
        if self._dates or any(":" in cell for cell in block[name][:10]):
            dated = "date" in self._columns
            dates = block[self._columns["date"]] if dated else [""] * len(block[name])
            days, seconds = self._stamps(block[name], dates)
            self._days.append(days)
        else:
            seconds = self._table.numbers(block, name, ("s",)) * scale_of(name, SECONDS)
            if "nanoseconds" in self._columns:
                seconds += self._table.numbers(block, self._columns["nanoseconds"]) * 1e-9
            self._days.append(np.zeros(len(seconds)))
        self._seconds.append(seconds)

    def times(self) -> FloatArray:
        """(N,) from the earliest on, and NaN where a cell was empty."""
        seconds = np.concatenate(self._seconds)
        known = ~np.isnan(seconds)
        if not known.any():
            return seconds
        if list(self._dates) == [""]:
            seconds[known] = np.unwrap(seconds[known], period=_DAY)  # past midnight
        elif self._dates:
            seconds += self._day_numbers()[np.concatenate(self._days).astype(int)] * _DAY
        elif _are_spreadsheet_days(seconds[known]):
            seconds = (seconds * _DAY).round(3)
        else:
            while np.median(seconds[known]) > _FINER_THAN_SECONDS:
                seconds /= 1000
        times: FloatArray = (seconds - seconds[known].min()).round(6)
        return times

    def _stamps(self, cells: Sequence[str], dates: Sequence[str]) -> tuple[FloatArray, FloatArray]:
        """The number of each cell's date, and its seconds from that midnight in UTC.

        Many rows share a minute, so each minute is read once.
        """
        text = "\n".join(cells)
        if iso := self._iso_stamps(text, len(cells)):
            return iso
        if text.count("\n") >= len(cells):
            text = "\n".join(cell.replace("\n", " ") for cell in cells)
        heads, seconds, tails = zip(*_AROUND_SECONDS.findall(text), strict=True)
        keys = list(zip(heads, tails, dates, strict=False))
        rows = dict(zip(reversed(keys), range(len(keys) - 1, -1, -1), strict=True))  # the first
        minutes = np.empty((len(keys), 2))
        for row in sorted(rows.values()):
            head, tail, date = keys[row]
            self._table.line = self._table.lines[row]
            minutes[row] = self._minute((head + tail).strip(), date.strip(), cells[row])
        days, starts = minutes[list(map(rows.__getitem__, keys))].T
        past = "0" + " 0".join(seconds).replace(",", ".")
        return days, starts + list(map(float, past.split()))

    def _iso_stamps(self, text: str, count: int) -> tuple[FloatArray, FloatArray] | None:
        """The same by NumPy, which is quicker, if every line is in ISO 8601 with no offset."""
        shapes = set(text.translate(_DIGITS_AS_0).split("\n"))
        if text.count("\n") >= count or not all(map(_ISO_SHAPE.fullmatch, shapes)):
            return None
        try:
            stamps = np.array(text.replace("Z", "").split("\n"), "datetime64[us]")
        except ValueError:
            return None
        days, rows, which = np.unique(stamps.astype("datetime64[D]"), True, True)
        numbers = [
            self._number(str(d), self._table.lines[r])
            for d, r in zip(days, rows.tolist(), strict=True)
        ]
        return np.array(numbers, float)[which], (stamps - days[which]).astype(float) * 1e-6

    def _number(self, date: str, line: int) -> int:
        if date not in self._dates:
            self._dates[date] = len(self._dates)
            self._first_lines.append(line)
        return self._dates[date]

    def _minute(self, text: str, date: str, cell: str) -> tuple[int, float]:
        if self._table.is_missing({"": text}, ""):
            return 0, np.nan
        if not (match := _MINUTE.fullmatch(text[:80])):
            raise self._table.error(
                f"{self._columns['time']}: cannot read the time {cell[:40]!r}; "
                "write seconds, or as in 2026-03-14 08:30:05.2"
            )
        own_date, hours, minutes, half, sign, zone_hours, zone_minutes = match.groups()
        hour = int(hours) % 12 + 12 * (half.lower() == "pm") if half else int(hours)
        minute = 60 * hour + int(minutes)
        if sign:
            minute -= int(sign + "1") * (60 * int(zone_hours) + int(zone_minutes or 0))
        return self._number(own_date or date, self._table.line), 60.0 * minute

    def _day_numbers(self) -> FloatArray:
        """Of each date, from the first. Day and month may be in doubt if that changes none."""
        readings = set()
        for forms in (_DAY_FIRST, _MONTH_FIRST):
            days = [_day(date, (*_YEAR_FIRST, *forms, *_NAMED_MONTH)) for date in self._dates]
            if all(days):
                readings.add(tuple(day - days[0] for day in days))
        if len(readings) == 1:
            return np.array(readings.pop(), float)
        every = (*_YEAR_FIRST, *_DAY_FIRST, *_MONTH_FIRST, *_NAMED_MONTH)
        date = next((d for d in self._dates if not _day(d, every)), list(self._dates)[-1])
        self._table.line = self._first_lines[self._dates[date]]
        cause = "could have the day or the month first" if _day(date, every) else "cannot be read"
        raise self._table.error(f"the date {date!r} {cause}; write dates as in 2026-03-14")


def _are_spreadsheet_days(values: FloatArray) -> bool:
    """A date that lost its format is days since 1900. As seconds, the rows would be too dense."""
    if not (values.min() > 36_000 and values.max() < 73_000):  # the years 1998 to 2099
        return False
    steps = np.diff(np.unique(values))
    return bool(len(steps) and np.median(steps) < 0.8e-3)


def _day(date: str, forms: Sequence[str]) -> int:
    """0 if it has none of the `forms`."""
    for form in forms:
        try:
            return datetime.datetime.strptime(date, form).toordinal()
        except ValueError:
            continue
    return 0
