"""`break_even` finds crossings that are known in closed form, and says when there is none or several."""

import numpy as np
import pandas as pd
import pytest

import invlab
from invlab import InputError, Model, Outcome, Parameter, Strategy


def wave(batch):
    x = batch["x"] + batch["n"]
    return Outcome(len(batch), cost=10 + np.cos(x) + batch["shift"]).fail(
        abs(x - batch["hole"]) < 0.01, "a hole"
    )


WAVE = Model(
    "wave",
    "a cost that swings about a constant one",
    (
        Parameter("x", "x", default=0),
        Parameter("n", "n", kind="integer", default=0),
        Parameter("shift", "shift", default=0, low=-5),
        Parameter("hole", "hole", default=99),
    ),
    (Strategy("flat", "flat", lambda batch: {"cost": 10.0}), Strategy("wave", "wave", wave)),
)


def test_crossings_are_right_to_a_ten_thousandth_of_the_range():
    shifts = np.random.default_rng(0).uniform(-0.99, 0.99, 20)
    scenarios = pd.DataFrame({"shift": shifts, "label": "a"}, index=range(5, 25))
    found = invlab.break_even(WAVE, scenarios, "x", 0, np.pi)
    assert found.break_even.to_numpy() == pytest.approx(np.arccos(-shifts), abs=1e-4 * np.pi)
    assert list(found) == ["shift", "label", "break_even", "notes"] and set(found.notes) == {""}
    assert found.index.equals(scenarios.index)


def test_the_note_tells_of_no_change_several_and_a_gap():
    rows = [{"shift": 2}, {"shift": -2}, {"shift": 0}, {"hole": np.pi / 2}]
    found = invlab.break_even(WAVE, rows, "x", -1, 9, ("flat", "wave"))
    assert found.break_even.isna().tolist() == [True, True, False, True]
    assert found.break_even[2] == pytest.approx(np.pi / 2, abs=1e-3)
    for note, words in zip(found.notes, ["never", "always", "more than once", "a hole"], strict=True):
        assert words in note and "7 of the 65 values" in note


def test_a_whole_number_gives_the_first_with_the_new_answer():
    assert invlab.break_even(WAVE, {"shift": 0}, "n", 0, 4).break_even[0] == 2


def test_a_real_model_changes_its_winner_there():
    shop = {"demand": "gamma", "demand_mean": 100, "demand_sd": 30, "unit_cost": 4, "price": 10}
    shop |= {"holding_cost": 1, "shortage_cost": 3, "review_time": 0.5}
    pair = ("none", "if_shortage")
    point = invlab.break_even("additional_order", shop, "emergency_cost", 4, 24, pair).break_even[0]
    near = [shop | {"emergency_cost": point + step} for step in (-0.002, 0.002)]
    assert invlab.solve("additional_order", near, pair).results.query("is_best").strategy.tolist() == [
        *pair[::-1]
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (({"x": 0}, "shfit", 0, 1), "Did you mean 'shift'"),
        (({"x": 0}, "x", 1, 0), "lower first"),
        (({"x": 0}, "n", 0, 1.5), "whole"),
        (({"x": 0}, "x", 0, 1, ["flat"]), "two strategies"),
        (({"shift": -9}, "x", 0, 1), "shift is -9"),
    ],
)
def test_a_mistake_is_named(arguments, words):
    with pytest.raises(InputError, match=words):
        invlab.break_even(WAVE, *arguments)
