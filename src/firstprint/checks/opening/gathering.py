"""Gathers the facts that recompute one venue's auctions, for judging them or for measuring the clocks."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from firstprint.auction.asof import in_force_rows
from firstprint.checks.clocks import VenueClock
from firstprint.checks.nbbo import every_quote, with_nbbo
from firstprint.checks.opening import books, fills, grace
from firstprint.checks.opening.expectation import Auctions
from firstprint.checks.opening.ready import with_ready
from firstprint.checks.opening.scope import with_scope
from firstprint.checks.opening.tables import VENUE_HABITS
from firstprint.checks.opening.texts import text_in_force
from firstprint.checks.opening.texts.base import Text
from firstprint.checks.opening.timeline import on_venue, stand_in_prints
from firstprint.checks.rule import Context, Inputs
from firstprint.market.clock import at
from firstprint.market.numbering import Numbering
from firstprint.settings.judging import JudgingSettings

ORDER_COLUMNS = pl.exclude("root", "file", "line", "cross_id")
QUOTE_COLUMNS = ("symbol", "ts", "bid", "ask", "file")


@dataclass(frozen=True)
class Gathered:
    """One venue's openings in one shard. Every frame has `series` or `opening`, and the venue's clock."""

    text: Text
    settings: JudgingSettings
    clock: VenueClock
    series: Numbering
    events: pl.DataFrame
    in_grace: pl.DataFrame  # the events just after each T
    quotes: pl.DataFrame  # also those that another with the same stamp replaced
    fills: pl.DataFrame  # of the auctions
    book: pl.DataFrame  # the orders at each T, where they can matter
    orders: pl.DataFrame  # see `fills.auction_orders`
    auctions: Auctions
    openings: pl.DataFrame


def numbered(rows: pl.LazyFrame, series: Numbering) -> pl.DataFrame:
    frame = rows.drop("venue").collect().rechunk()  # rows are gathered from one chunk several times faster
    # The timeline holds every series with an order or a print, so no guess is wrong.
    return frame.drop("symbol").with_columns(series=series.guess(frame["symbol"]).astype(np.uint32))


def gather(
    inputs: Inputs,
    timeline: pl.DataFrame,
    venue: str,
    context: Context,
    clock: VenueClock,
) -> Gathered:
    settings = context.settings
    text = text_in_force(context.rulebook, venue, context.day, settings)
    series = Numbering(timeline["symbol"])  # as in the timeline, a series' number is its place in order
    events = numbered(on_venue(inputs, "orders", venue), series)
    quotes = every_quote(inputs, series, context, clock.offset)
    in_force = in_force_rows(quotes, "series")

    openings = _with_terms(timeline, venue, text, context).with_columns(
        **_habits(venue, context), rejected_rows=_has_rejected_rows(inputs, venue)
    )
    openings = text.with_history(with_nbbo(openings, in_force, pl.col("opened_at")), in_force)
    auction_fills = fills.auction_fills(events, numbered(stand_in_prints(inputs, venue), series), openings)
    openings = fills.with_actuals(openings, auction_fills)
    reads_on = grace.is_checked(settings) or text.quotes_stand_in
    in_grace = grace.events_in_grace(events if reads_on else events.clear(), openings)
    openings = grace.with_cleared(openings, in_grace)
    needed = (
        openings if text.quotes_stand_in else _needing_books(openings, events, in_grace, in_force, settings)
    )
    book = books.opening_books(events, needed, text)
    openings, orders, auctions = with_book(openings, book, auction_fills, events, text)
    incomplete = pl.col("unknown_fill").fill_null(False) | pl.col("partial_book")
    openings = with_ready(
        with_scope(openings.with_columns(incomplete_book=incomplete)), in_force, text, settings
    )
    return Gathered(
        text,
        settings,
        clock,
        series,
        events,
        in_grace,
        quotes,
        auction_fills,
        book,
        orders,
        auctions,
        openings,
    )


def with_book(
    openings: pl.DataFrame, book: pl.DataFrame, auction_fills: pl.DataFrame, events: pl.DataFrame, text: Text
) -> tuple[pl.DataFrame, pl.DataFrame, Auctions]:
    """The openings with BOOK and ORDER_FAULTS, their auctions' orders, and the books to price."""
    eligible = book.drop("series", "tif", "entered_at").filter("eligible")
    openings = books.with_book_facts(openings, eligible)
    orders = fills.auction_orders(eligible, auction_fills, events, openings, text)
    return (
        fills.with_order_faults(openings, orders),
        orders,
        Auctions(books.marketable(eligible, openings.height), text),
    )


def _with_terms(timeline: pl.DataFrame, venue: str, text: Text, context: Context) -> pl.DataFrame:
    return timeline.with_row_index("opening").with_columns(
        venue=pl.lit(venue),
        rule_version=pl.lit(text.label),
        authority=pl.lit(text.authority),
        partial_book=pl.lit(venue in context.coverage.partial_books),
        opens_from=pl.lit(at(context.day, text["opens_from"])),
        open_grace=pl.lit(context.settings.open_grace + text.extra_grace, pl.Int64),
        leftover_grace=pl.lit(context.settings.leftover_grace, pl.Int64),
        quotes_stand_in=text.quotes_stand_in,
        **{name: pl.lit(text[name]) for name in ("opening_only_expires", "contract_size")},
    )


def _habits(venue: str, context: Context) -> dict[str, pl.Expr]:
    """While the day is still being measured, a venue has none."""
    seen = context.measured.get(VENUE_HABITS.name, VENUE_HABITS.empty()).filter(venue=venue).drop("venue")
    return {habit.name: pl.lit(habit.any()) for habit in seen}


def _has_rejected_rows(inputs: Inputs, venue: str) -> pl.Expr:
    """The plan cannot tell, because it is made before the quotes are read."""
    rejected = (
        inputs["rejected_rows"]
        .filter(pl.col("venue").fill_null(venue) == venue)
        .select("feed", "symbol")
        .collect()
    )

    def unreadable(column: str, *feeds: str) -> pl.Expr:
        symbols = rejected.filter(pl.col("feed").is_in(feeds))["symbol"]
        return pl.col(column).is_in(symbols.implode()).fill_null(False)

    own = unreadable("symbol", "status", "orders", "opra_trades", "opra_quotes")
    return own | unreadable("underlying", "underlying_quotes", "underlying_trades")


def _needing_books(
    openings: pl.DataFrame,
    events: pl.DataFrame,
    in_grace: pl.DataFrame,
    quotes: pl.DataFrame,
    settings: JudgingSettings,
) -> pl.DataFrame:
    """Most books decide nothing, because no buy ever reached a sell or the NBBO, and nothing traded."""
    sets_terms = (events["event"] == "new") | (events["event"] == "replace")
    terms = events.select("series", "side", pl.col("type").fill_null("limit"), "price").filter(sets_terms)
    needed = openings["traded"] | books.crossing(terms, "series", openings.height).gather(openings["series"])
    if grace.is_checked(settings):
        needed |= grace.may_concern(openings, terms, in_grace, quotes)
    return openings.filter(needed)
