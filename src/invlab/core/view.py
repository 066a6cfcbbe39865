"""What a figure may ask of an experiment's results. `invlab.results` gives the answers.

Scenarios are numbered from 0. The methods are explained where they are written, in `results/view.py`,
`results/side_by_side.py`, `results/dimensions.py` and `results/survey.py`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import pyarrow as pa

    from invlab.core.batch import Batch
    from invlab.core.declaration import Model


@dataclass(frozen=True)
class Style:
    """How the user wants figures to look. Without a file they follow the caller's matplotlib settings."""

    file: Path | None = None
    settings: tuple[tuple[str, str], ...] = ()  # the lines of the file, as keys and values
    top_line: bool = True  # whether a grey line above each figure says which scenarios it shows


class Axis(Protocol):
    """A parameter, factor, label or kept column that varies."""

    @property
    def name(self) -> str: ...
    @property
    def words(self) -> str: ...
    @property
    def symbol(self) -> str: ...
    @property
    def kind(self) -> str: ...
    @property
    def numeric(self) -> bool: ...


class Dimension(Protocol):
    """Axes that change together. Scenario i is at level `codes[i]`."""

    axes: Sequence[Axis]
    codes: np.ndarray
    values: Sequence[pa.Array]
    size: int
    numeric: bool
    cloud: bool
    positions: np.ndarray
    naming: list[int]

    def setting(self, level: int) -> str: ...
    def tick(self, level: int) -> str: ...


class SideBySide(Protocol):
    """Result columns as arrays of scenarios by strategies."""

    cost: np.ndarray
    solved: np.ndarray
    winner: np.ndarray
    undecided: np.ndarray

    def numbers(self, name: str) -> np.ndarray: ...
    def saving(self, plain: str) -> tuple[np.ndarray, np.ndarray]: ...


class View(Protocol):
    """The results of one experiment, or an even selection from a large one."""

    model: Model
    wide: SideBySide
    strategies: tuple[str, ...]
    heuristics: list[str]
    plain: str
    dimensions: list[Dimension]
    designed: list[Dimension]
    seeds: Dimension | None
    chosen: int | None
    asked: bool

    def __len__(self) -> int: ...
    def dimension(self, name: str) -> Dimension | None: ...
    def over_seeds(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...
    def is_derived(self, name: str) -> bool: ...
    def numbers(self, name: str, strategy: str) -> np.ndarray: ...
    def texts(self, name: str) -> np.ndarray: ...
    def parameter(self, name: str) -> np.ndarray: ...
    def numeric_batch(self) -> Batch: ...
    def focus(self, merit: np.ndarray | None = None, *tie_breakers: np.ndarray) -> int: ...
    def slices(self, *free: Dimension) -> np.ndarray: ...
    def through(self, scenario: int, *free: Dimension) -> np.ndarray: ...
    def describe(self, scenario: int, *free: Dimension, swept: str = "") -> str: ...
    def heading(self, name: str) -> tuple[str, str]: ...
    def batch(self, scenario: int, **changes: Any) -> Batch: ...
    def solve(self, strategy: str, batch: Batch) -> dict[str, np.ndarray]: ...
    def evaluate(self, strategy: str, batch: Batch) -> dict[str, np.ndarray]: ...
    def detail(self, table: str, scenario: int) -> pd.DataFrame: ...
