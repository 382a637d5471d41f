"""The NBBO as the rules read it."""

import polars as pl

from firstprint.auction.asof import in_force_during, in_force_rows, in_time_order, index_at
from firstprint.checks.rule import Context, Inputs, QuoteSearch
from firstprint.market.clock import ALWAYS
from firstprint.market.numbering import Numbering


def is_valid(bid: str, ask: str) -> pl.Expr:
    """It has an offer, and is not crossed. Locked is valid."""
    return ((pl.col(ask) > 0) & (pl.col(bid).fill_null(0) <= pl.col(ask))).fill_null(False)


def first_quote_search(symbols: pl.DataFrame) -> QuoteSearch:
    """Keeps one quote of each series, so that a series with none stands out."""
    return QuoteSearch("first", symbols.select("symbol", after=pl.lit(ALWAYS)), pl.lit(True))


def series_quotes(inputs: Inputs, series: Numbering, context: Context, offset: int = 0) -> pl.DataFrame:
    """Those of `every_quote` that were ever in force."""
    return in_force_rows(every_quote(inputs, series, context, offset), "series")


def every_quote(inputs: Inputs, series: Numbering, context: Context, offset: int = 0) -> pl.DataFrame:
    """`series`, `ts`, `bid`, `ask` and `sampled`, in order, for the given series.

    `ts` is on the clock of a venue that OPRA's runs `offset` ahead of.
    Samples count only for a series that has nothing better.
    """
    sampled_files = list(context.coverage.sampled_files)
    quotes = (
        inputs["opra_quotes"]
        .select(
            "symbol",
            pl.col("ts") - offset,
            bid=pl.col("bid").fill_null(0),
            ask=pl.when(pl.col("ask") > 0).then("ask"),
            sampled=pl.col("file").is_in(sampled_files) if sampled_files else pl.lit(False),
        )
        .collect()
        .rechunk()
    )
    quotes = quotes.drop("symbol").with_columns(series=series.find(quotes["symbol"])).drop_nulls("series")
    if sampled_files:
        quotes = quotes.filter(~pl.col("sampled") | pl.col("sampled").all().over("series"))
    return in_time_order(quotes, "series")


def with_nbbo(facts: pl.DataFrame, quotes: pl.DataFrame, at: pl.Expr) -> pl.DataFrame:
    """Add `nbbo_at`, `nbbo_bid` and `nbbo_ask` as of `at`, and the gaps `no_quotes` and `sampled_quotes`."""
    series = pl.col("series")
    return facts.hstack(_nbbo_columns(quotes, index_at(facts, quotes, "series", at))).with_columns(
        no_quotes=~series.is_in(quotes["series"].unique().implode()),
        sampled_quotes=series.is_in(quotes.filter("sampled")["series"].implode()),
    )


def with_earlier_nbbos(facts: pl.DataFrame, quotes: pl.DataFrame, at: pl.Expr, lag: int) -> pl.DataFrame:
    """Each row of `facts` once for each NBBO in force within `lag` before `at`, in place of its own."""
    return with_each_nbbo(facts, quotes, at - lag, at)


def with_each_nbbo(facts: pl.DataFrame, quotes: pl.DataFrame, start: pl.Expr, end: pl.Expr) -> pl.DataFrame:
    """Each row of `facts` once for each of `quotes` from `start` to `end`, in place of its own NBBO."""
    spans = in_force_during(facts, quotes, "series", start, end)
    return spans.with_columns(_nbbo_columns(quotes, spans["index"])).drop("index")


def _nbbo_columns(quotes: pl.DataFrame, index: pl.Series) -> pl.DataFrame:
    return quotes.select(
        nbbo_at=pl.col("ts").gather(index),
        nbbo_bid=pl.col("bid").gather(index),
        nbbo_ask=pl.col("ask").gather(index),
    )
