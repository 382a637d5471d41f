"""Judging an opening again, on each NBBO and each cut of the book that its engine may have seen."""

import polars as pl

from firstprint.auction.asof import index_at
from firstprint.checks.exceptions import raises_any
from firstprint.checks.nbbo import with_each_nbbo
from firstprint.checks.opening import facts
from firstprint.checks.opening.cuts import cut_books
from firstprint.checks.opening.expectation import Auctions
from firstprint.checks.opening.fill_codes import INELIGIBLE_FILL, LIMIT_VIOLATION, MULTIPLE_PRICES
from firstprint.checks.opening.gathering import Gathered, with_book
from firstprint.checks.opening.market_codes import MARKET_CODES, MISSED_AUCTION
from firstprint.checks.opening.texts.base import Text
from firstprint.market.clock import MILLISECOND

BOOK_CODES = (INELIGIBLE_FILL, LIMIT_VIOLATION)
# The series opened with no auction though its book was crossed, and only the NBBO's width allowed that.
OPENS_CROSSED_WIDE = (
    pl.col("recomputed")
    & pl.col("crossed")
    & ~pl.col("traded")
    & pl.col("priceable")
    & ~pl.col("within_legal")
)

# An old NBBO and a lenient reading together would excuse many a price that a sourced clause forbids.
_LAG_WITH_ANOTHER_TEXT = 5 * MILLISECOND
_NBBO = ("nbbo_at", "nbbo_bid", "nbbo_ask")
_opened_at = pl.col("opened_at")


def on_other_nbbos(gathered: Gathered, flagged: pl.DataFrame) -> pl.DataFrame:
    """The NBBOs on which the book at T raises no market code: `origin`, `cut`, the NBBO and `gives_fills`."""
    suspects = _suspects(flagged).with_columns(origin="opening", cut=pl.lit(0, pl.Int64))
    return _fits(gathered, suspects, gathered.auctions)


def on_other_books(
    gathered: Gathered, flagged: pl.DataFrame, text: Text, *, with_book_at_t: bool
) -> list[pl.DataFrame]:
    """The same for other cuts of the order log, under a text."""
    if flagged.is_empty():
        return []
    suspects = facts.without(_suspects(flagged), facts.BOOK, facts.ORDER_FAULTS).rename({"opening": "origin"})
    fills = gathered.fills.rename({"opening": "origin"})
    found = []
    for cuts, book in cut_books(
        gathered.events, flagged, gathered.settings.book_lag, text, with_book_at_t=with_book_at_t
    ):
        tried = cuts.join(suspects, on="origin", maintain_order="left")
        their_fills = fills.join(cuts, on="origin", maintain_order="left")
        tried, _, auctions = with_book(tried, book, their_fills, gathered.events, text)
        found.append(_fits(gathered, tried, auctions))
    return found


def _suspects(flagged: pl.DataFrame) -> pl.DataFrame:
    """A wide NBBO comes before nearly every opening, so it would excuse nearly every skipped auction."""
    meant_it = pl.col("opens_crossed_wide") | (pl.col("may_cancel_marketable") & pl.col("cleared"))
    return flagged.with_columns(needs_legal_width=MISSED_AUCTION.raised & ~meant_it)


def _fits(gathered: Gathered, tried: pl.DataFrame, auctions: Auctions) -> pl.DataFrame:
    lag = gathered.settings.nbbo_lag
    lag = lag if auctions.text is gathered.text else min(lag, _LAG_WITH_ANOTHER_TEXT)
    start, end = _opened_at - lag, _opened_at + gathered.clock.lead
    quotes = gathered.quotes.filter(pl.col("series").is_in(tried["series"].implode()))
    # A recalled width may be wrong about the NBBO at T or, if that one is wide, about the others too.
    others = tried.with_columns(width_in_doubt=~pl.col("within_legal"))
    views = [tried.with_columns(width_in_doubt=True), with_each_nbbo(others, quotes, start, end)]
    if auctions.text.tries_no_nbbo:
        unquoted = others.filter(index_at(tried, quotes, "series", start).is_null())
        views.append(unquoted.with_columns(pl.lit(None, pl.Int64).alias(name) for name in _NBBO))
    nearest_first = pl.concat(views).sort(
        (pl.col("nbbo_at") - _opened_at).abs(), nulls_last=True, maintain_order=True
    )
    distinct = nearest_first.unique(
        ["opening", "nbbo_bid", "nbbo_ask", "width_in_doubt"], keep="first", maintain_order=True
    )
    return (
        auctions.expect(distinct, gathered.settings)
        .filter(~raises_any(MARKET_CODES), ~(pl.col("needs_legal_width") & OPENS_CROSSED_WIDE))
        .select("origin", "cut", *_NBBO, gives_fills=~raises_any((*BOOK_CODES, MULTIPLE_PRICES)))
    )
