"""The rules that come before planning where a study has sales files: `read_sales`, `fit` and `forecast`.

A batch of series is named after its content and the code that fits it. So it is fitted once, whatever else
changes in the study.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import time
from pathlib import Path
from typing import Any

from invlab.errors import InputError
from invlab.messages import noting_output
from invlab.pipeline.plan import as_typed
from invlab.pipeline.run.progress import mark
from invlab.results.files import digest, names_in, read_json, signature, write, write_json
from invlab.results.folders import Store
from invlab.study.fitting import Batch, FittedSeries, SalesRequest, read_batches

MARK_SECONDS = 1.0
HASH_BYTES = 32  # in front of a pickle, so that damage shows


def read_sales(study: Path, started_in: Path, listing: Path) -> None:
    """Cut each sales file into batches of series, and check the rest of the study before they are fitted."""
    from invlab.study.definition import read_study

    store, sources = Store.around(listing), {}
    batches: dict[str, list[dict[str, Any]]] = {}

    def save(request: SalesRequest) -> list[FittedSeries]:
        for path in filter(None, [request.file, request.calendar]):
            sources[os.path.abspath(path)] = signature(path)
        batches[request.experiment], found = [], []
        for name, batch, content in named_batches(request):
            _save(store.series / f"{name}.series", content, store)
            if load_fitted(store, name, batch.rule) is None:
                fitted_file(store, name, batch.rule).unlink(missing_ok=True)
            entry = {"name": name, "rule": batch.rule, "size": len(batch.keys), "seconds": batch.seconds}
            batches[request.experiment].append(entry)
            found += batch.stand_ins()
        return found

    os.chdir(started_in)
    with noting_output():
        read_study(as_typed(study, started_in), save)
    names = {batch["name"] for own in batches.values() for batch in own}
    for file in names_in(store.series):
        if Path(file).stem not in names:
            (store.series / file).unlink()
    write_json(listing, {"batches": batches, "sources": sources}, store.drafts)


def named_batches(request: SalesRequest) -> list[tuple[str, Batch, bytes]]:
    """Each batch of a sales file, with its name and its pickle."""
    from invlab.pipeline.code import code_of

    batches = read_batches(request)
    code = code_of(batches[0].modules, {}).hash
    pickles = map(pickle.dumps, batches)
    return [
        (digest(code, hashlib.sha256(content).hexdigest())[:24], batch, content)
        for batch, content in zip(batches, pickles, strict=True)
    ]


def fit(series: Path, fitted: Path) -> None:
    """Give each series of a batch its law of demand, or its forecasts."""
    store, batch, marked_at = Store.around(fitted), _load(series), time.monotonic()
    if batch is None:
        raise InputError(f"{series} is missing or damaged. Run the study again.")
    size = len(batch.keys)

    def progress(done: int, total: int) -> None:
        nonlocal marked_at
        if time.monotonic() - marked_at > MARK_SECONDS:
            marked_at = time.monotonic()
            mark(store, f"fit.{fitted.stem}", size * done // total)

    _save(fitted, pickle.dumps(batch.fit(progress)), store)
    mark(store, f"fit.{fitted.stem}", size)


forecast = fit  # its batch holds all series of a file, since they learn from each other


def fitted_by_jobs(store: Store, request: SalesRequest) -> list[FittedSeries]:
    """The series of an experiment, from the files of `fit` or `forecast`."""
    found = []
    for batch in read_json(store.sales)["batches"][request.experiment]:
        if (fitted := load_fitted(store, batch["name"], batch["rule"])) is None:
            raise InputError(f"The fitted series in {store.series} are damaged. Run the study again.")
        found += fitted
    return found


def fitted_file(store: Store, name: str, rule: str) -> Path:
    return store.series / f"{name}.{rule}"


def load_fitted(store: Store, name: str, rule: str) -> list[FittedSeries] | None:
    fitted: list[FittedSeries] | None = _load(fitted_file(store, name, rule))
    return fitted


def _save(path: Path, content: bytes, store: Store) -> None:
    write(path, hashlib.sha256(content).digest() + content, store.drafts)


def _load(path: Path) -> Any:
    """None if the file is missing or damaged."""
    whole = path.read_bytes() if path.exists() else b""
    known, content = whole[:HASH_BYTES], whole[HASH_BYTES:]
    return pickle.loads(content) if known == hashlib.sha256(content).digest() else None
