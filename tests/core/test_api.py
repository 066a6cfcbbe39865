"""invlab.solve, evaluate and simulate, apart from any model's mathematics."""

import numpy as np
import pandas as pd
import pytest

import invlab
from invlab import Column, InputError, Model, Outcome, Parameter, Rule, Strategy

SHOP = {"demand": "gamma", "demand_mean": 100, "demand_sd": 30, "unit_cost": 4, "emergency_cost": 5}
SHOP |= {"price": 10, "holding_cost": 1, "shortage_cost": 6, "review_time": 0.5}


def careful(batch):
    if (batch["x"] == 13).any():
        raise ZeroDivisionError("thirteen")
    outcome = Outcome(len(batch), cost=np.where(batch["x"] == 7, np.nan, batch["x"]), lots=batch["count"])
    return outcome.no_optimum(batch["x"] == 9, "it falls for ever")


TOY = Model(
    name="toy",
    meaning="a toy",
    parameters=(Parameter("x", "x"), Parameter("count", "count", kind="integer", default=2)),
    strategies=(
        Strategy("careful", "as given", careful),
        Strategy("eager", "the same at 1, and lower above", lambda b: {"cost": np.minimum(b["x"], 1)}),
        Strategy("oracle", "a bound", lambda b: {"cost": -1.0}, yardstick=True),
    ),
    columns=(Column("lots", "lots", kind="integer"),),
    rules=(Rule("x is 5", lambda b: b["x"] == 5),),
    assumptions=(Rule("x should be below 20", lambda b: b["x"] >= 20),),
)


def ids(scenarios, model="additional_order"):
    return invlab.solve(model, scenarios, ["none"]).results.scenario.tolist()


def test_a_dict_a_list_and_a_frame_give_the_same_rows():
    rows = [invlab.solve("additional_order", given).results for given in (SHOP, [SHOP], pd.DataFrame([SHOP]))]
    for other in rows[1:]:
        pd.testing.assert_frame_equal(other, rows[0])


def test_an_id_ignores_spelling_labels_and_defaults_but_not_values():
    same = [SHOP, {**SHOP, "price": 10.0}, {**SHOP, "demand": "Gamma"}, {**SHOP, "label": "a"}]
    same += [{**SHOP, "initial_stock": 0}, dict(reversed(SHOP.items()))]
    assert len(set(ids(same))) == 1 and len(ids(same)) == len(same)
    assert ids(SHOP) != ids({**SHOP, "price": np.nextafter(10, 11)})


def test_an_id_is_the_same_in_every_release():
    assert ids(SHOP) == ["2fa2fb479597b86e8553"]


def test_an_id_does_not_depend_on_the_place_in_a_large_batch():
    frame = pd.DataFrame({"x": np.arange(20_000) / 7})
    whole, tail = (invlab.solve(TOY, part, "eager", errors="keep").results for part in (frame, frame[-9:]))
    assert whole.scenario.is_unique and whole.scenario.tolist()[-9:] == tail.scenario.tolist()


def test_an_id_takes_a_files_numbers_and_not_its_path(tmp_path):
    rest = {name: value for name, value in SHOP.items() if not name.startswith("demand")}
    texts = {"a.csv": "sales\n3\n5\n", "b.csv": "day;sales\r\n1;3,0\r\n2;5\r\n", "c.csv": "sales\n3\n6\n"}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    files = [{"demand": "empirical", "demand_file": tmp_path / n, "demand_column": "sales"} for n in texts]
    a, b, c = ids([rest | file for file in files])
    assert a == b != c


def test_each_status_keeps_its_row_and_spares_its_neighbours():
    values = [2, -1, 5, 7, 9, 13, 25]
    rows = invlab.solve(TOY, [{"x": x} for x in values], "careful", errors="keep").results
    assert rows.x.tolist() == values
    assert rows.status.tolist() == ["ok", "invalid", "invalid", "failed", "no_optimum", "failed", "ok"]
    causes = ["", "x is -1", "x is 5", "no finite cost", "for ever", "thirteen", "should be below 20"]
    assert all(cause in note for cause, note in zip(causes, rows.notes, strict=True))
    assert rows.cost.notna().tolist() == rows.is_best.tolist() == (rows.status == "ok").tolist()


def test_a_tie_goes_to_the_plain_strategy_and_a_yardstick_never_wins():
    rows = invlab.solve(TOY, [{"x": 1}, {"x": 3}], ["oracle", "eager", "careful"]).results
    assert rows.strategy[rows.is_best].tolist() == ["careful", "eager"]


def test_types_come_from_the_declaration():
    solved, empty = (invlab.solve(TOY, {"x": x, "count": 3.0}, errors="keep").results for x in (1, -1))
    assert solved.dtypes.equals(empty.dtypes)
    assert solved["count"].dtype.kind == solved.lots.dtype.kind == "i" and solved.x.dtype.kind == "f"


def test_labels_and_kept_columns_pass_through_in_order():
    frame = pd.DataFrame({"x": [3, 1], "label": ["b", None], "town": ["Nara", "Sakai"]}, index=[9, 4])
    rows = invlab.solve(TOY, frame, "eager", keep=["town"]).results
    assert rows.town.tolist() == ["Nara", "Sakai"] and rows.label[0] == "b" and pd.isna(rows.label[1])


def test_results_can_be_priced_again():
    rows = invlab.solve("additional_order", SHOP, "always").results
    assert invlab.evaluate("additional_order", rows, "always").cost[0] == pytest.approx(rows.cost[0])


def test_a_simulation_depends_on_its_seed_and_not_on_its_neighbours():
    def cost(scenarios, seed):
        return invlab.simulate("additional_order", scenarios, "none", runs=500, seed=seed).cost.iloc[-1]

    assert cost(SHOP, 1) == cost([{**SHOP, "price": 12}, SHOP], 1) != cost(SHOP, 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: invlab.solve("dupoly", {}), "duopoly"),
        (lambda: invlab.solve(TOY, {"x": -1}), "x is -1"),
        (lambda: invlab.solve(TOY, {"x": "many"}), "must be a number"),
        (lambda: invlab.solve(TOY, {"x": 1, "cuont": 2}), "count"),
        (lambda: invlab.solve(TOY, {"x": 1, "count": 2.5}), "whole number"),
        (lambda: invlab.solve(TOY, {"x": 1, "count": float("nan")}), "count"),
        (lambda: invlab.solve(TOY, {"count": 1}), "x"),
        (lambda: invlab.solve(TOY, {"x": 1}, ["eger"]), "eager"),
        (lambda: invlab.solve(TOY, {"x": 1}, errors="ignore"), "keep"),
        (lambda: invlab.solve(TOY, 3), "a list of dicts"),
        (lambda: invlab.evaluate(TOY, {"x": 1}, "eager"), "no decisions"),
        (lambda: invlab.evaluate("additional_order", SHOP, "none"), "order_up_to"),
        (lambda: invlab.simulate(TOY, {"x": 1}, "eager"), "cannot be simulated"),
        (lambda: invlab.simulate("additional_order", SHOP, "none", runs=1), "runs is 1"),
    ],
)
def test_a_mistake_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
