"""One date or month in its usual spellings. A day is a number, as `date.toordinal` counts them."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_MONTHS = (
    "january januar janner janvier janv enero gennaio januari janeiro",
    "february februar fevrier fevr febrero febbraio februari fevereiro",
    "march marz mrz maerz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet juil julio luglio julho",
    "august aout agosto augustus",
    "september sept septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTH_NUMBERS = {
    spelling: number
    for number, names in enumerate(_MONTHS, start=1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
# Words beside a date that add nothing to it: its weekday, or that it stands for a week.
_BESIDE_DATE = re.compile(
    r"^(?:w/[ce]|week (?:of|commencing|ending|starting|beginning)):? |"
    r"\([^)]*\)|[月火水木金土日]曜日?|^(?:mon|tue|wed|thu|fri|sat|sun|mo|di|mi|do|fr|sa|so)[a-z]*\.?,? "
    r"|^(?:lundi|mardi|mercredi|jeudi|vendredi|lunes|martes|miercoles|jueves|viernes),? "
)
_FILLER = ("st", "nd", "rd", "th", "of", "at", "de", "er", "um")
_ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988}
# What databases write where they have no date: the year 9999 or 0000, or the first day of their calendar.
_PLACEHOLDER = re.compile(
    r"[0./-]+|[29]999\D?12\D?3[01]|(31\D?12|12\D?31)\D?[29]999|9{8}|9999-\d\d-\d\d|1899\D?12\D?3[01]"
    r"|(3[01]\D12|12\D3[01])\D1899|(0001|1753|1900)\D?0?1\D?0?[01]|0?[01]\D0?[01]\D(0001|1753|1900)"
)
_NO_DATE = ("na", "n/a", "nat", "null", "none")


def is_placeholder(text: str) -> bool:
    """Whether the text stands for no date at all, as 9999-12-31 does."""
    if text.lower() in _NO_DATE:
        return True
    return len(text) >= len("1.1.1900") and bool(_PLACEHOLDER.fullmatch(text))


def month_meant(text: str) -> int | None:
    """The first day of the month that the text names, with its year."""
    plain = re.sub(r"^([0-9]{4})m?([0-9]{2})$", r"\1-\2", plain_text(text))
    parts = re.findall(r"[0-9]+|[^0-9\s./,'年月-]+", plain)
    if len(parts) != 2:
        return None
    year, month = parts if len(parts[0]) == 4 and parts[0].isdigit() else parts[::-1]
    if len(year) != 4 and month.isdigit() or re.fullmatch(r"[0-9]+[.,][0-9]+", plain) and len(parts[0]) != 2:
        return None
    return day_of({"y": year, "m": month, "d": "1"})


def plain_text(text: str) -> str:
    """The text in lower case and without accents."""
    return "".join(
        c for c in unicodedata.normalize("NFKD", text[:100].lower()) if not unicodedata.combining(c)
    )


def days_meant(text: str) -> dict[str, int]:
    """The day that the text means under each order of day, month and year that fits it."""
    plain = _BESIDE_DATE.sub("", plain_text(text)).replace("元年", "1年")
    if era := re.match(r"(令和|平成|r|h) ?([0-9]{1,2})(?=[年./])", plain):
        plain = f"{_ERAS[era[1]] + int(era[2])}{plain[era.end() :]}"
    if compact := re.fullmatch(r"((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})", plain):
        plain = "-".join(compact.groups())
    parts = [part for part in re.findall(r"[0-9]+|[^0-9\s./,'年月日-]+", plain) if part not in _FILLER]
    if len(parts) != 3:
        return {}
    if "年" in plain or len(parts[0]) == 4 and parts[0].isdigit():
        day = day_of(dict(zip("ymd", parts, strict=True)))
        return dict.fromkeys(ORDERS, day) if day else {}
    found = {name: day for name in ORDERS if (day := day_of(dict(zip(name, parts, strict=True))))}
    if found and not all(map(str.isdigit, parts)):  # with a month's name, the year comes last
        return dict.fromkeys(ORDERS, next(iter(found.values())))
    return found


def day_of(parts: dict[str, str]) -> int | None:
    """The day with this year, month and day, under the keys y, m and d."""
    if len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2:
        return None
    try:
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            year += 2000 if year < 70 else 1900
        day = dt.date(year, MONTH_NUMBERS.get(parts["m"]) or int(parts["m"]), int(parts["d"]))
    except (ValueError, OverflowError):
        return None
    return day.toordinal() if year > 1900 else None
