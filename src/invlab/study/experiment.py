"""An experiment as a numbered sequence of scenarios, any of which can be made on demand."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from invlab.core.batch import Coded
from invlab.core.declaration import Model, Strategy
from invlab.core.resolve import HistoryReader, Scenarios, resolve
from invlab.core.schema import to_arrow
from invlab.core.view import Style
from invlab.errors import InputError
from invlab.models.registry import get_model
from invlab.study.axes import Axis, Rows, Sample
from invlab.study.design import Design
from invlab.study.sales import SeriesRows, count_numbers

if TYPE_CHECKING:
    from invlab.study.figures import FigureRequest
    from invlab.study.heuristics import Heuristic
    from invlab.study.tables import TableRequest

BLOCK = 32_768  # scenarios in memory at a time
BLOCK_NUMBERS = 2_000_000  # fewer where lists, which results repeat in each row, would pass this


@dataclass
class Experiment:
    """The axes are crossed like the wheels of a counter: the last turns fastest.

    Positions number the scenarios that `where` keeps, so they and `size` are known only after `spill`.
    """

    name: str
    reference: str  # the model, as the study names it
    folder: Path  # where paths start
    strategy_names: tuple[str, ...]
    parameters: Mapping[str, Any]
    axes: tuple[Axis, ...]  # the table of scenarios, the grid, the sample and the seeds, in that order
    definition: Mapping[str, Any]  # as plain data, for the manifest
    order: tuple[str, ...]  # the parameters and factors that the user varied, the grid's first
    inputs: Mapping[str, Path] = field(default_factory=dict)  # the tables that it reads, by their typed names
    description: str = ""  # the question that it asks, for the report; it changes no result
    derived: tuple[str, ...] = ()  # parameters that tables leave out, since passed columns stand for them
    # Where a parameter was set, given its name and the position on each axis. Jobs do without.
    place: Callable[[str, list[int]], str] | None = field(default=None, repr=False)
    factors: Mapping[str, pa.DataType] = field(default_factory=dict)
    design: Design = Design()
    replications: int = 0
    heuristics: tuple[Heuristic, ...] = ()
    plain: str = ""  # the strategy or heuristic that savings are measured from
    tables: Mapping[str, TableRequest] = field(default_factory=dict)
    figures: Mapping[str, FigureRequest] = field(default_factory=dict)
    style: Style = Style()
    left_out: int = 0  # the scenarios that `where` does not keep
    kept_file: Path | None = None  # has the places of the others among all that the axes give

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name not in ("model", "strategies")}
        return {**state, "place": None}

    @cached_property
    def model(self) -> Model:
        return get_model(self.reference, self.folder)

    @cached_property
    def strategies(self) -> tuple[Strategy, ...]:
        return self.model.choose(self.strategy_names)

    @property
    def crossed_size(self) -> int:
        """The number of scenarios before `where`."""
        return math.prod(axis.size for axis in self.axes)

    @property
    def size(self) -> int:
        return self.crossed_size - self.left_out

    @property
    def computed(self) -> tuple[str, ...]:
        """The parameters and factors under `derive`."""
        return tuple(self.design.derive)

    @property
    def is_filtered(self) -> bool:
        return self.design.where is not None

    @property
    def passed(self) -> Mapping[str, pa.Array]:
        """`label` and the kept columns, with one value for each row of the table."""
        return self.axes[0].passed if self.axes and isinstance(self.axes[0], Rows) else {}

    @property
    def passed_types(self) -> dict[str, pa.DataType]:
        """The columns that pass through to the results: `label`, the kept ones, and the factors."""
        return dict.fromkeys(self.passed, pa.string()) | dict(self.factors)

    @cached_property
    def block(self) -> int:
        listed = [c for axis in self.axes if isinstance(axis, Rows) for c in axis.values.values()]
        numbers = sum(map(count_numbers, self.parameters.values()))
        numbers += sum(max(map(count_numbers, c.values), default=0) for c in listed if isinstance(c, Coded))
        numbers += sum(axis.most_numbers for axis in self.axes if isinstance(axis, SeriesRows))
        return max(1, min(BLOCK, BLOCK_NUMBERS // max(numbers, 1)))

    def spill(self, folder: Path) -> None:
        """Put bulky axes into files of this folder, so that a job, which unpickles this, reads its part."""
        for axis in self.axes:
            if isinstance(axis, Sample):
                axis.draw(folder / "sample")
            elif isinstance(axis, SeriesRows):
                axis.demands.spill(folder / "series")
        if self.design.where is not None:
            self._filter(folder / "kept")
            if not self.size:
                raise InputError(f"{self.design.where.place}: this is true of no scenario.")

    def _filter(self, file: Path) -> None:
        self.left_out = 0
        with file.open("wb") as stream:
            for start in range(0, self.crossed_size, self.block):
                places = np.arange(start, min(start + self.block, self.crossed_size), dtype=np.int64)
                kept, _ = self.design.apply(self._given(self._turn(places), len(places)), len(places))
                stream.write(places[kept].tobytes())
                self.left_out += int(np.count_nonzero(~kept))
        self.kept_file = file

    def blocks(self) -> Iterator[np.ndarray]:
        """The positions of all scenarios, a block at a time."""
        for start in range(0, self.size, self.block):
            yield np.arange(start, min(start + self.block, self.size))

    def scenarios(self, positions: np.ndarray, read_history: HistoryReader) -> Scenarios:
        """The scenarios at these positions, checked and with their defaults."""
        size, indices = len(positions), self._indices(positions)
        columns = self._given(indices, size)
        _, faults = self.design.apply(columns, size)

        def place(row: int, name: str) -> str:
            return self.place(name, [int(rows[row]) for rows in indices]) if self.place else self.name

        priced = dict.fromkeys([*self.strategy_names, *(heuristic.like for heuristic in self.heuristics)])
        return resolve(
            self.model,
            {name: column for name, column in columns.items() if name not in self.passed_types},
            size,
            self.model.choose(list(priced)),
            read_history=read_history,
            folder=self.folder,
            place=place,
            lenient=self.model.takes_sales is not None,  # a bad product stops no other
            faults=faults,
        )

    def passed_at(self, positions: np.ndarray) -> dict[str, pa.Array]:
        """The columns of `passed_types` for the scenarios at these positions."""
        indices = self._indices(positions)
        passed = {name: values.take(indices[0]) for name, values in self.passed.items()}
        if not self.factors:
            return passed
        columns = self._given(indices, len(positions))
        self.design.apply(columns, len(positions))
        return passed | {name: to_arrow(columns[name], kind) for name, kind in self.factors.items()}

    def remarks(self, positions: np.ndarray) -> np.ndarray | None:
        """The text that goes in front of each scenario's notes, or None if the experiment has none at all.

        It says what the parameters cannot, such as why a series of sales is invalid, and is "" elsewhere.
        """
        if not self.axes or not isinstance(rows := self.axes[0], SeriesRows):
            return None
        return rows.remarks[rows.series[self._indices(positions)[0]]]

    def _given(self, indices: list[np.ndarray], size: int) -> dict[str, Any]:
        """All that the study states for the scenarios with these positions on each axis."""
        columns: dict[str, Any] = {name: Coded.constant(v, size) for name, v in self.parameters.items()}
        for axis, rows in zip(self.axes, indices, strict=True):
            columns.update(axis.columns(rows))
        return columns | {name: values.take(indices[0]) for name, values in self.passed.items()}

    def _indices(self, positions: np.ndarray) -> list[np.ndarray]:
        """The position on each axis of the scenarios at these positions."""
        if not self.is_filtered:
            return self._turn(positions)
        assert self.kept_file is not None, "`spill` finds the scenarios that `where` keeps"
        return self._turn(np.asarray(np.memmap(self.kept_file, np.int64, "r")[positions]))

    def _turn(self, places: np.ndarray) -> list[np.ndarray]:
        indices: list[np.ndarray] = []
        for axis in reversed(self.axes):
            places, rows = np.divmod(places, axis.size)
            indices.insert(0, rows)
        return indices
