"""A series of sales as the demand parameters of a scenario."""

from __future__ import annotations

from typing import Any

import numpy as np

from invlab.core.words import count
from invlab.sales.gaps import LEAST_PERIODS
from invlab.sales.options import BEST, EMPIRICAL, WITH_MEAN, Options
from invlab.sales.periods import WEEKDAYS
from invlab.sales.series import Series

IF_THE_MODEL_HAS_THEM = ("pattern_shares", "holdout_times", "holdout_quantities", "first_period")
NO_DEMAND = {"demand": EMPIRICAL, "demand_values": ()}  # which every model finds invalid


class _Unfit(Exception):
    """No demand can be fitted. The message says why."""


def parameters_of(series: Series, options: Options) -> dict[str, Any]:
    """The parameters of one series. It gets its notes on the way, or its `fault` if it has no demand."""
    if not series.fault:
        try:
            demand = _demand(series, options)
            return demand | _pattern(series) | _first_period(series, options) | _held_out(series, options)
        except _Unfit as why:
            series.fault = str(why)
    return NO_DEMAND


def _demand(series: Series, options: Options) -> dict[str, Any]:
    sales = series.sales[series.fitted]
    sold_out = np.zeros(len(sales), dtype=bool) if series.sold_out is None else series.sold_out[series.fitted]
    if len(sales) < LEAST_PERIODS:
        remedy = (
            f"Hold out fewer, or leave it out with {options.name('where')}"
            if series.held_out
            else "Give it more history"
        )
        raise _Unfit(f"the series has {count(len(sales), 'period')} to fit, and needs two or more. {remedy}")
    if sold_out.all():
        raise _Unfit("the series sold out in every period, so its demand is unknown. Stock more for a while")
    if options.law == EMPIRICAL:
        return _empirical(series, sales, sold_out)
    from invlab.sales.laws import rank_laws, unit_of  # SciPy's laws are slow to import

    sales = sales.astype(float)
    if (unit := unit_of(sales)) > 1:
        series.notes.append(packs_note(unit))
    if options.season:
        return _by_weekday(series, sales, sold_out, options)
    fits, left_out = rank_laws(sales, sold_out, () if options.law == BEST else [options.law])
    if fits:
        return {"demand": fits[0].law, **fits[0].parameters}
    why = next(iter(left_out.values()))
    if options.law != BEST:
        raise _Unfit(f"{options.law} cannot be fitted, since {why}. Use {options.name('law', BEST)}")
    series.notes.append(f"the demand is empirical, since {why}")
    return _empirical(series, sales, sold_out)


def packs_note(unit: float) -> str:
    """What a fit must say of sales that come in packs."""
    return f"all sales are multiples of {unit:g}, so the fit takes each as a demand within {unit / 2:g} of it"


def _empirical(series: Series, sales: np.ndarray, sold_out: np.ndarray) -> dict[str, Any]:
    if not sold_out.any():
        return {"demand": EMPIRICAL, "demand_values": sales}
    from invlab.sales.laws import kaplan_meier

    values, places, counts = np.unique(sales, return_inverse=True, return_counts=True)
    weights, left_over = kaplan_meier(counts, np.bincount(places, sold_out))
    if left_over:
        weights[-1] += left_over
        series.notes.append(
            f"the largest sales sold out, so a chance of {left_over:.3g} goes to {values[-1]:g}, though "
            "demand may be higher"
        )
    return {"demand": EMPIRICAL, "demand_values": values[weights > 0], "demand_weights": weights[weights > 0]}


def _by_weekday(series: Series, sales: np.ndarray, sold_out: np.ndarray, options: Options) -> dict[str, Any]:
    """One law with a mean for each weekday. `best` has the lowest AIC over the week."""
    from invlab.sales.laws import LEAST_EXCESS, rank_laws

    weekdays = series.weekdays[series.fitted]
    names = WITH_MEAN if options.law == BEST else (options.law,)
    samples = [(sales[weekdays == day], sold_out[weekdays == day]) for day in range(7)]
    if unknown := [day for day, (own, out) in zip(WEEKDAYS, samples, strict=True) if len(own) and out.all()]:
        raise _Unfit(
            f"the series sold out on every {unknown[0]}, so that day's demand is unknown. Stock more for "
            "a while"
        )
    if closed := [day for day, (own, _) in zip(WEEKDAYS, samples, strict=True) if not len(own)]:
        series.notes.append(f"with no sales on record, the mean is 0 for {', '.join(closed)}")
    fits = [
        {fit.law: fit for fit in rank_laws(*sample, names)[0]} if len(sample[0]) else {} for sample in samples
    ]
    law = min(
        names,
        key=lambda name: (
            sum(name not in day for day in fits),
            sum(day[name].aic for day in fits if name in day),
        ),
    )
    means, sds = [], []
    for (own, _), day in zip(samples, fits, strict=True):  # a day that allows no fit keeps its moments
        found = day[law].parameters if law in day else {}
        means.append(found.get("demand_mean", own.mean() if len(own) else 0.0))
        least = (means[-1] * (1 + LEAST_EXCESS)) ** 0.5 if law == "negative_binomial" else 0.0
        sds.append(max(found.get("demand_sd", own.std() if len(own) else 0.0), least))
    if law in ("poisson", "exponential"):
        return {"demand": law, "demand_mean": means}
    return {"demand": law, "demand_mean": means, "demand_sd": sds}


def _first_period(series: Series, options: Options) -> dict[str, Any]:
    """The weekday on which the orders start. Monday is the default, and stays out of the scenario's id."""
    if not options.season or not series.next_weekday:
        return {}
    return {"first_period": series.next_weekday + 1}


def _pattern(series: Series) -> dict[str, Any]:
    return {} if series.shares is None else {"pattern_shares": series.shares}


def _held_out(series: Series, options: Options) -> dict[str, Any]:
    if not series.held_out:
        if options.holdout:
            series.notes.append("the series has no held-out periods")
        return {}
    later = slice(series.fitted.stop, None)
    found: dict[str, Any] = {"holdout_values": series.sales[later]}
    if series.sold_out is not None and (sold_out := int(series.sold_out[later].sum())):
        series.notes.append(f"held-out periods that sold out count as their sales: {sold_out:,}")
    if series.timed is not None:
        found["holdout_times"], found["holdout_quantities"] = map(list, zip(*series.timed, strict=True))
    if options.season:
        found["holdout_seasons"] = series.weekdays[later] + 1
    return found
