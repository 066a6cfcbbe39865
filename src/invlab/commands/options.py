"""Types of options that several commands share."""

import argparse
from collections.abc import Callable


def whole_number(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"it is {text!r}, but must be a whole number, {least} or more")
        return int(text)

    return read
