"""Two shops each choose a price. Some customers are loyal, and the rest go to the cheaper shop."""

import numpy as np

import invlab
from invlab import Column, Model, Parameter, Strategy

PRICES = np.array([2.0, 3.0, 4.0, 5.0])


def play(loyal, unit_cost):
    """The equilibrium with the lowest total cost, where a cost is minus a profit."""
    own, rival = np.meshgrid(PRICES, PRICES, indexing="ij")
    share = loyal / 2 + (1 - loyal) * ((own < rival) + (own == rival) / 2)
    cost = (unit_cost - own) * share
    found = invlab.equilibria(cost, cost.T)
    best = min(found, key=lambda equilibrium: equilibrium.cost_1 + equilibrium.cost_2)
    return best.mix_1 @ PRICES, best.mix_2 @ PRICES, best.cost_1, best.cost_2, len(found)


def nash(batch):
    games = [play(loyal, cost) for loyal, cost in zip(batch["loyal"], batch["unit_cost"], strict=True)]
    columns = dict(
        zip(("price_1", "price_2", "cost_1", "cost_2", "equilibria"), np.transpose(games), strict=True)
    )
    return {**columns, "cost": columns["cost_1"] + columns["cost_2"]}


MODEL = Model(
    name="price_war",
    meaning="two shops set their prices",
    parameters=(Parameter("loyal", "share of loyal customers", high=1), Parameter("unit_cost", "unit cost")),
    strategies=(Strategy("nash", "neither shop gains by changing its price alone", nash),),
    columns=(
        Column("price_1", "mean price of shop 1", decision=True),
        Column("price_2", "mean price of shop 2", decision=True),
        Column("cost_1", "cost of shop 1", player_cost=True),
        Column("cost_2", "cost of shop 2", player_cost=True),
        Column("equilibria", "equilibria", kind="integer"),
    ),
    seconds=0.02,
)
