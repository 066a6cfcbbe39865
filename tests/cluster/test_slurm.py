import json
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import invlab

pytestmark = pytest.mark.cluster

ROOT = Path(__file__).parents[2]
PROMPTLY = ["--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"]
OTHER_RUNS = ("run{1}", "local", "direct", "checkout", "my python", ".snakemake")

STUDY = """
settings: {job_seconds: 300}
experiments:
  shops:
    model: duopoly
    parameters: {unit_cost_1: 1, unit_cost_2: 1, holding_cost_1: 6, holding_cost_2: 6, shortage_cost_1: 0.5,
                 shortage_cost_2: 0.5, price_2: 3, give_up: 0.5}
    grid: {price_1: {from: 1, to: 8, steps: 8}}
  lots:
    model: slow.py:MODEL
    parameters: {demand_rate: 1200, order_cost: 50}
    grid: {backorder_cost: {from: 1, to: 8, steps: 8}}
"""

ONE_JOB = """
experiments:
  lots: {model: my_model.py:MODEL, parameters: {demand_rate: 1200, order_cost: 50, backorder_cost: 1}}
"""

# It claims a minute for each scenario, so that the study takes two jobs. With the file `crash`, one dies.
SLOW_MODEL = """
import dataclasses, os, pathlib
import my_model

if "SLURM_JOB_ID" in os.environ:
    try:
        pathlib.Path(__file__).with_name("crash").unlink()
        os._exit(1)
    except FileNotFoundError:
        pass
MODEL = dataclasses.replace(my_model.MODEL, seconds=59.9)
"""


def call(command, folder, env=None):
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds the study, and in `local` its results from this machine."""
    folder = tmp_path_factory.mktemp("cluster") / "my study"
    shutil.copytree(ROOT / "examples" / "own_model", folder)
    (folder / "study.yaml").write_text(STUDY)
    (folder / "slow.py").write_text(SLOW_MODEL)
    return folder


@pytest.fixture(scope="module")
def local(folder, slurm):
    call([sys.executable, "-m", "invlab", "run", "--out", "local"], folder, slurm)
    return folder / "local"


def jobs(slurm, out):
    """What Slurm got from the run in this folder: rule, partition, time limit, memory and final state."""
    lines = call(["squeue", "-h", "-t", "all", "-o", "%Z|%k|%P|%l|%m|%T"], "/", slurm).splitlines()
    rows = [line.split("|") for line in lines]
    return sorted((job.split("_")[1], *rest) for where, job, *rest in rows if Path(where).is_relative_to(out))


def assert_same_results(out, local):
    assert json.loads((out / "manifest.json").read_text())["experiments"]["shops"]["solved"] == 8
    for name in ("shops", "lots"):
        ours, theirs = invlab.load(out, name), invlab.load(local, name)
        pd.testing.assert_frame_equal(ours.results, theirs.results, rtol=1e-9)
        for table, rows in theirs.tables.items():
            pd.testing.assert_frame_equal(ours.tables[table], rows, rtol=1e-9)


def test_invlab_run_submits_jobs_and_retries_one_that_dies(slurm, folder, local):
    (environment := folder / "my python").symlink_to(sys.prefix)
    (folder / "crash").touch()
    python = environment / "bin" / "python"
    call([python, "-m", "invlab", "run", "--out", "run{1}", "--profile", "slurm"], folder, slurm)

    assert_same_results(folder / "run{1}", local)
    assert jobs(slurm, folder / "run{1}") == [
        *[("collect", "main", "15:00", "3000M", "COMPLETED")] * 2,
        *[("figures", "main", "15:00", "3000M", "COMPLETED")] * 2,
        ("solve", "main", "15:00", "2000M", "COMPLETED"),
        ("solve", "main", "20:00", "2000M", "COMPLETED"),
        ("solve", "main", "20:00", "2000M", "FAILED"),
        ("solve", "main", "40:00", "4000M", "COMPLETED"),
        *[("tables", "main", "15:00", "3000M", "COMPLETED")] * 2,
    ]


@pytest.mark.slow
def test_snakemake_takes_the_profile_and_the_users_resources(slurm, folder, local):
    out = folder / "direct"
    command = [sys.executable, "-m", "snakemake", out / "lots" / "results.parquet", *PROMPTLY]
    command += ["--profile", "workflow/profiles/slurm"]
    command += ["--configfile", folder / "study.yaml", "--config", f"out={out}"]
    command += ["--default-resources", "slurm_partition=other", "--set-resources", "solve:runtime=60"]
    shutil.copytree(ROOT / "workflow", folder / "checkout" / "workflow")
    shutil.copy(ROOT / "Snakefile", folder / "checkout")
    call(command, folder / "checkout", slurm)
    call([sys.executable, "-m", "invlab", "run", "--out", out], folder, slurm)  # the rest, on this machine

    assert_same_results(out, local)
    assert jobs(slurm, folder / "checkout") == [
        ("collect", "other", "15:00", "3000M", "COMPLETED"),
        ("solve", "other", "1:00:00", "2000M", "COMPLETED"),
        ("solve", "other", "1:00:00", "2000M", "COMPLETED"),
    ]


@contextmanager
def started(slurm, folder, *words):
    """A run that makes the results of one small experiment."""
    (folder / "one.yaml").write_text(ONE_JOB)
    command = [sys.executable, "-m", "invlab", "run", "one.yaml", *words]
    command += ["results/lots/results.parquet", *PROMPTLY]
    with subprocess.Popen(command, cwd=folder, env=slurm, stderr=subprocess.PIPE, text=True) as run:
        try:
            yield run
        finally:
            run.terminate()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ours", ["--profile", "slurm", "--"]),
        pytest.param("official", ["--", "--executor=slurm", "--jobs=9"], marks=pytest.mark.slow),
    ],
)
def test_a_preempted_job_is_named_and_run_again(slurm, tmp_path, name, words):
    """The official plugin asks sacct, which this cluster lacks, and takes PREEMPTED for running."""
    shutil.copy(ROOT / "examples" / "own_model" / "my_model.py", tmp_path)
    with started(slurm, tmp_path, *words) as run:
        while run.poll() is None and not any(job[-1] == "RUNNING" for job in jobs(slurm, tmp_path)):
            time.sleep(0.1)
        call(["sbatch", "-p", "urgent", "-c", "4", "--mem=1", "-o", "/dev/null", "--wrap=true"], "/", slurm)
        err = run.communicate(timeout=300)[1]
    assert run.returncode == 0 and "of solve was preempted" in err, err
    states = ["COMPLETED", "PREEMPTED", "COMPLETED"] if name == "ours" else ["COMPLETED", "COMPLETED"]
    assert [job[-1] for job in jobs(slurm, tmp_path)] == states
    assert len(invlab.load(tmp_path / "results").results) == 2


def test_job_arrays_end_well(slurm, folder, local):
    shutil.copytree(folder, home := folder.with_name("arrays"), ignore=lambda at, names: OTHER_RUNS)
    command = [sys.executable, "-m", "invlab", "run", "--profile", "slurm", "--"]
    call([*command, "results/lots/results.parquet", "--slurm-array-jobs=solve", *PROMPTLY], home, slurm)
    numbers = call(["squeue", "-h", "-t", "all", "-r", "-o", "%i"], "/", slurm).split()
    assert sum("_" in number for number in numbers) == 2
    assert [job[::4] for job in jobs(slurm, home)] == [
        ("collect", "COMPLETED"),
        *[("solve", "COMPLETED")] * 2,
    ]
    ours, theirs = invlab.load(home / "results", "lots"), invlab.load(local, "lots")
    pd.testing.assert_frame_equal(ours.results, theirs.results, rtol=1e-9)
