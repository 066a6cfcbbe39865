"""A user's model for the tests. It notes each x that it solves, and can be held up or made to crash."""

import os
import time
from pathlib import Path

import numpy as np

from invlab import Column, Model, Outcome, Parameter, Strategy, Table

HERE = Path(__file__).parent
FACTOR = 2


def plain(batch):
    x = batch["x"]
    if (gate := os.environ.get("TOY_GATE")) and x.max() >= 5:
        if os.fork() == 0:  # as a pool of processes would, which waits for work for ever
            time.sleep(600)
            os._exit(0)
        (HERE / f"waiting_{os.getpid()}").touch()
        while Path(gate).exists():
            time.sleep(0.05)
    if (x == 666).any():
        raise ArithmeticError("the number of the beast")
    with (HERE / "solved.txt").open("a") as log:
        log.write("".join(f"{value}\n" for value in x))
    sold = [0 if source is None else source.value.mean() for source in batch["sales"]]
    threads = int(os.environ.get("OPENBLAS_NUM_THREADS", 0))
    outcome = Outcome(len(batch), cost=FACTOR * x + batch["y"] + sold, threads=threads)
    outcome.table("steps", np.arange(len(batch))[:, None], level=x[:, None] + np.arange(2))
    return outcome.no_optimum(x == 99, "the cost falls without end")


def clever(batch):
    return Outcome(len(batch), cost=batch["x"] + batch["y"] + 3).no_row(batch["x"] == 2)


MODEL = Model(
    name="toy",
    meaning="a toy",
    parameters=(
        Parameter("x", "first number"),
        Parameter("y", "second number", default=0),
        Parameter("n", "whole number", kind="integer", default=1),
        Parameter("flag", "switch", kind="boolean", default=False),
        Parameter("prices", "prices", kind="schedule", optional=True),
        Parameter("sales", "sales history", kind="history", column="item", optional=True),
        Parameter("item", "its column", kind="text", optional=True),
    ),
    strategies=(Strategy("plain", "the plain way", plain), Strategy("clever", "the clever way", clever)),
    columns=(Column("threads", "threads", kind="integer"),),
    tables=(Table("steps", "two steps", (Column("level", "level"),)),),
)
