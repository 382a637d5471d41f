"""The auction's parts on thousands of small, crowded books, where ties and boundaries are common."""

from datetime import date
from itertools import product
from random import Random

import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from firstprint.auction.allocation import allocation, in_priority
from firstprint.auction.book import order_states, resting_at
from firstprint.checks.opening.books import marketable, with_book_facts
from firstprint.checks.opening.expectation import Auctions
from firstprint.checks.opening.texts import text_in_force
from firstprint.market.feeds import INCREMENTS, ORDERS, SIDES
from firstprint.market.prices import CENT, DOLLAR
from firstprint.rulebook.loader import load_rulebook
from firstprint.settings.judging import JudgingSettings, Readings
from tests.oracle import book as scalar
from tests.oracle import price as scalar_price

seeded = settings(max_examples=1, derandomize=True, database=None, deadline=None, phases=[Phase.generate])
seeds = given(seed=st.integers(0, 2**32))


def random_market(dice, reach):
    """An NBBO near 0 or near the change of increments, and orders up to `reach` steps around it."""
    step = dice.choice([1, 1, 5]) * CENT
    bid = dice.choice([0, 20, 285, 295, 300]) * CENT + dice.randrange(3) * step
    ask = bid + dice.randrange(bid == 0, 6) * step
    orders = []
    for turn in range(dice.randrange(2, 8)):
        kind = dice.choice(["limit"] * 4 + ["quote", "market"])
        price = max(bid + dice.randint(-reach, 4 + reach) * step, CENT) if kind != "market" else None
        orders.append(
            scalar.Order((turn, dice.choice(SIDES)), kind, price, dice.randint(1, 3), "day", None, 0, turn)
        )
    if dice.random() < 0.4:  # so that a wide run of prices ties
        orders += [scalar.Order((9, side), "market", None, 30, "day", None, 0, 9) for side in SIDES]
    return {"nbbo": (bid, ask), "increments": dice.choice(INCREMENTS), "orders": orders}


def priced(markets, day, readings):
    rows = [
        {
            "opening": n,
            "side": o.side,
            "type": o.type,
            "price": o.price,
            "quantity": o.quantity,
            "rank_row": o.turn,
        }
        for n, market in enumerate(markets)
        for o in market["orders"]
    ]
    types = {"opening": pl.UInt32, **{name: ORDERS.schema[name] for name in ("side", "type", "price")}}
    book = pl.DataFrame(rows, schema_overrides=types).with_columns(ranked_at=0, offset_only=False)
    openings = pl.DataFrame(
        [(*market["nbbo"], market["increments"]) for market in markets],
        ["nbbo_bid", "nbbo_ask", "increments"],
        orient="row",
    ).with_row_index("opening")
    openings = with_book_facts(openings, book).with_columns(
        recomputed=True,
        relief=pl.lit(DOLLAR, pl.Int64),
        twice_first_midpoint=pl.col("nbbo_bid") + pl.col("nbbo_ask"),
        **dict.fromkeys(("first_valid_at", "nbbo_at", "opened_at"), 0),
        actual_price=pl.lit(None, pl.Int64),
    )
    text = text_in_force(load_rulebook(), "ARCO", day, JudgingSettings())
    expected = Auctions(marketable(book, len(markets)), text).expect(openings, readings)
    return expected.select("expected_price", "expected_volume", "decided_by").rows()


def assert_same(markets, found, auctions):
    for market, got, auction in zip(markets, found, auctions, strict=True):
        assert got == (auction.price_given(None), auction.volume, auction.decided_by), market


@pytest.mark.parametrize(
    ("tie_scope", "size_measure", "price_grid"),
    list(product(["nearest", "all"], ["total", "largest", "none"], ["quoting", "penny"])),
)
@seeded
@seeds
def test_the_price_is_that_of_a_search_of_every_tick(tie_scope, size_measure, price_grid, seed):
    readings = Readings(tie_scope=tie_scope, size_measure=size_measure, price_grid=price_grid)
    dice = Random(f"{seed} {readings}")
    markets = [random_market(dice, reach=1) for _ in range(500)]
    auctions = [
        scalar_price.amended_auction(m["orders"], m["nbbo"], m["increments"], readings) for m in markets
    ]
    assert_same(markets, priced(markets, date(2016, 8, 15), readings), auctions)


@pytest.mark.parametrize("reach", [2, 20])
@seeded
@seeds
def test_so_is_the_price_under_the_earlier_text(reach, seed):
    dice = Random(seed)
    markets = [random_market(dice, reach) for _ in range(600)]
    auctions = [
        scalar_price.earlier_auction(
            m["orders"], m["nbbo"], scalar.own_quotes(m["orders"]) or m["nbbo"], m["increments"], Readings()
        )
        for m in markets
    ]
    assert_same(markets, priced(markets, date(2015, 6, 1), Readings()), auctions)


def random_event(dice, series):
    event = dice.choice(["new", "new", "replace", "replace", "fill", "cancel"])
    kind = dice.choice(["limit", "quote", "market"] + ([] if event == "new" else [None] * 6))
    return dict.fromkeys(("tif", "contingency", "capacity", "participant", "display_quantity")) | {
        "series": series,
        "ts": dice.randrange(6),
        "order_id": dice.choice("ab"),
        "event": event,
        "side": dice.choice([*SIDES, None] if event == "cancel" else SIDES),
        "type": kind,
        "price": dice.choice([1, 1, 2]),
        "quantity": dice.randint(event != "replace", 3),
    }


@pytest.mark.parametrize("in_time_order", [True, False])
@seeded
@seeds
def test_the_book_and_its_priority_are_those_of_a_replay(in_time_order, seed):
    dice = Random(seed)
    logs = [[random_event(dice, series) for _ in range(14)] for series in range(600)]
    in_order = [sorted(log, key=lambda row: row["ts"]) for log in logs]
    rows = [row for log in (in_order if in_time_order else logs) for row in log]
    events = pl.DataFrame(
        rows, {"series": pl.Int64} | {n: t for n, t in ORDERS.schema.items() if n in rows[0]}
    )
    book = resting_at(order_states(events), pl.DataFrame({"series": range(len(logs)), "at": 5}))
    columns = ("series", "order_id", "side", "price", "quantity")
    found = in_priority(book, "series").select(*columns, allocation(pl.lit(2))).rows()

    books = [scalar.replay(log, before=5) for log in in_order]
    due = [scalar.allocate(orders, 2) for orders in books]
    assert set(found) == {
        (series, *o.key, o.price, o.quantity, due[series].get(o.key, 0))
        for series, orders in enumerate(books)
        for o in orders
    }


def test_orders_whose_ids_share_a_hash_stay_apart(monkeypatch):
    dice = Random(1)
    rows = [random_event(dice, series) for series in range(20) for _ in range(14)]
    events = pl.DataFrame(rows, {**ORDERS.schema, "series": pl.Int64}).with_row_index("number")
    apart = order_states(events).sort("number", "side")
    monkeypatch.setattr("firstprint.auction.book._HASH_BITS", 1)
    assert order_states(events).sort("number", "side").equals(apart)


@pytest.mark.parametrize("stamps", [(1, 1, 1), (1, 3, 2)])
def test_one_orders_events_apply_by_stamp_and_then_in_file_order(stamps):
    order = {"series": 0, "order_id": "a", "side": "buy", "type": "limit", "price": 1}
    steps = zip(stamps, ("new", "replace", "replace"), (1, 2, 3), strict=True)
    rows = [order | {"ts": ts, "event": event, "quantity": size} for ts, event, size in steps]
    events = pl.DataFrame(rows, {**ORDERS.schema, "series": pl.Int64})
    book = resting_at(order_states(events), pl.DataFrame({"series": 0, "at": 9}))
    assert book["quantity"].to_list() == [3 if stamps[2] >= stamps[1] else 2]
