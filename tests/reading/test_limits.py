import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from invlab.reading import limits
from invlab.reading.documents import read_yaml
from invlab.sales.demand_file import read_history

LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(60))


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("a: " + "[" * 100_000, "50 levels of nesting"),
        ("- " * 100_000 + "1", "50 levels of nesting"),
        (CHAIN, "50 levels of nesting"),
        (LAUGHS, "1,000,000 values"),
        ("a: &a 1\nb: [" + "*a, " * 10_001 + "]", "10,000 aliases"),
        ("#" * (limits.STUDY_BYTES + 1), "2 MB"),
    ],
    ids=lambda text: text[:12],
)
def test_studies_past_a_limit(save, refusal, text, limit):
    refusal(lambda: read_yaml(save(text)), f"limit of {limit}")


def test_a_table_that_is_too_large_is_not_opened(tmp_path, refusal):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.TABLE_BYTES + 1)
    refusal(lambda: read_history(tmp_path / "big.csv", None), "limit of 250 MB")


@pytest.mark.parametrize(
    ("piece", "count", "limit"),
    [("\n", limits.ROWS + 1, "rows"), ("a,", limits.COLUMNS, "columns"), ("a", 10**7 + 1, "in a line")],
)
def test_text_of_an_extreme_shape(save, refusal, piece, count, limit):
    refusal(lambda: read_history(save(piece * count + "b\n1,2\n"), "b"), "past the limit", limit)


def test_one_wide_row_in_a_long_file(save, refusal):
    refusal(lambda: read_history(save("a,b\n" + "1,2\n" * 10_000 + "," * 10_000), "a"), "cells")


def test_a_workbook_that_unpacks_to_too_much(save, refusal, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.MEGABYTE)
    path = save({"Sheet": [["sales"], [1]]})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 2 * limits.MEGABYTE)
    refusal(lambda: read_history(path, None), "1 MB when unpacked")
    repeated = save({"Sheet": [["sales", "note"], *[[1, "x" * 30_000]] * 100]})
    refusal(lambda: read_history(repeated, "sales"), "1 MB when unpacked")


def test_parquet_that_unpacks_to_too_much(tmp_path, refusal):
    repeated = pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * 100_000])
    pq.write_table(pa.table({"note": repeated}), tmp_path / "a.parquet", store_schema=False)
    refusal(lambda: read_history(tmp_path / "a.parquet", None), "500 MB when unpacked")
    pq.write_table(pa.table({"sales": pa.nulls(limits.ROWS + 1, pa.int8())}), tmp_path / "b.parquet")
    refusal(lambda: read_history(tmp_path / "b.parquet", None), "10,000,000 rows")
