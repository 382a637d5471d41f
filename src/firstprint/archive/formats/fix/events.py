"""Execution reports as order events."""

import polars as pl

from firstprint.archive.formats.common.codes import CodeTable, rejecting, without
from firstprint.archive.formats.common.tables import each_distinct
from firstprint.archive.formats.fix.history import ROW
from firstprint.archive.formats.fix.messages import NUMBER
from firstprint.archive.formats.fix.reports import FILLS
from firstprint.archive.raw import LINE, REJECT
from firstprint.settings import Settings

_CAPACITIES = CodeTable(
    "fix_capacities",
    {"0": "customer", "1": "firm", "2": "broker_dealer", "3": "market_maker", "4": "broker_dealer"}
    | {"8": "professional"},
    "",
    shape=".",
)
_EVENTS = {"0": "new", "5": "replace", "D": "replace", "3": "cancel", "4": "cancel", "C": "cancel"}
_EVENTS |= {"G": "bust", "H": "bust"} | dict.fromkeys(FILLS, "fill")
_TYPES = {"1": "market", "2": "limit", "3": "market", "4": "limit"}
_TIFS = {"0": "day", "1": "gtc", "2": "opg", "3": "ioc", "4": "fok", "5": "day", "6": "gtc", "7": "day"}
_CONTINGENCIES = {
    "stop": pl.col("order_type").is_in(["3", "4"]),
    "aon": pl.col("instructions").str.contains("G"),
    "minimum_quantity": pl.col("least").str.contains("[1-9]"),
    "imbalance_offset": pl.col("offset") == "8",
    "gtx": pl.col("tif") == "5",
    "at_the_close": pl.col("tif") == "7",
}
_STANDARD_AUCTION = "4"  # of tag 851
_CARRIED_OVER = "1"  # of tag 378
_REPLENISHED = "2"  # of tag 20007
_EVENT, _EXEC_TYPE = pl.col("event"), pl.col("exec_type")


def as_events(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The reports as the orders feed, as far as each shows by itself."""
    # Showing more of a reserve order changes neither its size nor its price.
    replenished = (pl.col("flow") == _REPLENISHED) & _EXEC_TYPE.is_in(["0", "5", "D"])
    rows = without(rows, replenished)
    rows = rows.with_columns(event=_EXEC_TYPE.replace_strict(_EVENTS, default=None), open_size=_open_size())
    unknown = pl.format("ExecType (tag 150) '{}' is not one that is known", _EXEC_TYPE.fill_null(""))
    rows = rejecting(rows, _EVENT.is_null(), unknown).with_columns(event=_event(settings))
    is_trade = _EVENT.is_in(["fill", "auction_fill", "bust"])
    rests = _EVENT.is_in(["new", "replace"])
    quote = pl.when(pl.col("quote_id").is_not_null()).then(pl.lit("quote"))
    order_type = quote.otherwise(pl.col("order_type").replace(_TYPES))
    contingencies = (pl.when(holds).then(pl.lit(name)) for name, holds in _CONTINGENCIES.items())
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
        type=pl.when(rests).then(order_type),
        price=pl.when(is_trade)
        .then("last_price")
        .when(rests & order_type.ne_missing("market"))
        .then("limit"),
        quantity=pl.when(is_trade).then("last_quantity").when(rests).then("open_size"),
        tif=pl.when(rests).then(pl.col("tif").replace(_TIFS)),
        contingency=pl.when(rests).then(pl.coalesce(contingencies)),
        capacity=each_distinct(rows["capacity"], _CAPACITIES.meaning(pl.first(), settings)),
    )


def with_notes(events: pl.DataFrame, notes: pl.DataFrame) -> pl.DataFrame:
    """The events, with what the day's other reports show of them."""
    if events.height:  # a join with all of the day's notes would hash them again for each block
        start, end = notes[ROW].search_sorted(events[ROW].gather([0, -1]))
        notes = notes[start : end + 1]
    events = events.join(notes, on=ROW, how="left", maintain_order="left")
    return without(events, pl.col("is_repeat")).with_columns(
        order_id=pl.coalesce("first_id", "order_id"),
        event=pl.when(pl.col("is_first") & (_EVENT == "replace")).then(pl.lit("new")).otherwise(_EVENT),
    )


def _open_size() -> pl.Expr:
    """LeavesQty, except where a repriced order's report gives 0 although it lives."""

    def count(name: str) -> pl.Expr:
        return pl.col(name).str.replace(r"\.0*$", "").cast(pl.Int64, strict=False)

    unfilled = (count("ordered") - count("filled").fill_null(0)).cast(pl.String)
    doubtful = ~_EXEC_TYPE.is_in(FILLS) & ((count("leaves") == 0) | pl.col("leaves").is_null())
    return pl.when(doubtful).then(pl.coalesce(unfilled, "leaves")).otherwise("leaves")


def _event(settings: Settings) -> pl.Expr:
    is_fill = _EVENT == "fill"
    code = pl.coalesce("liquidity", "last_liquidity")
    in_auction = code.is_in(settings.fix_auction_codes) | (pl.col("last_liquidity") == _STANDARD_AUCTION)
    is_spent = pl.col("open_size").str.contains(r"^0+(?:\.0*)?$") | (pl.col("status") == "4")
    # A trade on another exchange is none of this venue's: it only makes the order smaller.
    shrinks = (is_fill & pl.col("routed")) | (_EVENT == "replace")
    return (
        pl.when(shrinks & is_spent)
        .then(pl.lit("cancel"))
        .when((_EXEC_TYPE == "D") & (pl.col("reason") == _CARRIED_OVER))
        .then(pl.lit("new"))
        .when(shrinks)
        .then(pl.lit("replace"))
        .when(is_fill & in_auction & pl.col("legs").ne_missing("2"))
        .then(pl.lit("auction_fill"))
        .otherwise(_EVENT)
    )
