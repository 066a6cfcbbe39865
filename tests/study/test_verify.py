"""`verify` passes a sound run, and says what is wrong with any other."""

import pytest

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
