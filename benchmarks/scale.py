"""How `invlab run` scales. Run it on a quiet machine with two cores or more.

    python benchmarks/scale.py                          all parts, at full size
    python benchmarks/scale.py growth --scenarios 20000 one part, smaller

growth: time and the largest process, for a map of closed-form duopoly scenarios and for one ten times larger.
cores:  a study on two cores, report included, against one call of `invlab.solve` on one.
job:    what a job costs before it solves anything.
stages: the parts of the larger study of growth that more cores do not shorten.
"""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from invlab.pipeline.job import THREAD_VARIABLES

SHOPS = {
    f"{name}_{i}": value
    for name, value in (("unit_cost", 1), ("holding_cost", 6), ("shortage_cost", 0.5))
    for i in (1, 2)
}
SECOND_ORDER = {"unit_cost": 4, "price": 10, "holding_cost": 1, "shortage_cost": 3, "emergency_cost": 5}
COLUMNS = 100  # the steps of a study's first axis
MARGIN = 1.1  # so that the solving does not fall short of the seconds asked for

# For each model: its fixed parameters, and two axes with their ends.
STUDIES = {
    "duopoly": ({**SHOPS, "give_up": 0.5}, {"price_1": (1, 8), "price_2": (1, 8)}),
    "additional_order": (
        {**SECOND_ORDER, "demand": "gamma", "demand_mean": 100},
        {"review_time": (0.2, 0.8), "demand_sd": (10, 60)},
    ),
}

TIME_ONE_CALL = """
import json, sys, time, invlab, numpy, pandas
study = json.load(open(sys.argv[1]))["experiments"]["sweep"]
axes = {name: numpy.linspace(a["from"], a["to"], a["steps"]) for name, a in study["grid"].items()}
frame = pandas.MultiIndex.from_product(axes.values(), names=axes).to_frame().assign(**study["parameters"])
invlab.solve(study["model"], frame[:1])
began = time.perf_counter()
invlab.solve(study["model"], frame)
print(time.perf_counter() - began)
"""


def write_study(folder: Path, model: str, scenarios: int, **extra: str) -> Path:
    parameters, axes = STUDIES[model]
    steps = (COLUMNS, max(2, scenarios // COLUMNS))
    grid = {
        name: {"from": low, "to": high, "steps": count}
        for (name, (low, high)), count in zip(axes.items(), steps, strict=True)
    }
    experiment = {"model": model, "parameters": parameters | extra, "grid": grid}
    (study := folder / "study.yaml").write_text(json.dumps({"experiments": {"sweep": experiment}}))
    return study


def run_study(study: Path) -> tuple[float, float]:
    """Seconds, and the megabytes of the largest process, for a run from nothing."""
    out = study.with_name("results")
    shutil.rmtree(out, ignore_errors=True)
    command = [sys.executable, "-m", "invlab", "run", str(study), "--out", str(out), "--cores", "2"]
    with study.with_name("log").open("w+") as log:
        began = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, stderr=log).pid, 0)
        seconds = time.perf_counter() - began
        if status:
            log.seek(0)
            sys.exit(log.read())
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def time_one_call(study: Path) -> float:
    one_thread = os.environ | dict.fromkeys(THREAD_VARIABLES, "1")
    return float(subprocess.check_output([sys.executable, "-c", TIME_ONE_CALL, study], env=one_thread))


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def growth(folder: Path, arguments: argparse.Namespace) -> None:
    measured = []
    for scenarios in (arguments.scenarios, 10 * arguments.scenarios):
        seconds, memory = run_study(write_study(folder, "duopoly", scenarios, method="closed_form"))
        measured.append((seconds, memory))
        disk = megabytes(folder / "results")
        print(f"growth: {scenarios:,} scenarios, {seconds:.1f} s, memory {memory:.0f} MB, disk {disk:.0f} MB")
    (seconds, memory), (more_seconds, more_memory) = measured
    print(
        f"growth: time x{more_seconds / seconds:.2f} (aim 12), memory x{more_memory / memory:.2f} (aim 1.5)"
    )


def cores(folder: Path, arguments: argparse.Namespace) -> None:
    scenarios = 1000
    while (
        alone := time_one_call(study := write_study(folder, arguments.model, scenarios))
    ) < arguments.seconds:
        fitting = scenarios * MARGIN * arguments.seconds / alone
        scenarios = COLUMNS * round(min(fitting, 10 * scenarios if alone < 2 else fitting) / COLUMNS + 0.5)
    ratios = []
    for repeat in range(arguments.repeats):
        alone, both = time_one_call(study) if repeat else alone, run_study(study)[0]
        ratios.append(both / alone)
        print(
            f"cores: {scenarios:,} {arguments.model} scenarios, invlab.solve {alone:.1f} s, "
            f"invlab run {both:.1f} s, ratio {both / alone:.2f}"
        )
    print(f"cores: median ratio {statistics.median(ratios):.2f} (aim 0.7)")


def time_python(*command: str | Path) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *command], check=True, capture_output=True)
    return time.perf_counter() - began


def stages(folder: Path, arguments: argparse.Namespace) -> None:
    scenarios = 10 * arguments.scenarios
    study = write_study(folder, "duopoly", scenarios, method="closed_form")
    run = ("-m", "invlab", "run", study, "--out", folder / "results", "--cores", "2")
    planning, whole = time_python(*run, "--dry-run"), time_python(*run)
    (folder / "results" / "sweep" / "results.parquet").unlink()
    planning_again, collecting = time_python(*run, "--dry-run"), time_python(*run)
    print(
        f"stages: {scenarios:,} scenarios take {whole:.1f} s, of which planning {planning:.1f} s, "
        f"and collecting with the report {collecting - planning_again:.1f} s"
    )


def job(folder: Path, arguments: argparse.Namespace) -> None:
    loading = "import invlab.pipeline.steps.solve, invlab.models.duopoly"
    start = statistics.median(time_python("-c", loading) for _ in range(5))
    study = write_study(folder, "duopoly", 0, method="closed_form")
    whole = statistics.median(run_study(study)[0] for _ in range(3))
    again = time_python("-m", "invlab", "run", study, "--out", folder / "results")
    print(
        f"job: starts in {start:.1f} s; a run of 200 scenarios takes {whole:.1f} s, unchanged {again:.1f} s"
    )


def main() -> None:
    parts = {"growth": growth, "cores": cores, "job": job, "stages": stages}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", nargs="?", choices=parts)
    parser.add_argument("--scenarios", type=int, default=200_000, help="of the smaller study in growth")
    parser.add_argument("--seconds", type=float, default=60, help="the least solving in cores")
    parser.add_argument("--repeats", type=int, default=5, help="of the two timings in cores")
    parser.add_argument("--model", choices=STUDIES, default="additional_order", help="for cores")
    arguments = parser.parse_args()
    for name in [arguments.part] if arguments.part else parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder), arguments)


if __name__ == "__main__":
    main()
