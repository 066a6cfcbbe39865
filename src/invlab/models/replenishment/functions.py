"""Policies as functions `f(period, stock, on_order)`: a user's to be priced, and ours to be used."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from numbers import Integral
from typing import Any

import numpy as np

from invlab.core.batch import Source
from invlab.errors import InputError, describe_error
from invlab.models.replenishment import simulation
from invlab.models.replenishment.chain import Policy
from invlab.models.replenishment.parameters import LONGEST
from invlab.models.replenishment.period import NO_LIMIT
from invlab.models.replenishment.priced import Priced, price_exactly
from invlab.models.replenishment.shop import StockedShop
from invlab.numerics.dynamic.refinement import TooLarge

PolicyFunction = Callable[[Any, Any, Any], Any]

SECONDS = 8.0  # for the chain of a user's policy, before it is priced by simulation
# Each cycle is probed within the first periods, and every eleventh for more than a year of days.
FIRST_PROBED, LAST_PROBED, PROBING_STRIDE, FEWEST_PROBED_CYCLES = 64, 400, 11, 4
PROBED_STATES, PROBING_RUNS, FEWEST_PLAYED = 50, 20, 10  # the last are periods


def wrap(function: Any) -> Source:
    """A user's policy as a parameter."""
    if not callable(function):
        raise TypeError
    digest = hashlib.sha256(repr(function).encode()).hexdigest()
    return Source(getattr(function, "__name__", "function"), digest, function)


def stated_cycle(function: PolicyFunction) -> int:
    """The periods after which a function says that it repeats, by its attribute `cycle`."""
    cycle = getattr(function, "cycle", 1)
    if not isinstance(cycle, Integral) or not 1 <= int(cycle) <= LONGEST:
        raise InputError(
            f"the policy's cycle is {cycle!r}, but it must be a whole number from 1 to {LONGEST:,}"
        )
    return int(cycle)


def price(shop: StockedShop, function: PolicyFunction) -> Priced:
    """The cost of a user's function: exact where its states can be listed, and otherwise by simulation."""
    if shop.cycle > LONGEST:
        raise InputError(
            f"the policy's cycle and the shop's repeat together only after {shop.cycle:,} periods"
        )
    policy = _checked(shop, function)
    if not shop.periods:
        _require_repetition(shop, policy)
    shop.work.allow(SECONDS)
    try:
        return price_exactly(shop, policy, by_position=False)
    except TooLarge:
        return simulation.price(shop, policy, shop.first_state())


def _checked(shop: StockedShop, function: PolicyFunction) -> Policy:
    """The function as a policy that raises InputError at any order which is not allowed."""

    def policy(period: int, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        stock, on_order = np.hsplit(state.copy(), [shop.flow.ages])
        try:
            answer = function(np.full(len(state), period + 1), stock, on_order)
        except Exception as error:
            raise InputError(f"the policy raised {describe_error(error)}") from error
        order, emergency = _pair_of(shop, answer, len(state))
        for kind, units, is_allowed, allowed in (
            (
                "",
                order,
                order == shop.terms.round_up(order, shop.order_days[period % shop.cycle]),
                _terms(shop, period),
            ),
            (" in an emergency", emergency, emergency == np.abs(np.round(emergency)), "0 or more"),
        ):
            if not (is_allowed := is_allowed & np.isfinite(units)).all():
                row = is_allowed.argmin()
                stock, on_order = np.hsplit(state[row], [shop.flow.ages])
                raise InputError(
                    f"the policy orders {units[row]:g}{kind} in period {period + 1}, with the stock "
                    f"{stock.tolist()} and {on_order.tolist()} on order. An order must be a whole number, "
                    f"{allowed}, and not negative or fractional"
                )
        return order.astype(np.int64), emergency.astype(np.int64)

    return policy


def _pair_of(shop: StockedShop, answer: Any, size: int) -> tuple[np.ndarray, np.ndarray]:
    def column(orders: Any) -> np.ndarray:
        orders = np.asarray(orders, dtype=float)
        return np.broadcast_to(orders[:, 0] if orders.shape == (size, 1) else orders, size)

    try:
        if not shop.expedites:
            return column(answer), np.zeros(size)
        if isinstance(answer, np.ndarray) and answer.ndim < 2:
            raise ValueError("it gives one array")
        order, emergency = answer
        return column(order), column(emergency)
    except (TypeError, ValueError) as error:
        wanted = "the pair (orders, emergency orders), with one of each" if shop.expedites else "one order"
        raise InputError(
            f"policy(period, stock, on_order) must give {wanted} for each row: {error}"
        ) from error


def _terms(shop: StockedShop, period: int) -> str:
    """The regular orders that a period allows, in words."""
    terms = shop.terms
    if not shop.order_days[period % shop.cycle]:
        return "0 on a day that order_days leaves out"
    most = "" if terms.max_order == NO_LIMIT else f" to max_order, {terms.max_order}"
    if terms.smallest > 1:
        return f"0 or a multiple of {terms.pack_size} from {terms.smallest}{most}"
    return f"from 0{most}" if most else "0 or more"


def _require_repetition(shop: StockedShop, policy: Policy) -> None:
    """Without an end, a function is only ever given the periods of one cycle. Refuse one that needs more.

    It is played for some cycles, and then asked about the states that it met as if they came whole
    cycles later. A function that was written for the places of one week, such as one that looks for
    `period == 6`, may answer otherwise or fail beyond that week, but it must not go on changing there.
    """
    generator, state = np.random.default_rng(0), shop.first_state().repeat(PROBING_RUNS, axis=0)
    met: list[list[np.ndarray]] = [[] for _ in range(shop.cycle)]
    for period in range(max(2 * shop.cycle, FEWEST_PLAYED) + simulation.memory(shop)):
        met[period % shop.cycle].append(state)
        order, emergency = policy(period % shop.cycle, state)
        demand = shop.demands[period % shop.cycle].draw(generator, (len(state),))
        state, _ = shop.flow.play(state, order, demand, emergency)
    first_cycle = 0 if shop.cycle == 1 else 1
    count = max(FIRST_PROBED // shop.cycle, FEWEST_PROBED_CYCLES)
    cycles = [*range(first_cycle, count), *range(count, LAST_PROBED // shop.cycle, PROBING_STRIDE)]
    for place, states in enumerate(met):
        state = generator.permutation(np.unique(np.vstack(states), axis=0))[:PROBED_STATES]
        try:
            answers = np.array([policy(place + cycle * shop.cycle, state) for cycle in cycles])
        except InputError:
            continue
        if (differs := (answers != answers[0]).any(axis=(1, 2))).any():
            one, other = (place + cycles[at] * shop.cycle + 1 for at in (0, differs.argmax()))
            raise InputError(
                f"the policy orders differently in periods {one} and {other} from the same stock, but "
                f"without an end it is only given the periods of one cycle, which is {shop.cycle} long here. "
                "State its own cycle, as in `my_policy.cycle = 7`, or set periods"
            )


def published(shop: StockedShop, policy: Policy) -> PolicyFunction:
    """One of our policies as a function of the user's kind."""
    ages, waiting = shop.flow.ages, shop.flow.width - shop.flow.ages

    def orders(period: Any, stock: Any, on_order: Any) -> Any:
        stock = np.asarray(stock, dtype=np.int64)
        if stock.ndim != 2 or stock.shape[1] != ages or np.size(on_order) != len(stock) * waiting:
            raise InputError(f"stock must have the shape (n, {ages}), and on_order (n, {waiting}).")
        state = np.hstack([stock, np.reshape(on_order, (len(stock), waiting)).astype(np.int64)])
        periods, found = np.broadcast_to(period, len(state)), np.zeros((2, len(state)), dtype=np.int64)
        for one in np.unique(periods).tolist():
            found[:, periods == one] = policy(int(one) - 1, state[periods == one])
        return tuple(found) if shop.has_emergency_source else found[0]

    orders.cycle = shop.cycle  # type: ignore[attr-defined]
    return orders
