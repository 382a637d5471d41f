"""The execution reports of a FIX log that concern single option series on our venues."""

import polars as pl

from firstprint.archive.formats.common.codes import CodeTable, rejecting, without
from firstprint.archive.formats.common.tables import each_distinct, with_osi_symbol
from firstprint.market.venues import OPTION_VENUES
from firstprint.settings import Settings

FILLS = ("1", "2", "F")
# Pending states, refusals and status replies leave the book as it was.
_NO_CHANGE = ("6", "8", "A", "B", "E", "I", "M")
_VENUES = CodeTable("fix_venues", {venue: venue for venue in OPTION_VENUES}, "other", shape=".")
_SIDES = {"1": "buy", "2": "sell", "5": "sell", "6": "sell"}
_UTC_TIMESTAMP = r"^20[0-9]{6}-[0-9]{2}:[0-9]{2}:[0-5][0-9](?:\.[0-9]{1,9})?$"

TAGS = {
    "sequence": 34,
    "sender": 49,
    "target": 56,
    "on_behalf_of": 115,
    "deliver_to": 128,
    "root": 55,
    "security_type": 167,
    "month": 200,
    "day": 205,
    "maturity": 541,
    "put_or_call": 201,
    "cfi": 461,
    "strike": 202,
    "legs": 442,
    "listed_on": 207,
    "sent_to": 100,
    "traded_on": 30,
    "order_id": 37,
    "client_id": 11,
    "previous_client_id": 41,
    "quote_id": 117,
    "side": 54,
    "ordered": 38,
    "limit": 44,
    "order_type": 40,
    "tif": 59,
    "instructions": 18,
    "least": 110,
    "offset": 9416,
    "capacity": 204,
    "exec_type": 150,
    "exec_id": 17,
    "trans_type": 20,
    "status": 39,
    "reason": 378,
    "last_price": 31,
    "last_quantity": 32,
    "filled": 14,
    "leaves": 151,
    "deal_id": 9483,
    "liquidity": 9730,
    "last_liquidity": 851,
    "flow": 20007,
    "allocation": 30003,
    "time": 60,
    "fine_time": 20010,
}


def reports(messages: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The reports among messages that have `TAGS`, with their times, `venue`, `symbol` and `side`."""
    rows = without(messages, (pl.col("message") != "8").fill_null(True) | _is_no_order_event())
    return _with_time(_with_series(_with_venue(rows, settings))).with_columns(
        side=pl.col("side").replace(_SIDES),
        participant=pl.coalesce("deliver_to", "on_behalf_of", "target"),
        # FIX 4.2 says bust and correct in tag 20; FIX 4.4 in tag 150.
        exec_type=pl.col("trans_type").replace_strict({"1": "H", "2": "G"}, default=pl.col("exec_type")),
    )


def _is_no_order_event() -> pl.Expr:
    is_stock = pl.all_horizontal(pl.col("security_type", "strike", "put_or_call", "month").is_null()) & (
        pl.col("root").str.contains("^[^0-9]+$") & (pl.col("cfi").str.head(1) != "O").fill_null(True)
    )
    is_leg_fill = (pl.col("legs") == "2") & pl.col("exec_type").is_in(FILLS)
    is_complex = (pl.col("security_type") != "OPT") | pl.col("legs").is_in(["2", "3"])
    return pl.any_horizontal(
        pl.col("exec_type").is_in(_NO_CHANGE),
        pl.col("trans_type") == "3",
        pl.col("allocation") == "Y",
        is_stock,
        is_complex & ~(is_leg_fill & pl.col("strike").is_not_null()).fill_null(False),
    )


def _with_venue(rows: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The order's `venue`, and whether this report's trade was `routed` to another."""

    def venue(column: str) -> pl.Expr:
        return pl.col(f"{column}_venue")

    meaning = _VENUES.meaning(pl.first(), settings)
    rows = rows.with_columns(
        each_distinct(rows[column], meaning).alias(f"{column}_venue")
        for column in ("sender", "sent_to", "listed_on", "traded_on")
    )
    sender = venue("sender").replace("other", None)  # a firm's own name says nothing of the venue
    stated = pl.lit(settings.fix_venue, pl.String)
    home = pl.coalesce(
        sender, venue("sent_to"), venue("listed_on"), venue("traded_on").replace("other", None)
    )
    rows = rows.with_columns(venue=pl.coalesce(home, stated, venue("traded_on")))
    rows = without(rows, pl.col("venue") == "other")
    why = "no venue is named in tag 49, 100, 207 or 30; name it in the setting fix_venue"
    return rejecting(rows, pl.col("venue").is_null(), pl.lit(why)).with_columns(
        routed=(venue("traded_on") != pl.col("venue")).fill_null(False)
    )


def _with_series(rows: pl.DataFrame) -> pl.DataFrame:
    month = pl.col("month")
    expiry = pl.coalesce(
        "maturity", pl.when(month.str.len_bytes() == 8).then(month), month + pl.col("day").str.zfill(2)
    )
    right = pl.coalesce(pl.col("put_or_call").replace({"0": "P", "1": "C"}), pl.col("cfi").str.slice(1, 1))
    rows = with_osi_symbol(rows.with_columns(expiry=expiry, right=right))
    whole = pl.col("root").str.contains("[0-9]{6}[CP][0-9]{8}$")
    return rows.with_columns(symbol=pl.when(whole).then("root").otherwise("symbol"))


def _with_time(rows: pl.DataFrame) -> pl.DataFrame:
    """`time` as written, `instant` in epoch nanoseconds where that is plain, and `ts` for the loader."""
    time = pl.col("time")
    stamp = pl.when(time.str.contains(_UTC_TIMESTAMP)).then(time)
    parsed = stamp.str.to_datetime("%Y%m%d-%H:%M:%S%.f", time_unit="ns", strict=False, cache=False)
    rows = rows.with_columns(time=pl.coalesce("fine_time", time)).with_columns(instant=parsed.to_physical())
    if not rows["instant"].has_nulls():
        return rows.with_columns(ts="instant")
    # As text, so that a count of nanoseconds stays one, and what is no time is rejected in its own words.
    return rows.with_columns(
        pl.col("instant").fill_null(time.cast(pl.Int64, strict=False)),
        ts=time.str.replace("^([0-9]{4})([0-9]{2})([0-9]{2})-(.*)$", "${1}-${2}-${3}T${4}Z"),
    )
