"""Known faults that every run must find, so that blind surveillance cannot pass for a quiet market.

They go through the run's own checks, settings and rulebook, in memory and apart from its results.
"""

import tomllib
from datetime import date
from importlib import resources
from typing import Any

import polars as pl

from firstprint.checks.engine import active_rules, judge_day
from firstprint.checks.rule import Context, Rule
from firstprint.errors import GateError
from firstprint.market.feeds import FEEDS, SYMBOL, VENUE, Feed
from firstprint.market.prices import DOLLAR, PRICE_DECIMALS
from firstprint.market.symbols import OSI_TAIL_LENGTH
from firstprint.market.tables import Column, Kind


def check_canaries(context: Context) -> None:
    for rule in active_rules(context.coverage):
        if missed := _missed(rule, context):
            raise GateError(
                f"Surveillance has gone blind: it missed {len(missed)} of its known faults "
                f"({', '.join(missed)}), so nothing was published.",
                "A setting or a rulebook value is so loose that it excuses gross faults. "
                "Put it back, and run again.",
            )


def _missed(rule: Rule, context: Context) -> list[str]:
    text = (resources.files("firstprint.checks") / rule.name / "canaries.toml").read_text("utf-8")
    canaries: dict[str, Any] = tomllib.loads(text)
    in_use = {venue for feed in rule.subjects for venue in context.coverage.venues.get(feed.name, ())}
    venues = [venue for venue in canaries["venues"] if venue in in_use or venue not in VENUE.choices]
    if not venues:
        return []
    feeds = {name: _frame(FEEDS[name], rows, context.day, venues) for name, rows in canaries["feeds"].items()}
    settings = context.settings
    if settings.clock_offset != "auto":
        settings = settings.model_copy(update={"clock_offset": 0})  # the canaries' clocks agree
    exceptions = judge_day(feeds, context.day, settings, context.rulebook)["exceptions"]
    # Excusing a superseded text or a recalled clause is a choice about findings, not a failure to see them.
    why = pl.col("explained_by")
    recalled = (why == "unconfirmed_rule") & ~pl.col("code").is_in(canaries.get("sourced", []))
    unexcused = why.is_null() | (why == "superseded_rule") | recalled
    found = set(exceptions.filter(unexcused).select("venue", "symbol", "code").rows())
    return [
        f"{code} on {venue}"
        for venue in venues
        for code, symbols in canaries["faults"].items()
        if code not in settings.checks_off
        and not found >= {(venue, one, code) for one in ([symbols] if isinstance(symbols, str) else symbols)}
    ]


def _frame(feed: Feed, rows: str, day: date, venues: list[str]) -> pl.DataFrame:
    """A feed from CSV whose times have no date and whose rows, if the feed has venues, are on each."""
    frame = pl.read_csv(rows.encode(), infer_schema=False)
    if VENUE in feed.columns:
        frame = pl.concat(frame.with_columns(venue=pl.lit(venue)) for venue in venues)
    if SYMBOL in feed.columns:
        frame = frame.with_columns(root=pl.col("symbol").str.head(-OSI_TAIL_LENGTH))
    frame = frame.with_columns(
        pl.lit(column.default, pl.String).alias(column.name)
        for column in feed.columns
        if column.name not in frame.columns
    )
    typed = frame.with_columns(_typed(column, day) for column in feed.columns)
    return feed.loaded.conform(typed.with_columns(file=pl.lit("canary"), line=pl.int_range(pl.len())))


def _typed(column: Column, day: date) -> pl.Expr:
    text = pl.col(column.name)
    match column.kind:
        case Kind.TIME:
            return (f"{day} " + text).str.to_datetime("%F %T%.f", time_unit="ns").alias(column.name)
        case Kind.PRICE | Kind.MILLIONTHS:
            return text.cast(pl.Decimal(38, PRICE_DECIMALS)) * DOLLAR
        case Kind.FLAG:
            return text == "true"
        case _:
            return text
