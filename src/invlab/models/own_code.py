"""Load a user's own Python: a model, or the function of a heuristic."""

from __future__ import annotations

import hashlib
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cache
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

from invlab.errors import InputError, is_users_file, suggest

_folders: list[str] = []  # those that we have put on the import path


def load_module(home: str, folder: Path, noun: str = "model") -> ModuleType:
    """The module that `FILE.py` or `package.module` names. A file's path starts from `folder`."""
    if not home.endswith(".py"):
        with _users_code(home, folder.resolve()):
            return import_module(home)
    path = (folder / Path(home).expanduser()).resolve()
    if not path.is_file():
        raise InputError(f"There is no {noun} file {path}. Check the path.")
    with _users_code(home, path.parent):
        return _run_file(path, path.read_bytes())


def has_loaded_any() -> bool:
    """Whether this process has run code of the user's."""
    return bool(_folders)


def load_function(reference: str, folder: Path) -> Callable[..., Any]:
    """The function that `FILE.py:NAME` names."""
    home, _, name = reference.rpartition(":")
    if not home.endswith(".py"):
        raise InputError(f"{reference!r} must name a function in a file, as FILE.py:NAME.")
    module = load_module(home, folder, "Python")
    if not callable(function := getattr(module, name, None)):
        own = [n for n, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
        raise InputError(f"{home} has no function {name!r}. {suggest(name, own) if own else 'Define it.'}")
    return function


@cache
def _run_file(path: Path, source: bytes) -> ModuleType:
    """Compiled from its text, since cached bytecode misses an edit made within the same second."""
    module = ModuleType(f"invlab_model_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


@contextmanager
def _users_code(name: str, folder: Path) -> Iterator[None]:
    """Let it import its neighbours, and turn its failure into a message with the line."""
    _prefer(folder)
    writes_none, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        own = [f for f in frames if Path(f.filename).is_relative_to(folder) and f.name == "<module>"]
        where = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
        raise InputError(f"{name} cannot be loaded: {type(error).__name__}: {error}{where}.") from None
    finally:
        sys.dont_write_bytecode = writes_none


def _prefer(folder: Path) -> None:
    """Make imports find this folder's modules, and not those of the same name beside another model.

    The folder goes behind the installed libraries, but in front of the user's other folders. A module that
    is forgotten here lives on in the code that has imported it.
    """
    sys.path[:] = [place for place in sys.path if place != str(folder)]
    rivals = {*_folders, "", str(Path.cwd())}
    first = next((at for at, place in enumerate(sys.path) if place in rivals), len(sys.path))
    sys.path.insert(first, str(folder))
    if str(folder) not in _folders:
        _folders.append(str(folder))
    invalidate_caches()
    for name, module in list(sys.modules.items()):
        top, file = name.partition(".")[0], vars(module).get("__file__") if module else None
        if not file or top == "__main__" or not is_users_file(file):
            continue
        homes = (folder / f"{top}.py", folder / top)
        if any(home.exists() for home in homes) and not any(map(Path(file).resolve().is_relative_to, homes)):
            del sys.modules[name]
