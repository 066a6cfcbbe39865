"""A scratch folder with the toy model, and two ways to run a study in it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import invlab
from invlab.cli import main
from invlab.pipeline.plan import Plan, list_of
from invlab.pipeline.run.folder import Run
from invlab.pipeline.shards.experiment import ShardedExperiment
from invlab.pipeline.steps import collect, plan, present, report, solve
from invlab.results.folders import Store


class Lab:
    def __init__(self, folder):
        self.folder, self.study, self.out = folder, folder / "study.yaml", folder / "results"
        shutil.copy(Path(__file__).with_name("toy.py"), folder)

    def write(self, settings="", **experiments):
        """Each experiment is the inside of a YAML mapping, about the toy model unless it names another."""
        lines = [f"settings: {{{settings}}}", "experiments:"]
        for name, text in experiments.items():
            lines.append(f"  {name}: {{{text if 'model:' in text else f'model: toy.py:MODEL, {text}'}}}")
        self.study.write_text("\n".join(lines) + "\n", encoding="utf-8")

    def run(self, out=None):
        """Every step in turn, in this process. Which steps must run is Snakemake's to decide: see `call`."""
        with Run(out or self.out) as run:
            store, planned = run.store, self.plan(run.store.root)
            self.solve(store.root)
            for name in planned.shards:
                collect.collect(listing := list_of(store, name))
                present.tables(listing)
                present.figures(listing)
                if planned.outline["experiments"][name]["sales"]:
                    present.orders(listing)
            report.report(store.plan)
            return run.summarise()

    def plan(self, out=None):
        store = Store(out or self.out)
        plan.plan(self.study, self.folder, self.folder / "no stamp", store.plan)
        return Plan.find(store)

    def solve(self, out=None):
        store = Store(out or self.out)
        for name in (name for own in Plan.find(store).shards.values() for name in own):
            if not (shard := store.shards / f"{name}.parquet").exists():
                solve.solve(store.plan, shard)

    def experiment(self, name):
        """The experiment as its jobs get it."""
        self.plan()
        return ShardedExperiment.load(Store(self.out), name)

    def edit(self, old, new, file="toy.py"):
        text = (self.folder / file).read_text()
        assert old in text
        (self.folder / file).write_text(text.replace(old, new))

    def snakemake(self, *words, own=False, **options):
        """Plain `snakemake`, on our Snakefile or on the folder's `own`."""
        ours = () if own else ("--snakefile", invlab.SNAKEFILE, "--config", "study=study.yaml")
        return self.call(*words, "--cores", 2, *ours, module="snakemake", **options)

    def start(self, *words, module="invlab", env=(), **options):
        """The real command, in a process group of its own."""
        command = [sys.executable, "-m", module, *map(str, words)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        environment = os.environ | dict(env)
        return subprocess.Popen(
            command, cwd=self.folder, env=environment, start_new_session=True, **pipes, **options
        )

    def call(self, *words, status=0, **options):
        process = self.start(*words, **options)
        out, err = process.communicate(timeout=300)
        assert process.returncode == status and "Traceback" not in err, out + err
        return out, err

    def solved(self):
        """Each x that the toy model has solved since the last call."""
        log = self.folder / "solved.txt"
        values = sorted(map(float, log.read_text().split())) if log.exists() else []
        log.unlink(missing_ok=True)
        return values

    def counts(self, name="a"):
        entry = json.loads((self.out / "manifest.json").read_text())["experiments"][name]
        return entry["scenarios"], entry["solved"], entry["reused"]

    def plain(self, column="cost", name="a"):
        return invlab.load(self.out, name).results.query("strategy == 'plain'")[column].tolist()

    def shards(self):
        return sorted(self.out.glob(".invlab/shards/**/*.parquet"))

    def snapshot(self):
        files = (path for path in self.out.rglob("*") if path.is_file())
        return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in files}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    (folder := tmp_path / "my lab").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("invlab.report.pictures.figures_of", lambda model: ())  # the slow part of a run
    return Lab(folder)


@pytest.fixture
def cli(lab, capsys):
    """Call the command line in this process, and get its standard output and error."""

    def call(*words, status=0):
        capsys.readouterr()
        found = main([str(word) for word in words])
        out, err = capsys.readouterr()
        assert found == status, out + err
        return out, err

    return call
