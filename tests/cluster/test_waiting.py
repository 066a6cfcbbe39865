"""What the real Slurm says of jobs that wait, time out or are forgotten, and what we make of that."""

import json
import os
import subprocess
import time
from pathlib import Path

import pytest

from invlab.slurm import commands, watch

pytestmark = pytest.mark.cluster


@pytest.fixture
def plugin(slurm, tmp_path, monkeypatch, capsys):
    """Submits and polls as Snakemake's plugin `cluster-generic` does, while the queue is watched."""
    for name in ("SLURM_CONF", "PATH"):
        monkeypatch.setenv(name, slurm[name])
    monkeypatch.chdir(tmp_path)
    for name in ("QUIET_SECONDS", "PATIENCE_SECONDS"):
        monkeypatch.setattr(watch, name, 1)
    for name in ("FRESH_SECONDS", "LATENCY_SECONDS"):
        monkeypatch.setattr(commands, name, 0)

    class Plugin:
        watching, said = watch.Watch(is_official=False), ""

        def submit(self, command, status=0, **resources):
            job = {"rule": "solve", "threads": 1, "resources": {"mem_mb": 1, **resources}}
            Path("job.sh").write_text(f"#!/bin/sh\n# properties = {json.dumps(job)}\n{command}\n")
            assert commands.submit("job.sh") == status
            return self.read()

        def read(self):
            out, err = capsys.readouterr()
            self.said += err
            return out.strip()

        def wait_for(self, job, verdict, words=""):
            deadline, found = time.monotonic() + 120, "running"
            while time.monotonic() < deadline:
                if found == "running":
                    commands.status(job)
                    found = self.read()
                self.watching.look()
                self.read()
                if found == verdict and words in self.said:
                    return
                time.sleep(0.2)
            pytest.fail(f"The job is {found}. {self.said}")

    return Plugin()


def test_a_job_that_can_never_start_is_explained_and_given_up(plugin):
    job = plugin.submit("true", slurm_partition="brief", runtime=15)
    plugin.wait_for(job, "failed", "cannot start (PartitionTimeLimit)")
    assert "solve:runtime=" in plugin.said


def test_a_job_that_waits_on_a_limit_which_may_pass_says_why_and_then_runs(plugin):
    job = plugin.submit("true", slurm_partition="narrow")
    plugin.wait_for(job, "running", "waiting in Slurm's queue (PartitionNodeLimit)")
    time.sleep(2 * watch.PATIENCE_SECONDS)
    plugin.wait_for(job, "running")
    subprocess.run(["scontrol", "update", "PartitionName=narrow", "MaxNodes=1"], check=True)
    plugin.wait_for(job, "success")


def test_a_job_that_waits_its_turn_says_why(plugin):
    job = plugin.submit("true", slurm_extra="--hold")
    plugin.wait_for(job, "running", "waiting in Slurm's queue (JobHeldUser)")


def test_a_refused_submission_is_named(plugin):
    plugin.submit("true", status=1, slurm_partition="none")
    assert "Slurm refused a job of solve" in plugin.said and "Invalid partition" in plugin.said


def wait_until(condition, *options):
    """Wait until the words that squeue prints meet the condition."""
    deadline = time.monotonic() + 120
    while True:
        listed = subprocess.check_output(["squeue", "--noheader", "--format=%i %T %r", *options], text=True)
        if condition(listed.split()):
            return
        assert time.monotonic() < deadline, listed
        time.sleep(0.5)


def test_a_time_out_is_named(plugin):
    job = plugin.submit("sleep 600", runtime=10)
    wait_until(lambda words: job in words, "--states=RUNNING")
    subprocess.run(["scontrol", "update", f"JobId={job}", "EndTime=now+1"], check=True)
    plugin.wait_for(job, "failed", "ran out of time (TIMEOUT)")


def test_jobs_that_slurm_has_forgotten_are_judged_by_their_own_record(plugin):
    config = Path(os.environ["SLURM_CONF"])
    jobs = [plugin.submit("true"), plugin.submit("exit 3"), plugin.submit("true", slurm_extra="--hold")]
    subprocess.run(["scancel", jobs[2]], check=True)
    wait_until(set(jobs).isdisjoint)  # Slurm may requeue a job that starts while it reads its settings again
    config.write_text(config.read_text().replace("MinJobAge=3600", "MinJobAge=2"))
    subprocess.run(["scontrol", "reconfigure"], check=True)
    wait_until(set(jobs).isdisjoint, "--states=all")
    for job, verdict in zip(jobs, ["success", "failed", "failed"], strict=True):
        plugin.wait_for(job, verdict)
    assert plugin.said.endswith(
        f"job {jobs[2]} of solve has vanished from Slurm's records without finishing.\n"
    )
    assert plugin.said.count("\n") == 1
