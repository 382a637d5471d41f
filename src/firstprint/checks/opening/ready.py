"""When each series was ready to open, paragraph (b), or to re-open, paragraph (d)."""

import polars as pl

from firstprint.auction.asof import first_passing, index_at, index_from
from firstprint.checks.opening.facts import with_sparse
from firstprint.checks.opening.tables import OPENINGS
from firstprint.checks.opening.texts.base import Text
from firstprint.market.clock import NEVER
from firstprint.settings.judging import JudgingSettings

_held_from, _lifted_at = pl.col("held_from"), pl.col("lifted_at")
_withdrawn = pl.col("ask").is_null()


def earliest_start(lifted_at: pl.Expr) -> pl.Expr:
    """The instant from which an NBBO makes a series ready. Null if no trigger came."""
    trigger = pl.col("ready_trigger_at")
    return pl.when(trigger.is_not_null()).then(pl.max_horizontal(trigger, "listed_at", lifted_at))


def with_ready(
    openings: pl.DataFrame, quotes: pl.DataFrame, text: Text, settings: JudgingSettings
) -> pl.DataFrame:
    """Add the facts of READY."""
    openings = _with_lifts(openings, quotes, settings.open_grace)
    start = pl.col("start")
    waiting = (
        openings.filter("checks_lateness", (pl.col("sequence") == 0) | _lifted_at.is_not_null())
        .select(
            "opening",
            "series",
            start=earliest_start(_lifted_at),
            on_a_quote=~pl.any_horizontal("crossed", "incomplete_book", "no_orders"),
        )
        .drop_nulls("start")
    )
    standing = _standing(waiting, quotes, start)
    terms = openings.filter(pl.col("sequence") == 0).select("relief", "least_multiplier")
    quotes = quotes.hstack(terms[quotes["series"]])

    def first_time(*, on_a_quote: bool) -> pl.Expr:
        found = first_passing(quotes, "series", text.allows_opening(on_a_quote=on_a_quote), standing)
        return pl.lit(quotes["ts"].gather(found)).clip(lower_bound=start)

    loosely, strictly = first_time(on_a_quote=True), first_time(on_a_quote=False)
    ready = waiting.select(
        "opening",
        ready_at=pl.when("on_a_quote").then(loosely).otherwise(strictly),
        waited_for_width=strictly - loosely > settings.nbbo_lag,
    )
    return with_sparse(openings, ready).with_columns(occurred_at=pl.coalesce("latest_open", "ready_at"))


def _standing(instants: pl.DataFrame, quotes: pl.DataFrame, at: pl.Expr) -> pl.Series:
    """The quote in force at each instant or, with none, the series' first."""
    index = index_at(instants, quotes, "series", at)
    return index.fill_null(index_from(instants, quotes, "series", at)) if index.has_nulls() else index


def _with_lifts(openings: pl.DataFrame, quotes: pl.DataFrame, grace: int) -> pl.DataFrame:
    halted = openings.filter(pl.col("sequence") > 0, pl.col("resumed_at").is_null()).select(
        "opening", "series", "held_from"
    )
    quotes = quotes.filter(pl.col("series").is_in(halted["series"].implode()))
    withdrawn = first_passing(quotes, "series", _withdrawn, _standing(halted, quotes, _held_from))
    # A quote that was in flight when the market halted, and is soon withdrawn too, is no return.
    withdrawn_next = pl.when(_withdrawn).then("ts").backward_fill().over("series").fill_null(NEVER)
    back = first_passing(quotes, "series", ~_withdrawn & (withdrawn_next - pl.col("ts") > grace), withdrawn)
    returns = halted.select("opening", nbbo_back_at=quotes["ts"].gather(back))

    def during_the_halt(sign: str) -> pl.Expr:
        return pl.when(pl.col(sign).is_between(_held_from, pl.col("opened_at").fill_null(NEVER))).then(sign)

    signs = {
        "resume": pl.col("resumed_at"),
        "nbbo": during_the_halt("nbbo_back_at"),
        "class": during_the_halt("class_back_at"),
    }
    lifted_at = pl.coalesce(signs["resume"], pl.min_horizontal(signs["nbbo"], signs["class"]))
    names = (
        pl.when(at == lifted_at).then(pl.lit(name, OPENINGS.schema["lifted_by"]))
        for name, at in signs.items()
    )
    return (
        with_sparse(openings, returns)
        .with_columns(lifted_at=lifted_at, lifted_by=pl.coalesce(names))
        .drop("nbbo_back_at")
    )
