"""Results as the cells of a printed table."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from invlab.core.outcome import NO_ROW, OK, STATUSES
from invlab.core.words import Format, keep_side, result_format, significant
from invlab.report.blocks import PARTIAL
from invlab.report.sheet import NOTHING, Field
from invlab.results.side_by_side import SideBySide, digits_apart

COST_DIGITS = 5  # one more than elsewhere, since strategies often differ by under 0.1%
VARIES = "varies"
LEAST_FOLDED = 3  # equal neighbours in a list, which are written as "3 × 150"


def status_words(status: int) -> str:
    """What a cell says in place of a cost that is missing."""
    return NOTHING if status in (NO_ROW, OK) else STATUSES[status].replace("_", " ")


def number_cells(values: np.ndarray, digits: int = 4, beside: np.ndarray | None = None) -> list[str]:
    """Numbers as cells, with the decimals that suit them all, or that suit the numbers `beside` them."""
    return formatted(values, result_format((values if beside is None else beside).ravel().tolist(), digits))


def formatted(values: np.ndarray, show: Format) -> list[str]:
    """A cell for each number, or for each row of numbers, which is a list filled up with NaN."""
    if values.ndim == 1:
        return [show(value) or NOTHING for value in values.tolist()]
    return [_folded([show(value) for value in row if not np.isnan(value)]) for row in values.tolist()]


def _folded(items: Sequence[str]) -> str:
    parts = []
    for item, run in groupby(items):
        length = len(list(run))
        parts += [f"{length} × {item}"] if length >= LEAST_FOLDED else [item] * length
    return "; ".join(parts) or NOTHING


def where_alike(cells: list[str], counts: np.ndarray) -> list[str]:
    """Means of lists, where the lists of a group have one length. `counts` are those of each place."""
    if counts.ndim == 1:
        return cells
    alike = ((counts == counts[:, :1]) | (counts == 0)).all(axis=1)
    return [cell if is_alike else VARIES for cell, is_alike in zip(cells, alike, strict=True)]


def decision_cells(
    values: np.ndarray, breakpoints: Sequence[Sequence[float]], beside: np.ndarray | None = None
) -> list[str]:
    """Like `number_cells`, but no decision is rounded across one of its row's breakpoints."""
    cells = number_cells(values, beside=beside)
    return list(map(keep_side, values.tolist(), cells, breakpoints)) if values.ndim == 1 else cells


def cost_cells(wide: SideBySide, tolerance: float) -> np.ndarray:
    """Each cost, or why there is none, as (scenario, strategy).

    A scenario gets more digits where a cost would read like its winner's, though the two are not tied.
    """
    cells = np.array(number_cells(wide.cost.ravel(), COST_DIGITS), dtype=object).reshape(wide.cost.shape)
    needed = digits_apart(wide.cost, wide.best_cost[:, None], tolerance)
    alike = cells == cells[np.arange(len(wide)), wide.winner][:, None]
    for scenario in np.flatnonzero((alike & (needed > 0)).any(axis=1) & (wide.winner >= 0)):
        digits = max(int(needed[scenario].max()), COST_DIGITS)
        cells[scenario] = number_cells(wide.cost[scenario], digits, wide.best_cost[[scenario]])
    return np.where(wide.status == OK, cells, np.vectorize(status_words, otypes=[object])(wide.status))


def with_intervals(cells: list[str], intervals: list[str]) -> list[str]:
    """Means, each followed by half the width of its interval."""
    pairs = zip(cells, intervals, strict=True)
    return [cell if NOTHING in (cell, interval) else f"{cell} ± {interval}" for cell, interval in pairs]


def marked(cells: list[str], is_partial: np.ndarray) -> list[str]:
    """The cells, with a mark on those that come from fewer scenarios than their row has."""
    pairs = zip(cells, is_partial, strict=True)
    return [cell + PARTIAL if partial and cell != NOTHING else cell for cell, partial in pairs]


def filled(fields: Sequence[Field]) -> list[Field]:
    """The columns that are not empty."""
    return [item for item in fields if set(item.cells) != {NOTHING}]


def percent_text(share: float) -> str:
    """A percentage with one decimal, or with as many as show that it is not zero."""
    if np.isnan(share):
        return NOTHING
    if share == 0 or 0.05 <= abs(share) < 1e5:
        return f"{share + 0.0:,.1f}"
    return significant(share, 1 if abs(share) < 1 else 3)
