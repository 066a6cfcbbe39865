"""The files that invlab wrote into a folder of results: moving them in whole, and telling them from others.

Each job leaves a receipt with the hashes of its files, and of the list or plan that they were made from. We
replace or remove only what we wrote, and know that by these hashes.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from invlab.errors import InputError
from invlab.messages import note
from invlab.pipeline.plan import list_of
from invlab.results.files import file_hash, move, names_in, read_checked, read_json, write_checked
from invlab.results.folders import MANIFEST, PRIVATE, Store
from invlab.results.format import read_manifest

IN_THE_WAY = "is in the way"
REQUIREMENTS = "requirements.txt"


class Outputs:
    """A file's name is its path from the folder of results, and a job's is like `tables.prices`."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.jobs = [file.removesuffix(".json") for file in names_in(store.receipts)]
        self.receipts: dict[str, dict[str, Any]] = {}

    @cached_property
    def written(self) -> dict[str, set[str]]:
        """Every hash that each of our files may have if it is unedited, from all records of them."""
        ledger, manifest = read_json(self.store.ledger), read_manifest(self.store)
        listings = [ledger.get("files", {})] if isinstance(ledger, dict) else []
        if manifest:
            listed = {**manifest["files"], MANIFEST: file_hash(self.store.manifest)}
            listings.append({name: [known] for name, known in listed.items()})
        written: dict[str, set[str]] = {}
        for listing in (*listings, *(self._receipt(job)["files"] for job in self.jobs)):
            for name, known in listing.items():
                written.setdefault(name, set()).update(known)
        return written

    @property
    def requirements(self) -> str:
        """The name for the libraries' versions. The folder may be a project's, with its own requirements."""
        return f"invlab-{REQUIREMENTS}" if self.is_foreign(REQUIREMENTS) else REQUIREMENTS

    def files_of(self, job: str) -> dict[str, str]:
        """The hash of each file that a job last wrote."""
        return {name: known[-1] for name, known in self._receipt(job)["files"].items()}

    def source_of(self, job: str) -> Path:
        """The input that stands for the study among those of a job: its experiment's list, or the plan."""
        return self.store.plan if job == "report" else list_of(self.store, job.split(".")[1])

    def is_current(self, job: str) -> bool:
        """Whether the job last ran to its end on the list or plan that is there now."""
        basis = self._receipt(job)["basis"]
        return basis is not None and basis == file_hash(self.source_of(job))

    def damaged(self, job: str) -> list[str]:
        """The files of a finished job whose content is no longer what it wrote."""
        if self._receipt(job)["basis"] is None:
            return []
        root = self.store.root
        return [
            name for name, known in self.files_of(job).items() if file_hash(root / name) not in (known, None)
        ]

    def is_amiss(self, job: str, names: Iterable[str] = ()) -> bool:
        """Whether the job must run again, though Snakemake may not see that. `names` adds to its known files.

        Snakemake does not miss a figure, which is no declared output. And when a job fails, it puts the old
        outputs back as new copies, which it then takes for done.
        """
        paths = [self.store.root / name for name in (*self.files_of(job), *names)]
        if self.is_current(job):
            return not all(map(Path.exists, paths))
        if not (source := self.source_of(job)).exists():
            return False
        return any(
            path.stat().st_mtime_ns >= source.stat().st_mtime_ns for path in filter(Path.exists, paths)
        )

    def set_aside(self, name: str) -> None:
        """Take a file that was edited or damaged out of the results, and keep its content."""
        target = self.store.root / name
        if not is_private(name):
            aside = self.store.private / "replaced" / f"{name}.{str(file_hash(target))[:8]}"
            aside.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(target, aside)
            note(f"{target} was edited or damaged, and is made again. Its content is kept as {aside}.")
        target.unlink()

    def is_foreign(self, name: str) -> bool:
        """Whether something that we did not write has this name."""
        path = self.store.root / name
        return not is_private(name) and (path.is_dir() or (path.exists() and name not in self.written))

    def refuse_foreign(self, names: Iterable[str]) -> None:
        for name in names:
            path = self.store.root / name
            blocked = path.parent.exists() and not path.parent.is_dir()
            if blocked or self.is_foreign(name):
                raise InputError(
                    f"{path.parent if blocked else path} {IN_THE_WAY}: invlab did not write it, and will not "
                    "replace it. Move it, or choose another folder with --out."
                )

    def publish(self, job: str, drafts: Mapping[str, Path]) -> None:
        """Swap each file in whole, in the order given. After a crash at any point the next run can finish."""
        new = {name: str(file_hash(draft)) for name, draft in drafts.items()}
        old = self.files_of(job)
        self.refuse_foreign(new.keys() - old.keys())
        if new != old:
            self.store.unfinished.touch()
        # Removing comes first, since on a disk that ignores case an old name may be a new one.
        self.remove(old.keys() - new.keys())
        present = {name: file_hash(self.store.root / name) or known for name, known in new.items()}
        for name, found in present.items():
            if found not in (old.get(name), new[name]) and found not in self.written.get(name, ()):
                self.set_aside(name)
        self._record(job, None, {name: [present[name], known] for name, known in new.items()})
        for name, draft in drafts.items():
            move(draft, self.store.root / name)
        self._record(job, file_hash(self.source_of(job)), {name: [known] for name, known in new.items()})

    def remove(self, names: Iterable[str]) -> None:
        """Delete outputs that the study no longer has, unless they were edited."""
        for name in map(PurePosixPath, names):
            target = self.store.root / name
            if name.is_absolute() or ".." in name.parts:
                continue
            if is_private(str(name)) or file_hash(target) in (None, *self.written[str(name)]):
                with suppress(OSError):  # it is gone already
                    target.unlink()
                with suppress(OSError):  # its folder holds other files
                    target.parent.rmdir()
            else:
                note(
                    f"{target} is no longer an output of the study. It was edited, so it is left where it is."
                )

    def _record(self, job: str, basis: str | None, files: dict[str, list[str]]) -> None:
        self.receipts[job] = {"basis": basis, "files": files}
        write_checked(self.store.receipts / f"{job}.json", self.receipts[job], self.store.drafts)

    def _receipt(self, job: str) -> dict[str, Any]:
        """A damaged receipt counts as a missing one."""
        if job not in self.receipts:
            found = read_checked(self.store.receipts / f"{job}.json") if job in self.jobs else None
            self.receipts[job] = found or {"basis": None, "files": {}}
        return self.receipts[job]


def is_private(name: str) -> bool:
    return name.startswith(f"{PRIVATE}/")
