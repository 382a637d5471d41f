"""What traded in each opening auction, and which orders it went to."""

import polars as pl

from firstprint.auction.allocation import ORDERS_BEFORE_QUOTES, allocate
from firstprint.auction.asof import index_at
from firstprint.auction.volume import is_buy
from firstprint.checks.opening.facts import with_sparse
from firstprint.checks.opening.texts.base import Text
from firstprint.checks.phrases import storable, worth

_ORDER = ["opening", "order_id", "side"]
_PARTY = ("participant", "capacity")
_TERMS = (*_PARTY, "ahead", "eligible", "limit_price")
_price, _quantity = pl.col("price"), pl.col("quantity")
_filled = pl.col("actual_quantity")

IS_INELIGIBLE = ~pl.col("eligible")
BREAKS_LIMIT = pl.col("eligible") & (pl.col("beyond_limit") > 0)
# Shares are of what did trade, so if price and volume are right this holds whatever NBBO is assumed.
IS_MISALLOCATED = pl.col("eligible") & ~_filled.is_between("least", "most")


def larger_side(amount: pl.Expr) -> pl.Expr:
    """A total over fills, which have a row for each side of a trade."""
    return pl.max_horizontal((amount * is_buy).sum(), (amount * ~is_buy).sum())


def auction_fills(events: pl.DataFrame, stand_ins: pl.DataFrame, openings: pl.DataFrame) -> pl.DataFrame:
    """Each auction fill with its `opening`, in time order. `stand_ins` are marked prints with `series`."""
    unbooked = openings.filter("no_orders")["series"].implode()
    printed = stand_ins.filter(pl.col("series").is_in(unbooked)).select(
        "series", "ts", "price", quantity="size", side=pl.lit("buy", events.schema["side"])
    )
    fills = pl.concat([events.filter(pl.col("event") == "auction_fill"), printed], how="diagonal")
    opened = openings.drop_nulls("opened_at").select("opening", "series", ts="opened_at")
    opening = opened["opening"].gather(index_at(fills, opened, "series", pl.col("ts")))
    return fills.with_columns(opening).drop_nulls("opening").sort("ts", maintain_order=True)


def with_actuals(openings: pl.DataFrame, fills: pl.DataFrame) -> pl.DataFrame:
    """Add the facts of ACTUALS."""
    bought = _quantity * is_buy
    outside = pl.max_horizontal(pl.col("nbbo_bid") - _price, _price - pl.col("nbbo_ask"), 0)
    off_first = (_price - _price.first().over("opening")).abs()
    actuals = (
        fills.hstack(openings.select("nbbo_bid", "nbbo_ask")[fills["opening"]])
        .select(
            "opening",
            "side",
            "price",
            actual_volume=bought,
            sold_volume=_quantity - bought,
            premium=worth(_price, _quantity),
            outside_worth=worth(outside, _quantity),
            scatter_worth=worth(off_first, _quantity),
        )
        .group_by("opening")
        .agg(
            pl.sum("actual_volume", "sold_volume"),
            *(larger_side(pl.col(name)) for name in ("premium", "outside_worth", "scatter_worth")),
            actual_price=_price.first(),
            lowest_price=_price.min(),
            highest_price=_price.max(),
        )
    )
    return with_sparse(openings, actuals).with_columns(
        pl.col("actual_volume", "sold_volume").fill_null(0), traded=pl.col("actual_price").is_not_null()
    )


def allocated(
    book: pl.DataFrame, openings: pl.DataFrame, price: str, volume: str, text: Text
) -> pl.DataFrame:
    """The orders in priority, each with what it is `due` of its opening's `volume` at its `price`."""
    terms = openings.select(at_price=price, volume=volume)[book["opening"]]
    ranked = allocate(book.hstack(terms), "opening", text.priority or ORDERS_BEFORE_QUOTES)
    ranked = ranked if text.priority else ranked.with_columns(least=0, most="quantity")
    return ranked.select(
        *_ORDER,
        "quantity",
        "ahead",
        "due",
        "least",
        "most",
        "participant",
        "capacity",
        "eligible",
        limit_price="price",
    )


def auction_orders(
    eligible: pl.DataFrame, fills: pl.DataFrame, events: pl.DataFrame, openings: pl.DataFrame, text: Text
) -> pl.DataFrame:
    """The eligible orders of each auction that traded, with their fills, and any other that it filled.

    `eligible` is false for a filled order outside that book, and null if the archive never shows its entry.
    """
    traded = eligible.filter(openings["traded"].gather(eligible["opening"]))
    ranked = allocated(traded, openings, "actual_price", "actual_volume", text)
    limit = pl.col("limit_price")
    beyond = pl.when(is_buy).then(_price - limit).otherwise(limit - _price).clip(lower_bound=0)
    placed = (
        fills.drop_nulls("order_id")
        .select(*_ORDER, "series", "price", "quantity", "participant", "capacity")
        .join(
            ranked.select(*_ORDER, limit).with_row_index("place"),
            on=_ORDER,
            how="left",
            maintain_order="left",
        )
        .with_columns(paid=worth(_price, _quantity), beyond_limit=worth(beyond, _quantity))
    )
    totals = (
        pl.sum("paid", "beyond_limit"),
        _quantity.sum().alias("actual_quantity"),
        _price.first().alias("actual_price"),
    )
    inside = placed.drop_nulls("place").group_by("place").agg(*totals, named=pl.col("participant").first())
    orders = (
        with_sparse(ranked, inside, "place").with_columns(pl.coalesce("participant", "named")).drop("named")
    )
    outside = (
        placed.filter(pl.col("place").is_null()).group_by("series", *_ORDER).agg(*totals, pl.first(*_PARTY))
    )
    if outside.height:
        orders = pl.concat([orders, _with_entries(outside, events)], how="diagonal")
    return orders.with_columns(pl.col("actual_quantity", "paid", "beyond_limit").fill_null(0))


def _with_entries(outside: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    key = ["series", "order_id", "side"]
    entries = (
        events.filter(pl.col("event") == "new", pl.col("series").is_in(outside["series"].implode()))
        .group_by(key)
        .agg(pl.first(*_PARTY).name.prefix("entry_"))
        .with_columns(eligible=False)
    )
    return (
        outside.join(entries, on=key, how="left")
        .with_columns(pl.coalesce(f"entry_{name}", name).alias(name) for name in _PARTY)
        .drop("series", "^entry_.*$")
    )


def with_order_faults(openings: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """Add the facts of ORDER_FAULTS."""
    unknown = pl.col("eligible").is_null()
    owed = (pl.col("due") - _filled).clip(lower_bound=0)
    faults = (
        orders.filter(pl.any_horizontal(unknown, IS_INELIGIBLE, BREAKS_LIMIT, IS_MISALLOCATED, owed > 0))
        .sort(_ORDER)
        .group_by("opening")
        .agg(
            unknown_fill=unknown.any(),
            ineligible_order=pl.col("order_id").filter(IS_INELIGIBLE).first(),
            ineligible_quantity=larger_side(_filled * IS_INELIGIBLE),
            ineligible_worth=larger_side(pl.col("paid") * IS_INELIGIBLE),
            beyond_order=pl.col("order_id").filter(BREAKS_LIMIT).first(),
            beyond_price=pl.col("limit_price").filter(BREAKS_LIMIT).first(),
            beyond_orders=BREAKS_LIMIT.sum(),
            beyond_worth=pl.col("beyond_limit").filter(BREAKS_LIMIT).sum(),
            passed_order=pl.col("order_id").filter(owed > 0).first(),
            passed_quantity=pl.when(IS_MISALLOCATED.any()).then(larger_side(owed)),
        )
    )
    return with_sparse(openings, faults)


def allocations(orders: pl.DataFrame, book: pl.DataFrame, openings: pl.DataFrame, text: Text) -> pl.DataFrame:
    """Expected against actual fill for each order. Both are valued at the midpoint to give its gain."""
    expected, volume = pl.col("expected_quantity"), pl.col("expected_volume")
    facts = openings.select(
        *("venue", "symbol", "sequence", "root", "expected_price", "expected_volume", "midpoint"),
        otherwise=pl.col("expected_price").ne_missing(pl.col("actual_price"))
        | (volume != pl.col("actual_volume")),
        in_turn=pl.col("passed_quantity").is_null()
        & (pl.col("sold_volume") == volume)
        & (pl.col("ineligible_quantity").fill_null(0) == 0),
    )
    again = facts.select(pl.col("otherwise") & (volume > 0)).to_series().fill_null(False)
    due = allocated(
        book.filter(again.gather(book["opening"])), openings, "expected_price", "expected_volume", text
    )
    redone = again.gather(orders["opening"])
    filled = (
        orders.filter(redone)
        .rename({name: f"was_{name}" for name in _TERMS})
        .drop("due", "least", "most", "quantity")
    )
    compared = due.join(filled, on=_ORDER, how="full", coalesce=True).with_columns(
        *(pl.coalesce(f"was_{name}", name).alias(name) for name in _TERMS),
        pl.col("actual_quantity", "paid", "beyond_limit").fill_null(0),
    )
    orders = pl.concat([orders.filter(~redone), compared.select(orders.columns)], how="vertical_relaxed")
    orders = orders.filter((pl.col("due") > 0) | (_filled > 0))
    buyer_gain = (
        worth("midpoint", _filled - expected)
        - pl.col("paid")
        + worth("expected_price", expected).fill_null(0)
    )
    return (
        orders.hstack(facts[orders["opening"]])
        .with_columns(
            # Where shares are pro rata, any that conform are the expected ones.
            expected_quantity=pl.when(volume == 0)
            .then(0)
            .when(~pl.col("otherwise") & pl.col("in_turn"))
            .then(_filled)
            .when(volume > 0)
            .then(pl.col("due").fill_null(0))
        )
        .filter((expected > 0) | (_filled > 0))
        .with_columns(
            gain_dollars=storable(buyer_gain * pl.when(is_buy).then(1).otherwise(-1) * text["contract_size"])
        )
        .sort("opening", "side", "ahead", "order_id", nulls_last=True)
    )
