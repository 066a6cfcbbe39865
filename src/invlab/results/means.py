"""The numbers and the words of a figure that a user has asked for."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core.arrays import as_floats
from invlab.core.words import count, listing, sentence_case, shorten, typeset
from invlab.drawing import style
from invlab.drawing.means import Means
from invlab.drawing.top_line import few_of, varying_together
from invlab.errors import InputError
from invlab.results.averages import SEED
from invlab.results.dimensions import MOST_CATEGORIES, entangled
from invlab.results.grouping import Grouping, by_axis
from invlab.results.rows import ResultRows
from invlab.results.side_by_side import SideBySide
from invlab.results.survey import Axis
from invlab.results.table import PERCENTAGES, Tabulation
from invlab.study.figures import STRATEGY, FigureRequest
from invlab.study.tables import GAP, TableRequest

X_RANGES = 10  # into which x is cut where hardly two scenarios share a value
MOST_NUMBERS = 12  # that each get a line or a panel; more are cut into ranges
MOST = {"x": 60, "line": 24, "panel": 36}  # names along x, lines and panels that can still be told apart
LONGEST_NAME = 60


class RequestedFigure:
    """A figure of the user's choosing.

    Args:
        rows: The results, all of which it averages.
        varied: What the user varied.
        sample: Some or all of the scenarios, which tell what varies together. They have the columns of
            `varied`, and those that the request names.
        request: The figure's keys.
    """

    def __init__(
        self, rows: ResultRows, varied: Sequence[Axis], sample: SideBySide, request: FigureRequest
    ) -> None:
        self.rows, self.request = rows, request
        roles = {"panel": request.panels, "line": request.lines, "x": request.x}
        known = {axis.name: axis for axis in varied}  # only these tell a factor from a kept column
        self.axes = {
            role: known.get(name) or rows.survey(name)
            for role, name in roles.items()
            if name not in ("", STRATEGY)
        }
        # Strategies are never averaged together, so where no key names them, each gets panels of its own.
        self.strategy_role = next((role for role, name in roles.items() if name == STRATEGY), "panel")
        # A line or a panel for a range of values still averages over the values within it.
        self.fixed = [
            axis for role, axis in self.axes.items() if role == "x" or not by_axis(axis, MOST_NUMBERS).ranges
        ]
        shown = {axis.name for axis in self.fixed}
        kept = self._kept(sample)
        hidden = [axis for axis in varied if axis.name not in shown and axis.kind != "passed"]
        self.others = [
            axis for axis in hidden if len(axis.read(sample.each(axis.name)).filter(kept).unique()) > 1
        ]
        self.together = entangled(sample, kept, self.fixed, self.others)
        self.groupings = {role: self._grouping(role, axis) for role, axis in self.axes.items()}

        table = TableRequest(
            (request.y,), request.against, strategies=request.strategies, where=request.where
        )
        self.tabulation = Tabulation(rows, table, [list(self.groupings.values())])
        for wide in rows.pieces(self.tabulation.columns):
            self.tabulation.add(wide)
        self.averages = self.tabulation.blocks[0]
        self.has_intervals = rows.is_replicated and SEED not in shown

    @property
    def measure(self) -> tuple[str, str]:
        """What is on the y axis, as words and a symbol."""
        y, against = self.request.y, self.request.against
        if y == GAP:
            return f"gap to “{against}” (%)" if against else "gap to the best strategy (%)", ""
        if y in PERCENTAGES:
            return f"{y.replace('_', ' ')} (%)", ""
        columns = self.rows.model.columns if self.rows.model else ()
        return next(((column.meaning, column.symbol) for column in columns if column.name == y), (y, ""))

    @property
    def caption(self) -> str:
        across = self.axes["x"].words if "x" in self.axes else STRATEGY
        return self.request.caption or f"{sentence_case(self.measure[0])}, by {across}."

    def means(self) -> Means:
        points = self._points()
        if not np.isfinite(points["mean"]).any():
            condition = " meets its `where` and" if self.request.where else ""
            raise InputError(
                f"The figure has nothing to show: no scenario{condition} has a value of {self.request.y}."
            )
        points = points[points.groupby("panel")["mean"].transform("count") > 0]
        is_named = not pd.api.types.is_numeric_dtype(points["x"])
        for role, most in MOST.items():
            if (role != "x" or is_named) and points[role].nunique() > most:
                raise InputError(
                    f"The figure would have {points[role].nunique():,} {'name' if role == 'x' else role}s, "
                    f"and more than {most} cannot be read. Narrow it with `where`, or use a table."
                )
        ticks: list[str] = []
        if is_named:
            places, names = pd.factorize(points["x"])
            points, ticks = points.assign(x=places), list(names)
        looks = {name: place for place, name in enumerate(points["line"].unique())}
        if self.strategy_role == "line":
            usual = style.strategy_order(self.rows.model, self.rows.strategies)
            looks = {name: usual.index(name) if name in usual else place for name, place in looks.items()}
        x_axis = self.axes.get("x")
        return Means(points, looks, ticks, x_axis, self.measure, self._top_line(), self.request.size)

    def _kept(self, wide: SideBySide) -> np.ndarray:
        if (where := self.request.where) is None:
            return np.ones(len(wide), dtype=bool)
        return where.holds({name: wide.each(name) for name in where.names}, len(wide))

    def _grouping(self, role: str, axis: Axis) -> Grouping:
        if role != "x":
            return by_axis(axis, MOST_NUMBERS)
        is_scattered = axis.levels is None or (
            axis.size > MOST_CATEGORIES and axis.name in {a.name for a in self.together}
        )
        if not (axis.numeric and is_scattered):
            return Grouping(axis)
        edges = np.linspace(axis.low, axis.high, X_RANGES + 1).tolist()
        return Grouping(axis, tuple(zip(edges[:-1], edges[1:], strict=True)))

    def _points(self) -> pd.DataFrame:
        """A row for each group and strategy. A result that is a list has one for each place in it."""
        groups: dict[str, Sequence[str | float]] = {
            "panel": [""] * len(self.averages),
            "line": [""] * len(self.averages),
        }
        for (role, grouping), levels in zip(self.groupings.items(), self.averages.levels, strict=True):
            groups[role] = _positions(grouping, levels) if role == "x" else _settings(grouping, levels)
        mean = np.atleast_3d(self.averages.of(self.request.y))
        interval = np.full_like(mean, np.nan)
        if self.has_intervals:
            interval = np.atleast_3d(self.averages.of(self.request.y, "interval"))
        strategies, parts = self.tabulation.strategies, []
        for (j, strategy), place in product(enumerate(strategies), range(mean.shape[2])):
            part = pd.DataFrame(
                {"x": "", **groups, "mean": mean[:, j, place], "interval": interval[:, j, place]}
            )
            is_all_zero = self.strategy_role == "panel" and strategy == self.request.against
            if is_all_zero and len(strategies) > 1:
                continue
            part[self.strategy_role] = [_joined(strategy, name) for name in part[self.strategy_role]]
            if mean.shape[2] > 1:
                part["line"] = [_joined(name, f"number {place + 1}") for name in part["line"]]
            parts.append(part)
        return pd.concat(parts, ignore_index=True)

    def _top_line(self) -> str:
        """What the means are taken over, and what they leave out."""
        scenarios = self.averages.scenarios
        fewest, most = int(scenarios.min()), int(scenarios.max())
        size = count(most, "scenario") if fewest == most else f"{fewest:,} to {most:,} scenarios"
        line = "Each point is one scenario, with no mean over others"
        if most > 1:
            over = [axis.words for axis in self.others if axis.name != SEED or not self.has_intervals]
            line = f"Means of {size} each" + (f", over {few_of(over)}" if over else "")
        if self.has_intervals:
            line += f", with 95% intervals from {count(int(self.rows.survey(SEED).size), 'seed')}"
        sentences = [f"{line}.", varying_together(self.together)]
        if "x" in self.groupings and self.groupings["x"].ranges:
            sentences.append(f"{sentence_case(self.axes['x'].words)} is cut into {X_RANGES} ranges.")
        if self.request.where:
            sentences.append(f"Only where {shorten(self.request.where.text, LONGEST_NAME)}.")
        if missing := self._missing():
            sentences.append(f"Scenarios left out for lack of an answer: {listing(missing)}.")
        return " ".join(filter(None, sentences))

    def _missing(self) -> list[str]:
        """How many scenarios of each strategy have no value, unless the strategy never has such a result."""
        total = int(self.averages.scenarios.sum())
        values = np.atleast_3d(self.averages.of(self.request.y, "count")).max(axis=2).sum(axis=0)
        answers = self.tabulation.counted[: len(self.averages)].sum(axis=0)
        missing = np.where(values > 0, total - values, total - answers).astype(int).tolist()
        return [f"{n:,} of {name}" for name, n in zip(self.tabulation.strategies, missing, strict=True) if n]


def _joined(*names: str) -> str:
    return ", ".join(filter(None, names))


def _positions(grouping: Grouping, levels: pa.Array) -> list[str] | list[float]:
    """Where levels stand along x: at their numbers, or the middles of their ranges, or else by name."""
    if not grouping.axis.numeric or levels.null_count:
        return grouping.labels(levels)
    if grouping.ranges:
        return np.mean(grouping.ranges, axis=1)[levels.to_numpy()].tolist()
    return as_floats(levels).tolist()


def _settings(grouping: Grouping, levels: pa.Array) -> list[str]:
    """Levels in words, such as "lead time = 2"."""
    axis, labels = grouping.axis, grouping.labels(levels)
    if axis.name == "label":
        return labels
    return [f"{axis.words} = {typeset(label) if axis.numeric else label}" for label in labels]
