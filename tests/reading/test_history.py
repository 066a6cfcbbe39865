import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from invlab.reading import formats
from invlab.sales.demand_file import read_history

YAZ = Path(__file__).parents[3] / "shared" / "data" / "yaz.csv"


@pytest.mark.parametrize(
    ("text", "column", "sales"),
    [
        ("sales\n12,5\n3\n7,25\n", "sales", [12.5, 3, 7.25]),
        ("sales\n12,5\n3,5\n", None, [12.5, 3.5]),
        ("12,5\n3,5\n", None, [12.5, 3.5]),
        ("4\n5\n", None, [4, 5]),
        ("Sales, kg\n12,5\n3\n", None, [12.5, 3]),
        ("Sales, kg\n12,5\n3,0\n", "Sales, kg", [12.5, 3]),
        ("day, sales\n1,5\n2,3\n", "sales", [5, 3]),
        ("Report, January\nsales\n12,5\n3,5\n", "sales", [12.5, 3.5]),
        ("Sales\nsales\n1\n5\n", "sales", [1, 5]),
        ("sales\n1.234\n987\n2,5\n", None, [1234, 987, 2.5]),
        ("a,b\n12,5\n3,5\n", "b", [5, 5]),
        ("date,Sales\n2024-01-01,4\n2024-01-02,5\n", None, [4, 5]),
        ("2024-01-01;4,5\n2024-01-02;5\n", None, [4.5, 5]),
        ("date,101\n2024-01-01,4\n2024-01-02,5\n", None, [4, 5]),
        ("Report\ndate,101,102\n2024-01-01,4,101\n2024-01-02,5,6\n", "101", [4, 5]),
        (",sales\n0,4\n1,5\n", None, [4, 5]),
        ("Shop,12\n\ndate,sales\n2024-01-01,4\n2024-01-02,5\n", "sales", [4, 5]),
        ("日付,売上\n1月1日,１２\n1月2日,5\n", "売上", [12, 5]),
        ("sales,note\n4,#N/A\n5,-1\n", "sales", [4, 5]),
        ('sales,note\n1.234,"3,4"\n2.500,rain\n1.125,sun\n', "sales", [1.234, 2.5, 1.125]),
        ("sales,note\n4,\n0,total closure\n5,\n", "sales", [4, 0, 5]),
        # None of these ends in a total.
        ("sales\n1\n2\n3\n", None, [1, 2, 3]),
        ("sales\n10\n20\n30\n", None, [10, 20, 30]),
        ("sales\n1\n2\n3\n6\n", None, [1, 2, 3, 6]),
        ("sales\n0\n0\n5\n0\n5\n", None, [0, 0, 5, 0, 5]),
        ("sales\n0\n0\n0\n", None, [0, 0, 0]),
        ("day,sales\n1,10\n2,20\n3,30\n4,60\n", "sales", [10, 20, 30, 60]),
        ("day,sales\nMon,10\nTue,20\nWed,30\nThu,60\n", "sales", [10, 20, 30, 60]),
        ("date,sales\n1.1.2024,10\n2.1.2024,20\n3.1.2024,30\n4.1.2024,60\n", "sales", [10, 20, 30, 60]),
        ("item,sales\nSoap,4\nBread,9\nTotal Care,5\n", "sales", [4, 9, 5]),
        ("item,sales\nTotal,4\nTotal,5\n", "sales", [4, 5]),
    ],
)
def test_histories(save, text, column, sales):
    assert read_history(save(text), column).tolist() == sales


@pytest.mark.parametrize(
    ("text", "column", "parts"),
    [
        ("sales\n4\n-2\n", None, ["row 3, column 'sales'", "negative"]),
        ("sales\n4\n(2)\n", None, ["negative"]),
        ("sales\n#N/A\n4\n", None, ["row 2", "spreadsheet error"]),
        ("sales\nNA\n4\n", None, ["row 2", "leave it empty"]),
        ("4\n5\nclosed\n6\n", None, ["row 3", "'closed'"]),
        ("sales\n1,234\n987\n", None, ["row 2", "ambiguous"]),
        ("sales\n1.234\n987\n", None, ["row 2", "ambiguous"]),
        ("date,sales\n2024-01-01,12,5\n2024-01-02,3\n", "sales", ["row 2", "3 cells"]),
        ("day,sales\nMon,4\nTue,5\nTotal,9\n", "sales", ["row 4", "totals"]),
        ("day,sales\n1,4\n2,5\nTotal 2024,10\n", "sales", ["row 4", "totals"]),
        ("日,売上\n月,4\n小計,4\n火,5\n", "売上", ["row 3", "totals"]),
        ("Tag;Menge\nMo;4\nDi;5\nSumme:;9\n", "Menge", ["totals"]),
        ("sales\n4\n5\nTotal\n9\n", "sales", ["row 4", "totals"]),
        ("date,sales\n2024-01-01,1\n2024-01-02,2\n,3\n", "sales", ["row 4", "totals"]),
        ("date,sales\n2024-01-01,1\n2024-01-02,2\nYhteensä,3\n", "sales", ["totals"]),
        ("a,b\n2,7\n5,9\n7,16\n", "b", ["row 4", "totals"]),
        ("a,b\n" + "".join(f"{day},2\n" for day in range(14)) + "14,28\n", "b", ["row 16", "totals"]),
        ("Mon,4\nTue,closed\nWed,5\n", None, ["row 2", "'closed'"]),
        ("sales\n12\n9\n14\n35\n", None, ["row 5", "totals"]),
        ("sales\n1\n0\n2\n1\n1\n1\n\n6\n", None, ["totals"]),
        ("sales\n120.1\n90.2\n140.3\n350.7\n", None, ["totals"]),
        ("sales\n12\n9\n14\n10\n15\n60\n12\n", None, ["row 7", "totals"]),
        ("a,b\n1,2\n", None, ["several columns", "'a', 'b'", "demand_column"]),
        ("Steak,Fish\n1,2\n", "stek", ["no column 'stek'", "Did you mean 'Steak'"]),
        ("steak,Steak\n1,2\n", "steak", ["twice"]),
        ("a,b\n1,\n2,\n", "b", ["empty"]),
    ],
)
def test_refusals(save, refusal, text, column, parts):
    path = save(text)
    refusal(lambda: read_history(path, column), str(path), *parts)


@pytest.mark.parametrize("text", ["sales\n4\n\n \n0\n\n", "day,sales\n1,4\n2,\n3\n4,0\n"])
def test_empty_cells_are_skipped_and_counted_once(save, capsys, text):
    path = save(text)
    assert read_history(path, "sales").tolist() == read_history(path, "sales").tolist() == [4, 0]
    assert capsys.readouterr() == ("", f"{path}, column 'sales': skipped 2 empty cells.\n")


def test_a_point_that_nothing_confirms_is_reported(save, capsys):
    assert read_history(save("kg\n1.234\n2.500\n"), None).tolist() == [1.234, 2.5]
    assert "'1.234' is read as a decimal point" in capsys.readouterr().err


def test_a_million_rows_are_parsed_once_for_all_columns(save, monkeypatch):
    sales = np.random.default_rng(0).integers(0, 5000, 1000) / 8
    path = save("a;b\n" + "".join(f"{value};7\n".replace(".", ",") for value in sales) * 1000)
    calls, parse = [], formats.read_delimited
    monkeypatch.setattr(formats, "read_delimited", lambda *given: calls.append(1) or parse(*given))
    assert np.array_equal(read_history(path, "a"), np.tile(sales, 1000))
    assert read_history(path, "b").sum() == 7_000_000
    assert len(calls) == 1


def test_a_changed_file_is_read_again(save):
    path = save("sales\n1\n")
    assert read_history(path, None).tolist() == [1]
    path.write_text("sales\n22\n")
    assert read_history(path, None).tolist() == [22]


def test_text_is_read_without_the_heavy_libraries(save):
    code = (
        "import sys, pathlib, invlab.reading.scenarios, invlab.sales.demand_file as h;"
        "h.read_history(pathlib.Path(sys.argv[1]), None); print({'scipy', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, save("a\n1\n")], text=True) == "set()\n"


@pytest.mark.skipif(not YAZ.exists(), reason="the restaurant's data is not here")
def test_real_restaurant_demand():
    steak = read_history(YAZ, "steak")
    assert (len(steak), steak.mean().round(2), steak.std(ddof=1).round(2)) == (765, 22.33, 10.08)
