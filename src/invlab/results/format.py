"""The manifest, and the version of the format that all stored files carry."""

from __future__ import annotations

import json
import platform
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from invlab import __version__
from invlab.errors import InputError
from invlab.results.files import read_json
from invlab.results.folders import Store

FORMAT = 1
LIBRARIES = ("numpy", "scipy", "nashpy", "pandas", "pyarrow", "matplotlib", "snakemake")
STAMP = b"invlab"  # the key in a Parquet file's metadata

Manifest = dict[str, Any]


def versions() -> dict[str, str | None]:
    return {"invlab": __version__, "python": platform.python_version(), **{n: version(n) for n in LIBRARIES}}


def check_format(found: object, path: Path) -> None:
    if not isinstance(found, int) or found > FORMAT:
        raise InputError(
            f"{path} has format version {found}, and invlab {__version__} reads up to {FORMAT}. "
            "A newer invlab wrote it: upgrade to use it."
        )


def stamp(model: str | None, tables: list[str], content: str) -> dict[bytes, bytes]:
    """What a Parquet file says of itself. An experiment's files share `content`. A user's model is None."""
    fields = {"format_version": FORMAT, "model": model, "tables": tables, "content": content}
    return {STAMP: json.dumps(fields).encode()}


def read_stamp(metadata: Mapping[bytes, bytes] | None, path: Path) -> dict[str, Any]:
    if not metadata or STAMP not in metadata:
        raise InputError(f"{path} was not written by invlab. Open it with pandas.read_parquet.")
    fields = json.loads(metadata[STAMP])
    check_format(fields.get("format_version"), path)
    return dict(fields)


def read_manifest(store: Store) -> Manifest | None:
    """None if there is none of ours that can be read."""
    found = read_json(store.manifest)
    if not isinstance(found, dict) or found.get("generator") != "invlab":
        return None
    check_format(found.get("format_version"), store.manifest)
    whole = all(isinstance(found.get(key), dict) for key in ("experiments", "files", "inputs", "versions"))
    return found if whole else None


def study_folder(store: Store, manifest: Manifest) -> Path:
    """Where the study's paths start: found from the results, or where it was if they have moved."""
    last = (read_json(store.ledger) or {}).get("study_folder", ".")
    places = [(store.root.resolve() / manifest["study_folder"]).resolve(), Path(last), Path()]
    name = Path(manifest["study_file"]).name
    return next((place for place in places if (place / name).is_file()), places[0])


@cache
def version(library: str) -> str | None:
    from importlib import metadata  # which is slow to load, and most jobs ask for no version

    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None
