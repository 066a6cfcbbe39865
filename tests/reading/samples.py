"""A parameter of each kind, and scenario tables as plain data."""

from invlab.core.batch import Coded
from invlab.core.declaration import Parameter
from invlab.reading.scenarios import read_scenarios

PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        Parameter("price_1", "price"),
        Parameter("give_up", "share who give up"),
        Parameter("lot_size", "lot", kind="integer"),
        Parameter("returns", "returns", kind="boolean"),
        Parameter("demand", "law", kind="choice", choices=("gamma", "negative_binomial")),
        Parameter("demand_column", "column", kind="text"),
        Parameter("shares", "shares", kind="list"),
        Parameter("unit_cost", "cost", kind="schedule"),
        Parameter("pieces", "pieces", kind="lists"),
    )
}


def scenarios(path, keep=()):
    table = read_scenarios(path, list(PARAMETERS.values()), keep)
    columns = {
        name: column.objects().tolist()
        if isinstance(column, Coded)
        else [None if value != value else value for value in column.tolist()]
        for name, column in table.columns.items()
    }
    return columns | {name: cells.to_pylist() for name, cells in table.passed.items()}
