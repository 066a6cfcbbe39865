"""Each package imports only from those below it, and no files import each other in a circle."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import invlab

PACKAGE = Path(invlab.__file__).parent
LAYERS = [
    *("__main__", "cli", "ordering", "crossover", "api", "verification", "pipeline", "slurm", "report"),
    *("results", "study", "sales", "models", "forecasting", "drawing", "reading", "demand", "numerics"),
    *("core", "process", "messages", "errors"),
]
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
    if path != PACKAGE / "__init__.py"  # it only names the public interface, which it loads on first use
}


def imported(path):
    """Our modules that a file imports anywhere: at its top, in a function or for a type checker."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            home = getattr(node, "module", None)
            for alias in node.names:
                names = [f"{home}.{alias.name}", home] if home else [alias.name]
                ours = [name.removeprefix("invlab.") for name in names if name.startswith("invlab.")]
                yield from [name for name in ours if name in MODULES][:1]


IMPORTS = {name: set(imported(path)) for name, path in MODULES.items()}


def test_imports_point_down():
    def depth(module):
        return LAYERS.index(module.partition(".")[0])

    upward = [(a, b) for a, others in IMPORTS.items() for b in others if depth(b) < depth(a)]
    assert upward == []


def test_no_files_import_each_other_in_a_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) == set(MODULES)


def test_the_pipeline_and_the_report_know_no_model_by_name():
    general = [name for name in MODULES if name.startswith(("verification", "pipeline", "report", "results"))]
    models = {other for name in general for other in IMPORTS[name] if other.startswith("models")}
    assert models == {"models.registry", "models.own_code"}
