"""The workflow as a Snakemake user meets it, through the real `snakemake` command."""

import json
import re
import subprocess
from itertools import pairwise
from pathlib import Path

import pytest

import invlab

HOW_TO = Path(__file__).parents[2] / "docs" / "snakemake.md"


def edges(graph):
    names = dict(re.findall(r'(\d+)\[label = "(\w+)', graph))
    return {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}


def test_a_file_as_a_target_builds_only_what_it_needs(lab, cli):
    lab.write("shard_size: 3", a="grid: {x: [1, 3, 4]}", b="grid: {x: [5]}, tables: {mine: {by: [x]}}")
    err = lab.snakemake("results/a/results.parquet", "--printshellcmds")[1]
    assert lab.solved() == [1, 3, 4] and lab.plain() == [2, 6, 8]
    assert {path.name for path in lab.out.iterdir()} == {".invlab", "a"}
    assert cli("verify", status=1)[0]
    assert "collect took" in (lab.out / ".invlab/logs/collect.a.results.log").read_text()

    (shard,) = lab.shards()
    shard.unlink()
    subprocess.run(re.search(r"Shell command: (.* solve .*)", err)[1], shell=True, check=True)
    assert lab.solved() == [1, 3, 4] and shard.exists()

    targets = ["results/tables/b_policies.tex", "results/tables/b_mine.md", "results/figures/a_costs.pdf"]
    (steps := lab.out / "a" / "steps.parquet").unlink()
    assert "not up to date" in lab.call("run", "--", *targets, "results/a/steps.parquet")[1]
    assert steps.exists()
    assert lab.solved() == [5] and not list(lab.out.glob("tables/a_*")) and Path(targets[1]).exists()
    assert Path(targets[2]).read_bytes().startswith(b"%PDF")
    assert lab.run() == 0 and lab.solved() == [] and not (lab.out / ".invlab/unfinished").exists()


@pytest.mark.slow
def test_the_graph_ends_at_the_checkpoint_until_the_study_is_planned(lab):
    lab.write("shard_size: 2", a="grid: {x: [1, 3, 4]}", b="grid: {x: [5]}")
    assert edges(lab.snakemake("--dag")[0]) == {("invlab_plan", "report"), ("report", "all")}
    assert not lab.out.exists()
    lab.run()
    files, graph = lab.snapshot(), lab.call("run", "--", "--dag")[0]
    chain = ["invlab_plan", "solve", "collect", "tables", "report"]
    assert graph.count('"solve') == 3 and {*pairwise(chain), ("collect", "figures")} <= edges(graph)
    rows = [line.split("\t") for line in lab.snakemake("--summary")[0].splitlines()[1:] if "\t" in line]
    assert {"results/a/results.parquet", "results/report.html"} <= {row[0] for row in rows}
    assert {row[-1] for row in rows} == {"no update"} and lab.snapshot() == files


def module(name, out, more=""):
    config = {"study": "study.yaml", "out": out}
    head = f"module {name}:\n    snakefile: invlab.SNAKEFILE\n    config: {config}\n"
    return f"{head}{more}use rule * from {name} as {name}_*\n"


def test_a_users_rule_makes_the_sales_file_and_other_targets_leave_the_results_alone(lab):
    (lab.folder / "raw.csv").write_text("qty\n4\n6\n5\n")
    costs = "unit_cost: 1, price: 3, holding_cost: 1, shortage_cost: 2"
    lab.write(
        a=f"model: additional_order, sales: {{file: clean.csv}}, parameters: {{{costs}}}, strategies: none"
    )
    (lab.folder / "Snakefile").write_text(
        'import invlab\nrule clean:\n    input: "raw.csv"\n    output: "clean.csv"\n'
        '    shell: "cp {input} {output}"\n' + module("one", "results")
    )
    lab.snakemake("results/a/results.parquet", own=True)
    assert invlab.load(lab.out).results["order_up_to"].tolist() == [5]
    (lab.folder / "raw.csv").write_text("qty\n40\n60\n50\n")
    lab.snakemake("results/a/results.parquet", own=True)
    assert invlab.load(lab.out).results["order_up_to"].tolist() == [50]

    files = lab.snapshot()
    (lab.folder / "raw.csv").write_text("qty\n1\n2\n")
    lab.snakemake("clean.csv", own=True)
    assert lab.snapshot() == files


@pytest.mark.slow
def test_forcing_one_of_two_modules_solves_only_that_again_and_a_benchmark_times_the_solver(lab):
    lab.edit("FACTOR = 2", "FACTOR = 2\ntime.sleep(0.3 if 'solve' in os.sys.argv else 0)")
    lab.write("shard_size: 2", a="grid: {x: [1, 3]}")
    lab.run(out=lab.folder / "first")
    lab.run(out=lab.folder / "second")
    lab.solved()
    timed = 'use rule solve from one as one_solve with:\n    benchmark: "times/{shard}.tsv"\n'
    (lab.folder / "Snakefile").write_text(
        "import invlab\n" + module("one", "first") + timed + module("two", "second")
    )
    other = (lab.folder / "second/a/results.parquet").stat().st_mtime_ns
    lab.snakemake("first/a/results.parquet", "second/a/results.parquet", "-R", "one_solve", own=True)
    assert lab.solved() == [1, 3] and (lab.folder / "second/a/results.parquet").stat().st_mtime_ns == other
    (times,) = lab.folder.glob("times/*")
    assert float(times.read_text().splitlines()[1].split()[0]) > 0.3


def test_what_cannot_work_is_refused_with_the_reason(lab):
    lab.write(a="grid: {z: [1]}")
    assert "a.grid.z" in lab.snakemake(status=2)[1] and not lab.out.exists()
    assert "known only after planning" in lab.snakemake("--immediate-submit", "--notemp", status=2)[1]
    (lab.folder / "Snakefile").write_text("import invlab\n" + module("one", "results", '    prefix: "lab"\n'))
    assert "takes no `prefix`" in lab.snakemake(own=True, status=2)[1]


@pytest.mark.slow
def test_snakemakes_own_report_and_archive_are_written_where_the_user_stands(lab):
    lab.write(a="grid: {x: [1]}")
    lab.call("run")
    subprocess.run(["git", "init", "--quiet"], check=True)
    lab.call("run", "--", "--archive", "all.tar.gz")
    assert (lab.folder / "all.tar.gz").exists()
    pytest.importorskip("pygments")
    lab.call("run", "--", "--report", "mine.html")
    assert (lab.folder / "mine.html").exists()


@pytest.mark.parametrize("out", ["../it's $here{1}", pytest.param("default", marks=pytest.mark.slow)])
def test_ordinary_folder_names_work(lab, out):
    lab.write(a="grid: {x: [1]}")
    lab.call("run", "--out", out, "--", "--quiet", "rules")
    assert len(invlab.load(out).results) == 2


def test_the_how_to_adds_a_rule_through_a_module(lab):
    blocks = re.findall(r"<!-- file: (\S+) -->\n```\w*\n(.*?)```", HOW_TO.read_text("utf-8"), re.DOTALL)
    for name, text in blocks:
        (lab.folder / name).write_text(text)
    lab.snakemake(own=True)
    assert (lab.folder / "my_plot.png").read_bytes().startswith(b"\x89PNG")
    assert (lab.out / "report.html").exists()
    assert "Nothing to be done" in lab.snakemake(own=True)[1]


def test_include_leaves_the_users_folder_config_and_outputs_alone(lab):
    lab.write(a="grid: {x: [1, 3, 4]}")
    (lab.folder / "mine.yaml").write_text("study: study.yaml\nout: run{1}\ncolour: blue\n")
    (lab.folder / "Snakefile").write_text(
        'import os, invlab\nconfigfile: "mine.yaml"\nOUT = "mine.txt"\n'
        'rule plan:\n    output: "plan.txt"\ninclude: invlab.SNAKEFILE\n'
        'rule all:\n    default_target: True\n    input: INVLAB.out("a/results.parquet")\n'
        "    output: OUT\n"
        '    run: open(output[0], "w").write(f"{os.getcwd()} {sorted(config)} {config[\'size\']}")\n'
    )
    lab.snakemake("--config", "size=3", own=True)
    assert (lab.folder / "mine.txt").read_text() == f"{lab.folder} ['colour', 'out', 'size', 'study'] 3"
    assert len(invlab.load("run{1}", "a").results) == 6


def test_a_run_records_what_is_needed_to_repeat_it(lab):
    lab.write(a="grid: {x: [1]}")
    lab.run()
    manifest = json.loads((lab.out / "manifest.json").read_text())
    head = subprocess.run(
        ["git", "rev-parse", "HEAD"], cwd=invlab.SNAKEFILE.parent, capture_output=True, text=True
    )
    assert manifest["commit"] == (head.stdout.strip() or None) and manifest["platform"]
    pins = (lab.out / "requirements.txt").read_text().splitlines()
    assert {f"{name}=={manifest['versions'][name]}" for name in ("numpy", "snakemake")} <= set(pins)
    assert any(pin.startswith("python-dateutil==") for pin in pins) and not any(
        "pytest" in pin for pin in pins
    )


def test_a_projects_own_requirements_are_left_alone(lab):
    lab.write(a="grid: {x: [1]}")
    (lab.folder / "requirements.txt").write_text("mine")
    lab.run(out=lab.folder)
    assert (lab.folder / "requirements.txt").read_text() == "mine"
    assert "numpy==" in (lab.folder / "invlab-requirements.txt").read_text()


def test_windows_gets_a_message(lab, cli, monkeypatch):
    monkeypatch.setattr("sys.platform", "win32")
    assert "WSL" in cli("run", status=2)[1]
