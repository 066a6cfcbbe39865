"""Check a stored run against its manifest, and against today's solvers."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from invlab.errors import InputError
from invlab.results.files import file_hash
from invlab.results.folders import Store
from invlab.results.format import Manifest, read_manifest, study_folder, versions
from invlab.verification.comparison import Finding
from invlab.verification.recheck import Recheck


def verify(folder: Path, sample: int, seed: int) -> Iterator[Finding]:
    """Check the hash of every output, and solve `sample` scenarios of each experiment again."""
    store = Store(folder)
    manifest = read_manifest(store)
    has_results = any(folder.glob("*/results.parquet"))
    if store.unfinished.exists() or (has_results and not store.manifest.exists()):
        yield Finding(
            f"The last run into {folder} did not finish {store.manifest}, which vouches for all other files. "
            "It was cut short, or was asked only for some of them. Run the study with no target, or ask for "
            f"{store.manifest}, and it goes on from where it stopped."
        )
        return
    if manifest is None:
        raise InputError(f"{store.manifest} is missing or damaged. Give the folder that `invlab run` wrote.")
    for name, known in manifest["files"].items():
        if (present := file_hash(folder / name)) != known:
            yield Finding(f"{folder / name} {'has changed since the run' if present else 'is missing'}.")
    home = study_folder(store, manifest)
    yield from _changes(manifest, home)
    for name, entry in manifest["experiments"].items():
        try:
            yield from Recheck(store, home, name, entry).findings(sample, seed)
        except (InputError, OSError, pa.ArrowException, KeyError) as error:
            yield Finding(f"{name} cannot be checked: {error}")


def _changes(manifest: Manifest, home: Path) -> Iterator[Finding]:
    """What has changed around the run. Only a table that the scenarios came from is a difference."""
    tables = {name for entry in manifest["experiments"].values() for name in _tables_of(entry["definition"])}
    for name, known in manifest["inputs"].items():
        if (present := file_hash(home / Path(name).expanduser())) is None:
            yield Finding(f"Note: the input {name} is not found, so it was not compared.", False)
        elif present != known and name in tables:
            yield Finding(
                f"The input {name} has changed, so the results are out of date. Run the study again."
            )
        elif present != known:
            yield Finding(f"Note: the input {name} has changed.", False)
    for name, now in versions().items():
        if (then := manifest["versions"].get(name)) != now:
            yield Finding(f"Note: {name} was {then}, and is now {now}.", False)


def _tables_of(definition: dict[str, Any]) -> list[str]:
    """The files of sales and scenarios that an experiment names."""
    sales, scenarios = definition.get("sales", {}), definition.get("scenarios")
    named = [
        sales.get("file"),
        sales.get("calendar"),
        scenarios.get("file") if isinstance(scenarios, dict) else scenarios,
    ]
    return [name for name in named if isinstance(name, str)]
