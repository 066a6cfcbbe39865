"""Read one experiment and make its scenarios, with no workflow."""

import numpy as np

from invlab.core.schema import parameter_table, to_frame
from invlab.study.definition import read_study

SHOP = "model: replenishment, parameters: {demand: poisson, holding_cost: 1}"
BED = f"{SHOP}, derive: {{shortage_cost: ratio / (1 - ratio)}}"


def experiment_of(folder, text):
    """`text` is the inside of the experiment's YAML mapping."""
    (folder / "study.yaml").write_text(f"experiments:\n  bed: {{{text}}}\n", encoding="utf-8")
    (experiment,) = read_study(folder / "study.yaml").experiments
    experiment.spill(folder)
    return experiment


def scenarios_of(experiment):
    """The parameters, factors and notes of all its scenarios."""
    positions = np.arange(experiment.size)
    scenarios = experiment.scenarios(positions, None)
    table = parameter_table(experiment.model, scenarios.batch)
    for name, column in experiment.passed_at(positions).items():
        assert column.type == experiment.passed_types[name]
        table = table.append_column(name, column)
    return to_frame(table).assign(valid=scenarios.valid, notes=scenarios.notes)
