"""Dates and times of day in their usual spellings."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core.values import brief
from invlab.errors import InputError
from invlab.reading.dates import ORDERS, days_meant, is_placeholder, month_meant
from invlab.reading.files import tell
from invlab.reading.names import match_key
from invlab.reading.sheet import is_filled, matches
from invlab.reading.table import Table

ABSENT = -1
PLACEHOLDER = -2  # in place of a day, where a cell has a date such as 9999-12-31

# Arrow splits each cell into its date and its hour, so that Python meets only the few distinct ones.
_CLOCK = (
    r"(?i)(?:^|[ ,_]|(?P<mark>[日)])|(?P<digit>\d)T)"
    r"(?P<before>午前|午後|[上下中]午|凌晨|晚上|오전|오후)? ?(?P<hour>\d\d?)"
    r"(?:(?P<rest>:[0-5]\d(?::[0-6]\d(?:[.,]\d+)?)?|時(?:\d\d?分)?(?:\d\d?秒)?|h[0-5]\d)"
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?)?"
    r"| ?(?P<bare>[ap])\.?m\b\.?)"
    r"(?: ?(?P<zone>Z|UTC|GMT|JST|[CEW]ES?T|[ECMP][SD]T|BST|Uhr|h)\b)?(?: ?(?P<offset>[-+]\d\d?(?::?\d\d)?))?"
)
_DATE_THEN_CLOCK = re.compile(r"[0-9./-]{6,10}([ T])[0-9]{1,2}:[0-9]{2}")
LONG_LOG = 10_000  # rows, from which the date and the time of day are read apart
_RESPELLED = (
    (r"^(\d{8})[T ]?(\d\d)(\d\d)(?:\d\d)?(Z?)$", r"\1 \2:\3\4"),
    (r"(\d,? \d\d?)\.(\d\d)(?:\.\d\d)?$", r"\1:\2"),  # 9.30, in the Nordic countries
)
_SERIAL = r"^([3-5][0-9]{4}([.,][0-9]+)?)?$"  # the years 1982 to 2064
_EPOCH = (
    r"^((9|[12][0-9])[0-9]{8}(([0-9]{3}){1,3}|[.,][0-9]+)?)?$"  # Unix time from 1998, down to nanoseconds
)
_COMPACT_MONTH = r"^((19|20)[0-9]{2}(0[1-9]|1[0-2]))?$"
_COMPACT_DAY = r"^((19|20)[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9].*)?$"
_DIGITS = r"^([0-9]{1,6}([.,]0+)?)?$"  # an hour, HHMM or HHMMSS
_DAY_SHARE = r"^(0([.,][0-9]+)?)?$"  # a spreadsheet's time of day that has lost its format
HOUR, DAY = 3600, 86400  # in seconds
_EPOCH_ZERO = dt.date(1970, 1, 1)
_SERIAL_ZERO = dt.date(1899, 12, 30)
CELLS_JUDGED = 20  # from which a column is known to hold dates or times
_FAR_DAYS = 3650  # from all other dates, beyond which a 1 January or a 31 December is a placeholder
_SCATTERED = 3  # an order of day, month and year is wrong if it spreads the dates so many times as wide
_MOST_DAYS_A_MONTH = 62  # on average between months with no full year, beyond which they may be days
_LATEST_HOUR = 29  # Japanese shops count the small hours on from 24, as part of the day before
_CLOCK_NAMES = ("time", "hour", "hr", "hhmm", "uhrzeit", "stunde", "heure", "hora", "時刻", "時間", "时间")


@dataclass(frozen=True)
class Times:
    """The date and the time of day in each cell of a column."""

    days: np.ndarray  # as `date.toordinal` counts them; ABSENT or PLACEHOLDER where a cell has no date
    seconds: np.ndarray  # since midnight; ABSENT where a cell has no time
    unit: str = ""  # what the cells name, such as "month", if not days. `days` has the first day of each
    is_dated: bool = True  # if not, the cells number the periods, and `days` holds those numbers

    @property
    def hours(self) -> np.ndarray:
        return np.where(self.seconds == ABSENT, ABSENT, self.seconds // HOUR)


@dataclass(frozen=True)
class Distinct:
    """A column's distinct cells, in the order in which they first appear."""

    table: Table
    index: int
    cells: pa.StringArray
    codes: np.ndarray  # for each row, its place among the cells

    @staticmethod
    def of(table: Table, index: int) -> Distinct:
        encoded = table.encoded(index)
        return Distinct(table, index, encoded.dictionary, encoded.indices.to_numpy())

    def refusal(self, wrong: np.ndarray, why: str) -> InputError:
        code = int(wrong.argmax())
        place = self.table.place(int((self.codes == code).argmax()), self.index)
        return InputError(f"{place}: {brief(self.cells[code].as_py())} {why}")

    def tell(self, message: str) -> None:
        tell(f"{self.table.where}, {self.table.title(self.index)}: {message}")

    def all_match(self, pattern: str) -> bool:
        return bool(matches(self.cells, pattern).all() and is_filled(self.cells).any())

    def numbers(self) -> np.ndarray:
        texts = pc.replace_substring(self.cells, ",", ".").to_pylist()
        return np.array([text or "nan" for text in texts], dtype=float)

    def spread(self, times: Times) -> Times:
        """The times of the distinct cells, for each row."""
        seconds = np.broadcast_to(ABSENT, len(self.codes))  # which takes no memory
        if (times.seconds != ABSENT).any():
            seconds = times.seconds.astype(np.int32)[self.codes]
        return replace(times, days=times.days.astype(np.int32)[self.codes], seconds=seconds)


def read_times(table: Table, index: int, order: str | None = None) -> Times:
    """A column of dates, times or both. The clock is taken as written, whatever its time zone."""
    if (times := _read_in_two_parts(table, index, order)) is not None:
        return times
    column = Distinct.of(table, index)
    absent = np.full(len(column.cells), ABSENT)
    if column.all_match(_SERIAL):
        found = _counted_times(column, column.numbers() * DAY, _SERIAL_ZERO, "Excel's day numbers")
    elif column.all_match(_EPOCH) and not column.all_match(_COMPACT_DAY):
        counts = column.numbers()
        # Seconds have nine or ten digits, and each three more make milli-, micro- and nanoseconds.
        seconds = counts / 1000 ** ((np.log10(counts) - 8) // 3)
        found = _counted_times(column, seconds, _EPOCH_ZERO, "Unix time in UTC")
    elif (months := _months(column)) is not None:
        found = Times(months, absent, "month")
    elif column.all_match(_DIGITS) or column.all_match(_DAY_SHARE):
        found = Times(absent, _numbered_clock(column))
    else:
        dates, clocks = _split(column.cells)
        found = Times(_days(column, dates, order), _seconds(column, clocks))
    return column.spread(found)


def _read_in_two_parts(table: Table, index: int, order: str | None) -> Times | None:
    """A long log has millions of distinct moments, but only a few dates and times of day to read."""
    first = _DATE_THEN_CLOCK.match(table.head(index, 1)[0].as_py())
    if not first or len(table.texts(index)) < LONG_LOG:
        return None
    parts = pc.split_pattern(
        pc.binary_join_element_wise(table.texts(index), "", first[1]), first[1], max_splits=1
    )
    halves = [pc.utf8_rtrim(pc.list_element(parts, at), first[1]).dictionary_encode() for at in (0, 1)]
    rows = table.encoded(index).indices if table.is_encoded(index) else None
    dates, clocks = (
        Distinct(
            table,
            index,
            half.dictionary,
            (half.indices if rows is None else half.indices.take(rows)).to_numpy(),
        )
        for half in halves
    )
    left_over, times_of_day = _split(clocks.cells)
    if not dates.all_match(r"^[0-9./-]*$") or is_filled(left_over).any():
        return None
    days = dates.spread(Times(_days(dates, dates.cells, order), np.full(len(dates.cells), ABSENT)))
    return replace(days, seconds=_seconds(clocks, times_of_day).astype(np.int32)[clocks.codes])


def days_in(text: str) -> dict[str, int]:
    """The day that one cell means under each order of day, month and year, whatever its time of day."""
    return days_meant(_split(pa.array([text]))[0][0].as_py())


def _counted_times(column: Distinct, seconds: np.ndarray, zero: dt.date, name: str) -> Times:
    """Times that are counted from the day `zero`, as a cell shows them once it has lost its date format."""
    absent = np.isnan(seconds)
    days, seconds = np.divmod(np.rint(np.nan_to_num(seconds)).astype(np.int64), DAY)
    days += zero.toordinal()
    code = int(absent.argmin())
    column.tell(f"read as {name}, so {column.cells[code].as_py()} is {dt.date.fromordinal(days[code])}.")
    return Times(np.where(absent, ABSENT, days), np.where(absent, ABSENT, seconds))


def _numbered_clock(column: Distinct) -> np.ndarray:
    """The seconds of times that are written as one number: 14, 1405, 140500 or 0.587."""
    values = column.numbers()
    numbers, digits = np.nan_to_num(values), pc.utf8_length(column.cells).to_numpy()
    if not column.all_match(_DIGITS):
        seconds = np.rint(numbers * DAY)
    elif numbers.max() <= _LATEST_HOUR and not matches(column.cells, "^[0-9]{3}").any():
        seconds = numbers * HOUR + HOUR // 2  # a sale in the hour 13 comes after a review at 13:00
    else:
        with_seconds = numbers.max() > 9999 or (digits[~matches(column.cells, "[.,]")] > 4).any()
        hhmm, past_minute = np.divmod(numbers if with_seconds else numbers * 100, 100)
        hours, minutes = np.divmod(hhmm, 100)
        seconds = hours * HOUR + minutes * 60 + past_minute
        if (wrong := (hours > _LATEST_HOUR) | (minutes >= 60) | (past_minute >= 60)).any():
            raise column.refusal(wrong, "is not a date or a time of day. Write it as 2024-01-31 or 14:30.")
    return np.where(np.isnan(values), ABSENT, seconds).astype(np.int64)


def _months(column: Distinct) -> np.ndarray | None:
    """The first day of each month, if the column names months."""
    filled = is_filled(column.cells)
    if not filled.any() or not month_meant(column.cells[int(filled.argmax())].as_py()):
        return None
    if matches(column.cells, "^[0-9]+$").any() and not column.all_match(_COMPACT_MONTH):
        return None
    days = np.array([(month_meant(text) or 0) if text else ABSENT for text in column.cells.to_pylist()])
    if not days.all():
        why = "is not a month like the rows above. Write it as 2024-01, or delete the row if it is no sale."
        raise column.refusal(days == 0, why)
    # Jan-05 and Jan-06 would be a year apart, so they are more likely days without their year.
    if (
        not matches(column.cells, "[0-9]{4}").any()
        and np.ptp(days[filled]) > _MOST_DAYS_A_MONTH * filled.sum()
    ):
        raise column.refusal(filled, "may be a month or a day. Write it as 2024-01 or 2024-01-31.")
    return days


def holds_dates(table: Table, index: int) -> bool:
    """Whether the column's first cells are all dates or months."""
    cells = table.head(index, CELLS_JUDGED)
    if matches(cells, r"^-?[0-9]{0,7}([.,][0-9]+)?$").all():
        return False
    dates = [date for date in _split(cells)[0].to_pylist() if date and not is_placeholder(date)]
    return 2 * len(dates) > len(cells) and (all(map(days_meant, dates)) or all(map(month_meant, dates)))


def date_texts(cells: pa.StringArray) -> tuple[pa.StringArray, bool, bool]:
    """The cells without their times, whether they name months, and whether their times are whole hours."""
    dates, clocks = _split(cells)
    hourly = not clocks.null_count and not matches(pc.struct_field(clocks, "rest"), "[1-9]").any()
    return dates, any(map(month_meant, dates[:1].to_pylist())), hourly


def holds_clock_times(table: Table, index: int) -> bool:
    """Whether the column's first cells are all times of day, as their spelling or its name shows."""
    cells = table.head(index, CELLS_JUDGED)
    if match_key(table.names[index]) in _CLOCK_NAMES and matches(cells, f"{_DIGITS}|{_DAY_SHARE}").all():
        return bool(is_filled(cells).all())
    dates, clocks = _split(cells)
    return not any(dates.to_pylist()) and not clocks.null_count


def _split(cells: pa.StringArray) -> tuple[pa.StringArray, pa.StructArray]:
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pa.array([unicodedata.normalize("NFKC", cell) for cell in cells.to_pylist()], pa.string())
    for pattern, replacement in _RESPELLED:
        if matches(cells, pattern).any():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    dates = pc.replace_substring_regex(cells, _CLOCK, r"\1\2")
    return pc.utf8_trim(dates, " ,"), pc.extract_regex(cells, _CLOCK)


def _seconds(column: Distinct, clocks: pa.StructArray) -> np.ndarray:
    def part(name: str, source: pa.StructArray = clocks) -> pa.StringArray:
        return pc.struct_field(source, name).fill_null("")

    def number(name: str, source: pa.StructArray) -> np.ndarray:
        return pc.utf8_lpad(part(name, source), 1, "0").cast(pa.int64()).to_numpy()

    hours = number("hour", clocks)
    half = pc.binary_join_element_wise(part("before"), part("half"), part("bare"), "")
    morning, afternoon = matches(half, "(?i)a|前|上午|凌|전"), matches(half, "(?i)p|後|下|晚|후")
    afternoon = afternoon | (matches(half, "中") & (hours < 11))
    if (wrong := (hours > _LATEST_HOUR) | (morning & (hours > 12)) | (afternoon & (hours > 23))).any():
        raise column.refusal(wrong, "is not a time of day. Write it as 14:30.")
    if matches(part("zone"), "(?i)z|utc").any() and not matches(part("offset"), "[1-9]").any():
        column.tell("the times are in UTC, and so are the days and hours.")
    hours = np.select([afternoon, morning], [hours % 12 + 12, hours % 12], hours)
    rest = pc.extract_regex(part("rest"), r"^\D?(?P<minute>\d*)\D?(?P<second>\d*)")
    seconds = hours * HOUR + number("minute", rest) * 60 + np.minimum(number("second", rest), 59)
    return np.where(is_filled(part("hour")), seconds, ABSENT)


def _days(source: Distinct, dates: pa.StringArray, order: str | None) -> np.ndarray:
    encoded = dates.dictionary_encode()
    codes, texts = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
    days = {name: np.full(len(texts), ABSENT) for name in ([order] if order else ORDERS)}
    for code, text in enumerate(texts):
        if not text or is_placeholder(text):
            continue
        found = days_meant(text)
        if not found:
            raise source.refusal(
                codes == code,
                "is not a date. Write it as 2024-01-31 14:30, or delete the row if it is no sale.",
            )
        if not found.keys() & days.keys():
            cause = "as the date order (--date-order) says" if order else "like the rows above"
            spelled = " or ".join(ORDERS[name] for name in days)
            raise source.refusal(codes == code, f"is not {spelled}, {cause}. Write all dates one way.")
        days = {name: column for name, column in days.items() if name in found}
        for name, column in days.items():
            column[code] = found[name]
    days = _without_scattered(days)
    first, *others = days.values()
    for other in others:
        if (differ := first != other).any():
            code = int(differ.argmax())
            ways = " or ".join(
                f"--date-order {name} for {dt.date.fromordinal(column[code]):%d %B %Y}"
                for name, column in days.items()
            )
            why = f"is ambiguous: no date shows which part is the day and which the month. Add {ways}."
            why += " In a study the key is date_order."
            raise source.refusal(codes == code, why)
    first[[is_placeholder(text) for text in texts] | _far_ends_of_years(first)] = PLACEHOLDER
    return first[codes]


def _far_ends_of_years(days: np.ndarray) -> np.ndarray:
    """Dates such as 1970-01-01 and 2099-12-31 are placeholders too, if they lie far from all others."""
    at_end = np.array([day > 0 and f"{dt.date.fromordinal(day):%m%d}" in ("0101", "1231") for day in days])
    others = days[(days > 0) & ~at_end]
    if not len(others):
        return np.zeros(len(days), dtype=bool)
    far = max(_FAR_DAYS, np.ptp(others))
    return at_end & ((days < others.min() - far) | (days > others.max() + far))


def _without_scattered(days: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """13/01/24 to 20/01/24 is a week, and not one day in each of eight years."""
    spans = {name: np.ptp(column[column > 0]) for name, column in days.items() if (column > 0).any()}
    if "ymd" not in spans or len(spans) == 1:
        return days
    year_last = min(span for name, span in spans.items() if name != "ymd")
    if spans["ymd"] > _SCATTERED * max(year_last, 365):
        return {name: column for name, column in days.items() if name != "ymd"}
    return {"ymd": days["ymd"]} if year_last > _SCATTERED * max(spans["ymd"], 365) else days
