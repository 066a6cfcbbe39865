import numpy as np
import pytest

from invlab.models.replenishment.period import Flow, Terms


def by_hand(lead, life, backlog, newest_first, orders, demands):
    """One shop as a list of deliveries, each with its period of arrival."""
    batches, waiting = [], 0
    for period, (order, demand) in enumerate(zip(orders, demands, strict=True)):
        batches.append([period + lead, order])
        wanted = waiting + demand
        for batch in sorted((b for b in batches if b[0] <= period), reverse=bool(newest_first)):
            served = min(batch[1], wanted)
            batch[1], wanted = batch[1] - served, wanted - served
        waiting = wanted if backlog else 0
        wasted = sum(units for arrival, units in batches if life and arrival + life - 1 == period)
        batches = [b for b in batches if not life or b[0] + life - 1 > period]
        kept = sum(units for arrival, units in batches if arrival <= period)
        yield demand if backlog else demand - wanted, wanted, min(wanted, demand), kept, wasted


def test_shops_that_differ_in_everything_are_played_together():
    rng = np.random.default_rng(0)
    lead, life, newest_first = rng.integers(0, 4, 60), rng.integers(0, 4, 60), rng.random(60) < 0.5
    backlog = (life == 0) & (rng.random(60) < 0.5)
    orders, demands = rng.uniform(0, 3, (2, 15, 60))
    flow = Flow(lead, life, backlog, newest_first)
    state, played = np.zeros((60, flow.width)), []
    for order, demand in zip(orders, demands, strict=True):
        state, amounts = flow.play(state, order, demand)
        played.append(amounts)
    for shop, kind in enumerate(zip(lead, life, backlog, newest_first, strict=True)):
        expected = list(by_hand(*kind, orders[:, shop], demands[:, shop]))
        assert np.array(played)[:, :, shop] == pytest.approx(np.array(expected))


def test_an_order_is_raised_to_the_terms_or_cut():
    terms = Terms(pack_size=3, min_order=5, max_order=13)
    assert terms.round_up(np.array([-2, 0, 1, 6, 7, 40])).tolist() == [0, 0, 6, 6, 9, 12]
    kilos = Terms(pack_size=np.array([0.1, 0.1, 0.5]), max_order=np.array([0.3, 9, 9]))
    wanted, is_order_day = np.array([1, 0.1 + 0.2, 1]), np.array([True, True, False])
    assert kilos.round_up(wanted, is_order_day) == pytest.approx([0.3, 0.3, 0])
