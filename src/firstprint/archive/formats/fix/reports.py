"""The execution reports of a FIX log that concern single option series on our venues."""

import polars as pl

from firstprint.archive.formats.common.codes import rejecting, without
from firstprint.archive.formats.common.tables import each_distinct, with_osi_symbol
from firstprint.archive.formats.fix.codes import EXEC_TYPES, OLDER_EXEC_TYPES, UNKNOWN, Decoder
from firstprint.archive.formats.fix.venues import with_venue

_LONGEST_ORDER_ID = 200
_SIDES = {"1": "buy", "3": "buy", "2": "sell", "4": "sell", "5": "sell", "6": "sell"}
_UTC_TIMESTAMP = r"^20[0-9]{6}-[0-9]{2}:[0-9]{2}:[0-5][0-9](?:\.[0-9]{1,9})?$"
_OSI_ENDING = "[0-9]{6}[CP][0-9]{8}$"
# The security types, other than a listed option, that may have a strike.
_OTHER_STRIKES = ("MLEG", "OOF", "OOP", "OOC", "WAR", "FUT", "CS")
_ACTION, _EXEC_TYPE = pl.col("action"), pl.col("exec_type")
_IS_TRADE = _ACTION.is_in(["fill", "bust"])


def reports(messages: pl.DataFrame, decoder: Decoder) -> pl.DataFrame:
    """The reports among messages that have `TAGS`, with their `action`, times, venue, `symbol` and `side`."""
    rows = without(messages, pl.col("message").ne_missing("8"))
    rows = _with_whole_symbol(_with_action(rows, decoder))
    rows = with_venue(without(rows, _is_no_order_event() | _is_another_instrument()), decoder)
    rows = decoder.rejecting(rows, _ACTION == UNKNOWN, "exec_type", EXEC_TYPES)
    rows = rejecting(rows, _ACTION.is_null(), pl.lit("the report has no ExecType (tag 150)"))
    too_long = pl.col("order_id").str.len_bytes() > _LONGEST_ORDER_ID
    rows = rejecting(rows, too_long, pl.lit(f"the OrderID (tag 37) is over {_LONGEST_ORDER_ID} bytes long"))
    return _with_time(_with_series(rows)).with_columns(
        side=each_distinct(rows["side"], pl.first().replace(_SIDES)),
        participant=pl.coalesce("deliver_to", "on_behalf_of", "target"),
        is_pillar=pl.col("is_older") & (pl.col("from_venue") | pl.col("fine_time").is_not_null()),
    )


def _with_action(rows: pl.DataFrame, decoder: Decoder) -> pl.DataFrame:
    """`action` is what the report does. `triggered` marks the moment when a stop order becomes a live one."""
    rows = rows.with_columns(
        is_older=pl.col("text").is_between(pl.lit("8=FIX."), pl.lit("8=FIX.4.3"), "left")
    )
    older = pl.col("is_older")
    codes = rows["exec_type"]
    action = pl.lit(decoder.meanings(codes, OLDER_EXEC_TYPES))
    if not rows["is_older"].all():
        action = pl.when(older).then(action).otherwise(decoder.meanings(codes, EXEC_TYPES))
    is_bust = pl.col("trans_type").is_in(["1", "2"]) & (
        action.ne_missing("skip") | _EXEC_TYPE.is_in(["G", "H"])
    )
    triggered = ~older & (_EXEC_TYPE == "L") & pl.col("order_type").is_in(["3", "4", "J", "R", "S"])
    return rows.with_columns(
        action=pl.when(is_bust).then(pl.lit("bust")).when(triggered).then(pl.lit("new")).otherwise(action),
        triggered=triggered.fill_null(False),
        replenishes=pl.col("unsolicited").eq_missing("2") & action.is_in(["new", "replace"]).fill_null(False),
    )


def _with_whole_symbol(rows: pl.DataFrame) -> pl.DataFrame:
    """`whole_symbol` is the OSI symbol, if tag 55 or 48 holds one."""
    given = (pl.col(name) for name in ("root", "security_id"))
    return rows.with_columns(
        whole_symbol=pl.coalesce(pl.when(each.str.contains(_OSI_ENDING)).then(each) for each in given)
    )


def _is_no_order_event() -> pl.Expr:
    is_bulk = pl.any_horizontal(pl.col("bulk_session", "bulk_firm", "bulk_action").is_not_null())
    names_an_order = pl.col("order_id").fill_null("0").ne("0") & (
        pl.col("strike").is_not_null() | pl.col("whole_symbol").is_not_null()
    )
    return pl.any_horizontal(
        _ACTION == "skip",
        pl.col("trans_type") == "3",  # a reply to a status request
        pl.col("allocation") == "Y",
        is_bulk & ~names_an_order,  # each order that a bulk cancel removes has a report of its own
        (pl.col("more_instructions") == "O")
        & ~_IS_TRADE,  # open outcry: its trades print, but it never rests
        pl.col("special_type") == "9",  # a cabinet trade, on the floor and outside the increments
    )


def _is_another_instrument() -> pl.Expr:
    kind, strike = pl.col("security_type"), pl.col("strike")
    has_terms = pl.any_horizontal(
        pl.col("strike", "put_or_call", "whole_symbol").is_not_null(), pl.col("cfi").str.starts_with("O")
    ).fill_null(False)
    # A report that names no instrument at all may be about an option, so it is not filtered.
    names_one = pl.any_horizontal(pl.col("root", "security_id", "cfi").is_not_null())
    is_another_type = (kind != "OPT") & (~has_terms | kind.is_in(_OTHER_STRIKES))
    is_no_option = is_another_type.fill_null(~has_terms & names_one)
    is_complex = pl.col("legs").is_in(["2", "3"])
    is_leg_fill = (pl.col("legs") == "2") & (_ACTION == "fill") & has_terms
    is_flex = pl.any_horizontal(
        pl.coalesce("whole_symbol", "root").str.contains("^(?:O:)?[0-9][A-Z]"),
        strike.str.contains(r"\.[0-9]{3}[1-9]0*$"),  # no listed series has a fourth decimal
        pl.col("percentage_strike", "percentage_price").str.contains("[1-9]"),
    )
    return is_flex | ((is_no_option | is_complex) & ~is_leg_fill.fill_null(False))


def _with_series(rows: pl.DataFrame) -> pl.DataFrame:
    month = pl.col("month")
    expiry = pl.coalesce(
        "maturity", pl.when(month.str.len_bytes() == 8).then(month), month + pl.col("day").str.zfill(2)
    )
    put_or_call = each_distinct(rows["put_or_call"], pl.first().replace({"0": "P", "1": "C"}))
    right = pl.coalesce(put_or_call, pl.col("cfi").str.slice(1, 1))
    terms = rows.select("root", "strike", expiry=expiry, right=right)
    # A series' reports come in runs.
    differs = pl.any_horizontal(pl.all().ne_missing(pl.all().shift()))
    starts = terms.select(differs | (pl.row_index() == 0)).to_series()
    symbols = with_osi_symbol(terms.filter(starts))["symbol"].gather(starts.cum_sum() - 1)
    return rows.with_columns(symbol=pl.coalesce("whole_symbol", symbols))


def _with_time(rows: pl.DataFrame) -> pl.DataFrame:
    """`time` as the engine wrote it, `instant` in epoch nanoseconds, and `ts` for the loader.

    With no time of the engine's, the last two are when the report was first sent.
    """
    rows = rows.with_columns(time=pl.coalesce("fine_time", "time"))
    rows = rows.with_columns(ts=pl.coalesce("time", "first_sent_at", "fine_sent_at", "sent_at"))
    ts = pl.col("ts")
    stamp = pl.when(ts.str.contains(_UTC_TIMESTAMP)).then(ts)
    parsed = stamp.str.to_datetime("%Y%m%d-%H:%M:%S%.f", time_unit="ns", strict=False, cache=False)
    rows = rows.with_columns(instant=parsed.to_physical())
    if not rows["instant"].has_nulls():
        return rows.with_columns(ts="instant")
    # As text, so that a count of nanoseconds stays one, and what is no time is rejected in its own words.
    return rows.with_columns(
        pl.col("instant").fill_null(ts.cast(pl.Int64, strict=False)),
        ts=ts.str.replace("^([0-9]{4})([0-9]{2})([0-9]{2})-(.*)$", "${1}-${2}-${3}T${4}Z"),
    )
