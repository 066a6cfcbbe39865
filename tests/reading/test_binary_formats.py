import datetime as dt
import zipfile
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl import load_workbook
from reading.samples import scenarios

from invlab.sales.demand_file import read_history

SHEET = "xl/worksheets/sheet1.xml"


def edit(path, change):
    book = load_workbook(path)
    change(book)
    book.save(path)
    return path


def rewrite(path, *replacements):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for member, old, new in replacements:
        assert old in members[member]
        members[member] = members[member].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_a_workbook_with_a_title_and_every_kind_of_cell(save):
    rows = [
        ["Spring plan"],
        [],
        [None, "Label", "Price 1", "Give up", "returns", "unit_cost"],
        [None, "東京", 1.234, 0.25, True, 1.234],
        [None, 7, "1.234", "12,5 %", False, "1.234"],
    ]
    path = edit(save({"Plan": rows}), lambda book: setattr(book.active["D4"], "number_format", "0%"))
    assert scenarios(path) == {
        "label": ["東京", "7"],
        "price_1": [1.234, 1234],
        "give_up": [0.25, 0.125],
        "returns": [True, False],
        "unit_cost": [[1.234], [1234]],
    }


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("#DIV/0!", "spreadsheet error"),
        ("=A2*2", "formula with no stored result"),
        (dt.datetime(2024, 1, 5), "date"),
        (dt.time(1, 30), "time"),
        (True, "not a number"),
        ("1,234", "ambiguous"),
    ],
)
def test_cells_that_are_not_numbers(save, refusal, cell, cause):
    path = save({"Sheet": [["sales"], [1.5], [cell]]})
    refusal(lambda: read_history(path, "sales"), "row 3, column 'sales'", cause)


def test_formulas_give_their_stored_results(save, refusal):
    def with_result(value, *more):
        path = save({"Sheet": [["sales"], [4], ["=A2*2"]]})
        with zipfile.ZipFile(path) as archive:
            empty = b"<v></v>" if b"<v></v>" in archive.read(SHEET) else b"<v />"
        return rewrite(path, (SHEET, empty, b"<v>%s</v>" % value), *more)

    calculated = ("xl/workbook.xml", b'fullCalcOnLoad="1"', b"")
    assert read_history(with_result(b"8"), None).tolist() == [4, 8]
    assert read_history(with_result(b"0", calculated), None).tolist() == [4, 0]
    assert read_history(with_result(b"", (SHEET, b'r="A3"', b'r="A3" t="str"')), None).tolist() == [4]
    refusal(lambda: read_history(with_result(b"0"), None), "no stored result")


def test_cells_as_other_programs_write_them(save):
    cells = (
        b'<x:row><x:c t="inlineStr"><x:is><x:t>label</x:t></x:is></x:c><x:c/>'
        b'<x:c t="str"><x:v>price_1</x:v></x:c></x:row>'
        b'<x:row r="3"><x:c t="inlineStr"><x:is><x:r><x:t>Tok</x:t></x:r><x:r><x:t>yo</x:t></x:r>'
        b"<x:rPh><x:t>reading aid</x:t></x:rPh></x:is></x:c>"
        b'<x:c r="C3"><x:v>1.1000000000000001</x:v></x:c></x:row>'
    )
    path = save({"Sheet": []})
    with zipfile.ZipFile(path) as archive:
        whole = archive.read(SHEET)
    rewrite(
        path, (SHEET, whole, b'<x:worksheet xmlns:x="x"><x:sheetData>%s</x:sheetData></x:worksheet>' % cells)
    )
    assert scenarios(path) == {"label": ["Tokyo"], "price_1": [1.1]}


def test_a_wrong_stated_size_cuts_nothing_off(save):
    path = rewrite(save({"Sheet": [["sales"], [4], [5]]}), (SHEET, b'ref="A1:A3"', b'ref="A1:A2"'))
    assert read_history(path, None).tolist() == [4, 5]


def test_the_sheet_is_found_by_its_columns(save, refusal):
    path = save(
        {"Notes": [["Read me"], ["first"]], "Empty": [], "Costs": [["a"], [1]], "Sales": [["b"], [2]]}
    )
    assert read_history(path, "b").tolist() == [2]
    refusal(lambda: read_history(path, None), "'Costs', 'Sales'", "Hide")
    months = {"Jan": [["sales"], [1]], "Feb": [["sales"], [-2]]}
    refusal(lambda: read_history(save(months), "sales"), "'Jan', 'Feb'")
    hidden = edit(save(months), lambda book: setattr(book["Feb"], "sheet_state", "hidden"))
    assert read_history(hidden, "sales").tolist() == [1]


def test_a_merged_cell_holds_for_each_scenario_but_is_sold_once(save):
    path = save({"Sheet": [["price_1", "give_up"], [1.234, 0], [None, 1], [5, 1]]})
    edit(path, lambda book: book.active.merge_cells("A2:A3"))
    assert scenarios(path)["price_1"] == [1.234, 1.234, 5]
    assert read_history(path, "price_1").tolist() == [1.234, 5]


def test_parquet_of_every_type(tmp_path):
    columns = {
        "label": pa.array(["東京", None]).dictionary_encode(),
        "Price 1": pa.array([1.234, None], pa.float32()),
        "give_up": [Decimal("0.250"), Decimal("1.125")],
        "lot_size": [12, None],
        "returns": [True, None],
        "demand": pa.array(["Gamma", "gamma"], pa.large_string()),
        "shares": [[1.234, 200.0], None],
        "pieces": [[[1, 2], [3]], [[4]]],
    }
    pq.write_table(pa.table(columns), tmp_path / "a.parquet")
    assert scenarios(tmp_path / "a.parquet") == {
        "label": ["東京", None],
        "price_1": [1.234, None],
        "give_up": [0.25, 1.125],
        "lot_size": [12, None],
        "returns": [True, None],
        "demand": ["gamma", "gamma"],
        "shares": [[1.234, 200], None],
        "pieces": [[[1, 2], [3]], [[4]]],
    }


def test_parquet_histories(tmp_path, refusal):
    sales = [0.1 + 0.2, 1e-300, 1.234, 1e22]
    pd.DataFrame({"sales": sales}, index=[3, 1, 7, 2]).to_parquet(tmp_path / "a.parquet")
    assert read_history(tmp_path / "a.parquet", None).tolist() == sales
    pq.write_table(pa.table({"sales": [1, float("nan")], "x": [{"a": "b"}] * 2}), tmp_path / "b.parquet")
    refusal(lambda: read_history(tmp_path / "b.parquet", "sales"), "row 2", "NaN")


def test_files_that_were_cut_short(save, tmp_path, refusal):
    pq.write_table(pa.table({"sales": [1]}), tmp_path / "a.parquet")
    for whole in (tmp_path / "a.parquet", save({"Sheet": [["sales"], [1]]})):
        path = save(whole.read_bytes()[:-30], whole.name)
        refusal(lambda path=path: read_history(path, None), "damaged")
