"""The book at each opening."""

import polars as pl

from firstprint.auction.asof import greatest
from firstprint.auction.book import is_in_force, order_states, resting_at
from firstprint.auction.volume import is_buy
from firstprint.checks.opening.texts.base import Text
from firstprint.market.clock import ALWAYS, NEVER

_price, _at_market = pl.col("price"), pl.col("type") == "market"
BUYS_UP_TO = pl.when(is_buy).then(pl.when(_at_market).then(NEVER).otherwise(_price))
SELLS_DOWN_TO = pl.when(~is_buy).then(pl.when(_at_market).then(ALWAYS).otherwise(_price))
_AT = pl.col("opened_at").fill_null(NEVER)


def opening_books(events: pl.DataFrame, openings: pl.DataFrame, text: Text) -> pl.DataFrame:
    """The orders resting at each opening (never opened: at the day's end), with `opening` and `eligible`.

    `events` are order events with `series`; `openings` has `opening`, `series`, `opened_at` and
    `previous_opened_at`.
    """
    return books_from(lasting_states(events, openings), openings, text)


def lasting_states(events: pl.DataFrame, openings: pl.DataFrame) -> pl.DataFrame:
    """The states of orders that rest at some time from a series' first of these openings to its last."""
    count = 1 + max(rows["series"].to_numpy().max(initial=0) for rows in (events, openings))
    last = greatest(openings, "series", count, _AT).gather(events["series"])
    states = order_states(events.filter(pl.col("ts") < last))
    first = -greatest(openings, "series", count, -_AT).gather(states["series"])
    return states.filter("resting", pl.col("until") >= first)


def books_from(states: pl.DataFrame, openings: pl.DataFrame, text: Text) -> pl.DataFrame:
    resting = resting_at(states, openings.select("opening", "series", "previous_opened_at", at=_AT))
    book = resting.with_columns(in_force=is_in_force(pl.col("previous_opened_at")))
    return text.with_eligibility(book).drop("previous_opened_at", "at", "in_force")


def marketable(book: pl.DataFrame, count: int) -> pl.DataFrame:
    """The orders that reach the other side's best. No other can trade, or sit at a price that does."""
    best_buy, best_sell = (best.gather(book["opening"]) for best in best_limits(book, "opening", count))
    return book.filter((best_sell <= BUYS_UP_TO) | (best_buy >= SELLS_DOWN_TO))


def best_limits(orders: pl.DataFrame, key: str, count: int) -> tuple[pl.Series, pl.Series]:
    """For each value of `key` below `count`, the best limit of its buys and that of its sells."""
    return greatest(orders, key, count, BUYS_UP_TO), -greatest(orders, key, count, -SELLS_DOWN_TO)


def crossing(orders: pl.DataFrame, key: str, count: int) -> pl.Series:
    """For each value of `key` below `count`, whether some buy could trade with some sell."""
    best_buy, best_sell = best_limits(orders, key, count)
    return (best_buy >= best_sell).fill_null(False)


def with_book_facts(openings: pl.DataFrame, eligible: pl.DataFrame) -> pl.DataFrame:
    """Add the facts of BOOK. Row i must be opening i."""
    count = openings.height
    setting = eligible.select("opening", "side", "type", "price").filter(~eligible["offset_only"])
    bid, ask = best_limits(setting.filter(pl.col("type") == "quote"), "opening", count)
    two_sided = pl.when(bid.is_not_null() & ask.is_not_null())
    return openings.with_columns(
        maker_bid=bid,
        maker_ask=ask,
        own_bid=two_sided.then(bid),
        own_ask=two_sided.then(ask),
        crossed=crossing(setting, "opening", count),
    )
