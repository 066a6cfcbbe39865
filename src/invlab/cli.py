"""The command line. It loads only the command that is asked for."""

from __future__ import annotations

import argparse
import atexit
import errno
import gc
import os
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import NoReturn

from invlab import __version__
from invlab.errors import InputError, suggest

COMMANDS = {
    "run": "solve a study, and write its results, tables and report",
    "solve": "solve one scenario or a table of them, and print the answer",
    "models": "list the models, or one model's parameters and columns",
    "init": "write a commented study to start from",
    "fit": "fit demand laws to a sales history",
    "verify": "solve a sample of a stored run again, and report any difference",
}
INTERRUPTED = 130  # as shells report Ctrl-C
PIPE_CLOSED = 141
NEW_OBJECTS = 200_000  # between collections of garbage


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.rstrip('.')}. See `{self.prog} --help`.")


def _overview() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="invlab",
        usage="invlab COMMAND [options]",
        description="A laboratory for inventory models.\n\ncommands:\n"
        + "\n".join(f"  {name:8}{meaning}" for name, meaning in COMMANDS.items()),
        epilog="Start with `invlab init`. `invlab COMMAND --help` gives a command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"invlab {__version__}")
    return parser


def _dispatch(words: list[str]) -> int:
    if not words or words[0].startswith("-"):
        parser = _overview()
        parser.parse_args(words)
        parser.print_help()
        return 0
    name, *words = words
    if name not in COMMANDS:
        raise InputError(f"There is no command {name!r}. {suggest(name, COMMANDS)}")
    command = import_module(f"invlab.commands.{name}")
    # No abbreviations: a new option would break the scripts that use them.
    parser = _Parser(prog=f"invlab {name}", description=command.__doc__, allow_abbrev=False)
    command.add_arguments(parser)
    passed_on = []
    if name == "run" and "--" in words:
        words, passed_on = words[: words.index("--")], words[words.index("--") + 1 :]
    status = command.run(parser.parse_intermixed_args(words, argparse.Namespace(passed_on=passed_on)))
    sys.stdout.flush()
    return int(status)


def guarded(action: Callable[[], int]) -> int:
    """The exit status of an action, with a mistake or a failing disk told in one message."""
    try:
        return action()
    except InputError as error:
        message, status = str(error), 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        message = f"{error.filename}: {cause}." if error.filename else f"{cause}."
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            message += " Make room, and run the same command again."
        status = (
            2
            if isinstance(error, PermissionError | NotADirectoryError | FileExistsError | FileNotFoundError)
            else 1
        )
    except KeyboardInterrupt:
        print("invlab: interrupted.", file=sys.stderr)
        return INTERRUPTED
    print(f"invlab: error: {message}", file=sys.stderr)
    return status


def start_fast() -> None:
    """Collecting garbage among imported modules, and again at exit, is a good part of a short command."""
    gc.set_threshold(NEW_OBJECTS)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> int:
    start_fast()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label that the terminal cannot show
    return guarded(lambda: _dispatch(list(sys.argv[1:] if arguments is None else arguments)))
