"""All series of a sales file on one calendar: what a forecast is made from."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field

import numpy as np

DAYS_A_YEAR = 365.25
WEEK, MONTHS = 7, 12


@dataclass(frozen=True)
class History:
    """Arrays have a row for each series and a column for each period, with no period left out.

    `closed` and the arrays of `known` may run past the sales, and may have one row that serves all series.
    """

    keys: list[tuple[str, ...]]  # each series' values in the `by` columns
    sales: np.ndarray  # NaN where nothing is on record
    sold_out: np.ndarray  # true where demand may have been more than the sales
    closed: np.ndarray  # true where nothing can be sold
    dates: np.ndarray  # each period's first day, or its number if it has none; they run far past the sales
    days_long: float = 1.0  # the mean length of a period
    known: dict[str, np.ndarray] = field(default_factory=dict)  # the calendar's other columns, as numbers
    calendar_end: int | None = None  # the first period that the calendar does not reach, if there is one
    holdout: int | None = None  # the last periods that are replayed; None leaves the choice to the model

    @property
    def periods(self) -> int:
        return self.sales.shape[1]

    @property
    def is_dated(self) -> bool:
        return self.dates.dtype.kind == "M"

    @property
    def cycle(self) -> int:
        """The periods after which sales may repeat within a year: a week of days, and otherwise 1."""
        return WEEK if self.days_long == 1 else 1

    @property
    def year(self) -> int:
        """The periods back to the same time of the last year. For days, it is the same weekday too."""
        return max(round(DAYS_A_YEAR / self.days_long / self.cycle), 1) * self.cycle

    @property
    def season(self) -> int:
        """The periods of the pattern that smoothing follows: the days of a week, or the months of a year."""
        return self.year if self.year <= MONTHS else self.cycle

    @property
    def horizon(self) -> int:
        """How many periods ahead a forecast is learnt for: eight weeks, half a year of weeks, or a year."""
        return 8 * WEEK if self.cycle == WEEK else max(self.year // 2, min(self.year, MONTHS), 2)

    def digest(self) -> str:
        """A hash of everything that a forecast depends on."""
        about = (self.keys, str(self.dates[0]), self.days_long, list(self.known), self.calendar_end)
        found = hashlib.sha256(repr(about).encode())
        for array in (self.sales, self.sold_out, self.closed, *self.known.values()):
            found.update(repr(array.shape).encode())
            for row in array:
                found.update(np.ascontiguousarray(row).data)
        return found.hexdigest()


def block_of(array: np.ndarray, series: np.ndarray, periods: int, fill: float) -> np.ndarray:
    """These series' rows of a calendar's array, cut or filled to so many periods."""
    rows = array[series if len(array) > 1 else np.zeros_like(series), :periods]
    return np.pad(rows, ((0, 0), (0, periods - rows.shape[1])), constant_values=fill)
