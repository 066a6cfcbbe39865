"""`verify` passes a sound run, and says what is wrong with any other."""

import pyarrow as pa
import pytest

from invlab.verification.comparison import compare_details

SHOP = "model: replenishment, parameters: {holding_cost: 1, shortage_cost: 4}"


@pytest.mark.parametrize("name", ["sales.csv", "rows.csv"])
def test_a_changed_table_of_sales_or_scenarios_is_a_difference(lab, cli, name):
    (lab.folder / "sales.csv").write_text("sold\n1\n3\n2\n")
    (lab.folder / "rows.csv").write_text("lead_time\n0\n1\n")
    lab.write(a=f"{SHOP}, sales: {{file: sales.csv, quantity: sold}}, scenarios: rows.csv")
    lab.run()
    assert "Verified" in cli("verify")[0]  # with no lead time, the policy's lists of open orders are empty
    with (lab.folder / name).open("a") as file:
        file.write("2\n")
    assert f"DIFFERS: The input {name} has changed" in cli("verify", status=1)[0]


def test_it_names_the_manifest_where_that_was_not_asked_for(lab, cli):
    lab.write(a="parameters: {x: 1}")
    lab.run()
    (lab.out / "manifest.json").unlink()
    assert "ask for results/manifest.json" in cli("verify", status=1)[0]


def test_detail_rows_may_change_places_where_they_are_tied():
    rows = pa.table({"scenario": ["a", "a"], "stock": [[1.0], [2.0]], "share": [0.5, 0.5 + 1e-16]})
    assert list(compare_details("policy", rows, rows.take([1, 0]), False)) == []
    moved = rows.set_column(1, "stock", pa.array([[1.0], []]))
    assert "stock is stored as [2.0], but is now []" in next(compare_details("policy", rows, moved, False))


def test_it_prices_a_heuristic_again(lab, cli):
    (rule := lab.folder / "mine.py").write_text("def level(rows):\n    return {'order_up_to': rows.z}\n")
    lab.write(
        a=f"{SHOP}, grid: {{demand: [poisson], demand_mean: [2], z: [3, 4]}}, strategies: optimal, "
        "heuristics: {mine: {like: base_stock, decide: 'mine.py:level'}, "
        "more: {like: base_stock, order_up_to: z}}"
    )
    lab.run()
    assert "Verified" in cli("verify")[0]
    rule.write_text(rule.read_text().replace("rows.z", "rows.z + 1"))
    assert "mine: order_up_to is stored as 3, but is now 4" in cli("verify", status=1)[0]


def test_new_code_that_states_its_error_may_give_other_details(lab, cli):
    lab.edit('kind="integer"),),', 'kind="integer"), Column("cost_error", "error")),')
    lab.edit("threads=threads", "threads=threads, cost_error=0.01")
    lab.write(a="parameters: {x: 1}")
    lab.run()
    lab.edit("arange(2)", "arange(3)")
    assert "Note: a: steps.parquet has 2 rows" in cli("verify")[0]
