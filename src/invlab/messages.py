"""What commands and jobs tell their user, all on standard error."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr

NOTE, ERROR = "invlab: note: ", "invlab: error: "


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def note(text: str) -> None:
    """Say something from a job, in a form that `invlab run` picks out of Snakemake's messages."""
    say(NOTE + text)


@contextmanager
def noting_output() -> Iterator[None]:
    """Make a note of each line that is printed meanwhile, such as a reader's remarks on a file."""
    printed = io.StringIO()
    try:
        with redirect_stderr(printed):
            yield
    finally:
        for line in printed.getvalue().splitlines():
            note(line.removeprefix(NOTE))
