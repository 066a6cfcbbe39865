"""The result columns that the games between shops share."""

from invlab.core.declaration import Column

REGRET = Column("regret", "regret", help="The most that a shop gains by changing its order alone.")
WORST_COST = Column(
    "worst_cost",
    "cost of the worst equilibrium",
    help="The highest total cost among the listed equilibria; nash only.",
)
EQUILIBRIA_COLUMNS = (
    Column("equilibrium", "equilibrium", kind="integer", help="From 1; the pure ones come first."),
    Column("shop", "shop", kind="integer"),
    Column("order", "order"),
    Column("probability", "probability", help="With which the shop places this order."),
    Column("cost", "cost", help="The shop's expected cost in this equilibrium."),
)
