"""The data files of a run. A history is read once, and its numbers are kept under their hash."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from invlab.core.batch import Batch, Source
from invlab.core.declaration import FILE_KINDS, Model
from invlab.errors import InputError
from invlab.results import files
from invlab.results.experiment import Sources
from invlab.results.folders import Store

Record = Mapping[str, Any]
"""A data file in the manifest: `parameter`, `file` as typed, `column`, and the `sha256` of its data."""


def used_by(model: Model, batch: Batch) -> dict[tuple[str, str, str | None], Source]:
    found = {}
    for parameter in (p for p in model.parameters if p.kind in FILE_KINDS):
        for _, group in batch.groups(parameter.name):
            if (source := group.first(parameter.name)) is not None:
                column = group.first(parameter.column) if parameter.column else None
                found[parameter.name, source.text, column] = source
    return found


def records(sources: Sources) -> list[Record]:
    return [
        {"parameter": name, "file": file, "column": column, "sha256": source.digest}
        for (name, file, column), source in sources.items()
    ]


def path_of(record: Record, folder: Path) -> Path:
    return folder / Path(record["file"]).expanduser()


def _bytes(numbers: np.ndarray) -> bytes:
    return np.ascontiguousarray(numbers, "<f8").tobytes()


def keep(sources: Sources, store: Store, scratch: Path) -> None:
    for source in sources.values():
        copy = store.histories / source.digest
        if isinstance(source.value, np.ndarray) and files.file_hash(copy) != source.digest:
            files.write(copy, _bytes(source.value), scratch)


def read_original(model: Model, record: Record, folder: Path) -> Source:
    """The data as its file holds it today."""
    path = path_of(record, folder)
    if model.parameter(record["parameter"]).kind == "path":
        return Source(record["file"], files.file_hash(path) or "", path.resolve())
    from invlab.sales.demand_file import read_history  # jobs read no history

    numbers = read_history(path, record["column"])
    return Source(record["file"], hashlib.sha256(_bytes(numbers)).hexdigest(), numbers)


def reopen(model: Model, listed: Iterable[Record], store: Store, folder: Path) -> Sources:
    """The data that a run used: from our copy, or else from the original if that has not changed."""
    sources = {}
    for record in listed:
        copy = store.histories / Path(record["sha256"]).name
        if files.file_hash(copy) == record["sha256"]:
            source = Source(record["file"], record["sha256"], np.fromfile(copy, "<f8"))
        elif (source := read_original(model, record, folder)).digest != record["sha256"]:
            raise InputError(f"{path_of(record, folder)} is missing or has changed. Run the study again.")
        sources[record["parameter"], record["file"], record["column"]] = source
    return sources
