"""Open stored results. No code of a user's model runs here, so they open wherever they are copied."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from invlab.core.declaration import Model
from invlab.core.resolve import Scenarios
from invlab.core.schema import to_frame
from invlab.errors import InputError, suggest
from invlab.models.registry import built_in, get_model
from invlab.results import data
from invlab.results.experiment import restore
from invlab.results.folders import Store
from invlab.results.format import read_manifest, read_stamp, study_folder
from invlab.results.solution import Solution


def load(folder: str | os.PathLike[str] = "results", experiment: str | None = None) -> Solution:
    """Open a stored experiment.

    Args:
        folder: The results folder of a run.
        experiment: Its name, which may be left out where there is only one.

    Returns:
        A `Solution`, as `solve` would give it. For a user's own model its `model` is None.

    Examples:
        >>> import invlab, pathlib, subprocess, sys, tempfile
        >>> folder = pathlib.Path(tempfile.mkdtemp())
        >>> _ = (folder / "study.yaml").write_text(
        ...     "experiments: {shop: {model: replenishment, strategies: [base_stock], parameters: "
        ...     "{demand: poisson, demand_mean: 5, holding_cost: 1, shortage_cost: 9}}}"
        ... )
        >>> _ = subprocess.run([sys.executable, "-m", "invlab", "run"], cwd=folder, check=True)
        >>> invlab.load(folder / "results", "shop").results.order_up_to.tolist()
        [8]
    """
    store = Store(Path(folder).expanduser())
    names = sorted(path.parent.name for path in store.root.glob("*/results.parquet"))
    if not names:
        raise InputError(f"{store.root} holds no results. Give the folder that `invlab run` wrote.")
    if experiment is None and len(names) > 1:
        raise InputError(f"{store.root} holds several experiments. Name one of {', '.join(names)}.")
    name = names[0] if experiment is None else str(experiment)
    if name not in names:
        raise InputError(f"{store.root} holds no experiment {name!r}. {suggest(name, names)}")

    results, stamp = _read(store.root / name / "results.parquet")
    tables = {}
    for table in stamp["tables"]:
        tables[table], its_stamp = _read(store.root / name / f"{table}.parquet")
        if its_stamp["content"] != stamp["content"]:
            raise InputError(
                f"The files in {store.root / name} come from different runs. Run the study again."
            )
    frames = {table: to_frame(rows) for table, rows in tables.items()}
    model = get_model(stamp["model"]) if built_in(stamp["model"]) else None
    source = _Restorer(Store(store.root.resolve()), name, model) if model else None
    # The Parquet files also open without the manifest. The model then tells which rows are heuristics'.
    entry = (read_manifest(store) or {}).get("experiments", {}).get(name, {})
    definition = entry.get("definition", {})
    heuristics = list(definition.get("heuristics", ()))
    if model:
        own = {strategy.name for strategy in model.strategies}
        heuristics = [found for found in results["strategy"].unique().to_pylist() if found not in own]
    return Solution(
        model,
        to_frame(results),
        frames,
        source,
        computed=tuple(definition.get("derive", ())),
        heuristics=tuple(heuristics),
        plain=definition.get("plain", ""),
        factors=tuple(entry.get("factors", ())),
    )


def _read(path: Path) -> tuple[pa.Table, dict[str, Any]]:
    try:
        with pq.ParquetFile(path) as file:
            stamp = read_stamp(file.schema_arrow.metadata, path)
            return file.read(), stamp
    except (OSError, pa.ArrowException):
        raise InputError(f"{path} is missing or damaged. Run the study again to restore it.") from None


class _Restorer:
    """Turns rows back into scenarios, for figures that solve again."""

    def __init__(self, store: Store, name: str, model: Model) -> None:
        self.store, self.name, self.model = store, name, model

    def __call__(self, rows: pa.Table) -> Scenarios:
        manifest = read_manifest(self.store)
        if manifest is None or self.name not in manifest["experiments"]:
            raise InputError(
                f"{self.store.manifest} is missing or damaged. Run the study again to restore it."
            )
        entry = manifest["experiments"][self.name]
        sources = data.reopen(self.model, entry["data"], self.store, study_folder(self.store, manifest))
        return restore(self.model, self.model.choose(entry["definition"]["strategies"]), rows, sources)
