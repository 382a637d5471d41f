"""Execution reports as order events."""

import polars as pl

from firstprint.archive.formats.common.codes import without
from firstprint.archive.formats.fix import codes
from firstprint.archive.formats.fix.codes import UNKNOWN, Decoder
from firstprint.archive.formats.fix.history import ROW
from firstprint.archive.formats.fix.messages import NUMBER
from firstprint.archive.raw import LINE, REJECT
from firstprint.settings import Settings

_STANDARD_AUCTION = "4"  # of tag 851
_CARRIED_OVER, _REPRICED = "1", "3"  # of tag 378
_SELF_MATCHES = ("17", "18", "19", "20")  # of tag 378
_AT_ANY_PRICE = ("3", "5", "J", "R")  # of tag 40: market orders that wait for something
_ACTION, _EVENT, _EXEC_TYPE, _KIND = map(pl.col, ("action", "event", "exec_type", "kind"))
_RESTS = _EVENT.is_in(["new", "replace"])
_CONTINGENCIES = {
    "imbalance_offset": pl.col("more_instructions") == "8",
    "stop": (_KIND == "stop") & ~pl.col("triggered"),
    "aon": pl.col("instructions").str.contains("G"),
    "minimum_quantity": pl.col("least").str.contains("[1-9]"),
    "gtx": pl.col("tif") == "5",
    "at_the_close": (pl.col("tif") == "7") | (_KIND == "at_the_close"),
    "cross": pl.col("special_type").is_in(["C", "P", "Q", "S"]),
    "conditional": (_KIND == "conditional") & ~pl.col("triggered"),
}


def as_events(rows: pl.DataFrame, decoder: Decoder) -> pl.DataFrame:
    """The reports as the orders feed, as far as each shows by itself."""
    # Showing more of a reserve order changes neither its size nor its price.
    rows = without(rows, pl.col("replenishes") | (pl.col("routed") & (_ACTION == "bust")))
    rows = rows.with_columns(open_size=_open_size()).with_columns(event=_event(decoder.settings))
    rows = _with_terms(rows.with_columns(rests=_RESTS), decoder)
    is_trade, rests = _EVENT.is_in(["fill", "auction_fill", "bust"]), pl.col("rests")
    contingencies = (pl.when(holds).then(pl.lit(name)) for name, holds in _CONTINGENCIES.items())
    shown = pl.coalesce("max_floor", "displayed")
    return rows.select(
        ROW,
        NUMBER,
        LINE,
        REJECT,
        "ts",
        "venue",
        "symbol",
        "order_id",
        "event",
        "side",
        "participant",
        "type",
        price=pl.when(is_trade)
        .then("last_price")
        .when(rests & pl.col("type").ne_missing("market") & (_KIND.is_not_null() | pl.col("has_limit")))
        .then("limit"),
        quantity=pl.when(is_trade).then("last_quantity").when(rests).then("open_size"),
        tif=pl.when(rests).then("lasts"),
        contingency=pl.when(rests).then(pl.coalesce(contingencies)),
        capacity=_capacities(rows, decoder),
        display_quantity=pl.when(rests & shown.str.contains("[1-9]")).then(shown),
        reason=_reasons(rows, decoder),
        restates=(_EXEC_TYPE == "D") & (_ACTION == "replace"),
    )


def with_history(events: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    """The events, with what `History.of` says about each."""
    enters = (_EVENT == "replace") & (pl.col("resumes") | (pl.col("is_first") & pl.col("restates")))
    events = without(events.hstack(history), pl.col("is_repeat")).with_columns(
        order_id=pl.coalesce("first_id", "order_id"),
        event=pl.when(enters).then(pl.lit("new")).otherwise(_EVENT),
    )
    # Tag 40 is optional, and a report has to give the price if the order had one.
    implied = pl.when(pl.col("price").is_null()).then(pl.lit("market")).otherwise(pl.lit("limit"))
    return events.with_columns(pl.col("type").fill_null(pl.when(_EVENT == "new").then(implied)))


def _open_size() -> pl.Expr:
    """LeavesQty, unless it is absent, or is 0 for an order that lives."""

    def count(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Float64, strict=False).cast(pl.Int64, strict=False)

    leaves = pl.col("leaves")
    doubtful = leaves.is_null() | ((count("leaves") == 0) & (_ACTION != "fill"))
    # On Pillar's repricing report LeavesQty is 0, and OrderQty stands for it.
    repriced = (_EXEC_TYPE == "D") & (pl.col("restated_for") == _REPRICED)
    repriced &= leaves.is_not_null() | pl.col("is_pillar")
    unfilled = count("ordered") - pl.when(repriced).then(0).otherwise(count("filled").fill_null(0))
    return pl.when(doubtful).then(pl.coalesce(unfilled.cast(pl.String), leaves)).otherwise(leaves)


def _event(settings: Settings) -> pl.Expr:
    code = pl.coalesce("liquidity", "last_liquidity")
    in_auction = code.is_in(settings.fix_auction_codes) | (pl.col("last_liquidity") == _STANDARD_AUCTION)
    off_the_book = pl.any_horizontal(
        pl.col("legs") == "2", pl.col("more_instructions") == "O", pl.col("trade_condition") == "e"
    ).fill_null(False)
    is_spent = pl.col("open_size").str.contains(r"^0+(?:\.0*)?$") | pl.col("status").is_in(["2", "4", "C"])
    # A trade on another exchange is none of this venue's: it only makes the order smaller.
    shrinks = ((_ACTION == "fill") & pl.col("routed")) | (_ACTION == "replace")
    return (
        pl.when(shrinks & (is_spent | (pl.col("status") == "9")))
        .then(pl.lit("cancel"))
        .when(shrinks & (_EXEC_TYPE == "D") & (pl.col("restated_for") == _CARRIED_OVER))
        .then(pl.lit("new"))
        .when(shrinks)
        .then(pl.lit("replace"))
        .when((_ACTION == "fill") & in_auction & ~off_the_book)
        .then(pl.lit("auction_fill"))
        .otherwise(_ACTION)
    )


def _with_terms(rows: pl.DataFrame, decoder: Decoder) -> pl.DataFrame:
    """`kind` and `lasts` are what tags 40 and 59 mean, and `type` is the feed's."""
    rests = pl.col("rests")
    rows = rows.with_columns(
        kind=decoder.meanings(rows["order_type"], codes.ORDER_TYPES),
        lasts=decoder.meanings(rows["tif"], codes.TIMES_IN_FORCE),
        has_limit=pl.col("limit").str.contains(r"[^0.]").fill_null(False),
    )
    rows = decoder.rejecting(rows, rests & (_KIND == UNKNOWN), "order_type", codes.ORDER_TYPES)
    rows = decoder.rejecting(rows, rests & (pl.col("lasts") == UNKNOWN), "tif", codes.TIMES_IN_FORCE)
    at_any_price = ~pl.col("has_limit") | pl.col("order_type").is_in(_AT_ANY_PRICE)
    order_type = (
        pl.when(pl.col("quote_id").is_not_null() | (pl.col("interest_type") == "1"))
        .then(pl.lit("quote"))
        .when(_KIND.is_null() | _KIND.is_in(["market", "limit"]))
        .then(_KIND)
        .when(at_any_price)
        .then(pl.lit("market"))
        .otherwise(pl.lit("limit"))
    )
    return rows.with_columns(type=pl.when(rests).then(order_type))


def _capacities(rows: pl.DataFrame, decoder: Decoder) -> pl.Expr:
    """Tag 204, or from 4.3 on tag 528. Neither of the standard's has a market maker: that is in tag 529."""
    stated = []
    for column, table in ("customer_or_firm", codes.CAPACITIES), ("order_capacity", codes.ORDER_CAPACITIES):
        meanings = decoder.meanings(rows[column], table)
        decoder.count(rows[column].filter(meanings == UNKNOWN), table, "read as no capacity")
        stated.append(pl.when(meanings != UNKNOWN).then(meanings))
    by_204, by_528 = stated
    restrictions = pl.col("restrictions")
    return pl.coalesce(
        pl.when(by_204 != "firm").then(by_204),
        pl.when(restrictions.str.contains("5", literal=True)).then(pl.lit("market_maker")),
        # A competing market maker is another exchange's, as is 4 in Pillar's tag 204.
        pl.when(restrictions.str.contains("4", literal=True)).then(pl.lit("broker_dealer")),
        by_204,
        by_528,
    )


def _reasons(rows: pl.DataFrame, decoder: Decoder) -> pl.Expr:
    """Why each order was cancelled, where that is certain."""
    is_cancel = _ACTION == "cancel"
    code = rows.select(pl.when(is_cancel).then("remark").str.extract(r"^(R[0-9]{3})\b")).to_series()
    coded = decoder.meanings(code, codes.CANCEL_REASONS)
    # Only the answer to a request has both the request's ClOrdID and the order's.
    requested = (pl.col("previous_client_id") != pl.col("client_id")) & pl.col("restated_for").is_null()
    reason = (
        pl.when(coded != UNKNOWN)
        .then(coded)
        .when(((_EXEC_TYPE == "C") & pl.col("is_pillar")) | pl.col("restated_for").is_in(_SELF_MATCHES))
        .then(pl.lit("self_trade"))
        .when(_EXEC_TYPE.is_in(["3", "C"]))
        .then(pl.lit("expired"))
        .when((_EXEC_TYPE == "4") & requested & code.is_null())
        .then(pl.lit("member"))
    )
    return pl.when(is_cancel).then(reason)
