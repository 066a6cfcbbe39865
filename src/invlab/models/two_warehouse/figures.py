"""Both stocks over a cycle, and the profit against the credit period by case."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from invlab.core.declaration import Figure
from invlab.core.view import View
from invlab.core.words import significant, typeset
from invlab.drawing import style
from invlab.models.two_warehouse.cycle import Firm, needed

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

POINTS = 241  # of a curve
CASES = ("I", "II", "III", "IV")
_CASE_WORDS = ("paid while renting", "paid in stock", "paid in shortage", "paid after the cycle")
MARK_WIDTH, END_MARGIN = 0.06, 0.04  # as shares of the time axis
PAST_DUE = 1.2  # a sweep of the credit period goes on to this multiple of the scenario's own, at least
FAR = 2.0  # cycles; a later payment is marked by an arrow, so that it does not squeeze the picture


def _cycle(figure: matplotlib.figure.Figure, view: View) -> bool:
    due = view.parameter("credit_period")
    has_all_phases = [view.numbers(name, "rented") > 0 for name in ("rented_time", "shortage_time")]
    in_sight = (due > 0) & (due < view.numbers("cycle_time", "rented"))
    is_known = np.isfinite(view.parameter("demand_rate"))  # a random rate has no one stock path
    focus = view.focus(is_known, np.sum([*has_all_phases, in_sight], axis=0))
    if not is_known[focus]:
        return False
    strategies = [name for name in view.strategies if np.isfinite(view.numbers("cost", name)[focus])]
    rows, columns = style.wrapped(len(strategies))
    grid = style.panels(figure, columns, rows, rows * style.HEIGHT, sharey=True)
    for unused in grid.ravel()[len(strategies) :]:
        unused.remove()
    for axes, strategy in zip(grid.ravel(), strategies, strict=False):
        times = [view.numbers(name, strategy)[focus] for name in ("rented_time", "stock_time", "cycle_time")]
        _stocks(axes, Firm.of(view.batch(focus)), *times)
        profit = typeset(significant(view.numbers("profit_rate", strategy)[focus], 5))
        gap = "\n" if columns == style.MOST_COLUMNS else " "
        axes.set_title(f"{strategy}:{gap}profit rate {profit}", y=1.1)
    for axes in grid[:, 0]:
        axes.set_ylabel("Stock")
    style.subtitle(figure, view.describe(focus))
    style.legend(figure)
    return True


def _stocks(axes: Axes, firm: Firm, rented: float, stocked: float, cycle: float) -> None:
    time = np.union1d(np.linspace(0, stocked, POINTS), [rented])
    selling = firm.demand_rate * needed(firm.decay_own, stocked - np.maximum(time, rented))
    own = np.where(time < rented, firm.capacity * np.exp(-firm.decay_own * time), selling)
    hired = firm.demand_rate * needed(firm.decay_rented, rented - time[time <= rented])
    axes.axhline(0, color=style.GREY, linewidth=0.5)
    axes.plot(time, own, **style.line(0), label="own warehouse")
    if rented > 0:
        axes.plot(time[time <= rented], hired, **style.line(1), label="rented warehouse")
    if cycle > stocked:
        waits = np.linspace(cycle - stocked, 0, POINTS)
        backlog = firm.demand_rate * (firm.waiting(waits[:1])[0] - firm.waiting(waits)[0])
        axes.plot(cycle - waits, -backlog, **style.line(2), label="backlog")
    due = firm.credit_period[0]
    end = (1 + END_MARGIN) * (max(cycle, due) if due <= FAR * cycle else cycle)
    if due <= end:
        axes.axvline(due, **style.line(3), label="payment date", clip_on=False)
    else:
        words = f"payment at M = {typeset(significant(due))} →"
        axes.text(1, 0.95, words, transform=axes.transAxes, ha="right", va="top")
    axes.set(xlim=(0, end), xlabel="Time in the cycle")
    marks = [(stocked, "t_1"), (cycle, "T")]
    if rented > 0:
        marks.insert(0, (rented, "t_w"))
    groups: list[list[tuple[float, str]]] = []
    for mark in marks:  # marks that would overlap share one label
        if groups and mark[0] - groups[-1][-1][0] < MARK_WIDTH * end:
            groups[-1].append(mark)
        else:
            groups.append([mark])
    for group in groups:
        where = (group[0][0] + group[-1][0]) / 2
        words = "$" + r",\,".join(symbol for _, symbol in group) + "$"
        axes.text(where, 1.02, words, transform=axes.get_xaxis_transform(), ha="center")
    axes.vlines(
        [t for t, _ in marks],
        0,
        1,
        transform=axes.get_xaxis_transform(),
        color=style.FAINT,
        linewidth=0.5,
        zorder=0,
    )


def _credit(figure: matplotlib.figure.Figure, view: View) -> bool:
    due = view.parameter("credit_period")
    focus = view.focus(view.numbers("shortage_time", "rented") > 0)  # without a shortage there is no case III
    is_of_interest = view.asked or (np.nanmax(due) > 0 and not view.is_derived("credit_period"))
    if not is_of_interest or np.isnan(view.parameter("demand_rate")[focus]):
        return False
    low, high = due[view.wide.solved].min(), due[view.wide.solved].max()
    if low == high:
        low, high = 0, max(FAR * np.nanmax(view.wide.numbers("cycle_time")[focus]), PAST_DUE * due[focus])
    periods = np.linspace(low, high, POINTS)
    batch = view.batch(focus, credit_period=periods)
    ((axes,),) = style.panels(figure, height=3.9)
    ends = []
    for strategy in (name for name in view.strategies if name not in view.heuristics):
        found = view.solve(strategy, batch)
        profit, case = found["profit_rate"], found["credit_case"]
        if low == 0:  # case I holds at M = 0 alone where nothing is rented, which is no change to mark
            case[0] = case[1]
        if not np.isfinite(profit).any():
            continue
        for index, (name, words) in enumerate(zip(CASES, _CASE_WORDS, strict=True)):
            inside = case == name
            joined = inside | np.concatenate([[False], inside[:-1]])
            if inside.any():
                axes.plot(
                    periods, np.where(joined, profit, np.nan), **style.line(index), label=f"{name}: {words}"
                )
        changes = np.flatnonzero(case[1:] != case[:-1]) + 1
        axes.plot(periods[changes], profit[changes], "o", color=style.ink(), markersize=3)
        last = np.flatnonzero(np.isfinite(profit))[-1]
        ends.append((profit[last], periods[last], strategy))
    for rank, (y, x, strategy) in enumerate(sorted(ends)):
        axes.annotate(strategy, (x, y), (3, 0), textcoords="offset points", va="bottom" if rank else "top")
    axes.set(
        xlabel=style.title(*view.heading("credit_period")), ylabel=style.title(*view.heading("profit_rate"))
    )
    style.subtitle(figure, view.describe(focus, swept="credit_period"))
    style.legend(figure, in_order=True)
    return bool(ends)


FIGURES = (
    Figure("cycle", "The stock in both warehouses over the best cycle, and the date of payment.", _cycle),
    Figure(
        "credit",
        "The best profit against the credit period. A dot marks each change of credit case.",
        _credit,
    ),
)
