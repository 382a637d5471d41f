"""The quotes and order events that the openings' verdicts and evidence need. The rest need not be held."""

import polars as pl

from firstprint.checks.clocks import greatest_lead, possible_offsets
from firstprint.checks.nbbo import first_quote_search
from firstprint.checks.opening.leftover_codes import LEFTOVER_STRANDED, LEFTOVER_TRADED_THROUGH
from firstprint.checks.opening.ready import earliest_start
from firstprint.checks.opening.texts.base import Text
from firstprint.checks.rule import QuoteSearch
from firstprint.market.clock import HOUR, MINUTE, NEVER
from firstprint.market.feeds import VENUE
from firstprint.settings.judging import JudgingSettings

# A class's halted series share this much time, for which all their quotes are kept from the halt and from the
# trigger. Beyond it only the quotes in force at doubling intervals are, so a late re-opening of a very large
# class can seem less late than it was, but never later.
_WATCHED = 48 * HOUR
_INTERVALS = [MINUTE * 2**n for n in range(10)]

_opened_at, _is_first = pl.col("opened_at"), pl.col("sequence") == 0
_START = earliest_start(pl.col("resumed_at"))


def quote_spans(openings: pl.DataFrame, text: Text, settings: JudgingSettings) -> list[pl.DataFrame]:
    earliest, latest = possible_offsets(settings)

    def spans(rows: pl.DataFrame, start: pl.Expr, end: pl.Expr) -> pl.DataFrame:
        return rows.select("symbol", start=start + earliest, end=end + latest).drop_nulls()

    # Quotes as far after T as before it show a reviewer whether the engine saw one early.
    after = max(settings.nbbo_lag, greatest_lead(settings))
    if not {LEFTOVER_STRANDED.name, LEFTOVER_TRADED_THROUGH.name} <= set(settings.checks_off):
        after = max(after, settings.leftover_grace + greatest_lead(settings))
    halted = openings.filter(~_is_first).with_columns(
        until=_opened_at.fill_null(NEVER), watched=_WATCHED // pl.len().over("root").cast(pl.Int64)
    )
    held_from, until, watched = pl.col("held_from"), pl.col("until"), pl.col("watched")
    long = halted.filter(until - held_from > watched)
    starts = (_START, earliest_start(pl.col("class_back_at")))
    instants = (
        _opened_at - settings.open_grace - text.extra_grace - 1,
        *(held_from + step for step in _INTERVALS),
    )
    return [
        spans(openings, _opened_at - settings.nbbo_lag, _opened_at + after),
        spans(openings.filter(_is_first), _START, _START),
        spans(halted, held_from, pl.min_horizontal(until, held_from + watched)),
        *(
            spans(long.filter(start < until), start, pl.min_horizontal(until, start + watched))
            for start in starts
        ),
        *(spans(long.filter(instant.is_between(held_from, until)), instant, instant) for instant in instants),
    ]


def quote_searches(openings: pl.DataFrame, text: Text, settings: JudgingSettings) -> list[QuoteSearch]:
    first_openings = openings.filter(_is_first)
    after = _START + possible_offsets(settings)[1]
    waiting = first_openings.select("symbol", "relief", "least_multiplier", after=after).drop_nulls("after")
    tests = (text.allows_opening(on_a_quote=on_a_quote) for on_a_quote in (False, True))
    return [
        first_quote_search(first_openings),
        *(QuoteSearch(test.meta.serialize().hex(), waiting, test) for test in tests),
        *text.quote_searches(first_openings),
    ]


def order_spans(openings: pl.DataFrame, venue: str, settings: JudgingSettings) -> pl.DataFrame:
    """Around each T. A series that did not open is judged by its book at the day's end."""
    return openings.select(
        pl.lit(venue, VENUE.dtype).alias("venue"),
        "symbol",
        start=(_opened_at - max(settings.book_lag, settings.nbbo_lag)).fill_null(NEVER),
        end=(_opened_at + settings.leftover_grace).fill_null(NEVER),
    )
