"""Every example runs and verifies, and what the manual shows of it is what it gives."""

import re
import shutil
from pathlib import Path

import pytest

import invlab

ROOT = Path(__file__).parents[2]
MANUAL = "\n".join(page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
STUDIES = sorted(path.parent.name for path in ROOT.glob("examples/*/study.yaml"))


@pytest.mark.parametrize("name", STUDIES)
def test_it_runs_and_verifies(lab, cli, name):
    shutil.copytree(
        ROOT / "examples" / name, lab.folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("results")
    )
    assert lab.run() == 0
    assert "Verified" in cli("verify", "--sample", 3)[0]
    for path in lab.out.glob("*/results.parquet"):
        assert set(invlab.load(lab.out, path.parent.name).results.status) == {"ok"}
    for file, table in re.findall(rf"<!-- from: {name} (\S+) -->\n\n(.*?)\n\n", MANUAL, re.DOTALL):
        assert table in (lab.out / file).read_text("utf-8")


def test_the_manual_quotes_the_examples_files():
    quoted = re.findall(r"<!-- example: (\S+) -->\n```\w+\n(.*?)```", MANUAL, re.DOTALL)
    assert quoted and all(text in (ROOT / "examples" / file).read_text("utf-8") for file, text in quoted)
