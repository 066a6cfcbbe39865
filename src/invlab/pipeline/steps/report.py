"""The rule `report`: the claims table, the page and, last of all, the manifest."""

from __future__ import annotations

import shutil
from contextlib import suppress
from pathlib import Path

from invlab.errors import InputError
from invlab.pipeline.outputs import Outputs, is_private
from invlab.pipeline.plan import Plan
from invlab.pipeline.shards import files as shards
from invlab.pipeline.steps import environment
from invlab.pipeline.steps.collect import SECONDS
from invlab.report.parts import read_summary
from invlab.report.study import write_study
from invlab.results.files import drafting, hashes, names_in, read_json, write_json
from invlab.results.folders import MANIFEST, Store
from invlab.results.format import Manifest


def report(plan_file: Path) -> None:
    """Finish the run: join the experiments' parts, vouch for every file, and remove what is left over."""
    store = Store.around(plan_file)
    plan, outputs = Plan.enter(store), Outputs(store)
    manifest = _manifest(plan, outputs)
    with drafting(store.drafts) as drafts:
        write_study([store.parts / name for name in manifest["experiments"]], manifest, drafts)
        (drafts / outputs.requirements).write_text(environment.requirements(), encoding="utf-8")
        own = hashes(drafts)
        manifest["files"] = dict(sorted((manifest["files"] | own).items()))
        write_json(drafts / MANIFEST, manifest, drafts)

        store.unfinished.touch()
        wanted = {name for job in plan.publishers for name in outputs.files_of(job)}
        outputs.remove(outputs.written.keys() - wanted - {*own, MANIFEST})
        outputs.publish("report", {name: drafts / name for name in (*own, MANIFEST)})
        write_json(
            store.ledger, {"study_folder": str((store.root / manifest["study_folder"]).resolve())}, drafts
        )
    _tidy(store, plan)
    store.unfinished.unlink()


def _manifest(plan: Plan, outputs: Outputs) -> Manifest:
    """The plan's draft, with what the experiments' jobs have found and written."""
    manifest, store = {**plan.manifest, **environment.describe(), "files": {}}, outputs.store
    for name, entry in manifest["experiments"].items():
        summary, seconds = read_summary(store.parts / name), read_json(store.parts / name / SECONDS)
        entry |= {
            **summary["census"],
            "problems": summary["problems"],
            "processor_seconds": seconds,
            "outputs": [],
        }
    for job in plan.publishers:
        if not outputs.is_current(job):
            raise InputError(f"The files of the job {job} are not up to date. Run the study again.")
        files = {name: known for name, known in outputs.files_of(job).items() if not is_private(name)}
        if shared := files.keys() & manifest["files"].keys():
            raise InputError(f"Two experiments would both write {min(shared)}. Rename one.")
        manifest["files"] |= files
        manifest["experiments"][job.split(".")[1]]["outputs"] += files
    return manifest


def _tidy(store: Store, plan: Plan) -> None:
    """Drop what no run can use again. Shards of today's code stay, even for scenarios that left the study."""
    experiments, redundant = plan.manifest["experiments"], set(plan.redundant)
    families = [m for own in plan.shards.values() for name in own if (m := shards.FAMILY.match(name))]
    models, codes = {m["model"] for m in families}, {(m["model"], m["code"]) for m in families}
    for name in names_in(store.shards):
        if (old := shards.FAMILY.match(name)) is None:  # version 0.1 kept its shards in folders
            shutil.rmtree(store.shards / name, ignore_errors=True)
        elif Path(name).stem in redundant or (
            old["model"] in models and (old["model"], old["code"]) not in codes
        ):
            (store.shards / name).unlink()
    for folder in (store.receipts, store.logs):
        for job in (folder / name for name in names_in(folder)):
            if (
                job.name.startswith(("solve.", "collect.", "tables.", "orders.", "figures."))
                and job.stem not in plan.seconds
            ):
                job.unlink()
                with suppress(OSError):  # Snakemake may have made the folder of an experiment that has left
                    (store.root / job.name.split(".")[1]).rmdir()
    shutil.rmtree(store.private / "recipes", ignore_errors=True)  # of version 0.2
    for name in set(names_in(store.parts)) - experiments.keys():
        shutil.rmtree(store.parts / name, ignore_errors=True)
    used = {record["sha256"] for entry in experiments.values() for record in entry["data"]}
    unused = [store.histories / name for name in names_in(store.histories) if name not in used]
    unused += [store.lists / name for name in names_in(store.lists) if Path(name).stem not in experiments]
    for path in unused:
        path.unlink()
