"""The command line. It loads only the command that is asked for.

Each command is a module with `add_arguments(parser)` and `run(arguments)`. Heavy imports go in `run`.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import NoReturn

from invlab import __version__
from invlab.errors import InputError, suggest
from invlab.process import guarded, start_fast

COMMANDS = {
    "run": "solve a study, and write its results, tables and report",
    "solve": "solve one scenario or a table of them, and print the answer",
    "order": "forecast a sales file, and print today's order for each product",
    "models": "list the models, or one model's parameters and columns",
    "init": "write a commented study to start from",
    "fit": "fit demand laws to a sales history",
    "verify": "solve a sample of a stored run again, and report any difference",
}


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
    command = import_module(f"invlab.cli.{name}")
    # No abbreviations: a new option would break the scripts that use them.
    parser = _Parser(prog=f"invlab {name}", description=command.__doc__, allow_abbrev=False)
    command.add_arguments(parser)
    passed_on = []
    if name == "run" and "--" in words:
        words, passed_on = words[: words.index("--")], words[words.index("--") + 1 :]
    status = command.run(parser.parse_intermixed_args(words, argparse.Namespace(passed_on=passed_on)))
    sys.stdout.flush()
    return int(status)


def main(arguments: Sequence[str] | None = None) -> int:
    start_fast()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label that the terminal cannot show
    return guarded(lambda: _dispatch(list(sys.argv[1:] if arguments is None else arguments)))


def whole_number(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"it is {text!r}, but must be a whole number, {least} or more")
        return int(text)

    return read
