"""Small stored experiments for the report's tests, made without the workflow."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from invlab import Column, Figure, Model, Outcome, Parameter, Strategy
from invlab.core import engine
from invlab.core.resolve import resolve
from invlab.models.registry import get_model
from invlab.report.experiment import write_tables
from invlab.report.parts import read_summary
from invlab.report.pictures import write_figures
from invlab.report.study import write_study
from invlab.results.experiment import StoredExperiment
from invlab.sales.demand_file import read_history


def _plain(batch):
    return {"order": batch["size"], "cost": 10 * batch["size"] * batch["scale"]}


def _clever(batch):
    """Cheaper than plain where rate is below 1. No optimum at rate 7, and no row at rate 9."""
    cost = 10 * batch["size"] * batch["rate"] * batch["scale"]
    outcome = Outcome(len(batch), order=batch["size"] / 3, cost=cost)
    return outcome.no_optimum(batch["rate"] == 7, "the cost falls without end").no_row(batch["rate"] == 9)


TOY = Model(
    name="toy",
    meaning="a model whose costs can be worked out in the head",
    parameters=(
        Parameter("size", "market size", "D", default=1),
        Parameter("rate", "cost rate", r"\alpha_1", default=0.5),
        Parameter("scale", "money scale", default=1, low=-np.inf),
        Parameter("prices", "prices", kind="schedule", default=1, low=-np.inf),
        Parameter("pieces", "pieces", kind="lists", optional=True, low=-np.inf),
        Parameter("note", "remark", kind="text", optional=True),
        Parameter("flag", "flag", kind="boolean", default=False),
    ),
    strategies=(
        Strategy("plain", "as usual", _plain),
        Strategy("clever", "with thought", _clever),
        Strategy("oracle", "with foresight", lambda batch: {"cost": 0 * batch["size"]}, yardstick=True),
    ),
    columns=(Column("order", "order quantity", "Q", decision=True),),
)


SILENT = (Figure("costs", "", lambda figure, view: False),)  # in place of the general figures, for speed
AWKWARD_LABELS = [
    "<b>bold</b> & 5% x_y | z",
    "=1+1",
    "渋谷店 ①",
    r"Müller $5 $6 \input{x} #1 ~^ --",
    "[a] *b* `c` _d_",
    "-5",
    'two\nlines, "quoted"\x07',
    "</script><script>document.title='run'</script> 🙂",
]


def toy(**changes):
    return replace(TOY, **{"figures": SILENT, **changes})


def grid(fixed=None, **axes):
    return [{**(fixed or {}), **dict(zip(axes, p, strict=True))} for p in itertools.product(*axes.values())]


def store(folder, model, scenarios, strategies=None, name="trial", keep=(), group=None):
    """Solve a list of dicts, and store it as the workflow does, with `group` rows in a row group."""
    model = get_model(model)
    chosen = model.choose(strategies)
    names = dict.fromkeys(key for scenario in scenarios for key in scenario)
    columns = {key: [scenario.get(key) for scenario in scenarios] for key in names}
    passed = {key: pa.array(columns.pop(key), pa.string()) for key in ("label", *keep) if key in columns}
    solved = engine.solve(
        model, resolve(model, columns, len(scenarios), chosen, read_history=read_history), chosen
    )
    (folder := folder / name).mkdir(parents=True)
    pq.write_table(solved.with_columns(passed), folder / "results.parquet", row_group_size=group)
    for key, table in solved.tables.items():
        pq.write_table(table, folder / f"{key}.parquet", row_group_size=group)
    varying = tuple(key for key, values in columns.items() if len(set(map(repr, values))) > 1)
    return StoredExperiment(name, model, chosen, folder, len(scenarios), varying, tuple(passed))


class Report:
    """One experiment's report."""

    def __init__(self, folder, *arguments, **options):
        self.experiment = store(folder / "stored", *arguments, **options)
        self.folder = folder / "parts" / self.experiment.name
        write_tables(self.experiment, self.folder)
        write_figures(self.experiment, self.folder)
        self.summary = read_summary(self.folder)

    def path(self, table, suffix):
        return self.folder / "tables" / f"{self.experiment.name}_{table}.{suffix}"

    def csv(self, table, **options):
        return pd.read_csv(self.path(table, "csv"), **options)

    def text(self, table, suffix="md"):
        return self.path(table, suffix).read_text(encoding="utf-8")

    @property
    def figures(self):
        return sorted(path.stem.split("_")[-1] for path in (self.folder / "figures").glob("*.pdf"))


def join(folder, *reports, **manifest):
    write_study([report.folder for report in reports], {"study_file": "study.yaml", **manifest}, folder)
    return folder


def series(axes):
    """The points of each labelled line."""
    return {
        line.get_label(): line.get_xydata() for line in axes.lines if not line.get_label().startswith("_")
    }
