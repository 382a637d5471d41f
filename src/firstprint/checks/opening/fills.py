"""What traded in each opening auction, and which orders it went to."""

import polars as pl

from firstprint.auction.allocation import allocation
from firstprint.auction.asof import index_at
from firstprint.auction.volume import is_buy
from firstprint.checks.phrases import storable, worth

_ORDER = ["opening", "order_id", "side"]
_price, _quantity = pl.col("price"), pl.col("quantity")
_filled = pl.col("actual_quantity")

IS_INELIGIBLE = ~pl.col("eligible")
BREAKS_LIMIT = pl.col("eligible") & (pl.col("beyond_limit") > 0)
# Priority does not depend on the price, so if the volume is right this holds whatever NBBO is assumed.
IS_MISALLOCATED = pl.col("eligible") & (_filled != allocation(pl.col("actual_volume")))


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
    """Add what each auction did. Sums of price times quantity count each trade once."""
    bought = _quantity * is_buy
    outside = pl.max_horizontal(pl.col("nbbo_bid") - _price, _price - pl.col("nbbo_ask"), 0)
    off_first = (_price - _price.first().over("opening")).abs()
    actuals = (
        fills.join(openings.select("opening", "nbbo_bid", "nbbo_ask"), on="opening", maintain_order="left")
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
    return openings.join(actuals, on="opening", how="left", maintain_order="left").with_columns(
        pl.col("actual_volume", "sold_volume").fill_null(0), traded=pl.col("actual_price").is_not_null()
    )


def auction_orders(
    ranked: pl.DataFrame, fills: pl.DataFrame, events: pl.DataFrame, openings: pl.DataFrame
) -> pl.DataFrame:
    """The ranked orders with their fills, and every other order that was filled.

    `eligible` is false for a filled order outside that book, and null if the archive never shows its entry.
    """
    ranked = ranked.select(
        *_ORDER, "quantity", "ahead", "participant", "capacity", "eligible", limit_price="price"
    )
    limit = pl.col("limit_price")
    beyond = pl.when(is_buy).then(_price - limit).otherwise(limit - _price).clip(lower_bound=0)
    filled = (
        fills.drop_nulls("order_id")
        .join(ranked.select(*_ORDER, "limit_price"), on=_ORDER, how="left", maintain_order="left")
        .with_columns(paid=worth(_price, _quantity), beyond_limit=worth(beyond, _quantity))
        .group_by(_ORDER)
        .agg(
            pl.col("paid", "beyond_limit").sum(),
            actual_quantity=_quantity.sum(),
            actual_price=_price.first(),
            named=pl.col("participant").first(),
        )
    )
    orders = ranked.join(filled, on=_ORDER, how="full", coalesce=True)
    orders = orders.hstack(openings.select("series", "actual_volume")[orders["opening"]])
    outsiders = orders.filter(pl.col("eligible").is_null())["series"].implode()
    entries = (
        events.filter(pl.col("event") == "new", pl.col("series").is_in(outsiders))
        .group_by("series", "order_id", "side")
        .agg(entered_by=pl.col("participant").first())
        .with_columns(known=False)
    )
    return (
        orders.join(entries, on=["series", "order_id", "side"], how="left")
        .with_columns(
            pl.col("actual_quantity", "paid", "beyond_limit").fill_null(0),
            eligible=pl.coalesce("eligible", "known"),
            participant=pl.coalesce("participant", "entered_by", "named"),
        )
        .drop("known", "entered_by", "named")
    )


def with_order_faults(openings: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """Add, for each kind of fault in the fills, its extent and the first order that shows it."""
    unknown = pl.col("eligible").is_null()
    owed = (allocation(pl.col("actual_volume")) - _filled).clip(lower_bound=0)
    faults = (
        orders.filter(pl.any_horizontal(unknown, IS_INELIGIBLE, BREAKS_LIMIT, IS_MISALLOCATED))
        .sort(_ORDER)
        .group_by("opening")
        .agg(
            unknown_fill=unknown.any(),
            ineligible_order=pl.col("order_id").filter(IS_INELIGIBLE).first(),
            ineligible_quantity=_filled.filter(IS_INELIGIBLE).sum(),
            ineligible_worth=pl.col("paid").filter(IS_INELIGIBLE).sum(),
            beyond_order=pl.col("order_id").filter(BREAKS_LIMIT).first(),
            beyond_price=pl.col("limit_price").filter(BREAKS_LIMIT).first(),
            beyond_orders=BREAKS_LIMIT.sum(),
            beyond_worth=pl.col("beyond_limit").filter(BREAKS_LIMIT).sum(),
            passed_order=pl.col("order_id").filter(owed > 0).first(),
            passed_quantity=owed.sum(),
        )
    )
    return openings.join(faults, on="opening", how="left", maintain_order="left")


def allocations(orders: pl.DataFrame, openings: pl.DataFrame, contract_size: int) -> pl.DataFrame:
    """Expected against actual fill for each order. Both are valued at the midpoint to give its gain."""
    facts = openings.select(
        "opening", "venue", "symbol", "sequence", "root", "expected_price", "expected_volume", "midpoint"
    )
    expected, volume = pl.col("expected_quantity"), pl.col("expected_volume")
    buyer_gain = (
        worth("midpoint", _filled - expected)
        - pl.col("paid")
        + worth("expected_price", expected).fill_null(0)
    )
    return (
        orders.join(facts, on="opening")
        .with_columns(expected_quantity=pl.when(volume.is_not_null()).then(allocation(volume).fill_null(0)))
        .filter((expected > 0) | (_filled > 0))
        .with_columns(
            gain_dollars=storable(buyer_gain * pl.when(is_buy).then(1).otherwise(-1) * contract_size)
        )
        .sort("opening", "side", "ahead", "order_id", nulls_last=True)
    )
