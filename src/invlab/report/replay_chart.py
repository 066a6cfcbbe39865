"""The chart of a replay over time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from invlab.drawing import style
from invlab.report.replay import WEEK, replays
from invlab.results.experiment import StoredExperiment

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CAPTION = "The cost or profit of all products over the replay, and the saving as it adds up."
LEAST_WEEKS = 8  # from so many on, days are shown by the week


def draw(figure: Figure, experiment: StoredExperiment) -> bool:
    """Under a grid, it shows the first setting."""
    from matplotlib import dates, ticker

    if not (found := replays(experiment)) or len(found[0].dates) < 2:
        return False
    replay = found[0]
    costs = pd.DataFrame({name: replay.periods[name]["cost"] for name in (replay.plain, replay.ours)})
    unit = replay.unit
    if unit == "day" and len(costs) >= LEAST_WEEKS * WEEK:  # the weekdays would hide all else
        costs, unit = costs.rolling(WEEK).sum().iloc[len(costs) % WEEK + WEEK - 1 :: WEEK], "week"
    shown, words = (-costs, "profit") if costs[replay.plain].sum() < 0 else (costs, "cost")
    upper, saving = style.panels(figure, 1, 2, 4.6, sharex=True)[:, 0]
    for index, name in enumerate(shown):
        upper.plot(shown.index, shown[name], label=name, **style.line(index, len(shown)))
    saving.plot(replay.dates, replay.savings.cumsum(), **style.line(1, len(replay.dates)))
    saving.axhline(0, color=style.GREY, linewidth=0.5, zorder=1)
    for axes, label in ((upper, f"{words} a {unit}"), (saving, "saving so far")):
        axes.set_ylabel(style.title(label))
        style.rule(axes)
    if isinstance(replay.dates, pd.DatetimeIndex):
        locator = dates.AutoDateLocator(minticks=3)
        saving.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    else:
        saving.xaxis.set(major_locator=ticker.MaxNLocator(integer=True), label_text="Period")
    style.subtitle(figure, ", ".join(f"{name} {value}" for name, value in replay.setting.items()))
    style.legend(figure)
    return True
