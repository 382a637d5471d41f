"""Whatever a log holds, in whatever order, its sieved rows give the same books and the same verdicts.

Each of a few hundred series is a case of its own: a few ids that are entered, changed, filled and cancelled
at random, sensibly or not, with many events on one stamp and many close to an opening.
"""

from datetime import time

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from firstprint.auction.book import order_states, resting_at
from firstprint.checks.engine import day_in_memory, judge_day, plan_shard
from firstprint.market.clock import MILLISECOND, NEVER, SECOND, at
from firstprint.market.feeds import FEEDS, ORDERS
from firstprint.market.prices import CENT
from firstprint.settings import Settings
from firstprint.warehouse.order_sieve import OrderLog, sieve_orders
from tests.job.days import DAY

OPEN, HALT, REOPEN, CROSS = (at(DAY, time(*clock)) for clock in ((9, 30, 5), (12, 0), (12, 5), (14, 0)))
SERIES, EVENTS_EACH = 240, 120
SYMBOLS = [f"C{number % 6}160916C{number + 1:05d}000" for number in range(SERIES)]
EVENTS = {"new": 22, "replace": 60, "cancel": 14, "fill": 2, "auction_fill": 1.5, "bust": 0.5}


def loaded(feed, **columns):
    rows = pl.DataFrame(columns).with_columns(file=pl.lit(feed), line=pl.int_range(pl.len()))
    if "root" not in columns:
        rows = rows.with_columns(root=pl.col("symbol").str.head(-15))
    table = FEEDS[feed].loaded
    return table.conform(rows.with_columns(pl.lit(None).alias(c) for c in table.schema if c not in rows))


def random_orders(seed, order):
    random, size = np.random.default_rng(seed), SERIES * EVENTS_EACH

    def some(values, empty=0.0, weights=None):
        chances = weights and np.array(weights) / sum(weights)
        chosen = pl.Series(values).gather(random.choice(len(values), size, p=chances))
        return pl.when(pl.Series(random.random(size) >= empty)).then(chosen)

    event = pl.col("event")
    step = random.choice([MILLISECOND, SECOND, 60 * SECOND], size, p=[0.1, 0.45, 0.45])
    near = random.choice([OPEN, REOPEN, CROSS], size)
    rows = pl.select(
        near=pl.Series(near),
        ts=pl.Series(near + random.integers(-14, 5, size) * step),
        venue=some(["ARCO", "AMXO"], weights=[9, 1]),
        symbol=some(SYMBOLS),
        order_id=some(["a", "b", "c", "d"], weights=[12, 4, 2, 1]),
        event=some(list(EVENTS), weights=list(EVENTS.values())),
        side=some(["buy", "sell"]),
    ).with_columns(
        ts=pl.when(event == "auction_fill").then(pl.col("near").clip(None, REOPEN)).otherwise("ts"),
        side=pl.when(event == "cancel").then(some(["buy", "sell"], 0.3)).otherwise("side"),
        type=pl.coalesce(
            some(["limit", "quote", "market"], 0.8), pl.when(event == "new").then(pl.lit("limit"))
        ),
        price=pl.coalesce(
            some([95 * CENT, 100 * CENT, 105 * CENT], 0.4, [1, 8, 1]),
            pl.when(event != "replace").then(100 * CENT),
        ),
        quantity=pl.when(event.str.ends_with("fill"))
        .then(some([1, 2, 9]))
        .otherwise(some([0, *[9, 9, 7, 5] * 5])),
        tif=some(["day", "gtc", "opg", "ioc"], 0.8),
        contingency=some(["aon", "imbalance_offset"], 0.97),
        capacity=some(["customer", "market_maker"], 0.5),
        participant=some(["P", "Q", "R"]),
        display_quantity=some([1, 2], 0.9),
        reason=pl.when(event == "cancel").then(some(["member", "system", "expired"], 0.5)),
    )
    return loaded("orders", **rows.sort(order or "venue", maintain_order=True).drop("near").to_dict())


def parts_of(orders, rows):
    return [part.lazy() for part in orders.iter_slices(rows)]


def market():
    """Every fifth series never opens, and half of the rest are halted at noon."""
    opened = [symbol for number, symbol in enumerate(SYMBOLS) if number % 5]
    signals = [(OPEN, "open", opened), (HALT, "halt", opened[::2]), (REOPEN, "open", opened[::2])]
    status = pl.concat(
        loaded("status", symbol=symbols, ts=ts, venue=venue, status=word)
        for ts, word, symbols in signals
        for venue in ("ARCO", "AMXO")
    )
    roots, stock = sorted(set(status["root"])), {"symbol": ["S"], "market": "XNYS", "ts": OPEN - SECOND}
    cross = {"venue": "ARCO", "kind": "regular", "side": "buy", "order_quantity": 9, "crossed_quantity": 9}
    return {
        "status": status,
        "classes": loaded(
            "classes", root=roots, underlying="S", primary_market="XNYS", increments="standard"
        ),
        "underlying_quotes": loaded("underlying_quotes", **stock, bid=CENT, ask=3 * CENT),
        "underlying_trades": loaded("underlying_trades", **stock, price=2 * CENT, size=10**9),
        "opra_quotes": loaded("opra_quotes", symbol=SYMBOLS, ts=OPEN - SECOND, bid=95 * CENT, ask=105 * CENT),
        "crosses": loaded(
            "crosses", symbol=SYMBOLS[::3], cross_id=SYMBOLS[::3], ts=CROSS, price=100 * CENT, **cross
        ).with_columns(g_exempt=False),
    }


def books(orders, instants):
    """Each book's orders with all their terms, in order of time priority."""
    series = pl.struct("venue", "symbol").hash()
    states = order_states(orders.with_columns(series=series))
    resting = resting_at(states, instants.select("at", series=series).unique())
    return resting.sort("series", "at", "ranked_at", "rank_row", "side").drop("rank_row")


def filled(orders):
    """The state of its order at each fill."""
    states = order_states(orders.with_columns(series=pl.struct("venue", "symbol").hash()))
    return (
        states.filter(pl.col("event").is_in(["fill", "auction_fill"])).drop("rank_row", "until").sort("line")
    )


@pytest.mark.parametrize(("seed", "order"), [(1, "ts"), (2, "symbol"), (3, None)])
def test_the_sieved_log_gives_the_same_books_whatever_the_batch(seed, order, tmp_path):
    orders = random_orders(seed, order)
    series = orders.select("venue", "symbol").unique(maintain_order=True)
    edges = [
        (OPEN - 2 * MILLISECOND, OPEN + SECOND),
        (REOPEN, REOPEN),
        (CROSS - SECOND, CROSS),
        (NEVER, NEVER),
    ]
    edges += [(OPEN - n * 60 * SECOND,) * 2 for n in (2, 4, 6, 8)]
    spans = pl.concat(
        series.sample(fraction=0.5, seed=seed + n).with_columns(start=pl.lit(start), end=pl.lit(end))
        for n, (start, end) in enumerate(edges)
    )
    instants = spans.with_columns(at=pl.concat_list("start", "end", pl.col("end").clip(None, NEVER - 1) + 1))
    instants = instants.explode("at")
    sieved = sieve_orders(parts_of(orders, 1_500), spans, 3_000, tmp_path)
    assert sieved.height < orders.height * 0.7
    assert_frame_equal(books(sieved, instants), books(orders, instants))
    assert_frame_equal(filled(sieved), filled(orders))
    assert_frame_equal(sieved, sieve_orders([orders.lazy()], spans, 10**6, tmp_path))


@pytest.mark.parametrize(("seed", "order"), [(4, "ts"), (5, None)])
def test_the_sieved_log_gives_the_same_verdicts(seed, order, tmp_path):
    feeds, orders, settings = market(), random_orders(seed, order), Settings()
    log = OrderLog(parts_of(orders, 4_000), 8_000, tmp_path)
    plans = plan_shard(*day_in_memory(feeds | {"orders": log.outline}, DAY, settings))
    sieved = log.needed(pl.concat(spans for plan in plans.values() for spans in plan.order_spans))
    assert sieved.height < orders.height * 0.7
    found, due = (judge_day(feeds | {"orders": rows}, DAY, settings) for rows in (sieved, orders))
    assert due["exceptions"]["code"].n_unique() >= 10
    for name, rows in due.items():
        assert_frame_equal(found[name], rows, check_row_order=False)


@pytest.mark.parametrize("fresh_ids", [False, True])
def test_a_series_that_is_quoted_all_day_leaves_a_few_rows(fresh_ids, tmp_path):
    number = pl.int_range(20_000, eager=True)
    turn = pl.Series(["new", "cancel"]).gather(number % 2)
    orders = loaded(
        "orders",
        ts=OPEN + (number - 10_001) * SECOND,
        order_id=(number // 2 * fresh_ids).cast(pl.String),
        event=turn if fresh_ids else pl.Series(["new", "replace"]).gather(number.clip(0, 1)),
        price=(number % 7 + 1) * CENT,
        venue="ARCO",
        symbol=SYMBOLS[0],
        side="buy",
        type="quote",
        quantity=5,
    )
    instants = orders.head(2).select("venue", "symbol", at=pl.Series([OPEN, OPEN + 9_000 * SECOND]))
    spans = instants.select("venue", "symbol", start="at", end="at")
    sieved = sieve_orders(parts_of(orders, 2_000), spans, 4_000, tmp_path)
    assert sieved.height <= 10
    assert books(orders, instants).height == 2
    assert_frame_equal(books(sieved, instants), books(orders, instants))
    assert sieved.schema == ORDERS.loaded.schema
