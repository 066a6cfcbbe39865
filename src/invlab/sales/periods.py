"""The period of a sales file, such as the week, and how the spacing of its dates reveals it.

A date is a number, as `date.toordinal` counts them. Periods have consecutive numbers too, so that the
distance between two of them is the difference of their numbers.
"""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from invlab.core.words import count

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MEAN_DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "quarter": 365.25 / 4, "year": 365.25}
DAYS_IN = {"day": 1, "week": 7}
MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_FIRST_OF_1970 = dt.date(1970, 1, 1).toordinal()  # from which NumPy counts
_MONDAY = 1  # the first day of all was one
_HALF_MONTH = 14
_LATE_IN_MONTH = 24  # days into its month, from which a date marks the end of a period and not its start
# Holidays and retail calendars move a period's date. These gaps, in days, still count as one period.
_USUAL_GAPS = {"year": (357, 373), "quarter": (84, 98), "month": (26, 35), "week": (5, 9)}
_USUAL_SHARE = 0.7  # of the gaps, if they are not all exact
_GAPS_BEYOND_CHANCE = 3  # so many gaps of whole weeks arise once in 343 sparse logs of days


@dataclass(frozen=True)
class Frequency:
    """A way to cut time into equal periods."""

    unit: str  # a key of MEAN_DAYS, or "period" if its length is unknown
    is_dated: bool = True  # if not, the file numbers its periods, and those numbers stand in for dates
    multiple: int = 1  # 2 for a fortnight. Without dates, how many of the file's numbers make one period
    origin: int = 0  # a period starts so many days after a Monday, or months after a January
    lead: int = 0  # a date counts for the month that it is in so many days later

    @property
    def days_long(self) -> float:
        return MEAN_DAYS.get(self.unit, 1.0) * (self.multiple if self.is_dated else 1)

    @property
    def is_day(self) -> bool:
        return self.is_dated and self.unit == "day"

    def number(self, dates: np.ndarray) -> np.ndarray:
        """The number of the period that holds each date."""
        if not self.is_dated:
            return (dates - 1) // self.multiple + 1
        if self.unit in DAYS_IN:
            return (dates - _MONDAY - self.origin) // (DAYS_IN[self.unit] * self.multiple)
        return (_month_of(dates + self.lead) - self.origin) // (MONTHS_IN[self.unit] * self.multiple)

    def start(self, numbers: np.ndarray) -> np.ndarray:
        """The first date of each period."""
        if not self.is_dated:
            return (numbers - 1) * self.multiple + 1
        if self.unit in DAYS_IN:
            return numbers * (DAYS_IN[self.unit] * self.multiple) + self.origin + _MONDAY
        return _first_of(numbers * (MONTHS_IN[self.unit] * self.multiple) + self.origin)

    def counted(self, number: int) -> str:
        """So many periods, in words."""
        if self.is_dated and self.multiple > 1:
            return f"{count(number, 'period')} of {self.multiple} {self.unit}s"
        return count(number, self.unit)

    def label(self, number: int) -> str:
        """One period, as a message names it."""
        if not self.is_dated:
            return str(number)
        return str(dt.date.fromordinal(max(int(self.start(np.array(number))), 1)))


def as_datetime(dates: np.ndarray) -> np.ndarray:
    return (np.asarray(dates, dtype=np.int64) - _FIRST_OF_1970).astype("datetime64[D]")


def weekday_of(dates: np.ndarray) -> np.ndarray:
    """0 for Monday, up to 6."""
    return (dates - _MONDAY) % 7


def _month_of(dates: np.ndarray) -> np.ndarray:
    return as_datetime(dates).astype("datetime64[M]").astype(np.int64)


def _first_of(months: np.ndarray) -> np.ndarray:
    first = np.asarray(months, dtype=np.int64).astype("datetime64[M]").astype("datetime64[D]")
    return first.astype(np.int64) + _FIRST_OF_1970


def spaced_period(earlier: np.ndarray, later: np.ndarray) -> Frequency | None:
    """The week, month or longer period that a file's dates stand for, or None if they are days.

    The arguments pair each date of a series with its next. No two dates of a series may share a period.
    """
    if not len(earlier):
        return None
    dates, gaps = np.union1d(earlier, later), later - earlier
    into_month, to_next = dates - _first_of(_month_of(dates)), _first_of(_month_of(dates) + 1) - dates
    # The 30th of each month falls on the last day of February.
    on_one_day = bool(((into_month == into_month.max()) | (to_next == 1)).all() or not np.ptp(to_next))
    at_an_end = not into_month.any() or (to_next == 1).all()
    monthly = [Frequency("month"), Frequency("month", lead=_HALF_MONTH)]
    weekly = [Frequency("week", origin=weekday) for weekday in range(7)]
    if (on_one_day and (at_an_end or len(dates) > 2)) or _are_usual(gaps, "month", "quarter", "year"):
        candidates = monthly
        if not on_one_day and not (gaps % 28).any():  # every fourth week
            candidates = weekly
    elif _are_whole_weeks(gaps) or _are_usual(gaps, "week"):
        candidates = weekly
    else:
        return None
    apart = [period for period in candidates if (period.number(later) > period.number(earlier)).all()]
    if not apart:
        return None

    def looseness(period: Frequency) -> tuple[int, int, float]:
        """The best cut needs the fewest periods, and then starts each as near to its dates as it can."""
        numbers = period.number(dates)
        return int(np.ptp(numbers)), period.lead, float((dates - period.start(numbers)).mean())

    return _with_multiple(min(apart, key=looseness), earlier, later)


def _are_whole_weeks(gaps: np.ndarray) -> bool:
    return not (gaps % 7).any() and (len(gaps) >= _GAPS_BEYOND_CHANCE or (gaps == 7).any())


def _are_usual(gaps: np.ndarray, *units: str) -> bool:
    """Whether there are enough gaps, and most are about as long as one of these units."""
    bounds = (_USUAL_GAPS[unit] for unit in units)
    shares = [((low <= gaps) & (gaps <= high)).mean() for low, high in bounds]
    return len(gaps) > _GAPS_BEYOND_CHANCE and max(shares) >= _USUAL_SHARE


def _with_multiple(period: Frequency, earlier: np.ndarray, later: np.ndarray) -> Frequency:
    """Weeks or months of which only every second, third or twelfth has a date make a longer period."""
    steps = period.number(later) - period.number(earlier)
    step = int(np.gcd.reduce(steps))
    named = {months: unit for unit, months in MONTHS_IN.items()} if period.unit == "month" else {}
    if step == 1 or (steps == step).mean() < 0.5 or (step not in named and len(steps) < _GAPS_BEYOND_CHANCE):
        return period
    first = earlier.min(keepdims=True)
    number = int(period.number(first)[0])
    if period.unit == "week":
        return replace(period, multiple=step, origin=period.origin + 7 * (number % step))
    if (first - period.start(period.number(first)))[0] >= _LATE_IN_MONTH:
        number += 1
    if step in named:
        return replace(period, unit=named[step], origin=number % step)
    return replace(period, multiple=step, origin=number % step)
