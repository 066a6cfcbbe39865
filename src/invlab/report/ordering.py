"""What a manager asks of a replay: what it saves, how sure that is, and which products did worst."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core.words import count, listing, result_format, significant
from invlab.report.replay import Replay, replays
from invlab.report.sheet import NOTHING, Field, Sheet
from invlab.report.spreadsheet import write_whole
from invlab.results.context import ReportContext

MOST_WORST = 10  # products that are listed
MOST_SETTINGS = 30  # of a grid, on the page; the CSV has all
CLEAR_ERRORS = 2  # a saving within so many standard errors of 0 may be chance
SHARES = ("fill_rate", "waste_share", "plain_fill_rate")
HEADINGS = {
    "cost": "total cost",
    "saving": "saving",
    "saving_error": "standard error",
    "saving_a_year": "saving a year",
    "saving_a_year_error": "standard error, a year",
    "fill_rate": "fill rate, %",
    "plain_fill_rate": "plain rule’s fill rate, %",
    "waste_share": "wasted, %",
    "mean_stock": "mean stock",
    "plain_cost": "plain rule’s cost",
}


class Opening(NamedTuple):
    headline: str
    finding: str
    sheets: list[tuple[str, Sheet]]


def opening(context: ReportContext, folder: Path) -> Opening | None:
    """The first words and tables of a replayed experiment. Their CSV files go into the folder."""
    if not (found := replays(context.experiment)):
        return None
    first, passed = found[0], list(context.experiment.passed)
    where = (
        f"With {listing([f'{name} {value}' for name, value in first.setting.items()])}: " if found[1:] else ""
    )
    sentences = [where + _saving(first), *_sureness(first), _service(first), *_spread(found, context.total)]
    totals = pd.DataFrame([_totals(replay, name) for replay in found for name in (first.plain, first.ours)])
    tables = [("totals", "Totals of the replay", totals, 2 * MOST_SETTINGS, [_NOTE])]
    if len(products := _by_product(first, passed)) > 1:
        note = f"{where}The totals of “{first.ours}” over the replay, with the lowest saving first."
        tables.append(("products", "The products that did worst", products, MOST_WORST, [note]))
    sheets = []
    for name, title, rows, most, notes in tables:
        write_whole(pa.Table.from_pandas(rows, preserve_index=False), folder / f"{context.name}_{name}.csv")
        fields = [_field(str(column), values) for column, values in rows.head(most).items()]
        more = [f"The CSV has all {len(rows):,} rows."] if len(rows) > most else []
        sheets.append((title, Sheet(f"{context.name}_{name}", title, fields, notes + more)))
    return Opening(sentences[0], " ".join(sentences), sheets)


_NOTE = (
    "Money is in the unit of the costs, and revenue counts as negative cost. The fill rate is a share of the "
    "units demanded, and the waste a share of those bought. The stock is what all products keep at "
    "the end of a period."
)


def _money(value: float) -> str:
    return significant(abs(value), 3)


def _saving(replay: Replay) -> str:
    saving, plain = replay.savings.sum(), replay.total(replay.plain, "cost")
    products = count(len(replay.products[replay.plain]), "product")
    when = f"Over the last {count(len(replay.dates), replay.unit)}, for {products}"
    if not saving:
        return f"{when}, “{replay.ours}” would have cost the same as “{replay.plain}”."
    outcome = f"saved {_money(saving)} against" if saving > 0 else f"cost {_money(saving)} more than"
    share = (
        f", or {abs(100 * saving / plain):.1f}% of its {'cost' if plain > 0 else 'profit'}" if plain else ""
    )
    return f"{when}, “{replay.ours}” would have {outcome} “{replay.plain}”{share}."


def _sureness(replay: Replay) -> list[str]:
    mean, error, year = replay.savings.mean(), replay.saving_error, replay.periods_a_year
    if math.isnan(error):
        return ["One period is too few to say how sure that is."]
    if not replay.savings.any():
        return []
    periods, span = (1, "a period") if math.isnan(year) else (year, "a year")
    said = [f"That is {_money(mean * periods)} {span}, with a standard error of {_money(error * periods)}."]
    return said if abs(mean) > CLEAR_ERRORS * error else [*said, "So small a difference may be chance."]


def _service(replay: Replay) -> str:
    def both(measure: str, scale: float = 100, sign: str = "%") -> str:
        ours, plain = (scale * getattr(replay, measure)(name) for name in (replay.ours, replay.plain))
        return " against ".join(
            f"{value:,.1f}{sign}" if value == value else "none" for value in (ours, plain)
        )

    parts = [f"The fill rate is {both('fill_rate')}"]
    if any(replay.total(name, "wasted") for name in replay.periods):
        parts.append(f"the waste is {both('waste_share')} of the units bought")
    if any(replay.mean_stock(name) for name in replay.periods):
        parts.append(f"the mean stock is {both('mean_stock', 1, '')} units")
    return f"{'; '.join(parts)}."


def _spread(found: list[Replay], scenarios: int) -> list[str]:
    first, said = found[0], []
    saved = first.products[first.plain]["cost"] - first.products[first.ours]["cost"]
    if len(saved) > 1:
        said.append(
            f"It is cheaper for {(saved > 0).sum():,} of the products, and dearer for {(saved < 0).sum():,}."
        )
    if found[1:]:
        savings = [replay.savings.sum() for replay in found]
        low, high = (significant(pick(savings), 3) for pick in (min, max))
        said.append(f"Over the {len(found):,} settings, the saving runs from {low} to {high}.")
    if left_out := scenarios - sum(len(replay.products[replay.plain]) for replay in found):
        said.append(f"The totals leave out {count(left_out, 'scenario')} with no replay.")
    return said


def _totals(replay: Replay, strategy: str) -> dict[str, str | float]:
    mean, error = (
        (replay.savings.mean(), replay.saving_error) if strategy == replay.ours else (np.nan, np.nan)
    )
    return {
        **replay.setting,
        "strategy": strategy,
        "cost": replay.total(strategy, "cost"),
        "saving": mean * len(replay.dates),
        "saving_error": error * len(replay.dates),
        "saving_a_year": mean * replay.periods_a_year,
        "saving_a_year_error": error * replay.periods_a_year,
        "fill_rate": replay.fill_rate(strategy),
        "waste_share": replay.waste_share(strategy),
        "mean_stock": replay.mean_stock(strategy),
    }


def _by_product(replay: Replay, passed: list[str]) -> pd.DataFrame:
    plain, ours, periods = replay.products[replay.plain], replay.products[replay.ours], len(replay.dates)
    rows = ours[passed].assign(
        saving=(plain["cost"] - ours["cost"]) * periods,
        cost=ours["cost"] * periods,
        plain_cost=plain["cost"] * periods,
        fill_rate=ours["fill_rate"],
        plain_fill_rate=plain["fill_rate"],
        waste_share=ours["waste_share"],
    )
    return rows.sort_values("saving", kind="stable")


def _field(name: str, values: pd.Series) -> Field:
    if values.dtype.kind != "f":
        return Field(name, values.fillna("").tolist(), key=True)
    write = (lambda share: f"{100 * share:.1f}") if name in SHARES else result_format(values, 3)
    return Field(HEADINGS[name], [NOTHING if math.isnan(v) else write(v) for v in values], numeric=True)
