"""Past forecasts to learn from: a seeded draw of cases, each with the demand that came."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from invlab.forecasting.features import Cases, Described, Features
from invlab.forecasting.history import History
from invlab.forecasting.seen import blocks

MOST_CASES = 100_000
MOST_SERIES = 3000  # that the cases are drawn from
MOST_REPEATS = 3  # in a small file, each period is forecast from so many origins
NEARNESS = 1.25  # a target n periods ahead is drawn n to this power times less often
LEAST_SEEN = 2  # periods before a case's origin


class Examples(NamedTuple):
    cases: Cases
    described: Described
    demand: np.ndarray
    is_whole: np.ndarray  # whether the series has sold only whole units so far


def first_fraction(sales: np.ndarray) -> np.ndarray:
    """For each series, the first period whose sales are no whole number, or else the number of periods."""
    is_fraction = sales % 1 > 0
    return np.where(is_fraction.any(axis=1), is_fraction.argmax(axis=1), sales.shape[1])


def draw_examples(history: History, shop: np.ndarray, until: int) -> Examples:
    """Cases whose targets lie before `until`. Near targets are drawn most, since most orders are for them."""
    generator = np.random.default_rng(0)
    # The series are taken in the order of their names, so that the order of a file's rows does not matter.
    names = [[(len(text), text) for text in key] for key in history.keys]
    by_name = np.array(sorted(range(len(names)), key=names.__getitem__))
    chosen = by_name[np.sort(generator.permutation(len(names))[:MOST_SERIES])]
    chances = np.arange(1, history.horizon + 1) ** -NEARNESS
    parts = []
    for series in blocks(history, chosen):
        features = Features(history, series, shop, 0)
        row, target = np.nonzero(features.seen[:, :until])
        wanted = min(MOST_CASES * len(series) // len(chosen), MOST_REPEATS * len(row))
        drawn = np.resize(generator.permutation(len(row)), wanted)
        ahead = generator.choice(history.horizon, wanted, p=chances / chances.sum())
        cases = Cases(row[drawn], np.maximum(target[drawn] - ahead, 0), target[drawn])
        cases = cases.take(features.smoothed.count[cases.row, cases.origin] >= LEAST_SEEN)
        demand = features.sales[cases.row, cases.target]
        is_whole = cases.target < first_fraction(features.sales)[cases.row]
        parts.append((cases._replace(row=series[cases.row]), features.describe(cases), demand, is_whole))
    all_cases, described, demands, are_whole = zip(*parts, strict=True)
    return Examples(
        Cases(*map(np.concatenate, zip(*all_cases, strict=True))),
        Described(*map(np.concatenate, zip(*described, strict=True))),
        np.concatenate(demands),
        np.concatenate(are_whole),
    )
