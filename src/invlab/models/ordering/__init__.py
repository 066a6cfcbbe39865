"""What to order today, from a forecast of a shop's own sales, and what that would have cost in its past.

`outlook.py` forecasts all series of a file. `moving_average.py` and `forecast.py` each turn one period's
stock into an order, and `strategies.py` replays them through the period of `replenishment`. `forecast.py`
draws on `need.py` and `batching.py`, and `lookahead.py` checks its order by playing `future.py`.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Column, Model, Parameter, Rule, Strategy, Table
from invlab.forecasting.history import WEEK
from invlab.models.ordering import forecast, moving_average, strategies
from invlab.models.ordering.outlook import outlooks
from invlab.models.ordering.shops import outlooks_of
from invlab.models.replenishment import parameters as shop

SECONDS_A_PERIOD = 1e-4  # of one scenario's replay
LOOKING_AHEAD = 5  # times as long


def _lengths(batch: Batch, name: str) -> np.ndarray:
    return batch.coded(name).map(lambda values: len(values or ()), int)


def _stock_is_free(batch: Batch) -> np.ndarray:
    spoils = batch.given("shelf_life") & (batch["unit_cost"] + batch["disposal_cost"] > 0)
    is_held = (batch["holding_cost"] > 0) & (batch["shelf_life"] != 1)
    has_target = batch.given("min_fill_rate") & (batch["fixed_cost"] == 0)
    return ~(spoils | is_held | has_target | batch.given("max_order"))


def _weekdays_without_days(batch: Batch) -> np.ndarray:
    is_daily = np.array([outlook.frame.cycle == WEEK for outlook in outlooks_of(batch)])
    return (_lengths(batch, "order_days") == WEEK) & ~is_daily


def _seconds(batch: Batch) -> np.ndarray:
    replayed = np.array([o.frame.today - o.frame.first_counted + 1 for o in outlooks_of(batch)])
    seconds = SECONDS_A_PERIOD * replayed * (2 + batch["lead_time"])
    return np.where(strategies.looks_ahead(batch), LOOKING_AHEAD * seconds, seconds)


SHOP_RULES = (
    Rule(
        "give shortage_cost or min_fill_rate, not both",
        lambda b: b.given("shortage_cost") & b.given("min_fill_rate"),
    ),
    Rule(
        "give shortage_cost or min_fill_rate, to say how much a shortage matters",
        lambda b: ~b.given("shortage_cost") & ~b.given("min_fill_rate"),
    ),
    Rule(
        "a shortage_cost needs a holding_cost", lambda b: b.given("shortage_cost") & ~b.given("holding_cost")
    ),
    Rule(
        "stock costs nothing, so no order is too large: give a holding_cost above 0, a shelf_life with a "
        "unit_cost or a disposal_cost, or a max_order",
        _stock_is_free,
    ),
    Rule(
        "min_fill_rate must be below 1, since no stock serves every demand", lambda b: b["min_fill_rate"] == 1
    ),
    Rule(
        "a negative stock needs unmet to be backlog",
        lambda b: b.coded("stock").map(lambda v: min(v or (0,)) < 0, bool) & b.among("unmet", "lost"),
    ),
    Rule("stock lists more ages than the shelf_life has", lambda b: _lengths(b, "stock") > b["shelf_life"]),
    shop.SHELF_LIFE_RULE,
    *shop.TERMS_RULES,
)
"""The rules that can be checked before the sales are read."""

_FORECAST = Column("forecast", "forecast", help="The mean demand in the period when the order arrives.")

MODEL = Model(
    name="ordering",
    meaning="today's order from a forecast of the sales, tried on the shop's own past",
    parameters=(
        replace(shop.HOLDING_COST, optional=True, help=f"{shop.HOLDING_COST.help} A shortage cost needs it."),
        replace(shop.SHORTAGE_COST, optional=True),
        replace(shop.MIN_FILL_RATE, help="In place of a shortage cost: the share of demand to serve."),
        shop.UNIT_COST,
        shop.FIXED_COST,
        shop.DISPOSAL_COST,
        shop.PRICE,
        shop.LEAD_TIME,
        shop.UNMET,
        shop.SHELF_LIFE,
        shop.ISSUING,
        replace(shop.MAX_ORDER, kind="number"),
        replace(shop.MIN_ORDER, kind="number"),
        replace(shop.PACK_SIZE, kind="number", low=0, above_low=True, default=1, optional=False),
        shop.ORDER_DAYS,
        Parameter(
            "stock",
            "stock",
            kind="schedule",
            default=0,
            low=-math.inf,
            limit=shop.LONGEST,
            help="In the period after the sales, with its delivery. A list is by age, the oldest first.",
        ),
        Parameter(
            "on_order",
            "on order",
            kind="schedule",
            optional=True,
            limit=shop.LONGEST,
            help="What arrives in each of the following periods.",
        ),
        shop.whole_number(
            "window",
            "window",
            low=1,
            optional=True,
            help="The periods of moving_average; eight weeks if unset.",
        ),
        Parameter(
            "cover", "cover", optional=True, help="moving_average orders up to so many periods' demand."
        ),
        Parameter(
            "sales",
            "sales",
            kind="function",
            optional=True,
            help="Set from the sales file. Results hold a hash of the file, its calendar and the series.",
        ),
    ),
    strategies=(
        Strategy(
            "moving_average",
            "order up to the recent mean demand, plus a safety stock",
            partial(strategies.solve, moving_average.decide),
        ),
        Strategy(
            "forecast",
            "order from the forecast's distribution, and the stock that will be left",
            partial(strategies.solve, forecast.decide),
        ),
    ),
    columns=(
        Column("date", "date", kind="text", help="Of today's order: the first period after the sales."),
        Column("order", "today's order", "q", decision=True),
        Column("arrives", "arrives", kind="text"),
        _FORECAST,
        Column("cost_error", "error of the cost", help="The standard error of the replay's mean."),
        Column("fill_rate", "fill rate", help="The share of demand served from stock in its own period."),
        Column("waste_share", "share wasted", help="Of the units bought."),
        Column("mean_stock", "mean stock", help="The units kept at the end of a period."),
    ),
    tables=(
        Table(
            "periods",
            "the counted periods of the replay",
            (
                Column("date", "date", kind="text"),
                _FORECAST,
                Column("stock", "stock", help="Before the order, with the delivery of earlier ones."),
                Column("order", "order", "q"),
                Column("demand", "demand"),
                Column("sold", "sold", help="Under a backlog, all that is demanded."),
                Column("wasted", "wasted"),
                Column("cost", "cost"),
            ),
        ),
    ),
    rules=(
        Rule("there are no sales to order from", lambda b: ~b.given("sales")),
        *SHOP_RULES,
        Rule("order_days lists the days of a week, but the sales are not by the day", _weekdays_without_days),
    ),
    seconds=_seconds,
    block=256,
    takes_sales=outlooks,
)
