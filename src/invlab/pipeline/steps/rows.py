"""Complete the solver's rows with what the study says of their scenarios, as results.parquet holds them."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core import holdout
from invlab.core.ids import scenario_ids
from invlab.core.outcome import INVALID, STATUSES
from invlab.core.resolve import HistoryReader
from invlab.core.schema import results_schema, to_arrow
from invlab.errors import InputError
from invlab.pipeline.shards.files import RUNS
from invlab.study.experiment import Experiment


def complete(
    experiment: Experiment,
    read_history: HistoryReader,
    positions: np.ndarray,
    columns: dict[str, pa.Array],
    rows: np.ndarray,
) -> dict[str, pa.Array]:
    """Add parameters, labels, factors and remarks. `rows` gives each row's place among the positions."""
    model, batch = experiment.model, experiment.scenarios(positions, read_history).batch
    if not scenario_ids(model, batch).take(rows).equals(columns["scenario"]):
        raise InputError(f"A data file of {experiment.name} changed while the study ran. Run it again.")
    schema = results_schema(model)
    for name in (p.name for p in model.parameters):
        columns[name] = to_arrow(batch.columns[name][rows], schema.field(name).type)
    is_paired = not experiment.heuristics and experiment.plain == model.plain_strategy
    if not is_paired and columns[RUNS].null_count < len(rows):
        # The solver pairs held-out runs with the model's own plain strategy, and knows of no heuristic.
        is_plain = np.asarray(pc.equal(columns["strategy"], experiment.plain))
        for name, values in holdout.summarise(columns[RUNS], rows, is_plain).items():
            columns[name] = to_arrow(values, pa.float64())
    if (remarks := experiment.remarks(positions)) is not None:
        # The remark on an invalid series gives the cause, of which the model's own note is only an effect.
        noted = zip(remarks[rows], columns["notes"].to_pylist(), columns["status"].to_pylist(), strict=True)
        notes = [
            remark if remark and status == STATUSES[INVALID] else "; ".join(filter(None, [remark, note]))
            for remark, note, status in noted
        ]
        columns["notes"] = pa.array(notes, pa.string())
    return columns | {name: values.take(rows) for name, values in experiment.passed_at(positions).items()}
