"""The real commands, with Snakemake and its jobs: whole runs, and runs that are cut short."""

import os
import resource
import signal
import time
from contextlib import nullcontext, suppress
from pathlib import Path

import psutil
import pytest

from invlab import InputError
from invlab.pipeline.run.folder import Run

SNAKEMAKE = ("--snakefile", Path(__file__).parents[2] / "Snakefile", "--configfile", "study.yaml")
COSTS = [2, 4, 6, 8, 10, 12]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def has_ended(job):
    with suppress(psutil.NoSuchProcess):
        return job.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture
def held(lab):
    """Starts a run, and returns it and its job once one shard is saved, and the next waits at the gate."""
    lab.write("shard_size: 4", a="grid: {x: [1, 2, 3, 4, 5, 6]}")
    (gate := lab.folder / "gate").touch()
    started = []

    def start(*words, **options):
        # A shell makes what it runs in the background ignore Ctrl-C, and these tests may be run so.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        started.append(run := lab.start(*words, "--cores", 1, env={"TOY_GATE": str(gate)}, **options))
        wait_for(lambda: list(lab.folder.glob("waiting_*")) or run.poll() is not None)
        assert run.poll() is None, run.communicate()
        (sign,) = lab.folder.glob("waiting_*")
        assert lab.solved() == [1, 2, 3, 4] and len(lab.shards()) == 1
        job = psutil.Process(int(sign.name.partition("_")[2]))
        return run, job, *job.children()

    yield start
    for run in started:
        with suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
        run.communicate()


@pytest.mark.slow
def test_after_ctrl_c_the_same_command_finishes_and_then_has_nothing_to_do(lab, held):
    run, job, helper = held("run")
    assert "in use by another run" in lab.call("run", status=2)[1]
    os.killpg(run.pid, signal.SIGINT)
    err = run.communicate(timeout=120)[1]
    assert run.returncode == 130 and "shards are kept" in err and "Traceback" not in err
    wait_for(lambda: has_ended(job) and has_ended(helper))

    out, err = lab.call("run", env={"OPENBLAS_NUM_THREADS": "8"})
    assert lab.solved() == [5, 6] and lab.counts() == (6, 2, 4) and lab.plain() == COSTS
    assert lab.plain("threads") == [1] * 6
    assert out == "" and "report.html" in err and "rule" not in err
    assert "rule solve" in (lab.out / ".invlab" / "snakemake.log").read_text()
    assert {path.name for path in lab.folder.iterdir() if path.is_dir()} == {"results"}

    before = lab.snapshot()
    assert "Nothing to do" in lab.call("run")[1]
    assert "Nothing to be done" in lab.call(*SNAKEMAKE, "--cores", "all", module="snakemake")[1]
    assert lab.snapshot() == before and lab.solved() == []


def test_kill_9_frees_the_lock_and_stops_snakemake_and_the_jobs(lab, held):
    run, *_ = held("run")
    started = psutil.Process(run.pid).children(recursive=True)
    run.kill()
    wait_for(lambda: all(map(has_ended, started)))
    assert not (lab.out / "a" / "results.parquet").exists()
    assert lab.run() == 0 and lab.counts() == (6, 2, 4) and lab.plain() == COSTS


def test_a_killed_snakemake_leaves_no_job_and_the_same_command_finishes(lab, held):
    run, job, helper = held(*SNAKEMAKE, module="snakemake")
    run.kill()
    wait_for(lambda: has_ended(job) and has_ended(helper))
    lab.call(*SNAKEMAKE, "--cores", "all", module="snakemake")
    assert lab.solved() == [5, 6] and lab.plain() == COSTS


def test_a_job_that_dies_is_reported_and_leaves_no_process(lab, held):
    run, job, helper = held("run")
    job.kill()
    err = run.communicate(timeout=120)[1]
    assert run.returncode == 1 and "A job was killed" in err and "Traceback" not in err and has_ended(helper)


@pytest.mark.parametrize("file", ["helper.py", pytest.param("table.txt", marks=pytest.mark.slow)])
def test_an_edit_that_is_undone_during_a_job_stores_no_row_and_the_next_run_works(lab, held, file):
    for name in ("helper.py", "table.txt"):
        (lab.folder / name).write_text("1")
    lab.edit("import time", "import time, helper")
    lab.edit('Parameter("item"', 'Parameter("table", "a file", kind="path"), Parameter("item"')
    lab.write("shard_size: 4", a="parameters: {table: table.txt}, grid: {x: [1, 2, 3, 4, 5, 6]}")
    run, *_ = held("run")
    for text in ("22", "1"):
        (lab.folder / file).write_text(text)
    (lab.folder / "gate").unlink()
    assert f"{file} changed while" in run.communicate(timeout=120)[1] and len(lab.shards()) == 1
    assert lab.solved() == [5, 6]
    lab.call("run", "--", "results/a/results.parquet")
    assert lab.solved() == [5, 6] and lab.plain() == COSTS


def test_a_model_that_exits_is_reported_in_its_own_words(lab):
    lab.edit('raise ArithmeticError("the number of the beast")', 'raise SystemExit("no licence")')
    lab.write(a="grid: {x: [666]}")
    assert "sys.exit: no licence" in lab.call("run", status=1)[1]


def test_a_disk_that_fills_loses_nothing_and_leaves_no_old_table_for_a_new_one(lab):
    """The system lets no file grow past a size that the shards stay under, and the tables do not."""
    lab.write(a="grid: {x: [1]}")
    lab.run()
    old = (table := lab.out / "tables" / "a_policies.csv").read_text()
    lab.write("shard_size: 6000", a="grid: {x: {from: 100, to: 200, steps: 6000}}")
    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))  # noqa: E731
    err = lab.call("run", "--", table.relative_to(lab.folder), status=1, preexec_fn=limit)[1]
    assert "cannot be written to results: File too large" in err and "shards are kept" in err
    assert table.read_text() == old and len(lab.solved()) == 6001
    assert "did not finish" in lab.call("verify", status=1)[0]

    lab.snakemake(table.relative_to(lab.folder))  # which has put the old table back with a new time
    assert table.read_text().count("\n") == 1 + 2 * 6000 and lab.solved() == []


def test_what_follows_two_dashes_goes_to_snakemake(lab):
    lab.write(a="grid: {x: [1]}")
    assert "--no-such-flag" in lab.call("run", "--", "--no-such-flag", status=2)[1]


@pytest.mark.parametrize(
    ("host", "age", "refused"), [("here", 0, True), ("there", 0, True), ("there", 99, False)]
)
def test_a_second_run_is_refused_where_the_systems_lock_holds_for_one_node_only(
    lab, monkeypatch, host, age, refused
):
    lab.write(a="grid: {x: [1]}")
    monkeypatch.setattr("fcntl.flock", lambda *_: None)
    monkeypatch.setattr("socket.gethostname", lambda: "here")
    with Run(lab.out) as first:
        first.store.drafts.mkdir()
        (draft := first.store.drafts / "of the first run").touch()
        os.utime(lab.out / ".invlab" / "lease", (time.time() - age,) * 2)
        monkeypatch.setattr("socket.gethostname", lambda: host)
        with pytest.raises(InputError, match="in use by another run") if refused else nullcontext():
            lab.run()
        assert draft.exists() == refused
