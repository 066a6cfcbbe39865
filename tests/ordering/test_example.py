"""The tutorial's commands work on the shipped sample, and the tutorial shows its files as they are."""

import re
import shlex
from pathlib import Path

import pytest

from invlab.cli import main

ROOT = Path(__file__).parents[2]
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", re.findall(r"^\$ invlab (order .*)", TUTORIAL.replace("\\\n", " "), re.M))
def test_the_tutorial_orders(command, few_trees, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    assert main(shlex.split(command)) == 0
    heading, *rows = capsys.readouterr().out.splitlines()
    assert heading == "store,product,date,order,arrives,forecast,status,notes"
    assert rows and all(
        re.fullmatch(r"\d,\d+,2019-04-17,[1-9][\d.]+,2019-04-18,[\d.]+,ok,", row) for row in rows
    )


@pytest.mark.parametrize("name", ["products.csv", "study.yaml"])
def test_the_tutorial_shows_the_files(name):
    assert (ROOT / "examples" / "bakery" / name).read_text(encoding="utf-8") in TUTORIAL
