"""The order events within `leftover_grace` of each opening, and the books that they can concern."""

import polars as pl

from firstprint.auction.asof import greatest, index_at
from firstprint.checks.opening.books import best_limits
from firstprint.checks.opening.leftover_codes import LEFTOVER_CODES
from firstprint.settings.judging import JudgingSettings

_ts, _event = pl.col("ts"), pl.col("event")
DEADLINE = pl.col("opened_at") + pl.col("leftover_grace")
IS_ORDER = pl.col("type") != "quote"
IS_DROPPED = (_event == "cancel") & (pl.col("reason") == "system")


def is_checked(settings: JudgingSettings) -> bool:
    return any(code.name not in settings.checks_off for code in LEFTOVER_CODES)


def events_in_grace(events: pl.DataFrame, openings: pl.DataFrame) -> pl.DataFrame:
    """The order events from each T to the end of `leftover_grace` or the next halt, with `opening`."""
    opened = openings.drop_nulls("opened_at").select(
        "opening", "series", ts="opened_at", end=pl.min_horizontal(DEADLINE, pl.col("next_halt_at") - 1)
    )
    first = -greatest(opened, "series", openings.height, -_ts).gather(events["series"])
    last = greatest(opened, "series", openings.height, pl.col("end")).gather(events["series"])
    near = events.filter(_ts.is_between(first, last), _event != "auction_fill")
    return near.hstack(opened.select("opening", "end")[index_at(near, opened, "series", _ts)]).filter(
        _ts <= pl.col("end")
    )


def with_cleared(openings: pl.DataFrame, in_grace: pl.DataFrame) -> pl.DataFrame:
    """Add the fact of CLEARED."""
    at_t = in_grace.filter(_ts == openings["opened_at"].gather(in_grace["opening"]))
    cancelled = at_t.filter(_event == "cancel", pl.col("reason").is_in(["protection", "system"]))["opening"]
    filled = at_t.filter(_event == "fill")["opening"]
    opening = pl.col("opening")
    return openings.with_columns(
        cleared=opening.is_in(cancelled.implode()) & ~opening.is_in(filled.implode())
    )


def may_concern(
    openings: pl.DataFrame, terms: pl.DataFrame, in_grace: pl.DataFrame, quotes: pl.DataFrame
) -> pl.Series:
    """The openings whose books are worth building, even if nothing in them crosses."""
    nbbo = quotes.select("bid", "ask")[index_at(openings, quotes, "series", DEADLINE)]
    best_buy, best_sell = (
        best.gather(openings["series"])
        for best in best_limits(terms.filter(IS_ORDER), "series", openings.height)
    )
    worked = in_grace.filter(IS_DROPPED | (_event == "fill"))["opening"]
    return ((best_buy >= nbbo["ask"]) | (best_sell <= nbbo["bid"])).fill_null(False) | openings[
        "opening"
    ].is_in(worked.implode())
