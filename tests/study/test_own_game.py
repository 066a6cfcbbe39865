"""The example of a user's own game, run as its page says."""

from pathlib import Path

import invlab

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_game"


def test_loyal_customers_pay_the_highest_price_and_others_start_a_price_war(lab):
    lab.study = EXAMPLE / "study.yaml"
    assert lab.run() == 0
    rows = invlab.load(lab.out, "prices").results.query("unit_cost == 0.5").set_index("loyal")
    assert (rows.status == "ok").all()
    assert (rows.price_1[1], rows.cost[1]) == (5, -4.5)
    assert (rows.price_1[0], rows.cost[0]) == (2, -1.5)
