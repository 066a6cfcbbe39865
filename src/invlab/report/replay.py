"""A replay of a shop's past, added up over its products."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invlab.forecasting.history import DAYS_A_YEAR, WEEK
from invlab.numerics.batch_means import standard_error
from invlab.report.order_list import settings_of
from invlab.results.experiment import StoredExperiment

UNITS = {1: "day", 7: "week", 30: "month", 91: "quarter", 365: "year"}  # by their length in days
UNEVEN = 0.1  # months differ in length by less than this share
SUMMED = ("cost", "demand", "order", "wasted")
MEASURES = ("cost", "fill_rate", "waste_share", "mean_stock")


@dataclass(frozen=True)
class Replay:
    """The products of one setting of the grid that both strategies have played."""

    setting: dict[str, str]  # empty with no grid
    plain: str
    ours: str
    products: dict[str, pd.DataFrame]  # by strategy: the passed columns, `MEASURES` and the total demand
    periods: dict[str, pd.DataFrame]  # by strategy: the totals of `SUMMED`, for each date

    @property
    def dates(self) -> pd.Index:
        return self.periods[self.plain].index

    @property
    def days_long(self) -> float:
        """The mean length of a period, or NaN if it is not known."""
        if not isinstance(self.dates, pd.DatetimeIndex) or len(self.dates) < 2:
            return np.nan
        return (self.dates[-1] - self.dates[0]).days / (len(self.dates) - 1)

    @property
    def unit(self) -> str:
        """What a period is called."""
        near = (unit for days, unit in UNITS.items() if math.isclose(self.days_long, days, rel_tol=UNEVEN))
        return next(near, "period")

    @property
    def periods_a_year(self) -> float:
        return DAYS_A_YEAR / self.days_long

    @property
    def savings(self) -> np.ndarray:
        """In each period."""
        return (self.periods[self.plain]["cost"] - self.periods[self.ours]["cost"]).to_numpy()

    @property
    def saving_error(self) -> float:
        """Of a period's mean saving. Products are added up first, since they share good and bad days."""
        return float(standard_error(self.savings, WEEK if self.days_long == 1 else 1))

    def total(self, strategy: str, name: str) -> float:
        return float(self.periods[strategy][name].sum())

    def fill_rate(self, strategy: str) -> float:
        products = self.products[strategy]
        return _share((products["fill_rate"] * products["demand"]).sum(), products["demand"].sum())

    def waste_share(self, strategy: str) -> float:
        return _share(self.total(strategy, "wasted"), self.total(strategy, "order"))

    def mean_stock(self, strategy: str) -> float:
        return float(self.products[strategy]["mean_stock"].sum())


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan


def replays(experiment: StoredExperiment) -> list[Replay]:
    """One for each setting, or none if the study does not compare two strategies."""
    names = [strategy.name for strategy in experiment.strategies]
    plain = experiment.plain or experiment.model.plain_strategy
    if len(names) != 2 or plain not in names:
        return []
    (ours,) = (name for name in names if name != plain)
    results = pq.read_table(experiment.folder / "results.parquet")
    rows = {name: results.filter(pc.equal(results["strategy"], name)) for name in names}
    is_played = np.all([pc.equal(own["status"], "ok").to_numpy() for own in rows.values()], axis=0)
    is_played &= ~rows[plain]["scenario"].to_pandas().duplicated().to_numpy()
    if not is_played.any():
        return []
    rows = {name: own.filter(is_played) for name, own in rows.items()}
    settings = pd.DataFrame(settings_of(rows[plain], experiment.passed), index=range(is_played.sum()))
    group = np.zeros(len(settings), dtype=int)
    if len(settings.columns):
        group = settings.groupby(list(settings), sort=False).ngroup().to_numpy()
    periods, demand = _add_up(experiment, rows[plain]["scenario"].combine_chunks(), group, plain)
    products = {
        name: own.select([*experiment.passed, *MEASURES]).to_pandas().assign(demand=demand)
        for name, own in rows.items()
    }
    return [
        Replay(
            {str(name): str(values.iloc[(group == number).argmax()]) for name, values in settings.items()},
            plain,
            ours,
            {name: own[group == number] for name, own in products.items()},
            {name: _in_order(periods, number, name) for name in names},
        )
        for number in range(group.max() + 1)
    ]


def _add_up(
    experiment: StoredExperiment, ids: pa.Array, group: np.ndarray, plain: str
) -> tuple[pd.DataFrame, np.ndarray]:
    """The totals by setting, strategy and date, and each scenario's total demand, from a piece at a time."""
    keys, parts, demand = ["group", "strategy", "date"], [], np.zeros(len(ids))
    with pq.ParquetFile(experiment.folder / "periods.parquet") as file:
        for piece in file.iter_batches(columns=["scenario", "strategy", "date", *SUMMED]):
            place = pc.index_in(piece["scenario"], value_set=ids).fill_null(-1).to_numpy()
            rows = piece.to_pandas().assign(place=place, group=group[place])[place >= 0]
            parts.append(rows.groupby(keys)[list(SUMMED)].sum())
            once = rows[rows["strategy"] == plain]
            demand += np.bincount(once["place"], once["demand"], len(ids))
    return pd.concat(parts).groupby(keys).sum(), demand


def _in_order(totals: pd.DataFrame, group: int, strategy: str) -> pd.DataFrame:
    """One setting's and strategy's totals, by dates or numbers in place of their text."""
    rows = totals.reset_index()
    periods = rows[(rows["group"] == group) & (rows["strategy"] == strategy)].set_index("date")[list(SUMMED)]
    is_numbered = periods.index.str.fullmatch(r"-?\d+").all()
    return periods.set_axis(
        periods.index.astype(int) if is_numbered else pd.to_datetime(periods.index)
    ).sort_index()
