"""What each released commit stored still opens and verifies, and its study keeps its ids and rows.

Each archive holds a study with every model of that commit, its data, and the complete run that the commit
made of it. They stand for users' stored results, so they are never written again.
"""

import json
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import invlab
from invlab.cli import main
from invlab.core.ids import scenario_ids
from invlab.sales.demand_file import read_history
from invlab.study.definition import read_study

ARCHIVES = sorted((Path(__file__).parents[1] / "data" / "released").glob("*.tar.xz"))


@pytest.fixture(params=ARCHIVES, ids=lambda path: path.name.partition(".")[0])
def released(request, tmp_path):
    with tarfile.open(request.param) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path)
    return tmp_path


def test_it_opens_whole_and_its_study_keeps_its_ids(released):
    manifest = json.loads((released / "results" / "manifest.json").read_text())
    for experiment in read_study(released / "study.yaml").experiments:
        stored = invlab.load(released / "results", experiment.name)
        for file in (released / "results" / experiment.name).glob("*.parquet"):
            opened = stored.results if file.stem == "results" else stored.tables[file.stem]
            assert opened.shape == pd.read_parquet(file).shape
        scenarios = experiment.scenarios(np.arange(experiment.size), read_history)
        ids = scenario_ids(experiment.model, scenarios.batch).to_pylist()
        assert ids == stored.results.scenario.unique().tolist()
        assert (
            list(experiment.strategy_names)
            == manifest["experiments"][experiment.name]["definition"]["strategies"]
        )


def test_it_verifies(released, capsys):
    assert main(["verify", str(released / "results")]) == 0, capsys.readouterr().out
