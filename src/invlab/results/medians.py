"""Exact medians by group, of more numbers than should be held in memory."""

from __future__ import annotations

import tempfile

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.results.grouping import number_groups


class Medians:
    """Keeps blocks of numbers on disk, and reads back one column at a time to find its medians."""

    def __init__(self) -> None:
        self.folder = tempfile.TemporaryDirectory(prefix="invlab-")
        self.keys: list[list[pa.Array]] = []  # of each block's own groups
        self.sizes: list[int] = []

    def keep(self, keys: list[pa.Array], groups: np.ndarray, values: np.ndarray) -> None:
        """Keep a block: the keys of its groups, and for each scenario its group and a row of numbers."""
        np.save(self._path(len(self.keys)), np.vstack([groups, values.T]))
        self.keys.append(keys)
        self.sizes.append(int(groups.max(initial=-1)) + 1)

    def find(self, counts: np.ndarray) -> np.ndarray:
        """The medians of groups with so many numbers, which are in the order of their first appearance."""
        keys = [pa.concat_arrays(column) for column in zip(*self.keys, strict=True)]
        renumbered = np.split(number_groups(keys, sum(self.sizes)), np.cumsum(self.sizes)[:-1])
        medians = np.full(counts.shape, np.nan)
        with self.folder:
            for column in range(counts.shape[1]):
                ends = np.cumsum(counts[:, column])
                numbers = self._sorted_by_group(
                    column, renumbered, ends - counts[:, column], ends.max(initial=0)
                )
                for group, part in enumerate(np.split(numbers, ends[:-1])):
                    if len(part):
                        medians[group, column] = np.median(part, overwrite_input=True)
        return medians

    def _sorted_by_group(
        self, column: int, renumbered: list[np.ndarray], starts: np.ndarray, size: int
    ) -> np.ndarray:
        """A column's numbers in one array, in which each group's begin at its place in `starts`."""
        numbers = np.empty(size)
        for block, new_numbers in enumerate(renumbered):
            own_groups, values = np.load(self._path(block), mmap_mode="r")[[0, column + 1]]
            known = ~np.isnan(values)
            groups = new_numbers[own_groups[known].astype(np.intp)]
            numbers[starts[groups] + pd.Series(groups).groupby(groups).cumcount().to_numpy()] = values[known]
            starts = starts + np.bincount(groups, minlength=len(starts))
        return numbers

    def _path(self, block: int) -> str:
        return f"{self.folder.name}/{block}.npy"
