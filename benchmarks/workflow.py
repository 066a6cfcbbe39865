"""What the workflow itself costs, side by side with another version. Run it on a quiet machine.

    python benchmarks/workflow.py                          this version alone
    python benchmarks/workflow.py --against OTHER/bin/invlab

Each version runs its own default study from nothing on two cores, and then again with nothing to do. With
--study, both run that file. This version also runs the small study that `invlab init` writes.
"""

import argparse
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

OURS = [sys.executable, "-m", "invlab"]


def timed(command: list[str], folder: Path) -> tuple[float, float]:
    """The seconds on the clock, and those of the processors."""
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    seconds, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.returncode:
        sys.exit(done.stderr)
    return seconds, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--against", type=Path, help="the command `invlab` of another installation")
    parser.add_argument("--study", type=Path, help="in place of each version's default study")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    study = [str(arguments.study.absolute())] if arguments.study else []
    cases = {"this version": (OURS, study), "a small study": (OURS, ["small/study.yaml"])}
    if arguments.against:
        cases["the other"] = ([str(arguments.against.absolute())], study)

    measured = defaultdict(list)
    with tempfile.TemporaryDirectory() as name:
        timed([*OURS, "init", "small"], folder := Path(name))
        for _ in range(arguments.repeats):  # in turns, since a machine's speed drifts
            for case, (program, words) in cases.items():
                shutil.rmtree(folder / "results", ignore_errors=True)
                for state in ("from nothing", "with nothing to do"):
                    measured[case, state].append(timed([*program, "run", *words, "--cores", "2"], folder))
    medians = {key: list(map(statistics.median, zip(*runs, strict=True))) for key, runs in measured.items()}
    for (case, state), (seconds, processor) in medians.items():
        print(f"{case}, {state}: {seconds:.1f} s, with {processor:.1f} s of processor time")
    if arguments.against:
        ratio = medians["this version", "from nothing"][0] / medians["the other", "from nothing"][0]
        print(f"from nothing, this version takes {ratio:.2f} times as long as the other")


if __name__ == "__main__":
    main()
