"""What we make of each of Slurm's limits, on mocks of its commands. `tests/cluster` stages two for real."""

import json
import os
from pathlib import Path

import pytest

from invlab.slurm import commands, watch

SBATCH = """echo >> "$0.calls"
[ "$(wc -l < "$0.calls")" -gt {refusals} ] && echo 17 && exit
echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2
exit 1
"""


@pytest.fixture
def mock(tmp_path, monkeypatch):
    """Writes a shell script that stands for one of Slurm's commands."""
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}")
        (tmp_path / name).chmod(0o755)

    write("squeue", "")
    write("scancel", "touch cancelled")
    return write


@pytest.mark.parametrize(("refusals", "patience", "status"), [(3, 60, 0), (99, 0, 1)])
def test_a_full_queue_is_waited_for_and_named(mock, monkeypatch, capsys, refusals, patience, status):
    mock("sbatch", SBATCH.format(refusals=refusals))
    mock("job.sh", f"# properties = {json.dumps({'rule': 'solve', 'threads': 1, 'resources': {}})}\ntrue")
    monkeypatch.setattr(commands, "PAUSE_SECONDS", 0)
    monkeypatch.setattr(commands, "PATIENCE_SECONDS", patience)
    assert commands.submit("job.sh") == status
    out, err = capsys.readouterr()
    assert "QOSMaxSubmitJobPerUserLimit" in err and ("waits" if status == 0 else "refused") in err
    assert out == ("" if status else "17\n")


@pytest.mark.parametrize(
    ("reason", "is_hopeless"),
    [
        ("QOSMaxMemoryPerUser", False),
        ("MaxMemoryPerAccount", False),
        ("QOSMaxJobsPerUserLimit", False),
        ("AssocGrpCpuLimit", False),
        ("QOSMaxMemoryPerJob", True),
        ("AssocMaxWallDurationPerJobLimit", True),
        ("MaxMemPerLimit", True),
    ],
)
def test_only_a_job_whose_own_request_is_too_large_is_cancelled(
    mock, monkeypatch, capsys, reason, is_hopeless
):
    for name in ("QUIET_SECONDS", "PATIENCE_SECONDS"):
        monkeypatch.setattr(watch, name, 0)
    watching = watch.Watch(is_official=False)
    mock("squeue", f"echo '17|PENDING|{reason}|rule_solve|{Path.cwd()}'")
    assert watching.look()
    assert Path("cancelled").exists() == is_hopeless and f"({reason})" in capsys.readouterr().err
