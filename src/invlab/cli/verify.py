"""Check a stored run's files, solve a sample of its scenarios again, and report any difference."""

import argparse
from pathlib import Path

from invlab.cli import whole_number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path("results"), metavar="DIR", help="default: results"
    )
    parser.add_argument(
        "--sample",
        type=whole_number(1),
        default=50,
        metavar="N",
        help="scenarios of each experiment; default: 50",
    )
    parser.add_argument("--seed", type=whole_number(0), default=0, metavar="N", help="picks them; default: 0")


def run(arguments: argparse.Namespace) -> int:
    from invlab.verification import verify

    differences = 0
    for finding in verify(arguments.folder, arguments.sample, arguments.seed):
        differences += finding.differs
        print(f"{'DIFFERS: ' if finding.differs else ''}{finding.text}", flush=True)
    print(
        "Not verified: see the lines that start with DIFFERS."
        if differences
        else "Verified: the results stand."
    )
    return 1 if differences else 0
