"""The chart of a replay over time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from invlab.drawing import style
from invlab.report.replay import replays
from invlab.results.experiment import StoredExperiment

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CAPTION = "The cost of all products in each replayed period, and the saving as it adds up."


def draw(figure: Figure, experiment: StoredExperiment) -> bool:
    """Under a grid, it shows the first setting."""
    from matplotlib import dates, ticker

    if not (found := replays(experiment)) or len(found[0].dates) < 2:
        return False
    replay = found[0]
    costs, saving = style.panels(figure, 1, 2, 4.6, sharex=True)[:, 0]
    figure.set_figwidth(style.WIDE)
    for index, name in enumerate((replay.plain, replay.ours)):
        look = style.line(index, len(replay.dates))
        costs.plot(replay.dates, replay.periods[name]["cost"], label=name, **look)
    saving.plot(replay.dates, replay.savings.cumsum(), **style.line(1, len(replay.dates)))
    saving.axhline(0, color=style.GREY, linewidth=0.5, zorder=1)
    for axes, words in ((costs, "cost of a period"), (saving, "saving so far")):
        axes.set_ylabel(style.title(words))
        style.rule(axes)
    if isinstance(replay.dates, pd.DatetimeIndex):
        locator = dates.AutoDateLocator(minticks=3)
        saving.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    else:
        saving.xaxis.set(major_locator=ticker.MaxNLocator(integer=True), label_text="Period")
    style.subtitle(figure, ", ".join(f"{name} {value}" for name, value in replay.setting.items()))
    style.legend(figure)
    return True
