"""The rules that show an experiment's results: `tables`, `orders` and `figures`.

Each imports only its own part of `report/`, since matplotlib alone takes longer to load than most tables do.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from invlab.errors import InputError, suggest
from invlab.pipeline.outputs import Outputs
from invlab.pipeline.plan import Plan
from invlab.pipeline.run.progress import mark
from invlab.results.files import drafting
from invlab.results.folders import PRIVATE, Store

if TYPE_CHECKING:
    from invlab.results.experiment import StoredExperiment


def tables(listing: Path) -> None:
    from invlab.report.experiment import write_tables

    _present("tables", listing, write_tables)


def orders(listing: Path) -> None:
    from invlab.report import order_list, spreadsheet

    def write(experiment: StoredExperiment, into: Path) -> None:
        (folder := into / "tables").mkdir()
        if experiment.model.takes_sales:
            results, names = experiment.folder / "results.parquet", [*experiment.passed, *experiment.factors]
            order_list.write_orders(results, names, folder / f"{experiment.name}_orders.csv")
        else:
            spreadsheet.write_orders(experiment, folder)

    _present("orders", listing, write)


def figures(listing: Path) -> None:
    from invlab.report.pictures import write_figures

    _present("figures", listing, write_figures)


def require(part: Path, target: Path) -> None:
    """Make sure that a job has written a figure or a table which Snakemake could not know beforehand."""
    written = [Path(name) for name in Outputs(Store.around(part)).written]
    names = [path.name for path in written if path.parent.name == target.parent.name]
    if target.name not in names or not target.exists():
        raise InputError(
            f"The study has no {target.parent.name}/{target.name}. {suggest(target.name, names)}"
        )


def _present(rule: str, listing: Path, write: Callable[[StoredExperiment, Path], None]) -> None:
    """Publish all that `write` leaves in a folder. What is no table or figure is kept for the report."""
    from invlab.pipeline.shards.experiment import ShardedExperiment
    from invlab.results.experiment import StoredExperiment

    store, name = Store.around(listing), listing.stem
    Plan.enter(store)
    sharded = ShardedExperiment.load(store, name)
    sources = sharded.open_data(store)[0]
    with drafting(store.drafts) as drafts:
        write(StoredExperiment.of(sharded.experiment, store.root / name, sharded.varying, sources), drafts)
        made = {}
        for draft in sorted(filter(Path.is_file, drafts.rglob("*"))):
            file = draft.relative_to(drafts).as_posix()
            made[file if file.startswith(("tables/", "figures/")) else f"{PRIVATE}/parts/{name}/{file}"] = (
                draft
            )
        Outputs(store).publish(f"{rule}.{name}", made)
    mark(store, f"{rule}.{name}")
