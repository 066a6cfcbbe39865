"""The CSV tables: every scenario at full precision, written a piece at a time."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from invlab.core import holdout
from invlab.core.words import count, significant
from invlab.results import held_out
from invlab.results.context import ReportContext
from invlab.results.experiment import StoredExperiment
from invlab.results.side_by_side import SideBySide, flat, percent
from invlab.results.survey import as_text
from invlab.results.table import price

ORDER_DECIMALS = 6
Columns = list[tuple[str, pa.Array]]

_FORMULA = r"^[\t\r]|^[\s\pZ]*[=+\-@＝＋－＠]"
_NUMBERS = r"^-?[0-9.]+(e[+-]?[0-9]+)?([ |]-?[0-9.]+(e[+-]?[0-9]+)?)*$"
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


def defuse(values: pa.Array) -> pa.Array:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers stay as they are."""
    risky = pc.match_substring_regex(values, _FORMULA)
    if not pc.any(risky).as_py():
        return values
    risky = pc.and_(risky, pc.invert(pc.match_substring_regex(values, _NUMBERS)))
    return pc.if_else(risky, pc.binary_join_element_wise("'", values, ""), values)


class CsvFile:
    """A CSV file that is written in pieces. With `marked`, it opens with a byte-order mark."""

    def __init__(self, path: Path, marked: bool = False) -> None:
        self.file = path.open("wb")
        self.file.write(_BYTE_ORDER_MARK if marked else b"")
        self.started = False

    def write(self, columns: Columns) -> None:
        if not self.started:
            names = defuse(pa.array(_distinct([name for name, _ in columns]))).to_pylist()
            quoted = [n if n.isidentifier() else '"' + n.replace('"', '""') + '"' for n in names]
            self.file.write((",".join(quoted) + "\n").encode())
            self.started = True
        table = pa.Table.from_arrays([values for _, values in columns], names=[n for n, _ in columns])
        pyarrow.csv.write_csv(
            table, self.file, pyarrow.csv.WriteOptions(include_header=False, batch_size=8192)
        )

    def close(self) -> None:
        self.file.close()


def _distinct(names: Sequence[str]) -> list[str]:
    """A kept column may be called `winner`. It keeps its name, and ours gets an underscore."""
    seen: list[str] = []
    for name in names:
        while name in seen:
            name += "_"
        seen.append(name)
    return seen


def needs_mark(context: ReportContext) -> bool:
    """Whether the tables hold more than ASCII, which Excel misreads without a byte-order mark."""
    return not all(axis.ascii for axis in (*context.keys, *context.computed))


def _safe(values: pa.Array) -> pa.Array:
    if pa.types.is_list(values.type):
        return as_text(values)
    return defuse(values) if pa.types.is_string(values.type) else values


def write_whole(table: pa.Table, path: Path) -> None:
    """Write a table that fits in memory."""
    columns = [(name, _safe(flat(table[name]))) for name in table.column_names]
    texts = [
        pa.array(table.column_names),
        *(values for _, values in columns if pa.types.is_string(values.type)),
    ]
    is_ascii = all(pc.all(pc.string_is_ascii(values), min_count=0).as_py() for values in texts)
    with closing(CsvFile(path, marked=not is_ascii)) as file:
        file.write(columns)


def _floats(values: np.ndarray) -> pa.Array:
    return pa.array(values + 0.0, from_pandas=True)


def _rounded(values: pa.Array) -> pa.Array:
    """A buyer should read 111, and not 111.00000000000406."""
    if not pa.types.is_floating(values.type):
        return values
    return _floats(np.round(values.to_numpy(zero_copy_only=False), ORDER_DECIMALS))


def _keys(context: ReportContext, wide: SideBySide) -> Columns:
    """What tells the scenarios apart, with one value for each."""
    axes = (*context.keys, *context.computed)
    return [(axis.name, _safe(axis.read(wide.each(axis.name)))) for axis in axes]


def _names(context: ReportContext, places: np.ndarray) -> pa.Array:
    """The strategies at these places, and null for -1."""
    return pa.array(context.strategies).take(pa.array(places, mask=places < 0))


def _held_out_saving(found: held_out.HeldOut) -> Columns:
    return [("holdout_saving", _floats(found.saving)), ("holdout_saving_error", _floats(found.saving_error))]


def policy_columns(context: ReportContext, wide: SideBySide) -> Columns:
    """A piece of the policies table, with one row for each scenario and strategy."""
    inputs = [(name, values.take(wide.owner)) for name, values in _keys(context, wide)]
    outputs = [(c.name, _safe(flat(wide.rows[c.name]))) for c in context.decisions]
    played = [column.name for column in holdout.COLUMNS] if context.has_holdout else []
    names = ("scenario", "strategy", "cost", *played, "is_best", "status")
    scenario, strategy, *rest = ((name, flat(wide.rows[name])) for name in names)
    return [scenario, *inputs, strategy, *outputs, *rest, ("notes", defuse(flat(wide.rows["notes"])))]


def strategy_columns(context: ReportContext, wide: SideBySide) -> Columns:
    """A piece of the strategies table, with one row for each scenario."""
    saving, base = wide.saving(context.plain)
    played: Columns = []
    if context.has_holdout:
        found, costs = held_out.compare(context, wide), wide.numbers("holdout_cost")
        played = [
            *_held_out_saving(found),
            ("holdout_winner", _names(context, found.winner)),
            *((f"holdout_cost_{name}", _floats(costs[:, j])) for j, name in enumerate(context.strategies)),
        ]
    return [
        ("scenario", wide.each("scenario")),
        *_keys(context, wide),
        *((f"cost_{name}", _floats(wide.cost[:, j])) for j, name in enumerate(context.strategies)),
        ("winner", _names(context, wide.winner)),
        ("saving", _floats(saving)),
        ("saving_percent", _floats(percent(saving, base))),
        *played,
        *_game_columns(context, wide),
        ("status", wide.pick("status", wide.worst_row)),
        ("notes", defuse(wide.pick("notes", wide.worst_row))),
    ]


def _game_columns(context: ReportContext, wide: SideBySide) -> Columns:
    """Each player's cost under each strategy, and the prices of stability and of anarchy."""
    costs = [
        (f"{column.name}_{strategy}", _safe(wide.pick(column.name, rows)))
        for column in context.player_costs
        for strategy, rows in zip(context.strategies, wide.at.T, strict=True)
    ]
    return costs + [(name, _floats(price(context, wide, name))) for name in context.prices]


def _order_notes(context: ReportContext, wide: SideBySide, rows: np.ndarray) -> pa.Array:
    """The notes of these rows, behind a warning where the order is not fitted to the newest sales."""
    notes = wide.pick("notes", rows)
    if not held_out.demand_columns(context):
        return notes
    orders = zip(held_out.newest(context, wide), wide.winner >= 0, strict=True)
    warnings = [_warning(newest) if newest and has_order else "" for newest, has_order in orders]
    pairs = zip(warnings, notes.to_pylist(), strict=True)
    return pa.array(["; ".join(filter(None, pair)) for pair in pairs], pa.string())


def _warning(newest: held_out.Newest) -> str:
    periods = count(newest.periods, "period")
    text = f"this order leaves out the newest {periods}, so remove holdout before you order"
    if newest.differs:
        means = f"{significant(newest.mean, 3)} against {significant(newest.fitted_mean, 3)}"
        text += f"; the held-out sales differ from the fitted ones, with a mean of {means}"
    return text


def order_columns(context: ReportContext, wide: SideBySide) -> Columns:
    """A piece of the order list: each scenario's best strategy and its quantities, or why it has none."""
    results = [*(c.name for c in context.used_decisions), "cost"]
    if context.has_holdout:
        results.append("holdout_cost")
    savings: Columns = []
    if context.has_saving:
        savings = [("saving", _floats(wide.saving(context.plain)[0]))]
        savings += _held_out_saving(held_out.compare(context, wide)) if context.has_holdout else []
    telling = np.where(wide.winner >= 0, wide.best_row, wide.worst_row)
    numbers = [*((name, _safe(wide.pick(name, wide.best_row))) for name in results), *savings]
    return [
        *_keys(context, wide),
        ("strategy", _names(context, wide.winner)),
        *((name, _rounded(values)) for name, values in numbers),
        ("status", wide.pick("status", telling)),
        ("notes", defuse(_order_notes(context, wide, telling))),
        ("scenario", wide.each("scenario")),
    ]


def write_orders(experiment: StoredExperiment, folder: Path) -> None:
    """Write the order list `NAME_orders.csv` of an experiment whose scenarios come from a sales file."""
    context = ReportContext(experiment)
    folder.mkdir(parents=True, exist_ok=True)
    with closing(CsvFile(folder / f"{context.name}_orders.csv", needs_mark(context))) as file:
        for wide in context.scenarios(held_out.demand_columns(context)):
            file.write(order_columns(context, wide))
