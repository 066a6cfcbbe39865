"""Read stored results a piece at a time, so that memory does not grow with the study."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invlab.core.schema import distinct_rows, to_frame
from invlab.results.side_by_side import SideBySide, scenario_starts
from invlab.results.survey import within
from invlab.results.view import ROW

PIECE_VALUES = 1_500_000  # values in memory at once, each number of a list counted


def _pieces_of_group(file: pq.ParquetFile, group: int, columns: Sequence[str]) -> Iterator[pa.Table]:
    facts = file.metadata.row_group(group)
    chunks = [facts.column(i) for i in range(facts.num_columns)]
    values = sum(c.num_values for c in chunks if c.path_in_schema.split(".list.")[0] in columns)
    size = max(PIECE_VALUES * facts.num_rows // max(values, 1), 1)
    for batch in file.iter_batches(size, row_groups=[group], columns=list(columns), use_threads=False):
        yield pa.Table.from_batches([batch])


def pieces(path: Path, columns: Sequence[str]) -> Iterator[pa.Table]:
    """These columns of a Parquet file, in pieces of about PIECE_VALUES values."""
    with pq.ParquetFile(path) as file:
        for group in range(file.num_row_groups):
            yield from _pieces_of_group(file, group, columns)


def whole_scenarios(
    path: Path, columns: Sequence[str], strategies: Sequence[str], heuristics: Sequence[str] = ()
) -> Iterator[SideBySide]:
    """The results, numbered in the column ROW, in pieces that never part a scenario's rows."""
    held: list[pa.Table] = []
    start = 0
    for piece in pieces(path, columns):
        numbered = piece.append_column(ROW, pa.array(np.arange(start, start + len(piece))))
        start += len(piece)
        rows = pa.concat_tables([*held, numbered])
        tail = rows.slice(max(len(rows) - len(strategies), 0))
        last = len(rows) - len(tail) + np.flatnonzero(scenario_starts(tail, strategies))[-1]
        if last:
            yield SideBySide(rows.slice(0, last).combine_chunks(), strategies, heuristics)
        held = [rows.take(np.arange(last, len(rows)))]
    if held:
        yield SideBySide(held[0].combine_chunks(), strategies, heuristics)


def fetch(path: Path, rows: np.ndarray, columns: Sequence[str] | None = None) -> pa.Table:
    """The rows with these rising numbers."""
    found = []
    with pq.ParquetFile(path) as file:
        names = file.schema_arrow.names if columns is None else columns
        end = 0
        for group in range(file.num_row_groups):
            start, end = end, end + file.metadata.row_group(group).num_rows
            if len(within(rows, start, end - start)):
                for piece in _pieces_of_group(file, group, names):
                    found.append(piece.take(within(rows, start, len(piece))))
                    start += len(piece)
                    if not len(within(rows, start, end - start)):
                        break
    return pa.concat_tables(found).combine_chunks()


def detail_rows(path: Path, scenario: str) -> pd.DataFrame:
    """One scenario's rows of a detail table: the first run of them, if the study repeats it."""
    rows, start = np.empty(0, dtype=np.intp), 0
    for piece in pieces(path, ["scenario"]):
        rows = np.append(rows, start + np.flatnonzero(np.asarray(pc.equal(piece["scenario"], scenario))))
        start += len(piece)
        if len(rows) and rows[-1] < start - 1:
            break
    table = fetch(path, rows) if len(rows) else pq.read_schema(path).empty_table()
    return distinct_rows(to_frame(table)).reset_index(drop=True)
