"""The program of every rule: `python -m invlab.pipeline STEP PATH...`."""

from __future__ import annotations

import os
import sys
import time
from importlib import import_module
from pathlib import Path

from invlab.errors import InputError, suggest
from invlab.pipeline import job
from invlab.process import guarded, start_fast

MODULES = {  # of `steps`, in which each step is a function of paths
    "read_sales": "sales",
    "fit": "sales",
    "forecast": "sales",
    "plan": "plan",
    "solve": "solve",
    "collect": "collect",
    "tables": "present",
    "orders": "present",
    "figures": "present",
    "require": "present",
    "report": "report",
}


def run_step(step: str, paths: list[str]) -> int:
    if step not in MODULES:
        raise InputError(f"There is no step {step!r}. {suggest(step, MODULES)}")
    job.keep_to_one_core()
    program = getattr(import_module(f"invlab.pipeline.steps.{MODULES[step]}"), step)
    try:
        program(*(Path(path).absolute() for path in paths))
    except SystemExit as stop:
        raise InputError(f"The model's code called sys.exit: {stop.code}") from None
    return 0


def main(step: str = "", *paths: str) -> int:
    start_fast()
    began = time.monotonic()
    status = job.supervised(lambda: guarded(lambda: run_step(step, list(paths))))
    ending = f", and ended with status {status}" if status else ""
    seconds, processor = time.monotonic() - began, sum(os.times()[:4])
    print(f"{step} took {seconds:.2f} s ({processor:.2f} s of processor time){ending}.", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
