"""What the steps `plan`, `solve` and `collect` take from older shards, and what they solve anew."""

import inspect
import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import invlab
from invlab.core import engine
from invlab.models.registry import BUILT_IN, get_model
from invlab.pipeline import code, plan


def test_only_new_scenarios_are_solved_and_no_stale_row_stays(lab):
    lab.write(a="grid: {x: [1, 3]}")
    lab.run()
    assert lab.solved() == [1, 3] and lab.counts() == (2, 2, 0)
    lab.write(a="grid: {x: [4, 3, 2, 1]}")
    lab.run()
    assert lab.solved() == [2, 4] and lab.counts() == (4, 2, 2)
    assert lab.plain() == [8, 6, 4, 2]
    lab.write(a="grid: {x: [3]}")
    lab.run()
    assert lab.solved() == [] and lab.counts() == (1, 0, 1)
    assert lab.plain() == [6]
    assert invlab.load(lab.out).tables["steps"]["level"].tolist() == [3, 4]


def test_a_new_label_or_name_solves_nothing(lab):
    (table := lab.folder / "rows.csv").write_text("label,x\nold,1\n")
    lab.write(a="scenarios: rows.csv")
    lab.run()
    table.write_text("label,x\nnew,1\n")
    lab.run()
    assert lab.plain("label") == ["new"]
    lab.write(b="scenarios: rows.csv")
    lab.run()
    assert lab.solved() == [1] and lab.counts("b") == (1, 0, 1)


def test_a_change_of_data_solves_again_what_depends_on_it(lab):
    (sales := lab.folder / "sales.csv").write_text("tea,cake\n1,10\n3,30\n")
    lab.write(a="parameters: {x: 0, sales: sales.csv}, grid: {item: [tea, cake]}")
    lab.run()
    assert lab.plain() == [2, 20]
    sales.write_text("tea,cake\n1,10\n3,130\n")
    lab.run()
    assert lab.plain() == [2, 70] and lab.counts() == (2, 1, 1)
    sales.rename(lab.folder / "moved.csv")
    lab.write(a="parameters: {x: 0, sales: moved.csv}, grid: {item: [tea, cake]}")
    lab.run()
    assert lab.counts() == (2, 0, 2) and lab.plain("sales") == ["moved.csv"] * 2


def test_jobs_do_not_read_a_history_again(lab):
    (sales := lab.folder / "sales.csv").write_text("tea\n1\n3\n")
    lab.write(a="parameters: {x: 0, sales: sales.csv, item: tea}")
    lab.plan()
    sales.unlink()
    lab.solve()
    (shard,) = lab.shards()
    assert pq.read_table(shard)["results"][0][0]["cost"].as_py() == 2


def test_a_change_of_the_solver_solves_everything_again(lab):
    lab.write(a="grid: {x: [1, 3]}")
    lab.run()
    old, model = lab.shards(), lab.folder / "toy.py"
    model.write_text(model.read_text().replace("FACTOR = 2", "FACTOR = 5"))
    lab.write(a="grid: {x: [1, 3, 4]}")
    lab.run()
    assert lab.plain() == [5, 15, 20] and lab.counts() == (3, 3, 0)
    assert not any(shard.exists() for shard in old)


def test_code_that_changes_during_a_run_stops_it(lab):
    lab.write(a="grid: {x: [1]}")
    lab.plan()
    lab.edit("FACTOR = 2", "FACTOR = 5")
    with pytest.raises(invlab.InputError, match="toy.py changed while the study ran"):
        lab.solve()
    assert lab.shards() == []


def test_other_strategies_are_solved_anew(lab):
    lab.write(a="grid: {x: [9]}")
    lab.run()
    assert lab.plain("is_best") == [False]
    lab.write(a="grid: {x: [9]}, strategies: [plain]")
    lab.run()
    assert invlab.load(lab.out).results["is_best"].tolist() == [True]


@pytest.mark.parametrize(
    ("model", "edited", "matters"),
    [
        ("duopoly", "models/duopoly/strategies.py", True),
        ("duopoly", "core/engine.py", True),
        ("additional_order", "numerics/roots.py", True),
        ("multi_period", "numerics/dynamic/grid.py", True),
        ("additional_order", "numerics/dynamic/grid.py", False),
        ("two_warehouse", "numerics/dynamic/grid.py", False),
        ("additional_order", "demand/law.py", True),
        ("duopoly", "models/duopoly/figures.py", False),
        ("duopoly", "models/duopoly/claims.py", False),
        ("duopoly", "models/two_warehouse/strategies.py", False),
        ("duopoly", "report/page.py", False),
    ],
)
def test_which_of_our_files_a_model_depends_on(tmp_path, monkeypatch, model, edited, matters):
    package = shutil.copytree(code.PACKAGE, tmp_path / "invlab", ignore=shutil.ignore_patterns("*.pyc"))
    for module in (code, plan):
        monkeypatch.setattr(module, "PACKAGE", package)
    before = code.solver_code(model, tmp_path).hash, plan.package_hash()
    (package / edited).write_text((package / edited).read_text() + "\nEDITED = 1\n")
    assert (code.solver_code(model, tmp_path).hash != before[0]) == matters
    assert plan.package_hash() != before[1]


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_model_depends_on_the_rules_that_write_its_notes(tmp_path, name):
    model, files = get_model(name), code.solver_code(name, tmp_path).files
    homes = {Path(inspect.getfile(rule.broken)).resolve() for rule in (*model.rules, *model.assumptions)}
    assert homes <= files.keys()


def test_a_model_depends_on_the_models_that_it_imports(tmp_path, monkeypatch):
    package = shutil.copytree(code.PACKAGE, tmp_path / "invlab", ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(code, "PACKAGE", package)
    (package / "models/duopoly/regions.py").write_text("from invlab.models import two_warehouse\n")
    assert package / "models/two_warehouse/strategies.py" in code.solver_code("duopoly", tmp_path).files


def test_rows_do_not_depend_on_cores_shards_blocks_or_history(lab, monkeypatch):
    study = "grid: {y: [0, 1, 0], x: [1, 2, -1, 99, 3, 1, 4]}"
    lab.write(a=study)
    lab.run(out=lab.folder / "simple")
    sizes = {
        "study.experiment.BLOCK": 4,
        "pipeline.shards.matching.BUCKET": 3,
        "pipeline.shards.files.BLOCK_VALUES": 40,
    }
    for name, size in sizes.items():
        monkeypatch.setattr(f"invlab.{name}", size)
    lab.write("shard_size: 2", a="grid: {x: [4, 7, 2], y: [1, 0]}")
    lab.run()
    lab.write("shard_size: 3", a=study)
    lab.run()

    scenarios = [{"y": y, "x": x} for y in (0, 1, 0) for x in (1, 2, -1, 99, 3, 1, 4)]
    direct = invlab.solve("toy.py:MODEL", scenarios, errors="keep")
    assert lab.counts() == (21, 15, 6)
    for stored in (invlab.load(lab.out), invlab.load(lab.folder / "simple")):
        pd.testing.assert_frame_equal(stored.results, direct.results, check_exact=True)
        pd.testing.assert_frame_equal(stored.tables["steps"], direct.tables["steps"], check_exact=True)


def test_equal_scenarios_keep_their_rows_and_are_solved_once(lab):
    lab.write("shard_size: 1", a="grid: {x: [1, 3, 1]}")
    lab.run()
    assert lab.solved() == [1, 3] and lab.plain() == [2, 6, 2]
    assert invlab.load(lab.out).tables["steps"]["level"].tolist() == [1, 2, 3, 4]


def test_a_dry_run_counts_and_writes_nothing(lab, cli):
    lab.write(a="grid: {x: [1, 3]}")
    assert "2 to solve, 0 reused, 6 jobs" in cli("run", "--dry-run", "--cores", 1)[0]
    assert not lab.out.exists()
    lab.run()
    before = lab.snapshot()
    assert "0 to solve, 2 reused, 0 jobs" in cli("run", "--dry-run")[0]
    lab.write(a="grid: {x: [1, 3, 4]}")
    assert "3 scenarios in 1 experiment: 1 to solve, 2 reused" in cli("run", "--", "-n")[0]
    assert lab.snapshot() == before


def test_shards_follow_from_the_study_alone_and_are_jobs_of_the_length_asked_for(lab):
    def solve_steps():
        planned = lab.plan()
        return planned.shards["a"], planned

    lab.write(a="grid: {x: [1, 3, 4]}")
    before = solve_steps()[0]
    lab.run()
    assert solve_steps()[0] == before == [path.stem for path in sorted(lab.shards(), key=os.path.getmtime)]
    lab.write("job_seconds: 61", a="grid: {x: {from: 0, to: 1, steps: 300000}}")  # 300 s by its declaration
    names, planned = solve_steps()
    assert len(names) == 5 and sum(planned.unsolved.values()) == 300_000 - 1


def test_shards_that_others_have_absorbed_are_deleted_and_the_rest_stay(lab):
    for values in ([1, 3], [1, 3, 4], [4, 5], [5, 6]):
        lab.write("shard_size: 9", a=f"grid: {{x: {values}}}")
        lab.run()
    assert len(lab.shards()) == 3 and lab.solved() == [1, 3, 4, 5, 6]
    lab.write("shard_size: 9", a="grid: {x: [6, 5, 4, 3, 1]}")
    lab.run()
    assert len(lab.shards()) == 1 and lab.solved() == [] and lab.plain() == [12, 10, 8, 6, 2]


def test_the_manifest_records_the_study_its_inputs_and_versions(lab):
    (lab.folder / "sales.csv").write_text("tea\n1\n")
    lab.write(a="parameters: {sales: sales.csv, item: tea}, grid: {x: {from: 1, to: 3, steps: 3}}")
    lab.run()
    manifest = json.loads((lab.out / "manifest.json").read_text())
    assert manifest["format_version"] == 1 and manifest["versions"]["pandas"] == pd.__version__
    assert manifest["inputs"] == {
        name: code.file_hash(lab.folder / name) for name in ("study.yaml", "sales.csv")
    }
    assert manifest["experiments"]["a"]["definition"] == {
        "model": "toy.py:MODEL",
        "parameters": {"sales": "sales.csv", "item": "tea"},
        "grid": {"x": {"from": 1, "to": 3, "scale": "linear", "steps": 3}},
        "strategies": ["plain", "clever"],
    }


def test_long_detail_tables_are_solved_and_saved_in_small_parts(lab, monkeypatch):
    monkeypatch.setattr("invlab.pipeline.steps.solve.PART_BYTES", 1)
    lab.write("shard_size: 99", a="grid: {x: [1, 3, 4, 5, 6, 7, 1]}")
    lab.run()
    assert [pq.read_metadata(shard).num_row_groups for shard in lab.shards()] == [3]
    assert lab.plain() == [2, 6, 8, 10, 12, 14, 2]


@pytest.mark.parametrize("same_plan", [True, False])
def test_a_job_that_dies_goes_on_from_its_interim_shards(lab, monkeypatch, same_plan):
    monkeypatch.setattr("invlab.pipeline.steps.solve.SAVE_SECONDS", 0)
    lab.write("shard_size: 99", a="grid: {x: [1, 3, 4, 5, 6, 7]}")
    solve = engine.solve
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(engine, "solve", lambda m, s, *rest: 1 / 0 if 7 in s.batch["x"] else solve(m, s, *rest))
        lab.run()
    assert lab.solved() == [1, 3, 4, 5, 6]
    if same_plan:
        lab.solve()
    lab.run()
    assert lab.solved() == [7] and lab.plain() == [2, 6, 8, 10, 12, 14] and len(lab.shards()) == 1
