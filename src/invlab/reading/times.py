"""Dates and times of day in their usual spellings."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core.values import brief
from invlab.errors import InputError
from invlab.reading.files import tell
from invlab.reading.sheet import is_filled, matches
from invlab.reading.table import Table

ABSENT = -1
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

# Arrow splits each cell into its date and its hour, so that Python meets only the few distinct ones.
_CLOCK = (
    r"(?i)(?:^|[ ,_]|(?P<mark>[日)])|(?P<digit>\d)T)(?P<before>午前|午後)? ?(?P<hour>\d\d?)"
    r"(?:(?::[0-5]\d(?::[0-6]\d(?:[.,]\d+)?)?|時(?:\d\d?分)?(?:\d\d?秒)?|h[0-5]\d)"
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?)?"
    r"| ?(?P<bare>[ap])\.?m\b\.?)"
    r"(?: ?(?P<zone>Z|UTC|GMT|JST|[CEW]ES?T|[ECMP][SD]T|BST|Uhr|h)\b)?(?: ?(?P<offset>[-+]\d\d?(?::?\d\d)?))?"
)
_RESPELLED = (
    (r"^(\d{8})[T ]?(\d\d)(\d\d)(?:\d\d)?(Z?)$", r"\1 \2:\3\4"),
    (r"(\d,? \d\d?)\.(\d\d)(?:\.\d\d)?$", r"\1:\2"),  # 9.30, in the Nordic countries
)
_SERIAL = r"^([3-5][0-9]{4}([.,][0-9]+)?)?$"  # the years 1982 to 2064
_SERIAL_ZERO = dt.date(1899, 12, 30)
_LATEST_HOUR = 29  # Japanese shops count the small hours on from 24, as part of the day before
_MONTHS = (
    "january januar janner janvier janv enero gennaio januari janeiro",
    "february februar fevrier fevr febrero febbraio februari fevereiro",
    "march marz mrz maerz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet juil julio luglio julho",
    "august aout agosto augustus",
    "september sept septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTH_NUMBERS = {
    spelling: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
_WEEKDAY = re.compile(
    r"\([^)]*\)|[月火水木金土日]曜日?|^(?:mon|tue|wed|thu|fri|sat|sun|mo|di|mi|do|fr|sa|so)[a-z]*\.?,? "
    r"|^(?:lundi|mardi|mercredi|jeudi|vendredi|lunes|martes|miercoles|jueves|viernes),? "
)
_FILLER = ("st", "nd", "rd", "th", "of", "at", "de", "er", "um")
_ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988}


@dataclass(frozen=True)
class Times:
    days: np.ndarray  # as `date.toordinal` counts them; ABSENT where a cell has no date
    hours: np.ndarray  # likewise


def read_times(table: Table, index: int, order: str | None = None) -> Times:
    """A column of dates, times or both. The clock is taken as written, whatever its time zone."""
    cells = table.cells(index)
    if matches(cells, _SERIAL).all() and is_filled(cells).any():
        return _serial_times(table, index)
    dates, clocks = _split(cells)
    return Times(_days(table, index, dates, order), _hours(table, index, clocks))


def _serial_times(table: Table, index: int) -> Times:
    """A spreadsheet's count of days, which a cell shows once it has lost its date format."""
    serials = table.numbers(index)
    absent = np.isnan(serials)
    days, seconds = np.divmod(np.rint(np.nan_to_num(serials) * 86400).astype(np.int64), 86400)
    days += _SERIAL_ZERO.toordinal()
    row = int(absent.argmin())
    example = f"{table.cells(index)[row].as_py()} is {dt.date.fromordinal(days[row])}"
    tell(f"{table.where}, {table.title(index)}: read as Excel's day numbers, so {example}.")
    return Times(np.where(absent, ABSENT, days), np.where(absent, ABSENT, seconds // 3600))


def holds_dates(table: Table, index: int) -> bool:
    dates, _ = _split(table.cells(index)[:20])
    return all(map(_dates, dates.to_pylist()))


def holds_clock_times(table: Table, index: int) -> bool:
    dates, clocks = _split(table.cells(index)[:20])
    return not any(dates.to_pylist()) and not clocks.null_count


def _split(cells: pa.StringArray) -> tuple[pa.StringArray, pa.StructArray]:
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.utf8_normalize(cells, "NFKC")
    for pattern, replacement in _RESPELLED:
        if matches(cells, pattern).any():
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    dates = pc.replace_substring_regex(cells, _CLOCK, r"\1\2")
    return pc.utf8_trim(dates, " ,"), pc.extract_regex(cells, _CLOCK)


def _refuse(table: Table, index: int, rows: np.ndarray, why: str) -> InputError:
    row = int(rows.argmax())
    return InputError(f"{table.place(row, index)}: {brief(table.cells(index)[row].as_py())} {why}")


def _hours(table: Table, index: int, clocks: pa.StructArray) -> np.ndarray:
    def part(name: str) -> pa.StringArray:
        return pc.struct_field(clocks, name).fill_null("")

    hours = pc.struct_field(clocks, "hour").cast(pa.int64()).fill_null(ABSENT).to_numpy()
    half = pc.binary_join_element_wise(part("before"), part("half"), part("bare"), "")
    morning, afternoon = matches(half, "(?i)a|前"), matches(half, "(?i)p|後")
    if (wrong := (hours > _LATEST_HOUR) | (morning & (hours > 12)) | (afternoon & (hours > 23))).any():
        raise _refuse(table, index, wrong, "is not a time of day. Write it as 14:30.")
    if matches(part("zone"), "(?i)z|utc").any() and not matches(part("offset"), "[1-9]").any():
        tell(f"{table.where}, {table.title(index)}: the times are in UTC, and so are the days and hours.")
    return np.where(morning | afternoon, hours % 12 + 12 * afternoon, hours)


def _days(table: Table, index: int, dates: pa.StringArray, order: str | None) -> np.ndarray:
    encoded = dates.dictionary_encode()
    codes, texts = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
    days = {name: np.full(len(texts), ABSENT) for name in ([order] if order else ORDERS)}
    for code, text in enumerate(texts):
        if not text:
            continue
        found = _dates(text)
        if not found:
            raise _refuse(
                table,
                index,
                codes == code,
                "is not a date. Write it as 2024-01-31 14:30, or delete the row if it is no sale.",
            )
        if not found.keys() & days.keys():
            cause = "as --date-order says" if order else "like the rows above"
            spelled = " or ".join(ORDERS[name] for name in days)
            raise _refuse(table, index, codes == code, f"is not {spelled}, {cause}. Write all dates one way.")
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
            raise _refuse(table, index, codes == code, why)
    return first[codes]


def _without_scattered(days: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """13/01/24 to 20/01/24 is a week, and not one day in each of eight years."""
    spans = {name: np.ptp(column[column != ABSENT]) for name, column in days.items() if (column > 0).any()}
    if "ymd" not in spans or len(spans) == 1:
        return days
    year_last = min(span for name, span in spans.items() if name != "ymd")
    if spans["ymd"] > 3 * max(year_last, 365):
        return {name: column for name, column in days.items() if name != "ymd"}
    return {"ymd": days["ymd"]} if year_last > 3 * max(spans["ymd"], 365) else days


def _dates(text: str) -> dict[str, int]:
    """The day that the text means under each order of day, month and year that fits it."""
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", text[:100].lower()) if not unicodedata.combining(c)
    )
    plain = _WEEKDAY.sub("", plain).replace("元年", "1年")
    if era := re.match(r"(令和|平成|r|h) ?([0-9]{1,2})(?=[年./])", plain):
        plain = f"{_ERAS[era[1]] + int(era[2])}{plain[era.end() :]}"
    if compact := re.fullmatch(r"((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})", plain):
        plain = "-".join(compact.groups())
    parts = [part for part in re.findall(r"[0-9]+|[^0-9\s./,'年月日-]+", plain) if part not in _FILLER]
    if len(parts) != 3:
        return {}
    if "年" in plain or len(parts[0]) == 4 and parts[0].isdigit():
        day = _day(dict(zip("ymd", parts, strict=True)))
        return dict.fromkeys(ORDERS, day) if day else {}
    found = {name: day for name in ORDERS if (day := _day(dict(zip(name, parts, strict=True))))}
    if found and not all(map(str.isdigit, parts)):  # with a month's name, the year comes last
        return dict.fromkeys(ORDERS, next(iter(found.values())))
    return found


def _day(parts: dict[str, str]) -> int | None:
    if len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2:
        return None
    try:
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            year += 2000 if year < 70 else 1900
        day = dt.date(year, _MONTH_NUMBERS.get(parts["m"]) or int(parts["m"]), int(parts["d"]))
    except (ValueError, OverflowError):
        return None
    return day.toordinal() if year > 1900 else None
