"""Damaged files, other people's files, exit statuses, and opening and verifying what is stored."""

import json
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import invlab
from invlab.pipeline import outputs
from invlab.results.files import file_hash

VERSION_1 = Path(__file__).with_name("version_1")


@pytest.fixture
def done(lab):
    lab.write("shard_size: 2", a="grid: {x: [1, 3, 4, 5]}")
    lab.run()
    lab.solved()
    return lab


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 3] ^= 1
    path.write_bytes(content)


DAMAGE = [Path.unlink, flip_a_bit, lambda path: path.write_bytes(path.read_bytes()[:40])]


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_shard_is_solved_again(done, damage):
    damage(done.shards()[0])
    assert done.run() == 0
    assert len(done.solved()) == 2 and done.counts() == (4, 2, 2) and done.plain() == [2, 6, 8, 10]


@pytest.mark.parametrize(
    "damage", [DAMAGE[0], *(pytest.param(d, marks=pytest.mark.slow) for d in DAMAGE[1:])]
)
def test_a_damaged_output_is_made_again_without_solving(done, damage):
    names = [
        "a/results.parquet",
        "a/steps.parquet",
        "tables/a_policies.tex",
        "tables/claims.csv",
        "report.html",
    ]
    contents = {name: (done.out / name).read_bytes() for name in names}
    for name in [*names, "manifest.json", ".invlab/written.json", ".invlab/parts/*/summary.json"]:
        damage(next(done.out.glob(name)))
        assert done.run() == 0 and done.solved() == []
        assert {name: (done.out / name).read_bytes() for name in names} == contents


def test_removing_an_experiment_removes_our_files_only(lab):
    lab.write(a="grid: {x: [1]}", b="grid: {x: [3]}", c="grid: {x: [4]}")
    lab.run()
    mine = [
        lab.out / name for name in ("b/notes.txt", "tables/b_mine.csv", "tables/b_policies.tex", "README")
    ]
    for path in mine:
        path.write_text("my work")
    lab.write(a="grid: {x: [1]}")
    lab.run()
    assert sorted([*lab.out.glob("b/*"), *lab.out.glob("tables/[bc]_*"), lab.out / "README"]) == sorted(mine)
    assert all(path.read_text() == "my work" for path in mine) and not (lab.out / "c").exists()


@pytest.mark.parametrize(
    "name", ["report.html", "manifest.json", "a/results.parquet", "a", "tables/claims.md"]
)
def test_a_file_that_we_did_not_write_is_not_replaced(lab, name):
    (lab.out / name).parent.mkdir(parents=True)
    (lab.out / name).write_text("{}")
    lab.write(a="grid: {x: [1]}")
    with pytest.raises(invlab.InputError, match="is in the way"):
        lab.run()
    assert (lab.out / name).read_text() == "{}" and lab.solved() == []


def test_an_edited_output_is_kept_aside(done, capsys):
    (done.out / "tables" / "a_policies.tex").write_text("my caption")
    done.run()
    (kept,) = done.out.glob(".invlab/replaced/tables/*")
    assert kept.read_text() == "my caption" and str(kept) in capsys.readouterr().err


def test_without_its_private_folder_a_study_is_solved_again(done):
    shutil.rmtree(done.out / ".invlab")
    assert done.run() == 0 and done.counts() == (4, 4, 0)


@pytest.mark.parametrize("files_moved", [1, 5, 12])
def test_a_crash_while_publishing_is_finished_by_the_next_run(done, monkeypatch, files_moved):
    moves, move = iter(range(files_moved)), outputs.move
    done.write(a="grid: {x: [7]}", b="grid: {x: [8]}")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(outputs, "move", lambda *paths: 1 / 0 if next(moves, None) is None else move(*paths))
        done.run()
    if files_moved == 1:
        with pytest.raises(invlab.InputError, match="different runs"):
            invlab.load(done.out, "a")
    done.write("shard_size: 2", a="grid: {x: [1, 3, 4, 5]}")
    done.run()
    assert (
        done.plain() == [2, 6, 8, 10]
        and not list(done.out.glob("**/b[_.]*"))
        and not (done.out / "b").exists()
    )
    assert not (done.out / ".invlab" / "replaced").exists()


@pytest.mark.parametrize(
    ("x", "status", "words"),
    [
        (-1, 0, "1 of 2 scenarios invalid\n  1: x is -1"),
        (99, 0, "(no_optimum)\n  1: the cost falls without end"),
        (666, 1, "1 of 2 scenarios failed\n  1: the solver raised ArithmeticError"),
    ],
)
def test_a_bad_scenario_keeps_its_rows_and_is_reported_by_every_run(lab, capsys, x, status, words):
    lab.write(a=f"grid: {{x: [1, {x}]}}")
    for _ in range(2):
        assert lab.run() == status and words in capsys.readouterr().err
    assert lab.plain("x") == [1, x] and lab.plain()[0] == 2


def test_results_open_without_running_the_users_model(done):
    (done.folder / "toy.py").write_text("raise SystemExit")
    stored = invlab.load(done.out, "a")
    assert stored.model is None and len(stored.results) == 8 and len(stored.tables["steps"]) == 8


def test_load_names_what_is_wrong(done):
    with pytest.raises(invlab.InputError, match="no experiment 'aa'. Did you mean 'a'"):
        invlab.load(done.out, "aa")
    with pytest.raises(invlab.InputError, match="holds no results"):
        invlab.load("elsewhere", "a")
    (done.out / "a" / "steps.parquet").write_bytes(b"PAR1")
    with pytest.raises(invlab.InputError, match="steps.parquet is missing or damaged"):
        invlab.load(done.out, "a")


def test_a_newer_format_is_refused(done, cli):
    table = pq.read_table(path := done.out / "a" / "results.parquet")
    pq.write_table(table.replace_schema_metadata({"invlab": '{"format_version": 2}'}), path)
    with pytest.raises(invlab.InputError, match="format version 2.*upgrade"):
        invlab.load(done.out, "a")
    (done.out / "manifest.json").write_text('{"generator": "invlab", "format_version": 2}')
    assert "upgrade" in cli("verify", status=2)[1] and "upgrade" in cli("run", "-n", status=2)[1]


def test_results_of_format_1_open_and_verify(cli):
    """The files in version_1 stand for users' stored results. Never write them again."""
    stored = invlab.load(VERSION_1 / "results", "shops")
    nash = stored.results.query("strategy == 'nash'")
    assert stored.model.name == "duopoly" and nash["label"].tolist() == ["even", "dear"]
    assert nash["cost"].iloc[0] == pytest.approx(-1.5) and nash["equilibria"].dtype == "Int64"
    assert set(stored.tables["payoffs"]["scenario"]) == set(nash["scenario"])
    assert stored.source(pq.read_table(VERSION_1 / "results" / "shops" / "results.parquet")).valid.all()
    lines = cli("verify", VERSION_1 / "results", status=1)[0].splitlines()
    assert all(line.endswith("is missing.") for line in lines if line.startswith("DIFFERS"))  # the report
    assert "shops: 2 scenarios of 2 solved again, equal to 1e-09." in lines


def test_verify_passes_a_sound_run_even_after_it_has_moved(lab, cli):
    (lab.folder / "sales.csv").write_text("tea\n1\n3\n")
    lab.write(
        a="parameters: {sales: sales.csv, item: tea}, "
        "grid: {x: [1, 2, -1, 99, 1], n: [1, 2.5], prices: [1, [2, 3]]}"
    )
    lab.run()
    lab.solved()
    assert "16 scenarios of 20 solved again, equal" in cli("verify")[0] and set(lab.solved()) == {1, 2, 99}
    moved = shutil.move(lab.out, lab.folder.parent / "archive")
    (lab.folder / "sales.csv").unlink()
    assert "3 scenarios of 20 solved again, equal" in cli("verify", moved, "--sample", 3)[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("FACTOR = 2", "FACTOR = 2.0000001", "cost is stored as 2.0"),
        ("arange(2)", "arange(1, 3)", "level is stored as"),
    ],
)
def test_verify_reports_a_solver_that_now_disagrees(done, cli, old, new, words):
    (model := done.folder / "toy.py").write_text(model.read_text().replace(old, new))
    assert words in cli("verify", done.out, status=1)[0]


def test_verify_reports_edited_results_and_data(lab, cli):
    (sales := lab.folder / "sales.csv").write_text("tea\n1\n3\n")
    lab.write(a="parameters: {sales: sales.csv, item: tea, x: 1}")
    lab.run()
    table = pq.read_table(path := lab.out / "a" / "results.parquet")
    pq.write_table(table.set_column(table.column_names.index("cost"), "cost", pa.array([4.5, 4.0])), path)
    sales.write_text("tea\n1\n30\n")
    out = cli("verify", status=1)[0]
    assert "results.parquet has changed" in out and "cost is stored as 4.5, but is now 4.0" in out
    assert "sales.csv, column tea, no longer holds" in out
    assert (
        json.loads((lab.out / "manifest.json").read_text())["experiments"]["a"]["data"][0]["column"] == "tea"
    )


STATED_ERROR = {
    'kind="integer"),),': 'kind="integer"), Column("cost_error", "error")),',
    "threads=threads": "threads=threads, cost_error=0.01",
}


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        ("FACTOR = 2", "FACTOR = 2.009", 0, "within the stated errors"),
        ("FACTOR = 2", "FACTOR = 2.011", 1, "cost is stored as 4.0"),
        ('batch["x"] == 2', 'batch["x"] == 0', 0, "clever: the row is new"),
    ],
)
def test_verify_allows_changed_code_its_stated_errors_and_new_rows(lab, cli, old, new, status, words):
    text = (model := lab.folder / "toy.py").read_text()
    for before, after in STATED_ERROR.items():
        text = text.replace(before, after)
    model.write_text(text)
    lab.write(a="grid: {x: [2]}")
    lab.run()
    model.write_text(text.replace(old, new))
    assert words in cli("verify", status=status)[0]


@pytest.mark.parametrize(("shift", "status"), [(4e-6, 0), (0.5, 1)])
def test_verify_judges_a_moved_decision_by_what_it_costs(lab, cli, shift, status):
    costs = "unit_cost: 4, price: 10, holding_cost: 1, shortage_cost: 3"
    demand = "demand: gamma, demand_mean: 70, demand_sd: 20"
    lab.write(a=f"model: additional_order, strategies: [none], parameters: {{{demand}, {costs}}}")
    lab.run()
    table = pq.read_table(path := lab.out / "a" / "results.parquet")
    level = pa.array([table["order_up_to"][0].as_py() + shift])
    pq.write_table(table.set_column(table.column_names.index("order_up_to"), "order_up_to", level), path)
    manifest = json.loads((lab.out / "manifest.json").read_text())
    manifest["files"]["a/results.parquet"] = file_hash(path)
    manifest["experiments"]["a"]["solver_code"] = "as with older libraries"
    (lab.out / "manifest.json").write_text(json.dumps(manifest))
    assert ("flat optimum" in cli("verify", status=status)[0]) == (status == 0)
