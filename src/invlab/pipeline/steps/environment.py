"""What someone needs to repeat a run: invlab's commit, the platform, and each library's exact version."""

from __future__ import annotations

import json
import platform
import subprocess
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from invlab import __version__
from invlab.pipeline.plan import PACKAGE


def describe() -> dict[str, Any]:
    """The manifest's keys `commit`, `uncommitted_changes` and `platform`. What is unknown is None."""
    commit, changed, _ = _origin()
    return {"commit": commit, "uncommitted_changes": changed, "platform": platform.platform()}


@cache
def _origin() -> tuple[str | None, bool | None, str | None]:
    """The commit of the running code, whether the code differs from it, and the URL it was installed from."""
    for record in PACKAGE.parent.glob("invlab-*.dist-info/direct_url.json"):
        source = json.loads(record.read_bytes())
        if commit := source.get("vcs_info", {}).get("commit_id"):
            url = urlsplit(source["url"])
            if url.scheme.startswith("http"):  # what stands before the host may be a password or a token
                url = url._replace(netloc=url.netloc.rpartition("@")[2])
            return commit, False, url.geturl()
    checkout = PACKAGE.parents[1]
    if PACKAGE.parent.name == "src" and (checkout / ".git").exists():
        try:
            commit = _git(checkout, "rev-parse", "HEAD")
            return commit, bool(_git(checkout, "--no-optional-locks", "status", "--porcelain", "src")), None
        except (OSError, subprocess.CalledProcessError):
            pass
    return None, None, None


def _git(checkout: Path, *words: str) -> str:
    return subprocess.check_output(
        ["git", "-C", checkout, *words], text=True, stderr=subprocess.DEVNULL
    ).strip()


@cache
def requirements() -> str:
    """A file for `pip install -r`, with every library that invlab needs, directly or through another."""
    pins, waiting, seen = {}, [("invlab", "")], set()
    while waiting:
        if (wanted := waiting.pop()) in seen:
            continue
        seen.add(wanted)
        name, extra = wanted
        try:
            distribution = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            continue
        pins[name] = distribution.version
        for needed in map(Requirement, distribution.requires or ()):
            if needed.marker is None or needed.marker.evaluate({"extra": extra}):
                waiting += [(canonicalize_name(needed.name), extra) for extra in ("", *needed.extras)]
    commit, _, url = _origin()
    # invlab is not on PyPI, where a pin by name alone could fetch someone else's package.
    own = f"# Install invlab {__version__} from its " + (
        f"checkout at commit {commit}." if commit else "wheel."
    )
    lines = [
        f"# The libraries of this run, with Python {platform.python_version()} on {platform.platform()}.",
        f"invlab @ git+{url}@{commit}" if url else own,
        *(f"{name}=={version}" for name, version in sorted(pins.items()) if name != "invlab"),
    ]
    return "\n".join(lines) + "\n"
