"""The Snakemake process that reads our Snakefile: what its config names, and how a run in it begins and ends.

All that we ask of Snakemake's `workflow` object is here. A module's `onstart` and `onsuccess` never run, so a
run begins when Snakemake first wants one of our files, and ends when its process does.
"""

from __future__ import annotations

import atexit
import logging
import os
import re
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from invlab.errors import InputError, suggest
from invlab.pipeline.job import SNAKEMAKE_VARIABLE
from invlab.pipeline.run.folder import DEFAULT_STUDY, STARTED_IN, Run
from invlab.process import explain, guarded, require_unix, stop_group_when_closed

CONFIG_KEYS = ("study", "out")
PYTHON_VARIABLE = "INVLAB_PYTHON"  # by which the Slurm profile finds its commands
PYTHON = sys.executable


@contextmanager
def exit_on_mistake() -> Iterator[None]:
    """A mistake ends Snakemake with one message, as it ends `invlab run`."""
    try:
        yield
    except (InputError, OSError) as error:
        sys.exit(explain(error))


class Host:
    def __init__(self, workflow: Any, config: Mapping[str, Any], snakefile: str) -> None:
        require_unix()
        if (paths := workflow.modifier.path_modifier).modifies_prefixes or paths.prefix:
            raise InputError("invlab's workflow takes no `prefix`. Put that folder into `out` in its config.")
        self.workflow = workflow
        self.is_main = os.path.realpath(workflow.main_snakefile) == os.path.realpath(snakefile)
        self.is_job = not workflow.is_main_process  # Snakemake reads the Snakefile again in a cluster job
        self.study = self._study_file(config, Path(snakefile).parent)
        self.out = Path(str(config.get("out", "results"))).expanduser()
        self.is_under_invlab_run, self.started_in = STARTED_IN in config, str(config.get(STARTED_IN, "."))

        os.environ.update({SNAKEMAKE_VARIABLE: str(os.getpid()), PYTHON_VARIABLE: PYTHON})
        if self.is_under_invlab_run and not self.is_job:
            stop_group_when_closed(sys.stdin.fileno(), signal.SIGINT)
        # The executor is not known yet, but only a cluster keeps a limit on jobs.
        if workflow.remote_exec or workflow.resource_settings.nodes is not None:
            # Snakemake puts this path into the shell command of a cluster job without quoting it.
            sys.executable = re.sub(r"([ ()&;])", r"\\\1", PYTHON)

    def _study_file(self, config: Mapping[str, Any], home: Path) -> Path:
        """In another workflow the config is that workflow's, so its files and other keys are left alone."""
        workflow, is_main = self.workflow, self.is_main
        files = list(workflow.overwrite_configfiles) if is_main or "experiments" in config else []
        if is_main and not self.is_job:
            for key in workflow.config_settings.config.keys() - {*CONFIG_KEYS, STARTED_IN}:
                raise InputError(f"--config has no key {key!r}. {suggest(key, CONFIG_KEYS)}")
            if len(files) + ("study" in workflow.config_settings.config) > 1:
                raise InputError("Give one study: several are not merged.")
        if not is_main and not files and "experiments" in config and "study" not in config:
            files = list(workflow.configfiles)[-1:]
        return Path(str(config.get("study") or (files[0] if files else home / DEFAULT_STUDY))).expanduser()

    def has_rule_for(self, path: str) -> bool:
        return any(rule.is_producer(path) for rule in self.workflow.rules)

    def forces_files_in(self, folder: str) -> bool:
        """Whether --forceall or --forcerun names the rule that writes there, whatever a module calls it."""
        return any(file.startswith(folder) for rule in self.workflow.dag.forcerules for file in rule.output)

    def begin_run(self) -> None:
        workflow = self.workflow
        if workflow.executor_plugin is None or workflow.dryrun or workflow.touch:
            return  # no job will run, as with --dag or --summary
        remote = workflow.remote_execution_settings
        if remote.immediate_submit:
            raise InputError("--immediate-submit cannot work, since the jobs are known only after planning.")
        if not self.is_under_invlab_run:
            atexit.register(self._end_run, Run(self.out))
        if workflow.non_local_exec:
            from invlab.slurm import watch

            watch.start(
                workflow.executor_plugin.name,
                workflow.executor_settings,
                remote.seconds_between_status_checks,
            )

    def _end_run(self, run: Run) -> None:
        with run:
            status = 2 if run.mistake() else 0
            if run.is_finished():
                status = guarded(run.summarise)
        if status and self.is_main:  # Snakemake has chosen its own exit status by now
            logging.shutdown()
            os._exit(status)
