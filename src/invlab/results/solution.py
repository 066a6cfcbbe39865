"""What `invlab.solve` and `invlab.load` return."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from invlab.core.declaration import Model
from invlab.errors import InputError
from invlab.results.side_by_side import digits_to_show_winners

if TYPE_CHECKING:
    import pyarrow as pa
    from matplotlib.figure import Figure

    from invlab.core.resolve import Scenarios
    from invlab.results.rows import FrameRows


MOST_SHOWN = 40  # rows
DIGITS = 6


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The answer of `solve` or `load`. In a notebook it shows as a short table.

    Attributes:
        model: The model's declaration, or None for stored results of a user's own model.
        results: A row for each scenario and strategy, with its parameters, decisions, cost and status.
        tables: The model's detail tables, such as `policy`, by name.
    """

    model: Model | None  # None for stored results whose model cannot be found on this machine
    results: pd.DataFrame
    tables: dict[str, pd.DataFrame]
    # For figures that solve again: the scenarios themselves, or what makes them from rows of the results.
    source: Scenarios | Callable[[pa.Table], Scenarios] | None = field(default=None, repr=False)
    # What the study of stored results says: the names under `derive` and `heuristics`, and its `plain`.
    computed: tuple[str, ...] = ()
    heuristics: tuple[str, ...] = ()
    plain: str = ""
    factors: tuple[str, ...] = ()  # the columns of the design that are no parameter

    @property
    def rows(self) -> FrameRows:
        """The results, as tables and figures read them."""
        from invlab.results.rows import FrameRows

        if self.results.empty:
            raise InputError("There are no results to show.")
        return FrameRows(self.model, self.results, self.heuristics, self.plain)

    def table(self, **keys: Any) -> pd.DataFrame:
        """Group the results and average them, as an entry of a study's `tables` does.

        Args:
            **keys: `show`, `against`, `each` or `by`, `statistics`, `strategies` and `where`, as in a study.

        Returns:
            The content of that table's CSV file, with a row for each group and strategy.

        Examples:
            >>> import invlab
            >>> shop = dict(demand="poisson", demand_mean=5, holding_cost=1, shortage_cost=9)
            >>> shops = [{**shop, "lead_time": periods} for periods in (1, 2)]
            >>> solution = invlab.solve("replenishment", shops, ["base_stock", "optimal"])
            >>> solution.table(show="gap", by="lead_time", strategies="base_stock").round(1)
               lead_time    strategy  scenarios  gap_mean
            0          1  base_stock          1       2.0
            1          2  base_stock          1       3.7
        """
        from invlab.results.table import tabulate
        from invlab.study.tables import keywords, read_table

        rows = self.rows
        return tabulate(rows, read_table(keywords("table", keys), rows.names))

    def figures(self, scenario: str | int | None = None, *, top_line: bool = True) -> dict[str, Figure]:
        """Draw the model's figures and the general ones, as a study's report would show them.

        Args:
            scenario: The id, label or position (from 0) of the scenario that figures show or pass through.
            top_line: Whether a grey line above each figure says which scenarios it shows.

        Returns:
            The matplotlib figures, by name. They follow your matplotlib settings.
        """
        from invlab.results import plotting

        return plotting.figures(self, scenario, top_line)

    def plot(
        self,
        name: str | None = None,
        scenario: str | int | None = None,
        *,
        top_line: bool = True,
        **keys: Any,
    ) -> Figure:
        """Draw one figure: one of those that `figures` gives, or the means that `keys` ask for.

        Args:
            name: The figure's name. By default, the first that has something to show.
            scenario: As for `figures`.
            top_line: As for `figures`.
            **keys: `x`, `y`, `lines`, `panels`, `against`, `where`, `strategies` and `size`, as in an entry
                of a study's `figures`.

        Returns:
            A matplotlib figure.
        """
        from invlab.results import plotting

        if not keys:
            return plotting.plot_declared(self, name, scenario, top_line)
        if name is not None or scenario is not None:
            raise InputError(
                "A figure of means takes no name and no scenario. Choose scenarios with `where`."
            )
        return plotting.plot_means(self, keys, top_line)

    def _summary(self) -> pd.DataFrame:
        """What varies, each strategy's decisions and cost, and any status or note that needs a look."""
        rows = self.results
        inputs = rows.columns[1 : rows.columns.get_loc("strategy")]
        # Long lists are left out, since they would fill the table.
        plain = [
            name
            for name in inputs
            if rows[name].dtype != object or rows[name].map(pd.api.types.is_scalar).all()
        ]
        columns = self.model.columns if self.model else ()
        hashes = [p.name for p in self.model.parameters if p.kind == "function"] if self.model else []
        names = [name for name in plain if name not in hashes and rows[name].nunique(dropna=False) > 1]
        names += ["strategy", *(column.name for column in columns if column.decision or column.player_cost)]
        names += ["cost", "holdout_cost", "is_best"]
        names += [name for name, usual in (("status", "ok"), ("notes", "")) if (rows[name] != usual).any()]
        return rows[[name for name in names if name in rows and rows[name].notna().any()]]

    def _formatters(self) -> dict[Any, Callable[[Any], str]]:
        """Costs get more digits where they need them to show why a strategy is best."""
        rows, tolerance = self.results, self.model.tolerance if self.model else Model.tolerance
        digits = digits_to_show_winners(rows, tolerance)
        return (
            {"cost": lambda cost: "" if pd.isna(cost) else f"{cost:,.{digits}g}"} if digits > DIGITS else {}
        )

    def __repr__(self) -> str:
        return self._summary().to_string(max_rows=MOST_SHOWN, na_rep="", formatters=self._formatters())

    def _repr_html_(self) -> str:
        names = ", ".join(
            f"<code>tables[{escape(repr(name))}]</code>" for name, rows in self.tables.items() if len(rows)
        )
        table = self._summary().to_html(
            max_rows=MOST_SHOWN,
            na_rep="",
            float_format=f"{{:,.{DIGITS}g}}".format,
            formatters=self._formatters(),
            index=False,
        )
        details = f" The details are in {names}." if names else ""
        whole = f"All {len(self.results):,} rows, with every column, are in <code>results</code>."
        return f"{table}<p>{whole}{details}</p>"
