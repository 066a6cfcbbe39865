"""Which code a model's numbers depend on, as a hash."""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import invlab
from invlab.errors import is_users_file
from invlab.models.registry import BUILT_IN, built_in, locate
from invlab.pipeline.plan import PACKAGE
from invlab.results.files import digest, file_hash
from invlab.results.format import version

if TYPE_CHECKING:
    from invlab.study.heuristics import Heuristic

ENGINE = ("invlab.core.engine", "invlab.core.resolve")  # through which every model's answers pass
NOT_SOLVERS = ("figures", "claims", "registry")  # modules of `models/` that only read results or find models
PUBLIC_SOLVERS = (
    "solve",
    "evaluate",
    "simulate",
    "policy",
    "api",
)  # by which a user's model can call any of ours
CARRIERS = ("invlab", "pandas", "pyarrow", "matplotlib")  # they hold or draw numbers, and compute none
SHARD_LAYOUT = 3


@dataclass(frozen=True)
class Code:
    hash: str
    files: dict[Path, str | None]  # with their own hashes
    libraries: dict[str, str | None]  # with their versions


def solver_code(reference: str, folder: Path) -> Code:
    """The files that a model imports, directly or through others, and the versions of their libraries."""
    module, attribute = locate(reference, folder)
    if name := built_in(reference):
        return code_of([*ENGINE, f"invlab.models.{name}"], {}, attribute)
    return code_of(ENGINE, _users_files(module), attribute)


def heuristic_code(heuristic: Heuristic, solver: Code) -> Code:
    """The model's code, with the heuristic's definition and the user's files that it runs."""
    own: dict[str, Path] = {}
    for path in heuristic.files:
        own |= _users_files(locate(str(path), path.parent)[0])
    code = code_of([type(heuristic).__module__], own, solver.hash, heuristic.definition)
    return Code(code.hash, solver.files | code.files, solver.libraries | code.libraries)


def code_of(modules: Iterable[str], own: dict[str, Path], *settings: Any) -> Code:
    """The code of these modules of ours and of the user's `own` files. `settings` enter its hash too."""
    files = _our_files([*modules, *(module for path in own.values() for module in _imports(path))])
    named = {path.relative_to(PACKAGE).as_posix(): path for path in files}
    libraries = {module.partition(".")[0] for path in (*files, *own.values()) for module in _imports(path)}
    versions = {name: version(name) for name in sorted(libraries) if _is_library(name)}
    whole = digest(SHARD_LAYOUT, settings, _hashes(named), _hashes(own), versions)
    return Code(whole, {path: file_hash(path) for path in (*files, *own.values())}, versions)


def _is_library(name: str) -> bool:
    return name not in sys.stdlib_module_names and name not in CARRIERS


def _hashes(files: dict[str, Path]) -> list[tuple[str, str | None]]:
    return [(name, file_hash(files[name])) for name in sorted(files)]


def _sources(path: Path) -> list[Path]:
    return [p for p in path.rglob("*.py") if p.is_file()] if path.is_dir() else [path]


def _imports(path: Path) -> frozenset[str]:
    return _parse(path.read_bytes())


@cache
def _parse(source: bytes) -> frozenset[str]:
    """The absolute imports anywhere in a file. `from a import b` counts as `a.b`."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # a draft that nothing imports
        return frozenset()
    plain = (alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names)
    froms = (node for node in nodes if isinstance(node, ast.ImportFrom) and not node.level)
    return frozenset([*plain, *(f"{node.module}.{alias.name}" for node in froms for alias in node.names)])


def _our_files(imported: Iterable[str]) -> set[Path]:
    """The files of invlab that these imports load, with those that they import in turn."""
    files: set[Path] = set()
    waiting, seen = list(imported), {"invlab.__version__"}
    while waiting:
        top, *parts = (module := waiting.pop()).split(".")
        if top != "invlab" or module in seen:
            continue
        seen.add(module)
        if not parts or parts[0] in (*PUBLIC_SOLVERS, "*"):
            waiting += [f"invlab.models.{name}" for name in BUILT_IN]
            parts = ["api"]
        waiting += [f"invlab.{home}" for home, names in invlab._HOMES.items() if parts[0] in names]
        if parts[0] == "models" and not set(NOT_SOLVERS).isdisjoint(parts):
            continue
        # Importing a module runs each package above it too.
        homes = (PACKAGE.joinpath(*parts[:depth]) for depth in range(1, len(parts) + 1))
        for path in (path for home in homes for path in (home / "__init__.py", home.with_suffix(".py"))):
            if path not in files and path.is_file():
                files.add(path)
                waiting += _imports(path)
    return files


def _users_files(module: ModuleType) -> dict[str, Path]:
    """Its file or package, and all that they import which is not an installed library."""
    top = module.__name__.partition(".")[0]
    if module.__spec__ is None:
        waiting = [("", Path(str(module.__file__)))]
    else:
        waiting = [(top, home) for home in _homes(top)]
    files: dict[str, Path] = {}
    seen = {top}
    while waiting:
        name, home = waiting.pop()
        for path in _sources(home):
            files[f"{name}/{path.relative_to(home).as_posix()}"] = path
            for other in {m.partition(".")[0] for m in _imports(path)} - seen:
                seen.add(other)
                if _is_library(other):
                    waiting += [(other, place) for place in _homes(other) if is_users_file(str(place))]
    return files


def _homes(name: str) -> Iterable[Path]:
    """The folders of a top-level package, or the file of a module."""
    try:
        spec = find_spec(name)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    places = spec.submodule_search_locations or ([spec.origin] if spec.has_location and spec.origin else [])
    return map(Path, places)
