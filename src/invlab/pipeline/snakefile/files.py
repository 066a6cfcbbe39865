"""What the Snakefile calls: the paths of a study's files, and the input functions that look into its plan."""

from __future__ import annotations

import os
import re
import shlex
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import chdir
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import expand

from invlab.errors import InputError
from invlab.pipeline.outputs import Outputs
from invlab.pipeline.plan import Plan
from invlab.pipeline.run.folder import store_at
from invlab.pipeline.snakefile.host import PYTHON, Host, exit_on_mistake
from invlab.pipeline.snakefile.resources import Resources
from invlab.results.files import digest, read_json, write_json
from invlab.study.outline import read_outline

OWN_FOLDER = Path(".snakemake", "invlab")  # for the little that reading the Snakefile writes
ANY_NAME, NO_NAME = r"[\w-]+", "(?!)"
# Tables that the rule `tables` writes unasked, where the results give them something to show.
USUAL_TABLES = ("gaps", "factors", "anarchy", "totals", "products")

_OPEN: dict[Path, StudyFiles] = {}  # Snakemake reads a module's Snakefile once for each `use rule`


def open_study(workflow: Any, config: Mapping[str, Any], snakefile: str) -> StudyFiles:
    """The study that the config names."""
    with exit_on_mistake():
        host = Host(workflow, config, snakefile)
        if (folder := host.out.resolve()) not in _OPEN:
            _OPEN[folder] = StudyFiles(host)
        elif _OPEN[folder].host.study != host.study:
            raise InputError(f"Two studies would both write to {host.out}. Give each its own `out`.")
    return _OPEN[folder]


class StudyFiles:
    """A study as the rules see it. Paths are given from the folder of results, and may hold wildcards."""

    def __init__(self, host: Host) -> None:
        self.host, self.is_main, self.resources = host, host.is_main, Resources()
        self.store, self.prefix = store_at(host.out), _as_snakemake_needs(host.out)
        self.requirements = Outputs(self.store).requirements
        self.checkpoints: dict[str, Any] = {}
        self.stamp_file = OWN_FOLDER / f"{digest(str(self.store.root))[:12]}.json"
        if not self.stamp_file.exists():  # Snakemake remembers which files were missing when it first looked
            write_json(self.stamp_file, {}, OWN_FOLDER)
        earlier = Plan.find(self.store)
        if earlier and (host.is_job or earlier.still_holds(host.study, self.store)):
            self.outline = earlier.outline
        else:
            with chdir(host.started_in):
                self.outline = read_outline(host.study)
        self.has_sales = any(experiment["sales"] for experiment in self.outline["experiments"].values())

    def out(self, path: str) -> str:
        return os.path.normpath(os.path.join(self.prefix, path))

    def command(self, step: str) -> str:
        """The shell command of a step, with its log. {STUDY} stands for the study and the working folder."""
        program = _braced(shlex.join([PYTHON, "-P", "-m", "invlab.pipeline"]))
        study = _braced(shlex.join([str(self.host.study), self.host.started_in]))
        return f"{program} {step.replace('{STUDY}', study)} 2>&1 | tee {{log:q}} >&2"

    def keep(self, checkpoints: Any) -> None:
        """Remember our checkpoints, which a later `use rule … with:` would read the Snakefile without."""
        for name in ("invlab_read_sales", "invlab_plan"):
            if hasattr(checkpoints, name):
                self.checkpoints[name] = getattr(checkpoints, name)

    # What wildcards may stand for. They are narrow, so that a user's own files may lie among the results.

    @property
    def experiments(self) -> str:
        return _any_of(self.outline["experiments"]) if self.outline["experiments"] else ANY_NAME

    @property
    def detail_tables(self) -> str:
        details = [experiment["details"] for experiment in self.outline["experiments"].values()]
        if not details or None in details:
            return rf"(?!results\.){ANY_NAME}"
        return _any_of({name for names in details for name in names or ()}) or NO_NAME

    @property
    def further_tables(self) -> str:
        own = (name for experiment in self.outline["experiments"].values() for name in experiment["tables"])
        return rf"(?:{self.experiments})_(?:{_any_of({*own, *USUAL_TABLES})})\.(?:csv|md|tex)"

    @property
    def figures(self) -> str:
        return rf"(?:{self.experiments})_{ANY_NAME}\.(?:pdf|png)"

    # The inputs of the checkpoints. A cluster job, which comes after them, need not look at these.

    def study_and_data(self, wildcards: Any) -> list[str]:
        """The files that the study names, if they exist or a rule makes them. Planning reports the others."""
        study, found = self.host.study, []
        named = [study, *(study.parent / Path(name).expanduser() for name in self.outline["files"])]
        for path in [] if self.host.is_job else named:
            spellings = [os.path.relpath(path), os.path.abspath(path)]
            made = list(filter(self.host.has_rule_for, spellings))
            # Snakemake refuses a file from the future, and reads braces as a wildcard. The stamp covers both.
            if made or (os.path.isfile(path) and os.path.getmtime(path) <= time.time()):
                found += [name for name in made or spellings if not re.search("[{}]", name)][:1]
        return found

    def fitted_series(self, wildcards: Any) -> list[str]:
        if self.host.is_job or not self.has_sales:
            return []
        listing = self.checkpoints["invlab_read_sales"].get().output[0]
        batches = (batch for own in read_json(self.store.sales)["batches"].values() for batch in own)
        return [listing, *(self.out(f".invlab/series/{batch['name']}.{batch['rule']}") for batch in batches)]

    def stamp(self, wildcards: Any) -> list[str]:
        """A file that is new if the study must be planned again for a reason that Snakemake cannot see."""
        return [] if self.host.is_job else [self._stamp]

    @cached_property
    def _stamp(self) -> str:
        with exit_on_mistake():
            self.host.begin_run()
        plan, solve_again = Plan.find(self.store), self.host.forces_files_in(self.out(".invlab/shards"))
        asked = {"solve_again": solve_again, "sales": self.has_sales, "token": uuid.uuid4().hex}
        write_json(self.stamp_file, asked, OWN_FOLDER)
        still_holds = plan and plan.still_holds(self.host.study, self.store)
        outputs = Outputs(self.store)
        if still_holds and not solve_again and not any(map(outputs.is_amiss, outputs.jobs)):
            os.utime(self.stamp_file, (0, 0))
        return str(self.stamp_file)

    # The inputs that are known once the study is planned. Until then, Snakemake waits for the checkpoint.

    def planned(self, path: str, **each: Callable[[Any], Iterable[str]]) -> Callable[[Any], list[str]]:
        """An input function for this path, or for one path with each value of a further wildcard."""

        def paths(wildcards: Any) -> list[str]:
            if not self.host.is_job:
                self.checkpoints["invlab_plan"].get()
            self.resources.learn(self._plan.seconds)
            values = {name: list(choices(wildcards)) for name, choices in each.items()}
            return list(expand(self.out(path), **{**wildcards, **values}))

        return paths

    def shards(self, wildcards: Any) -> list[str]:
        """A cluster job need not look for thousands of them."""
        return [] if self.host.is_job else self._plan.shards[wildcards.experiment]

    def all_experiments(self, wildcards: Any) -> list[str]:
        return list(self._plan.shards)

    def with_sales(self, wildcards: Any) -> list[str]:
        return [name for name, outline in self._plan.outline["experiments"].items() if outline["sales"]]

    def owner(self, wildcards: Any) -> list[str]:
        """The experiment whose name a table's or figure's file starts with."""
        return [max((name for name in self._plan.shards if wildcards.file.startswith(f"{name}_")), key=len)]

    @cached_property
    def _plan(self) -> Plan:
        with exit_on_mistake():
            plan = Plan.load(self.store)
            # Another rule may have rewritten the study since the wildcards were narrowed to its names.
            if self.outline["experiments"] and plan.outline["experiments"] != self.outline["experiments"]:
                raise InputError(
                    f"The experiments of {self.host.study} changed as the run began. Run it again."
                )
        return plan


def _any_of(names: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(names)))


def _braced(text: str) -> str:
    """Text that Snakemake is not to read wildcards in."""
    return text.replace("{", "{{").replace("}", "}}")


def _as_snakemake_needs(out: Path) -> str:
    """The results folder as the start of the rules' paths: as it was given, wherever that can work."""
    if re.search("[{}]", str(out)):  # braces would be read as a wildcard, so a link stands in for the folder
        link = OWN_FOLDER / digest(str(out.resolve()))[:12]
        link.parent.mkdir(parents=True, exist_ok=True)
        if not link.is_symlink():
            link.symlink_to(out.resolve())
        return str(link)
    # Snakemake copies an output that is updated to .snakemake/backups/PATH, which ../.. would lead out of.
    return str(out.resolve() if out.parts.count("..") > 1 else out)
