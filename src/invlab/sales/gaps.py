"""What a file lacks: periods between its dates, and parts of the periods that its days are added up in."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from invlab.reading.files import tell, tell_corrected
from invlab.sales.options import Options
from invlab.sales.periods import MEAN_DAYS, WEEKDAYS, Frequency
from invlab.sales.tidy import Dates

LEAST_PERIODS = 2  # that a law is fitted to
_MOST_CUT_OFF = 0.1  # of a first or last period. One that lacks more would pass for a slump
_LONG_GAP_DAYS = 366  # a longer gap, if it is most of the file, points to a mistaken date
_LONG_GAP_FACTOR = 10  # it must also be so many times the usual gap
_LONGEST_PERIOD_DAYS = 366
_WIDE_GAP_DAYS = 5  # dates that are usually so far apart, and evenly, stand for more than a day
_EVEN = 0.25  # gaps within this share of the usual one count as even


def partial_periods(
    where: str,
    logged: np.ndarray,
    spanned: np.ndarray,
    source: Frequency,
    period: Frequency,
    containing: Callable[[np.ndarray], np.ndarray],
) -> list[int]:
    """The first and the last period, if the file covers so little of them that they must be left out.

    The file has the periods `logged` among those `spanned`, both as `source` numbers them: days, say.
    `containing` gives the number of the coarser `period` that holds each.
    """
    cycle = len(WEEKDAYS) if source.is_day else 1
    # No Sunday is lacking, if the shop is closed on most of them.
    is_usual = 2 * np.bincount(logged % cycle, minlength=cycle) >= np.bincount(
        spanned % cycle, minlength=cycle
    )
    if holes := int(is_usual[np.setdiff1d(spanned, logged) % cycle].sum()):
        tell(
            f"{where}: the sums by the {period.unit} lack {source.counted(holes)} that the file does not "
            "have."
        )
    reach = np.arange(1, _LONGEST_PERIOD_DAYS)
    beyond = np.concatenate([spanned[0] - reach, spanned[-1] + reach])
    outside, inside, partial = containing(beyond[is_usual[beyond % cycle]]), containing(spanned), []
    for number in np.unique(inside[[0, -1]]).tolist():
        lacking = int((outside == number).sum())
        if lacking > _MOST_CUT_OFF * (lacking + (inside == number).sum()):
            partial.append(number)
    if not partial:
        return []
    named = " and ".join(f"the {period.unit} of {period.label(number)}" for number in partial)
    if len(np.unique(containing(logged))) - len(partial) < LEAST_PERIODS:
        tell(f"{where}: the file covers only a part of {named}, so the sales there are too low.")
        return []
    tell(f"{where}: left out, since the file covers only a part: {named}.")
    return partial


def tell_of_spacing(where: str, dates: Dates, period: Frequency, are_merged: bool, options: Options) -> None:
    """Say which period was inferred. `are_merged` tells whether it holds several of the file's dates."""
    if options.period or dates.is_labelled or period.is_day or not period.is_dated:
        return
    length = f"{period.multiple} {period.unit}s" if period.multiple > 1 else f"a {period.unit}"
    if options.is_forecast and not are_merged:  # the dates of the order list show the period
        return
    say = tell_corrected if are_merged or options.missing_days == "zero" else tell
    say(f"{where}: the dates are {length} apart, so they count in periods of {length}.")


def tell_of_gaps(where: str, logged: np.ndarray, possible: int, period: Frequency, options: Options) -> None:
    """Say how many periods the file lacks. Zeros are advised only where nothing else explains the gaps."""
    if possible == len(logged):
        return
    lacking = (
        f"{where}: {possible - len(logged):,} of {period.counted(possible)} are not in the file, and are"
    )
    gaps, advice = np.diff(logged), ""
    usual, longest = float(np.median(gaps)), int(gaps.argmax())
    if gaps[longest] * period.days_long > _LONG_GAP_DAYS and gaps[longest] > max(
        possible / 2, _LONG_GAP_FACTOR * usual
    ):
        advice = (
            f" It has nothing between {period.label(logged[longest])} and "
            f"{period.label(logged[longest + 1])}. If one of these is a mistake, mend it or leave it out "
            f"with {options.name('where')}."
        )
    elif _are_even(gaps, usual) and usual > 1 and (days := usual * period.days_long) >= _WIDE_GAP_DAYS:
        advice = " They are evenly spread, so perhaps none is missing."
        unit = next((unit for unit, mean in MEAN_DAYS.items() if mean >= (1 - _EVEN) * days), "year")
        if period.is_dated and MEAN_DAYS[unit] > period.days_long:
            advice = (
                f" Its dates are about {days:.0f} days apart. If a row stands for more than a {period.unit}, "
                f"add {options.name('period', unit)}."
            )
    if options.missing_days == "zero":
        tell(f"{lacking} counted as 0.{advice}")
    else:
        zero = f" If the shop was open then and sold nothing, add {options.name('missing_days', 'zero')}."
        tell(f"{lacking} left out as closed.{advice or zero}")


def _are_even(gaps: np.ndarray, usual: float) -> bool:
    return len(gaps) > 2 and 2 * (np.abs(gaps - usual) <= _EVEN * usual).sum() > len(gaps)
