"""The order book, rebuilt from the event log without a loop over orders."""

import polars as pl

from firstprint.market.clock import NEVER
from firstprint.market.feeds import IMBALANCE_OFFSET, SIDES

_ORDER = ("series", "order_id", "side")
_HASH_BITS = 42

_event, _price = pl.col("event"), pl.col("price")
_contingency, _shown = pl.col("contingency"), pl.col("display_quantity")
_is_new = _event == "new"
_sets_terms = _is_new | (_event == "replace")


def order_states(events: pl.DataFrame) -> pl.DataFrame:
    """Each order's state after each of its events, valid from `ts` up to and including `until`.

    `events` is the orders feed in file order, with an integer `series` for each venue and symbol.
    `quantity` becomes the open size, and (`ranked_at`, `rank_row`) the order's place in time.
    Events of an order that was never entered are dropped.
    """
    return (
        _by_order(events)
        .with_columns(
            entry=_latest_row(_is_new), priced=_latest_row(_is_new | (_sets_terms & _price.is_not_null()))
        )
        .with_columns(
            pl.col("capacity", "participant").gather("entry"),
            entered=pl.col("order").gather("entry") == pl.col("order"),
            entered_at=pl.col("ts").gather("entry"),
            type=_carried(pl.when(_sets_terms).then("type")),
            tif=_carried(pl.when(_is_new).then(pl.col("tif").fill_null("day")).when(_sets_terms).then("tif")),
            contingent=_carried(
                pl.when(_sets_terms & _contingency.is_not_null()).then(True).when(_is_new).then(False)
            ),
            offset_only=_carried(
                pl.when(_sets_terms & _contingency.is_not_null())
                .then(_contingency.str.to_lowercase() == IMBALANCE_OFFSET)
                .when(_is_new)
                .then(False)
            ),
            # An order that hides nothing shows all of any size that it may be given.
            display_quantity=_carried(
                pl.when(_is_new).then(_shown.fill_null(NEVER)).when(_sets_terms).then(_shown)
            ),
            filled=pl.when(_event.is_in(["fill", "auction_fill"])).then("quantity").otherwise(0).cum_sum(),
        )
        .with_columns(
            price=pl.when(pl.col("type") != "market").then(_price.gather("priced")),
            quantity=_carried(pl.when(_sets_terms).then(pl.col("quantity") + pl.col("filled")))
            - pl.col("filled"),
        )
        .with_columns(ended=((_event == "cancel") | (pl.col("quantity") <= 0)).cum_sum(), reranked=_reranks())
        .with_columns(
            # Once cancelled or filled an order stays gone, whatever replace follows.
            resting=(pl.col("ended") == pl.col("ended").gather("entry")) & (pl.col("quantity") > 0),
            ranked_at=_carried(pl.when("reranked").then("ts")),
            rank_row=_carried(pl.when("reranked").then("row")),
            until=pl.when(pl.col("order").shift(-1) == pl.col("order"))
            .then(pl.col("ts").shift(-1))
            .otherwise(NEVER),
        )
        .filter("entered")
        .drop("entry", "priced", "entered", "filled", "ended", "reranked", "contingency", "order", "row")
    )


def resting_at(states: pl.DataFrame, instants: pl.DataFrame) -> pl.DataFrame:
    """The book before each instant: `instants` (`series`, `at`, ...) joined to the orders resting then."""
    return (
        states.lazy()
        .filter("resting")
        .join(instants.lazy(), on="series")
        .filter(pl.col("ts") < pl.col("at"), pl.col("at") <= pl.col("until"))
        .drop("resting", "ts", "until", "event")
        .collect()
    )


def is_eligible(previous_opening: pl.Expr) -> pl.Expr:
    """Whether a resting order takes part in an opening, paragraph (b). An opg order does so only once."""
    return ~pl.col("contingent") & is_in_force(previous_opening)


def is_in_force(previous_opening: pl.Expr) -> pl.Expr:
    first_chance = previous_opening.is_null() | (pl.col("entered_at") >= previous_opening)
    return pl.col("tif").is_in(["day", "gtc"]) | ((pl.col("tif") == "opg") & first_chance)


def _by_order(events: pl.DataFrame) -> pl.DataFrame:
    """The events that change the book, each order's together and in the order in which they apply."""
    events = events.with_row_index("row").filter(_event != "bust")
    if events["side"].has_nulls():
        sideless = events.filter(pl.col("side").is_null())
        both = [sideless.with_columns(side=pl.lit(side, events.schema["side"])) for side in SIDES]
        events = pl.concat([events.drop_nulls("side"), *both])
        events = events.sort("row")
    order, ts = pl.col("order"), pl.col("ts")
    events = _grouped(events.rechunk())
    # Most logs are in time order already.
    in_time_order = events.select(((order != order.shift()) | (ts >= ts.shift())).all()).item()
    return events if in_time_order else events.sort(order, ts, "row")


def _grouped(events: pl.DataFrame) -> pl.DataFrame:
    """Each order's events together and in file order, with a number for it in `order`.

    To sort by series and a hash is several times faster than to group by the ids, and moves rows less far.
    """
    series, order_id, side = (pl.col(name) for name in _ORDER)
    hashed = (
        series.cast(pl.UInt64) * 2**_HASH_BITS
        + order_id.hash() % 2 ** (_HASH_BITS - 1) * 2
        + side.to_physical()
    )
    order = pl.col("order")
    grouped = events.with_columns(order=hashed).sort(order, maintain_order=True)
    differs = pl.any_horizontal(pl.col(name) != pl.col(name).shift() for name in _ORDER)
    if not grouped.select(((order == order.shift()) & differs).any()).item():
        return grouped
    return events.with_columns(order=pl.col("row").first().over(_ORDER) * 2 + side.to_physical()).sort(
        order, maintain_order=True
    )


def _reranks() -> pl.Expr:
    """A replace keeps its place in time only if the price is unchanged and the size does not rise."""
    quantity = pl.col("quantity")
    return _is_new | (_sets_terms & (_price.ne_missing(_price.shift()) | (quantity > quantity.shift())))


def _latest_row(condition: pl.Expr) -> pl.Expr:
    return pl.when(condition).then(pl.int_range(pl.len(), dtype=pl.UInt32)).forward_fill()


def _carried(value: pl.Expr) -> pl.Expr:
    # Every `new` row sets every term, so nothing leaks from one entered order into the next.
    return value.forward_fill()
