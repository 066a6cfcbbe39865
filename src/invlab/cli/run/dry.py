"""`invlab run --dry-run`: check the whole study and count its scenarios and jobs, but write nothing."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from pathlib import Path

from invlab.core.words import count
from invlab.pipeline.run.folder import store_at
from invlab.pipeline.run.summary import duration, outlook
from invlab.pipeline.steps.plan import Planner
from invlab.pipeline.steps.sales import load_fitted, named_batches
from invlab.results.format import read_manifest
from invlab.study.definition import read_study
from invlab.study.experiment import Experiment
from invlab.study.fitting import Batch, FittedSeries, SalesRequest

QUICK_FIT_SECONDS = 5  # a dry run does this much fitting of a file itself, and leaves more to the jobs


def describe(file: Path, out: Path, solve_again: bool) -> str:
    store = store_at(out)
    unfitted: dict[str, list[Batch]] = {}
    fitting_jobs: list[str] = []

    def fit(request: SalesRequest) -> list[FittedSeries]:
        batches = [(batch, load_fitted(store, name, batch.rule)) for name, batch, _ in named_batches(request)]
        pending = [batch for batch, fitted in batches if fitted is None]
        fitting_jobs.extend(batch.rule for batch in pending)
        if sum(batch.seconds for batch in pending) > QUICK_FIT_SECONDS:
            unfitted[request.experiment] = pending
            return [series for batch, _ in batches for series in batch.stand_ins()]
        return [series for batch, fitted in batches for series in fitted or batch.fit(lambda *_: None)]

    planner, study = Planner(file, store, solve_again), read_study(file, fit)
    ready = tuple(experiment for experiment in study.experiments if experiment.name not in unfitted)
    with tempfile.TemporaryDirectory() as folder:
        planner.shard(replace(study, experiments=ready), Path(folder))
    outputs = planner.outputs
    spoilt = [job for job in outputs.jobs if outputs.damaged(job) or outputs.is_amiss(job)]
    planner.changed += [job.split(".")[1] for job in spoilt if job != "report"]
    plan = planner.plan()
    is_reported = (read_manifest(store) or {}).get("fingerprint") == plan.manifest["fingerprint"]
    if plan.expected == ["report"] and is_reported and not spoilt:
        plan.expected.clear()
    plan.expected += fitting_jobs

    lines = [
        f"{name}: {count(entry['scenarios'], 'scenario')}, "
        f"{entry['solved']:,} to solve, {entry['reused']:,} reused"
        for name, entry in plan.manifest["experiments"].items()
    ]
    if ready:
        lines.append(outlook(plan))
    if plan.solving_seconds >= 1:
        lines.append(f"The models estimate {duration(plan.solving_seconds)} of solving on one core.")
    lines += [_waiting(e, unfitted[e.name]) for e in study.experiments if e.name in unfitted]
    return "\n".join(lines)


def _waiting(experiment: Experiment, batches: list[Batch]) -> str:
    scenarios = count(experiment.crossed_size, "scenario") + (
        " before `where`" if experiment.is_filtered else ""
    )
    series, seconds = sum(len(batch.keys) for batch in batches), sum(batch.seconds for batch in batches)
    return (
        f"{experiment.name}: {scenarios}, which are checked once {series:,} series are fitted. "
        f"That takes {count(len(batches), 'job')}, and about {duration(seconds)} on one core."
    )
