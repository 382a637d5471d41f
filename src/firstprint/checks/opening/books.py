"""The book at each opening."""

import numpy as np
import polars as pl

from firstprint.auction.allocation import in_priority
from firstprint.auction.book import is_eligible, order_states, resting_at
from firstprint.auction.volume import is_buy
from firstprint.market.clock import ALWAYS, NEVER

_price, _at_market = pl.col("price"), pl.col("type") == "market"
_BUYS_UP_TO = pl.when(is_buy).then(pl.when(_at_market).then(NEVER).otherwise(_price))
_SELLS_DOWN_TO = pl.when(~is_buy).then(pl.when(_at_market).then(ALWAYS).otherwise(_price))


def opening_books(events: pl.DataFrame, openings: pl.DataFrame) -> pl.DataFrame:
    """The orders resting at each opening (never opened: at the day's end), with `opening` and `eligible`.

    `events` are order events with `series`; `openings` has `opening`, `series`, `opened_at` and
    `previous_opened_at`.
    """
    instants = openings.select(
        "opening", "series", "previous_opened_at", at=pl.col("opened_at").fill_null(NEVER)
    )
    count = 1 + max(rows["series"].to_numpy().max(initial=0) for rows in (events, instants))
    cutoff = _greatest(instants, "series", count, pl.col("at")).gather(events["series"])
    return (
        resting_at(order_states(events.filter(pl.col("ts") < cutoff)), instants)
        .with_columns(eligible=is_eligible(pl.col("previous_opened_at")))
        .drop("previous_opened_at", "at")
    )


def ranked_books(eligible: pl.DataFrame, openings: pl.DataFrame) -> pl.DataFrame:
    """The eligible orders of each book that traded or could, in order of opening, side and priority."""
    active = (openings["traded"] | openings["crossed"]).gather(eligible["opening"])
    columns = (
        "opening",
        "order_id",
        "side",
        "type",
        "price",
        "quantity",
        "participant",
        "capacity",
        "eligible",
    )
    return in_priority(eligible.select(*columns, "ranked_at", "rank_row").filter(active), "opening")


def marketable(book: pl.DataFrame) -> pl.DataFrame:
    """The orders that reach the other side's best. No other can trade, or sit at a price that does."""
    best_buy, best_sell = _BUYS_UP_TO.max().over("opening"), _SELLS_DOWN_TO.min().over("opening")
    orders = book.select("opening", "side", "type", "price", "quantity", "ranked_at", "rank_row")
    return orders.filter((best_sell <= _BUYS_UP_TO) | (best_buy >= _SELLS_DOWN_TO))


def crossing(orders: pl.DataFrame, key: str, count: int) -> pl.Series:
    """For each value of `key` below `count`, whether some buy could trade with some sell."""
    best_buy = _greatest(orders, key, count, _BUYS_UP_TO)
    best_sell = -_greatest(orders, key, count, -_SELLS_DOWN_TO)
    return (best_buy >= best_sell).fill_null(False)


def _greatest(rows: pl.DataFrame, key: str, count: int, value: pl.Expr) -> pl.Series:
    """As a group-by, which would hash keys that are already places in an array."""
    none = ALWAYS - 1
    keys, values = rows.select(key, value=value.fill_null(none))
    greatest = np.full(count, none)
    np.maximum.at(greatest, keys.to_numpy(), values.to_numpy())
    return pl.Series(greatest).replace(none, None)


def with_book_facts(openings: pl.DataFrame, eligible: pl.DataFrame) -> pl.DataFrame:
    """Add `crossed`, and the venue's own best quotes where two-sided. Row i must be opening i."""
    is_quote, count = pl.col("type") == "quote", openings.height
    bid = _greatest(eligible, "opening", count, pl.when(is_quote, is_buy).then(_price))
    ask = -_greatest(eligible, "opening", count, pl.when(is_quote, ~is_buy).then(-_price))
    two_sided = pl.when(bid.is_not_null() & ask.is_not_null())
    return openings.with_columns(
        own_bid=two_sided.then(bid), own_ask=two_sided.then(ask), crossed=crossing(eligible, "opening", count)
    )
