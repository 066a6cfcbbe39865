"""What `invlab fit` prints. All of it is YAML: the ranking is in comments, above the lines to paste."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from invlab.errors import InputError
from invlab.sales.demand import packs_note, parameters_of
from invlab.sales.laws import Fit, rank_laws, unit_of
from invlab.sales.options import EMPIRICAL, Options
from invlab.sales.series import Series

DIGITS = 5  # of a parameter, or of the sales' standard deviation if that is smaller
TINY = 1e-3  # as a share of that deviation
SHARE_DECIMALS = 4
FEW = 30  # sales, below which a ranking is mostly chance
POOR_GAP = 0.05  # beyond sampling error, a gap this wide moves an order level
MEAN_DRIFT = 0.1  # a law whose mean is further than this share from the sales' gets a warning
KOLMOGOROV = 1.36  # over √n, the gap that a true law passes in one sample of twenty
SALES_RANGE = (1e-100, 1e100)  # for the largest sale: squares of these neither vanish nor overflow


def number(value: float, spread: float = 0.0) -> str:
    """Rounded, and with no exponent, which not every YAML reader takes for a number."""
    # A value that is tiny beside the spread is what a search leaves of 0.
    scale = min(max(abs(value), spread * TINY), spread) if spread else abs(value)
    decimals = max(DIGITS - 1 - math.floor(math.log10(scale)), 0) if scale else 0
    return _plain(round(float(value), decimals))


def _plain(value: float) -> str:
    return np.format_float_positional(value, trim="-")


def _list(values: Iterable[float]) -> str:
    return f"[{', '.join(map(_plain, values))}]"


def comment(text: str) -> str:
    """One line of comment, whatever line ends or control characters the text holds."""
    return "# " + "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def fit_lines(file: Path, series: Series, options: Options) -> list[str]:
    """The lines for one series: its sales in brief, the ranking of the laws, and the parameters to paste."""
    sales = series.sales[series.fitted].astype(float)
    # The ranking below fits each law, so a study's own fit is needed only for a season.
    listed = parameters_of(series, options if options.season else replace(options, law=EMPIRICAL))
    _refuse_unfit(file, series, sales)
    sold_out = None if series.sold_out is None else series.sold_out[series.fitted]
    if (unit := unit_of(sales)) > 1 and not options.season:
        series.notes.append(packs_note(unit))
    fits, left_out = rank_laws(sales, sold_out)
    if options.law in left_out:
        raise InputError(
            f"{file}: {options.law} cannot be fitted, since {left_out[options.law]}. Choose another."
        )
    sd, notes = float(sales.std()), [f"Note: {note}." for note in series.notes]
    head = [_summary(series, sales), f"Read from {series.source}.", *notes, *_verdict(fits, left_out, sales)]
    demand = {name: value for name, value in listed.items() if name.startswith("demand")}
    if options.season or ("demand_weights" in demand and options.law == EMPIRICAL):
        chosen = _parameter_lines(demand)
    elif fits and options.law != EMPIRICAL:
        fit = next((fit for fit in fits if fit.law == options.law), fits[0])
        chosen = [f"demand: {fit.law}", *(f"{name}: {number(v, sd)}" for name, v in fit.parameters.items())]
        if abs(fit.mean / sales.mean() - 1) > MEAN_DRIFT and sold_out is None:
            head.append(f"Under {fit.law}, mean demand is {number(fit.mean)}, far from that of the sales.")
    elif fits and options == Options(quantity=options.quantity, law=EMPIRICAL, as_flags=True):
        chosen = _file_lines(file.as_posix(), options.quantity)
    else:
        chosen = ["demand: empirical", f"demand_values: {_list(sales if sd else sales[:1])}"]
    others: dict[str, Any] = {
        name: listed[name] for name in ("first_period", "holdout_values", "holdout_seasons") if name in listed
    }
    paste = comment("Paste under `parameters:`. For another law, or for empirical, add --law NAME.")
    comments = [comment(line).rstrip() for line in head]
    return [*comments, "", paste, *chosen, *_pattern_lines(series), *_parameter_lines(others)]


def _refuse_unfit(file: Path, series: Series, sales: np.ndarray) -> None:
    if series.fault:
        place = "" if series.fault.startswith(str(file)) else f"{file}: "
        raise InputError(f"{place}{series.fault.rstrip('.')}.")
    if not sales.any():
        notes = "".join(f" Note: {note}." for note in series.notes)
        raise InputError(
            f"{file}: all the sales are 0, so there is no demand to fit. Check the column.{notes}"
        )
    if not SALES_RANGE[0] < float(sales.max()) < SALES_RANGE[1]:
        raise InputError(f"{file}: sales of {sales.max():g} cannot be fitted. Use another unit.")


def _summary(series: Series, sales: np.ndarray) -> str:
    period, numbers, sd = series.period, series.numbers[series.fitted], float(sales.std(ddof=1))
    extent = f"{len(sales):,} values" if period.unit == "period" else period.counted(len(sales))
    if period.is_dated:
        extent += f" from {period.label(numbers[0])} to {period.label(numbers[-1])}"
    return (
        f"{extent}: mean {number(sales.mean(), sd)}, sd {number(sd)}, from {number(sales.min(), sd)} to "
        f"{number(sales.max(), sd)}; zeros: {(sales == 0).sum():,}"
    )


def _verdict(fits: Sequence[Fit], left_out: Mapping[str, str], sales: np.ndarray) -> list[str]:
    """The ranking, and how far to trust it."""
    if not fits:
        return [f"No law is fitted, since {next(iter(left_out.values()))}."]
    lines = _ranking(fits, left_out, float(sales.std()))
    if len(sales) < FEW:
        lines.append(f"With only {len(sales)} values, the ranking is mostly chance.")
    elif fits[0].gap > max(POOR_GAP, KOLMOGOROV / len(sales) ** 0.5):
        lines.append("Even the best law fits poorly. Consider --law empirical.")
    return lines


def _ranking(fits: Sequence[Fit], left_out: Mapping[str, str], sd: float) -> list[str]:
    rows = [("rank", "law", "AIC", "behind", "gap", "parameters")]
    for rank, fit in enumerate(fits, start=1):
        shown = ", ".join(f"{k.removeprefix('demand_')} {number(v, sd)}" for k, v in fit.parameters.items())
        aic, behind = f"{fit.aic:.1f}", f"{fit.aic - fits[0].aic:.1f}"
        rows.append((str(rank), fit.law, aic, behind, f"{fit.gap:.3f}", shown))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    table = [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, "><>>><", widths, strict=True))
        for row in rows
    ]
    notes = [
        "A lower AIC is better, and a law under 2 behind fits as well as the best.",
        "gap: the largest difference between the law's cumulative share and that of the sales.",
        "normal: its mean and sd are those before the cut at zero, as a study takes them.",
        *(
            f"Left out, since {why}: {', '.join(law for law in left_out if left_out[law] == why)}."
            for why in dict.fromkeys(left_out.values())
        ),
    ]
    return ["", *table, "", *notes]


def _parameter_lines(parameters: Mapping[str, Any]) -> list[str]:
    """Parameters whose values are names, whole numbers or lists of numbers."""
    return [
        f"{name}: {v if isinstance(v, str | int) else _list(np.round(np.asarray(v, float), 9))}"
        for name, v in parameters.items()
    ]


def _file_lines(path: str, column: str | None) -> list[str]:
    named = {"demand_file": path, "demand_column": column}
    quoted = (f"{name}: {json.dumps(text, ensure_ascii=False)}" for name, text in named.items() if text)
    return ["demand: empirical", "# The path is taken from the study's folder.", *quoted]


def _pattern_lines(log: Series) -> list[str]:
    if log.shares is None:
        return []
    hours = f"{log.first_hour:02}:00 to {log.first_hour + len(log.shares):02}:00"
    return [
        f"# One share an hour, from {hours}.",
        f"pattern_shares: {_list(log.shares.round(SHARE_DECIMALS))}",
    ]
