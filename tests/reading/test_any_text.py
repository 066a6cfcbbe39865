"""Whatever a file holds, it loads or is refused with a message that starts with its name."""

import csv
import io
import itertools
import json
import os

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from reading.samples import PARAMETERS, scenarios

from invlab.errors import InputError
from invlab.reading.cells import read_value
from invlab.reading.documents import read_yaml
from invlab.sales.demand_file import read_history
from invlab.sales.options import Options
from invlab.sales.read import read_series

seeded = settings(
    max_examples=int(os.environ.get("INVLAB_EXAMPLES", 150)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp932", "cp1252"])
CELL_PARTS = [*'0159.,;|"\t -%€()[]=e１', "1,234", "12", "#N/A", "nan", "Total", "gamma", "\n", "\u00a0", "é"]
CELL_PARTS += ["2024-01-05", "1/2/24", " 9:30", "PM", "東京"]
YAML_PARTS = [*"[]{},:-?&*!|>'\"%#\\\t\n ", "a", "a: ", "\n  ", "- ", "&x ", "*x", "<<: ", "1", "1e3", ".inf"]
YAML_PARTS += ["---\n", "!!int ", "%YAML 1.3\n", "\\U", "\\ud800", "FFFFFFFF", "\u3000", "："]


def pieced(parts, most):
    return st.lists(st.sampled_from(parts), max_size=most).map("".join)


@st.composite
def tables(draw):
    names = st.sampled_from([*PARAMETERS, "label", "", "price_1", "give_up"])
    header = draw(st.lists(names, min_size=1, max_size=3, unique=True))
    cell = pieced(CELL_PARTS, 3) | st.sampled_from(["1", "2.5", "2024-01-05 10:00"])
    rows = draw(st.lists(st.lists(cell, min_size=len(header), max_size=len(header)), max_size=5))
    return "\n".join(map(draw(st.sampled_from(",;\t")).join, [header, *rows]))


def files(texts):
    return (
        st.builds(lambda text, name: text.encode(name, "replace"), texts | st.text(), ENCODINGS) | st.binary()
    )


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder, counter = tmp_path_factory.mktemp("any"), itertools.count()

    def write(data):
        path = folder / f"{next(counter)}.txt"
        path.write_bytes(data)
        return path

    return write


def attempt(read, path, *more):
    try:
        return read(path, *more)
    except InputError as error:
        assert str(error).startswith(str(path)) and "\n" not in str(error)
        return None


@seeded
@given(data=files(tables()) | tables().map(str.encode) | files(pieced(CELL_PARTS, 30)))
def test_any_table(write, data):
    path = write(data)
    if (found := attempt(scenarios, path)) is not None:
        json.dumps(found, allow_nan=False)
    for column in (None, "price_1"):
        if (sales := attempt(read_history, path, column)) is not None:
            assert len(sales) and np.isfinite(sales).all() and (sales >= 0).all()
    if (log := attempt(read_series, path, Options(time="give_up"))) is not None:
        assert log[0].sales.sum() > 0
    for series in attempt(read_series, path, Options(layout="wide")) or ():
        assert series.fault or (series.sales >= 0).all()


@seeded
@given(data=files(pieced(YAML_PARTS, 15)) | pieced(YAML_PARTS, 15).map(str.encode))
def test_any_study(write, data):
    if (document := attempt(read_yaml, write(data))) is not None:
        assert json.loads(json.dumps(document.data, allow_nan=False)) == document.data


@seeded
@given(text=pieced(CELL_PARTS, 8) | st.text())
def test_any_typed_value(text):
    for parameter in PARAMETERS.values():
        try:
            json.dumps(read_value(parameter, text), allow_nan=False)
        except InputError as error:
            assert parameter.name in str(error)


@seeded
@given(
    rows=st.lists(st.tuples(st.integers(0, 10**7), st.integers(0, 3)), min_size=1, max_size=4),
    marks=st.sampled_from([".", ".,", ",", ",.", ", ", ".'"]),
    delimiter=st.sampled_from(",;\t"),
    columns=st.integers(1, 2),
    encoding=ENCODINGS,
)
def test_numbers_in_any_style_are_read_rightly_or_refused(write, rows, marks, delimiter, columns, encoding):
    values = [digits / 10**decimals for digits, decimals in rows]
    style = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [f"{value:,.{row[1]}f}".translate(style) for value, row in zip(values, rows, strict=True)]
    out = io.StringIO()
    lines = [["price_1", "label"], *([cell, "x"] for cell in cells)]
    csv.writer(out, delimiter=delimiter).writerows(line[:columns] for line in lines)
    try:
        found = scenarios(write(out.getvalue().encode(encoding)))["price_1"]
    except InputError as error:
        assert "ambiguous" in str(error)
    else:
        # The one guess: with no comma and no semicolon to go by, a lone point is a decimal point.
        guessed = marks == ",." and not any("," in cell or cell.count(".") > 1 for cell in cells)
        assert found == ([float(cell) for cell in cells] if guessed else values)
