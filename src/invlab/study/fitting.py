"""From a study's sales file to the parameters of each series, in batches that can be fitted apart."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from invlab.core.declaration import Model

if TYPE_CHECKING:
    from invlab.forecasting.history import History
    from invlab.sales.options import Options
    from invlab.sales.series import Series

# The rough time to fit one series, which only sizes the batches.
EMPIRICAL_SECONDS, ONE_LAW_SECONDS, BEST_LAW_SECONDS, FORECAST_SECONDS = 0.002, 0.02, 0.2, 0.3
SEASON_FACTOR = 5
BATCH_SECONDS = 10

Progress = Callable[[int, int], None]
"""Is told how many steps are done, and of how many."""


class SalesRequest(NamedTuple):
    """What an experiment says under `sales`."""

    experiment: str
    model: Model
    file: Path
    options: Options
    calendar: Path | None = None


class FittedSeries(NamedTuple):
    key: tuple[str, ...]  # its values in the `by` columns
    parameters: dict[str, Any]
    remark: str  # its notes, or why it cannot be used


Fitter = Callable[[SalesRequest], list[FittedSeries]]
"""Gives the series of a request. The workflow passes one that takes them from its jobs' files."""


@dataclass(frozen=True)
class SeriesToFit:
    """Series that each get a law of their own."""

    series: list[Series]
    options: Options

    rule = "fit"
    modules = ("invlab.sales.demand", __name__)  # whose code the fits depend on

    @property
    def keys(self) -> list[tuple[str, ...]]:
        return [series.key for series in self.series]

    @property
    def seconds(self) -> float:
        return len(self.series) * _seconds_a_series(self.options)

    def fit(self, progress: Progress) -> list[FittedSeries]:
        from invlab.sales.demand import parameters_of
        from invlab.sales.scenarios import remark_on

        fitted = []
        for series in self.series:
            parameters = parameters_of(series, self.options)
            fitted.append(FittedSeries(series.key, parameters, remark_on(series)))
            progress(len(fitted), len(self.series))
        return fitted

    def stand_ins(self) -> list[FittedSeries]:
        """The series with a made-up demand, with which a study can be checked before any is fitted."""
        return [FittedSeries(key, {"demand": "empirical", "demand_values": (1, 2)}, "") for key in self.keys]


@dataclass(frozen=True)
class SeriesToForecast:
    """All series of a file, for a model that learns across them."""

    forecast: Callable[..., list[dict[str, Any]]]  # the model's `takes_sales`
    history: History
    notes: list[str]
    faults: list[str]  # why a series cannot be used, or ""

    rule = "forecast"

    @property
    def modules(self) -> tuple[str, ...]:
        return (self.forecast.__module__, __name__)

    @property
    def keys(self) -> list[tuple[str, ...]]:
        return list(self.history.keys)

    @property
    def seconds(self) -> float:
        return len(self.keys) * FORECAST_SECONDS

    def fit(self, progress: Progress) -> list[FittedSeries]:
        found = zip(self.keys, self.forecast(self.history, progress), self.notes, self.faults, strict=True)
        return [FittedSeries(key, {} if fault else own, fault or note) for key, own, note, fault in found]

    def stand_ins(self) -> list[FittedSeries]:
        return [FittedSeries(key, {}, "") for key in self.keys]


Batch = SeriesToFit | SeriesToForecast


def read_batches(request: SalesRequest) -> list[Batch]:
    """Read the sales file, and fit nothing yet."""
    # Most jobs import this module, and read no sales.
    from invlab.sales.history import read_history_of
    from invlab.sales.read import read_series

    if forecast := request.model.takes_sales:
        return [SeriesToForecast(forecast, *read_history_of(request.file, request.options, request.calendar))]
    found = read_series(request.file, request.options)
    size = round(BATCH_SECONDS / _seconds_a_series(request.options))
    return [SeriesToFit(found[start : start + size], request.options) for start in range(0, len(found), size)]


def fit_here(request: SalesRequest) -> list[FittedSeries]:
    """Read and fit all series in this process."""
    return [series for batch in read_batches(request) for series in batch.fit(lambda done, total: None)]


def _seconds_a_series(options: Options) -> float:
    from invlab.sales.options import BEST, EMPIRICAL

    if options.law == EMPIRICAL:
        return EMPIRICAL_SECONDS
    seconds = BEST_LAW_SECONDS if options.law == BEST else ONE_LAW_SECONDS
    return seconds * SEASON_FACTOR if options.season else seconds
