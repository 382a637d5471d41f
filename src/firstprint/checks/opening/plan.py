"""Everything about the openings that can be known without OPRA quotes, and which quotes they need."""

import polars as pl

from firstprint.checks.nbbo import first_quote_search, is_valid
from firstprint.checks.opening.timeline import read_once, timeline
from firstprint.checks.opening.trigger import Underlyings, load_underlyings, with_triggers
from firstprint.checks.opening.widths import allows_opening
from firstprint.checks.rule import Context, Inputs, Plan, QuoteSearch
from firstprint.market.clock import ALWAYS, NEVER
from firstprint.market.feeds import VENUE
from firstprint.market.symbols import OSI_TAIL_LENGTH
from firstprint.market.venues import OPTION_VENUES
from firstprint.rulebook.book import Version


def plan_openings(inputs: Inputs, context: Context) -> Plan:
    underlyings = load_underlyings(inputs, context)
    inputs = read_once(inputs, "orders", "venue", "symbol", "ts", "event")
    carried: dict[str, pl.DataFrame] = {}
    spans: list[pl.DataFrame] = []
    searches: list[QuoteSearch] = []
    books: list[pl.DataFrame] = []
    ticks = {feed: rows.clear() for feed, rows in underlyings.rows.items()}
    for venue in OPTION_VENUES:
        openings = timeline(inputs, venue, context)
        if openings.is_empty():
            continue
        text = context.rulebook.in_force("opening", venue, context.day)
        openings, shown = with_triggers(_with_classes(openings, underlyings), underlyings, text, context)
        carried[venue] = _with_gaps(openings, inputs, venue, text, context)
        ticks = {feed: pl.concat([rows, shown[feed]]) for feed, rows in ticks.items()}
        spans += _quote_spans(openings, context.settings.nbbo_lag)
        books.append(_order_spans(openings, venue, context))
        searches += _quote_searches(openings.filter(pl.col("sequence") == 0), text)
    return Plan(tuple(spans), tuple(searches), tuple(books), ticks, carried)


def _with_classes(openings: pl.DataFrame, underlyings: Underlyings) -> pl.DataFrame:
    classes = underlyings.classes.rename({"legal_width": "relief"}).drop("primary_market")
    return openings.with_columns(root=pl.col("symbol").str.head(-OSI_TAIL_LENGTH)).join(
        classes, on="root", how="left", maintain_order="left"
    )


def _with_gaps(
    openings: pl.DataFrame, inputs: Inputs, venue: str, text: Version, context: Context
) -> pl.DataFrame:
    rejected = inputs["rejected_rows"].filter(pl.col("venue").fill_null(venue) == venue).collect()

    def unreadable(column: str, *feeds: str) -> pl.Expr:
        symbols = rejected.filter(pl.col("feed").is_in(feeds))["symbol"]
        return pl.col(column).is_in(symbols.implode()).fill_null(False)

    no_underlying = ~pl.all_horizontal("has_quotes", "has_trades")
    # Samples of the quotes can show that a trigger came, but not that none did. So can one feed alone,
    # under the earlier text.
    unshown = ~(pl.col("trigger_at") <= pl.coalesce("latest_open", "trigger_at")).fill_null(False)
    if text["earlier_text"]:
        no_underlying &= unshown
    no_underlying |= pl.col("only_samples") & unshown
    return openings.with_columns(
        no_class=pl.col("increments").is_null(),
        no_underlying=pl.col("increments").is_not_null() & no_underlying,
        no_tape=venue not in context.coverage.venues["opra_trades"],
        rejected_rows=unreadable("symbol", "status", "orders", "opra_trades", "opra_quotes")
        | unreadable("underlying", "underlying_quotes", "underlying_trades"),
    ).drop("stock", "has_quotes", "has_trades", "only_samples")


def _quote_spans(openings: pl.DataFrame, lag: int) -> list[pl.DataFrame]:
    # Quotes just after T decide nothing, but show a reviewer whether the engine saw one early.
    opened_at, trigger = pl.col("opened_at"), pl.col("ready_trigger_at")
    return [
        openings.select("symbol", start=opened_at - lag, end=opened_at + lag).drop_nulls(),
        openings.select("symbol", start=trigger, end=trigger).drop_nulls(),
    ]


def _order_spans(openings: pl.DataFrame, venue: str, context: Context) -> pl.DataFrame:
    """Around each T. A series that never opened is judged by its book at the day's end."""
    settings, opened_at = context.settings, pl.col("opened_at")
    return openings.select(
        pl.lit(venue, VENUE.dtype).alias("venue"),
        "symbol",
        start=(opened_at - max(settings.book_lag, settings.nbbo_lag)).fill_null(NEVER),
        end=(opened_at + settings.leftover_grace).fill_null(NEVER),
    )


def _quote_searches(first_openings: pl.DataFrame, text: Version) -> list[QuoteSearch]:
    triggered = first_openings.select("symbol", "relief", after="ready_trigger_at").drop_nulls("after")
    limits = f"{text['legal_width']} {text['widest_open']}"
    searches = [
        first_quote_search(first_openings),
        QuoteSearch(f"auction {limits}", triggered, allows_opening(text, on_a_quote=False)),
        QuoteSearch(f"quote {limits}", triggered, allows_opening(text, on_a_quote=True)),
    ]
    if text["earlier_text"]:
        all_day = first_openings.select("symbol", after=pl.lit(ALWAYS))
        searches.append(QuoteSearch("valid", all_day, is_valid("bid", "ask")))
    return searches
