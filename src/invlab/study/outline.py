"""What the workflow must know of a study before it is planned. No data file is opened for it.

A study with a mistake has an outline too, as far as it can be read. Planning then names the mistake.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypedDict

from invlab.errors import InputError
from invlab.reading.names import normalise

PROSE = ("title", "description", "caption", "label")  # keys whose values are never files
FILE_NAME = re.compile(r"(.*\.[A-Za-z]\w*)(?::\w+)?")  # as in sales.csv or my_model.py:MODEL


class ExperimentOutline(TypedDict):
    details: list[str] | None  # the model's detail tables, or None if it cannot be loaded yet
    tables: list[str]  # the names of the user's own tables
    sales: bool  # whether it reads a sales file


class Outline(TypedDict):
    experiments: dict[str, ExperimentOutline]
    files: list[str]  # every value that may name a file, as typed


def read_outline(file: Path) -> Outline:
    from invlab.reading.documents import read_yaml  # a study that has been planned needs no reading

    try:
        study = read_yaml(file).data
    except InputError:
        study = None
    entries = _keys(study).get("experiments")
    experiments = entries.items() if isinstance(entries, dict) else ()
    return {
        "experiments": {str(name): _experiment(_keys(entry), file.parent) for name, entry in experiments},
        "files": list(dict.fromkeys(_file_names(study))),
    }


def _experiment(entry: dict[str, Any], folder: Path) -> ExperimentOutline:
    from invlab.models.registry import get_model

    try:
        details = [table.name for table in get_model(str(entry.get("model")), folder).tables]
    except InputError:
        details = None
    tables = entry.get("tables")
    names = [str(name) for name in tables] if isinstance(tables, dict) else []
    return {"details": details, "tables": names, "sales": "sales" in entry}


def _keys(value: Any) -> dict[str, Any]:
    """A mapping whose keys may be typed in any case."""
    return {normalise(str(key)): item for key, item in value.items()} if isinstance(value, dict) else {}


def _file_names(value: Any) -> Iterator[str]:
    if isinstance(value, str) and (name := FILE_NAME.fullmatch(value)):
        yield name[1]
    elif isinstance(value, list):
        for item in value:
            yield from _file_names(item)
    elif isinstance(value, dict):
        for key, item in _keys(value).items():
            if key not in PROSE or isinstance(item, dict):
                yield from _file_names(item)
