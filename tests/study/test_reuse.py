"""Editing or damaging a study's files and running it again, through the real Snakemake."""

import json
import os
import shutil

import pytest

import invlab

RESULTS = "results/a/results.parquet"


def test_an_edit_solves_only_what_is_new_and_leaves_other_experiments_alone(lab):
    lab.write("shard_size: 9", a="grid: {x: [1, 3]}", b="grid: {x: [8]}", gone="grid: {x: [9]}")
    lab.run()
    lab.solved()
    before = lab.snapshot()
    lab.write("shard_size: 9", a="grid: {x: [4, 3, 2]}", b="grid: {x: [8]}")
    assert "4 scenarios in 2 experiments: 2 to solve, 2 reused, 5 jobs." in lab.call("run")[1]
    assert lab.solved() == [2, 4] and lab.plain() == [8, 6, 4]
    assert (lab.counts("a"), lab.counts("b")) == ((3, 2, 1), (1, 0, 1))
    own = [lab.out / "b" / "results.parquet", lab.out / "tables" / "b_policies.csv"]
    assert all(lab.snapshot()[path] == before[path] for path in own)
    assert not list(lab.out.glob("**/*gone*"))


def test_what_is_damaged_edited_or_deleted_is_made_again(lab, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # the toy records it, and `verify` must see a job's value
    lab.write("shard_size: 2", a="grid: {x: [1, 3, 4]}", b="grid: {x: [5]}")
    lab.run()
    lab.solved()
    shard = min(lab.shards(), key=os.path.getmtime)
    shard.write_bytes(shard.read_bytes()[:40])
    contents = {
        name: (lab.out / name).read_bytes() for name in ("tables/b_policies.tex", "tables/claims.csv")
    }
    (lab.out / "tables/b_policies.tex").write_text("my caption")
    (lab.out / "tables/claims.csv").unlink()
    err = lab.call("run")[1]
    assert lab.solved() == [1, 3] and lab.counts() == (3, 2, 1) and "is damaged" in err
    assert {name: (lab.out / name).read_bytes() for name in contents} == contents
    (kept,) = lab.out.glob(".invlab/replaced/tables/*")
    assert kept.read_text() == "my caption" and str(kept) in err

    (figure := lab.out / "figures" / "a_costs.pdf").unlink()
    lab.snakemake()
    assert figure.exists() and "Verified" in lab.call("verify")[0]


def test_old_file_times_and_a_lost_snakemake_folder_leave_no_stale_row(lab):
    lab.write("shard_size: 3", a="grid: {x: [1, 3, 4]}")
    lab.run()
    for values in ([4, 7], [1, 3, 4]):  # the second has its shard already, and that is old
        shutil.rmtree(lab.folder / ".snakemake", ignore_errors=True)
        lab.write("shard_size: 3", a=f"grid: {{x: {values}}}")
        os.utime(lab.study, (0, 0))
        lab.snakemake(RESULTS)
        assert lab.plain("x") == values
    assert lab.solved() == [1, 3, 4, 7]


def test_a_change_of_the_solver_or_of_its_data_shows_and_so_does_missing_data(lab):
    (lab.folder / "sales.csv").write_text("tea\n1\n3\n")
    (lab.folder / "rows.csv").write_text("x,sales,item\n1,sales.csv,tea\n")
    (lab.folder / "helper.py").write_text("FACTOR = 2")
    lab.edit("FACTOR = 2", "from helper import FACTOR")
    lab.write(a="scenarios: rows.csv")
    lab.run()
    lab.edit("2", "5", "helper.py")
    lab.snakemake(RESULTS)
    assert lab.plain() == [5 + 2]
    (lab.folder / "sales.csv").unlink()
    assert "sales.csv: there is no such file" in lab.call("run", status=2)[1]


@pytest.mark.parametrize("words", [["--force"], pytest.param(["--", "-R", "solve"], marks=pytest.mark.slow)])
def test_forcing_really_solves_again(lab, words):
    lab.write("shard_size: 3", a="grid: {x: [1, 3]}")
    lab.run()
    lab.write("shard_size: 3", a="grid: {x: [1, 3, 4]}")
    lab.solved()
    lab.call("run", *words)
    assert lab.solved() == [1, 3, 4] and lab.counts() == (3, 3, 0) and lab.plain() == [2, 6, 8]


def test_a_failure_is_reported_by_every_run_and_a_lack_of_memory_is_tried_again(lab):
    lab.edit(
        "    if (x == 666)",
        '    if 7 in x and (HERE / "full").exists():\n        raise MemoryError\n    if (x == 666)',
    )
    (lab.folder / "full").touch()
    lab.write("shard_size: 9", a="grid: {x: [1, 7, 666]}")
    assert lab.run() == 1 and lab.solved() == [1]
    (lab.folder / "full").unlink()
    assert "1 of 3 scenarios failed" in lab.snakemake(status=1)[1]
    assert lab.solved() == [7] and lab.plain("status") == ["ok", "ok", "failed"]
    err = lab.snakemake(status=1)[1]
    assert "Nothing to be done" in err and "1 of 3 scenarios failed" in err


def test_editing_a_heuristic_or_a_table_solves_nothing_else(lab):
    def write(table):
        lab.write(
            a="model: replenishment, strategies: [base_stock], grid: {demand_mean: [3, 5], z: [1, 2]}, "
            "parameters: {demand: poisson, holding_cost: 1, shortage_cost: 9}, tables: {mine: {"
            + table
            + "}}, "
            "heuristics: {mean: {like: base_stock, order_up_to: demand_mean + z}, "
            'own: {like: base_stock, decide: "rule.py:levels"}}'
        )

    (lab.folder / "rule.py").write_text(
        "def levels(rows):\n    return {'order_up_to': 2 * rows.demand_mean}\n"
    )
    write("by: [z]")
    lab.run()
    shards = set(lab.shards())
    lab.edit("2 *", "3 *", "rule.py")
    write("by: [demand_mean]")
    lab.call("run")
    rows = invlab.load(lab.out).results
    assert rows["strategy"].tolist() == ["base_stock", "mean", "own"] * 4
    assert rows["order_up_to"].tolist() == [5, 4, 9, 5, 5, 9, 8, 6, 15, 8, 7, 15]
    assert rows["is_best"].tolist() == [True, False, False] * 4
    assert lab.counts() == (4, 0, 4) and len(set(lab.shards()) - shards) == 1 == len(
        shards - set(lab.shards())
    )
    assert (lab.out / "tables" / "a_mine.csv").read_text().startswith("demand_mean")
    seconds = json.loads((lab.out / "manifest.json").read_text())["experiments"]["a"]["processor_seconds"]
    assert list(seconds) == ["base_stock", "mean", "own"] and min(seconds.values()) > 0


def test_two_models_each_depend_on_their_own_helper(lab):
    for name, factor in (("a", 3), ("b", 5)):
        (lab.folder / name).mkdir()
        (lab.folder / name / "helpers.py").write_text(f"FACTOR = {factor}")
        shutil.copy(lab.folder / "toy.py", lab.folder / name)
        lab.edit("FACTOR = 2", "from helpers import FACTOR", f"{name}/toy.py")
    lab.write(a="model: a/toy.py:MODEL, grid: {x: [1]}", b="model: b/toy.py:MODEL, grid: {x: [1]}")
    targets = ["results/a/results.parquet", "results/b/results.parquet"]
    lab.snakemake(*targets)
    assert (lab.plain(name="a"), lab.plain(name="b")) == ([3], [5])
    lab.edit("5", "7", "b/helpers.py")
    lab.snakemake(*targets)
    assert (lab.plain(name="a"), lab.plain(name="b")) == ([3], [7])
    assert [(lab.folder / name / "solved.txt").read_text().count("\n") for name in "ab"] == [1, 2]
