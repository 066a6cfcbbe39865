"""A real Slurm that keeps accounts, and limits what each user may submit and run."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import invlab
from invlab.slurm import commands

pytestmark = pytest.mark.cluster

STUDY = """
settings: {shard_size: 1}
experiments:
  lots:
    model: my_model.py:MODEL
    parameters: {demand_rate: 1200, order_cost: 50}
    grid: {backorder_cost: [1, 2]}
"""


@pytest.fixture
def call(slurm_with_accounts, tmp_path):
    """Runs one of Slurm's commands in a folder with the study."""
    shutil.copy(Path(__file__).parents[2] / "examples" / "own_model" / "my_model.py", tmp_path)
    (tmp_path / "study.yaml").write_text(STUDY)
    return lambda *words: subprocess.check_output(words, cwd=tmp_path, env=slurm_with_accounts, text=True)


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        pytest.param("MaxTRESPerUser=mem=4000", "QOSMaxMemoryPerUser", marks=pytest.mark.slow),
        ("MaxSubmitJobsPerUser=1", "QOSMaxSubmitJobPerUserLimit"),
    ],
)
def test_a_run_says_which_limit_it_waits_on_and_then_ends(slurm_with_accounts, call, tmp_path, limit, reason):
    change = ("sacctmgr", "--immediate", "modify", "qos", "normal", "set")
    call(*change, limit)
    other_work = call("sbatch", "--parsable", "--mem=3000", "--wrap=sleep 600").strip()
    command = [sys.executable, "-m", "invlab", "run", "--profile", "slurm", "--"]
    command += ["results/lots/results.parquet", "--seconds-between-status-checks", "1"]
    with subprocess.Popen(command, cwd=tmp_path, env=slurm_with_accounts, stderr=subprocess.PIPE) as run:
        try:
            said = b""
            while reason.encode() not in said:
                assert (line := run.stderr.readline()), said
                said += line
            call("scancel", other_work)
            said += run.communicate(timeout=300)[1]
        finally:
            run.terminate()
            call(*change, f"{limit.rpartition('=')[0]}=-1")
    assert run.returncode == 0, said
    jobs = call("squeue", "--noheader", "--states=all", "--format=%Z|%j|%T").splitlines()
    ours = sorted(job.partition("|")[2] for job in jobs if job.startswith(f"{tmp_path}|"))
    assert ours == ["collect|COMPLETED", "solve|COMPLETED", "solve|COMPLETED", "wrap|CANCELLED"]
    assert len(invlab.load(tmp_path / "results").results) == 4


def test_a_request_that_the_policy_refuses_is_not_taken_for_a_full_queue(
    slurm_with_accounts, call, tmp_path, monkeypatch, capsys
):
    call("sacctmgr", "--immediate", "modify", "qos", "normal", "set", "MaxWall=5", "Flags=DenyOnLimit")
    monkeypatch.setenv("SLURM_CONF", slurm_with_accounts["SLURM_CONF"])
    monkeypatch.chdir(tmp_path)
    job = {"rule": "solve", "threads": 1, "resources": {"runtime": 15}}
    Path("job.sh").write_text(f"#!/bin/sh\n# properties = {json.dumps(job)}\ntrue\n")
    assert commands.submit("job.sh") == 1
    said = capsys.readouterr().err
    assert "refused a job of solve: QOSMaxWallDurationPerJobLimit" in said and "waits" not in said
