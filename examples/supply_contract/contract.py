"""A supplier sets the wholesale price for a newsvendor, with and without a buy-back.

Demand is uniform from 0 to HIGHEST. Run it with `python contract.py`.
"""

import numpy as np

import invlab

PRICE, UNIT_COST, HIGHEST = 10.0, 2.0, 100.0


def sales(order):
    """The expected sales, E min(order, demand)."""
    return order - order**2 / (2 * HIGHEST)


def contract(refunded):
    """The equilibrium when the supplier refunds this share of its price for each unsold unit."""

    def cost(choices):
        wholesale, order = choices.T
        payment = wholesale * (order - refunded * (order - sales(order)))
        return np.column_stack([UNIT_COST * order - payment, payment - PRICE * sales(order)])

    return invlab.nash(cost, [(UNIT_COST, PRICE), (0, HIGHEST)], leader=0)[0]


def best_profit():
    """What one firm would earn that both makes and sells: a game with one player."""
    return -invlab.nash(lambda order: UNIT_COST * order - PRICE * sales(order), [(0, HIGHEST)])[0].costs[0]


if __name__ == "__main__":
    print("refunded  wholesale  order  supplier  retailer  of the best")
    for refunded in (0, 0.5, 0.9):
        found = contract(refunded)
        (wholesale, order), (supplier, retailer) = found.choices, -found.costs
        share = (supplier + retailer) / best_profit()
        print(f"{refunded:8.0%} {wholesale:10.2f} {order:6.1f} {supplier:9.1f} {retailer:9.1f} {share:12.1%}")
