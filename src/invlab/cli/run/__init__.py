"""Solve a study, and write its results, tables and report. What follows -- goes to Snakemake."""

from __future__ import annotations

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from invlab import SNAKEFILE
from invlab.cli import whole_number
from invlab.cli.run.failure import RESUME, explain_failure
from invlab.cli.run.launch import launch
from invlab.errors import InputError
from invlab.messages import say
from invlab.pipeline.run.folder import DEFAULT_STUDY, STARTED_IN, Run
from invlab.process import INTERRUPTED, require_unix
from invlab.results.folders import MANIFEST

STUDY_NAME = "study.yaml"
SNAKEMAKE = [
    *(sys.executable, "-P", "-m", "snakemake", "--snakefile", str(SNAKEFILE)),
    *("--workflow-profile", str(SNAKEFILE.parent / "profiles" / "default")),
]
DRY_RUN = ("-n", "--dry-run", "--dryrun")
# Snakemake answers these without running a job, so they need no lock, and it gets the terminal to itself.
QUESTIONS = (
    *("--dag", "--rulegraph", "--filegraph", "--d3dag", "--summary", "--detailed-summary", "-S", "-D"),
    *("--list", "-l", "--lint", "--report", "--archive", "-n", "--help", "-h", "--version"),
    *("--print-compilation", "--containerize", "--export-cwl", "--unlock", "--cleanup", "--delete-"),
)
# An option of the official Slurm plugin asks for that plugin, unless it only says how to poll.
OFFICIAL_OPTION = re.compile(r"--slurm-(?!init-seconds|status-)")
SLURM_PLUGINS = ("snakemake-executor-plugin-cluster-generic", "snakemake-executor-plugin-slurm")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study",
        nargs="?",
        type=Path,
        metavar="STUDY",
        help=f"a YAML file; by default {STUDY_NAME} in this folder, or else the default study",
    )
    parser.add_argument("--out", type=Path, default=Path("results"), metavar="DIR", help="default: results")
    parser.add_argument("--cores", type=_cores, metavar="N", help="a number, or all (the default)")
    parser.add_argument("--profile", help="slurm, or the folder of a Snakemake profile for your cluster")
    parser.add_argument("--force", action="store_true", help="solve every scenario again")
    parser.add_argument("-n", "--dry-run", action="store_true", help="only count the scenarios and jobs")
    parser.add_argument("-v", "--verbose", action="store_true", help="show Snakemake's own messages")


def _cores(text: str) -> int | None:
    return None if text == "all" else whole_number(1)(text)


def _all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _study_file(given: Path | None) -> Path:
    if given is not None:
        return given / STUDY_NAME if (given / STUDY_NAME).is_file() else given
    found = next(filter(Path.is_file, [Path(STUDY_NAME), DEFAULT_STUDY]), None)
    if found is None:
        say(f"There is no {STUDY_NAME} here, so this is the default study. `invlab init` starts your own.")
    return found or SNAKEFILE.parent / DEFAULT_STUDY


def _profile(name: str) -> str:
    if name != "slurm":
        return os.path.abspath(name) if os.path.exists(name) else name
    if not all(find_spec(plugin.replace("-", "_")) for plugin in SLURM_PLUGINS):
        raise InputError(
            "--profile slurm needs two plugins of Snakemake. Install invlab with its extra `slurm`, or run "
            f"`pip install {' '.join(SLURM_PLUGINS)}`."
        )
    if shutil.which("sbatch") is None:
        raise InputError(
            "--profile slurm needs sbatch, which is not here. Run it on the cluster's login node."
        )
    return str(SNAKEFILE.parent / "workflow" / "profiles" / "slurm")


def run(arguments: argparse.Namespace) -> int:
    require_unix()
    study, out, words = _study_file(arguments.study), arguments.out, arguments.passed_on
    if arguments.dry_run or set(words) & set(DRY_RUN):
        from invlab.cli.run.dry import describe

        print(describe(study, out, arguments.force or bool({"-F", "--forceall"} & set(words))))
        return 0

    # Where Snakemake is given a number of jobs, as on a cluster, the cores limit only its own machine.
    command = [*SNAKEMAKE, "--cores", str(arguments.cores or _all_cores()), "--keep-going"]
    command += ["--forceall"] if arguments.force else []
    command += ["--profile", _profile(arguments.profile)] if arguments.profile else []
    if arguments.profile == "slurm" and any(map(OFFICIAL_OPTION.match, words)):
        command += ["--executor", "slurm"]
    if any(word.startswith(QUESTIONS) for word in words):
        return subprocess.run([*command, *words, *_config(study=study, out=out)]).returncode

    with Run(out, in_place=sys.stderr.isatty() and not arguments.verbose) as run:
        run.check_content()
        config = {"study": study.absolute(), "out": out, STARTED_IN: Path.cwd()}
        records = run.store.private / ".snakemake"
        if not words:  # with no path of the user's to follow, Snakemake can stay out of their folder
            shutil.rmtree(records, ignore_errors=True)
            # Snakemake idles for a second after it starts its last job, so that is `report`, and not `all`.
            command += [f"../{MANIFEST}", "--directory", str(run.store.private)]
            config["out"] = Path("..")
        try:
            status, output = launch([*command, *words, *_config(**config)], run, arguments.verbose)
        except KeyboardInterrupt:
            run.progress.say(f"Interrupted. {RESUME}")
            return INTERRUPTED
        run.progress.stop()
        if status:
            return explain_failure(run, status, output)
        shutil.rmtree(records, ignore_errors=True)
        if run.is_finished():
            return run.summarise()
    say("Made what was asked for. The rest of the study, and its manifest, are not up to date.")
    return 0


def _config(**paths: Path) -> list[str]:
    """Snakemake reads each value as YAML, so a path goes in quotes."""
    return [
        "--config",
        *(f"{key}={json.dumps(str(path), ensure_ascii=False)}" for key, path in paths.items()),
    ]
