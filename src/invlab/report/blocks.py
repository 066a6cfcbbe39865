"""The rows of a table of averages: blocks of groups, and the columns that name them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from invlab.core.words import heading, listing, sentence_case
from invlab.report.sheet import Field
from invlab.results.averages import Averages
from invlab.results.survey import Axis

PARTIAL = "†"
PARTIAL_NOTE = f"{PARTIAL} marks a number that leaves out some of its row’s scenarios, which lack a value."
REPLICATED_NOTE = "Each replication counts as a scenario, and any interval (±) is 95%, over the seeds."


def axis_words(axis: Axis) -> str:
    """A heading for an axis. A name that the user chose keeps its case."""
    is_users = axis.kind in ("passed", "factor") and axis.name != "label"
    return axis.words if is_users else sentence_case(axis.words)


def counts(words: str, values: np.ndarray, span: str = "") -> Field:
    return Field(words, [f"{int(value):,}" for value in values.tolist()], numeric=True, span=span)


class Blocks:
    """The groups of several averages, one block below another."""

    def __init__(self, blocks: Sequence[Averages]) -> None:
        self.blocks = blocks
        self.parts = [block for block in blocks if block.groupings]  # all but the one for the whole

    @property
    def starts(self) -> list[int]:
        """The rows with which a block begins."""
        return np.cumsum([0, *(len(block) for block in self.blocks if len(block))])[:-1].tolist()

    def of(self, measure: str, statistic: str = "mean") -> np.ndarray:
        """A statistic with an entry for each of the table's groups."""
        return np.concatenate([block.of(measure, statistic) for block in self.blocks])

    @property
    def scenarios(self) -> np.ndarray:
        return np.concatenate([block.scenarios for block in self.blocks])

    @property
    def words(self) -> str:
        """What the rows go by, such as " by price and lead time, each in turn"."""
        names = [_name(block) + (" together" if len(block.groupings) > 1 else "") for block in self.parts]
        if len(names) > 1:
            has_lists = any(len(block.groupings) > 1 for block in self.parts)
            return f" by {'; '.join(names) if has_lists else listing(names)}, each in turn"
        return f" by {_name(self.parts[0])}" if names else ""

    def keys(self, repeats: np.ndarray | int = 1) -> list[Field]:
        """The columns that name the groups, each of which takes `repeats` rows."""

        def column(cells: list[str]) -> list[str]:
            return np.repeat(np.array(cells, dtype=object), repeats).tolist()

        whole = sum(len(block) for block in self.blocks if not block.groupings)
        if not self.parts:
            return [Field("Group", column(["all"] * whole), key=True)]
        if len(self.parts) == 1:
            axes = [grouping.axis for grouping in self.parts[0].groupings]
            return [
                Field(axis_words(axis), column(labels + ["all"] * whole), axis.symbol, axis.numeric, key=True)
                for axis, labels in zip(axes, self.parts[0].labels, strict=True)
            ]
        names: list[str] = []
        values: list[str] = []
        for block in self.parts:
            axis = block.groupings[0].axis
            names += [heading(axis.words, axis.symbol) if len(block.groupings) == 1 else _name(block)] * len(
                block
            )
            values += map("; ".join, zip(*block.labels, strict=True))
        numeric = all(grouping.axis.numeric for block in self.parts for grouping in block.groupings)
        return [
            Field("Parameter", column(names + ["all scenarios"] * whole), key=True, banner=True),
            Field("Value", column(values + ["all"] * whole), numeric=numeric, key=True),
        ]


def _name(block: Averages) -> str:
    return listing([grouping.axis.words for grouping in block.groupings])


def fitting(sizes: Sequence[int], room: int) -> list[int]:
    """Which blocks of these sizes a table with `room` rows takes. It always takes the first."""
    taken: list[int] = []
    for place, size in enumerate(sizes):
        if size <= room or not taken:
            taken.append(place)
            room -= size
    return taken
