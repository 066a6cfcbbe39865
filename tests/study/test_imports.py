"""Each job is a process of its own, so a library that it loads needlessly costs every experiment."""

import subprocess
import sys

from invlab.models.registry import BUILT_IN
from invlab.pipeline.plan import list_of
from invlab.results.folders import Store


def loaded_by(code):
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    return set(subprocess.check_output(command, text=True).split())


def test_the_declarations_load_no_slow_library():
    models = [name for name in BUILT_IN if name != "ordering"]  # which no job uses without SciPy
    loaded = loaded_by("\n".join(f"import invlab.models.{name}" for name in models))
    assert loaded & {"scipy.special", "scipy.sparse", "scipy.optimize", "matplotlib", "nashpy"} == set()


def test_collecting_loads_neither_the_model_nor_pandas(lab):
    lab.write(a="grid: {x: [1, 3, 1]}")
    lab.plan()
    lab.solve()
    listing = str(list_of(Store(lab.out), "a"))
    loaded = loaded_by(f"from invlab.pipeline.__main__ import run_step; run_step('collect', [{listing!r}])")
    assert loaded & {"pandas", "invlab.models.registry"} == set() and lab.plain() == [2, 6, 2]
