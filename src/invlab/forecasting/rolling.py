"""Forecasts from a run of origins, each made only from the periods before it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from invlab.forecasting.distribution import Errors
from invlab.forecasting.features import Cases, Features
from invlab.forecasting.forecaster import Forecaster
from invlab.forecasting.history import History
from invlab.forecasting.seen import blocks, shop_index

Progress = Callable[[int, int], None]
"""Is told how many steps are done, and how many there are."""

MOST_CASES = 200_000  # that are described at once, which bounds memory


class Refit(NamedTuple):
    """Origins that share one fit, which is made at the first of them."""

    origins: range
    ahead: int  # the periods that are forecast from each origin, itself included
    with_trees: bool = True


class Forecasts(NamedTuple):
    """One stage's forecasts. The arrays are by series, origin and period ahead."""

    origins: range
    mean: np.ndarray
    sd: np.ndarray
    errors: Errors


def forecast(history: History, stages: Sequence[Refit], progress: Progress | None = None) -> list[Forecasts]:
    """Fit at the start of each stage, and forecast all series from each of its origins."""
    shop, size = shop_index(history), len(history.keys)
    most = MOST_CASES // max(len(stage.origins) * stage.ahead for stage in stages)
    groups = list(blocks(history, np.arange(size), most))
    steps = iter(range(len(stages) + len(groups) + 1))

    def count_step() -> None:
        if progress:
            progress(next(steps), len(stages) + len(groups))

    count_step()
    fitted = []
    for stage in stages:
        forecaster = Forecaster(history, shop, stage.origins[0], stage.with_trees)
        mean, sd = np.zeros((2, size, len(stage.origins), stage.ahead), dtype=np.float32)
        fitted.append((forecaster, Forecasts(stage.origins, mean, sd, forecaster.errors)))
        count_step()
    for series in groups:
        features = Features(history, series, shop, max(stage.ahead for stage in stages))
        for forecaster, found in fitted:
            row, place, ahead = np.indices((len(series), *found.mean.shape[1:])).reshape(3, -1)
            cases = Cases(row, found.origins[0] + place, found.origins[0] + place + ahead)
            sells = features.may_sell(cases)
            cells = series[row[sells]], place[sells], ahead[sells]
            found.mean[cells], found.sd[cells] = forecaster.predict(features.describe(cases.take(sells)))
        count_step()
    return [found for _, found in fitted]
