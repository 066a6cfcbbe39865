"""From a study's sales file to the parameters of each series, in batches that can be fitted apart."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from invlab.core.declaration import Model

if TYPE_CHECKING:
    from invlab.sales.options import Options
    from invlab.sales.series import Series

# The rough time to fit one series, which only sizes the batches.
EMPIRICAL_SECONDS, ONE_LAW_SECONDS, BEST_LAW_SECONDS = 0.002, 0.02, 0.2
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


def read_batches(request: SalesRequest) -> list[SeriesToFit]:
    """Read the sales file, and fit nothing yet."""
    from invlab.sales.scenarios import read_series  # most jobs import this module, and read no sales

    found = read_series(request.file, request.options)
    size = round(BATCH_SECONDS / _seconds_a_series(request.options))
    return [SeriesToFit(found[start : start + size], request.options) for start in range(0, len(found), size)]


def fit_batches(batches: Iterable[SeriesToFit]) -> list[FittedSeries]:
    return [series for batch in batches for series in batch.fit(lambda done, total: None)]


def fit_here(request: SalesRequest) -> list[FittedSeries]:
    """Read and fit all series in this process."""
    return fit_batches(read_batches(request))


def _seconds_a_series(options: Options) -> float:
    from invlab.sales.options import BEST, EMPIRICAL

    if options.law == EMPIRICAL:
        return EMPIRICAL_SECONDS
    seconds = BEST_LAW_SECONDS if options.law == BEST else ONE_LAW_SECONDS
    return seconds * SEASON_FACTOR if options.season else seconds
