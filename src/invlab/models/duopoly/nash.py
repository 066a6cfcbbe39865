"""The equilibria of the shops' bimatrix games, from nashpy, with the tables that list them.

In the market of Hohjo and Teraoka's paper they are the pairs of its section 3, which `regions.py` tabulates.
"""

from dataclasses import dataclass

import numpy as np

from invlab.core.outcome import Outcome
from invlab.models.duopoly.game import Games
from invlab.numerics.games import Equilibrium, equilibria

Rows = dict[str, np.ndarray]
"""Rows of the table `equilibria`, by column. The column `row` numbers each one's scenario."""


@dataclass(frozen=True)
class Found:
    """What nashpy found in a batch of games."""

    games: Games
    pure: np.ndarray  # marks the cells that are equilibria
    listed: Rows
    worst_cost: np.ndarray  # the highest total cost of a listed equilibrium
    notes: list[str]

    def report(self, outcome: Outcome) -> None:
        """Add the notes, `worst_cost`, and the tables `payoffs` and `equilibria`."""
        for row, note in enumerate(self.notes):
            if note:
                outcome.note(row, note)
        outcome.columns["worst_cost"] = np.maximum(self.worst_cost, outcome.columns["cost"])
        cells = self.games.allowed
        payoffs = {n: getattr(self.games, n)[cells] for n in ("order_1", "order_2", "cost_1", "cost_2")}
        outcome.table("payoffs", np.nonzero(cells)[0], **payoffs, is_equilibrium=self.pure[cells])
        outcome.table("equilibria", **self.listed)


def find(games: Games, with_mixed: bool) -> Found:
    """Hand nashpy each whole bimatrix, as the shops' losses, which have the same equilibria as the costs.

    A mix of candidates need not be an equilibrium among real orders, so `with_mixed` is for lots alone.
    """
    total = games.cost_1 + games.cost_2
    pure, worst = np.zeros(total.shape, dtype=bool), np.full(len(total), -np.inf)
    parts, notes = [], []
    for index, allowed in enumerate(games.allowed):
        rows, columns = np.flatnonzero(allowed.any(axis=1)), np.flatnonzero(allowed.any(axis=0))
        losses = (loss[index][rows][:, columns] for loss in (games.loss_1, games.loss_2))
        found = equilibria(*losses, tolerance=0)
        pure[index, rows[found.pure[:, 0]], columns[found.pure[:, 1]]] = True
        notes.append(found.notes)
        if with_mixed:
            for number, mixed in enumerate(found[len(found.pure) :], start=len(found.pure) + 1):
                parts += _mixed_rows(games[index], mixed, index, number)
                worst[index] = max(worst[index], mixed.mix_1 @ total[index] @ mixed.mix_2)
    pure &= games.regretless
    worst = np.maximum(worst, games.highest_total(pure))
    return Found(games, pure, _in_order([*_pure_rows(games, pure), *parts]), worst, notes)


def _rows(**columns: np.ndarray | float) -> Rows:
    return dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))


def _pure_rows(games: Games, pure: np.ndarray) -> list[Rows]:
    row = np.nonzero(pure)[0]
    number = np.arange(len(row)) - np.searchsorted(row, row) + 1  # from 1 in each scenario
    return [
        _rows(row=row, equilibrium=number, shop=shop, order=order[pure], probability=1.0, cost=cost[pure])
        for shop, order, cost in ((1, games.order_1, games.cost_1), (2, games.order_2, games.cost_2))
    ]


def _mixed_rows(game: Games, mixed: Equilibrium, row: int, number: int) -> list[Rows]:
    sides = (1, game.order_1[:, 0], mixed.mix_1, game.cost_1), (2, game.order_2[0], mixed.mix_2, game.cost_2)
    return [
        _rows(
            row=row,
            equilibrium=number,
            shop=shop,
            order=orders[mix > 0],
            probability=mix[mix > 0],
            cost=mixed.mix_1 @ cost @ mixed.mix_2,
        )
        for shop, orders, mix, cost in sides
    ]


def _in_order(parts: list[Rows]) -> Rows:
    """All the rows, sorted by scenario, then by equilibrium, then by shop."""
    rows = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.lexsort((rows["shop"], rows["equilibrium"], rows["row"]))
    return {name: column[order] for name, column in rows.items()}
