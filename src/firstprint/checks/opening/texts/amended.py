"""Arca 6.64 and American 952NY as approved on 2016-07-11."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from firstprint.auction.allocation import BETTER_PRICE, ORDERS_BEFORE_QUOTES, QUOTES_LAST, Priority
from firstprint.auction.price import opening_prices
from firstprint.checks.nbbo import is_valid
from firstprint.checks.opening.texts import telling, widths
from firstprint.checks.opening.texts.base import MARKETS, Text
from firstprint.checks.opening.texts.telling import Row, Told
from firstprint.checks.opening.texts.triggers import TRADE_WITHIN_QUOTE, Trigger
from firstprint.rulebook.book import Version
from firstprint.settings.judging import Readings

_bid, _ask = pl.col("nbbo_bid"), pl.col("nbbo_ask")
_valid = is_valid("nbbo_bid", "nbbo_ask")


class AmendedText(Text):
    parameters = (
        "opens_from",
        "legal_width",
        "widest_open",
        "increments",
        "ready_from",
        "opening_only_expires",
        "contract_size",
    )
    readings = tuple(Readings.model_fields)

    @property
    def trigger(self) -> Trigger:
        return TRADE_WITHIN_QUOTE

    def allows_opening(self, *, on_a_quote: bool) -> pl.Expr:
        return widths.allows_opening(self.version, on_a_quote=on_a_quote)

    def market(self, readings: Readings) -> Mapping[str, pl.Expr]:
        """Everything rests on a valid NBBO, and the auction must trade within it."""
        return {
            **width_on(pl.lit(readings.width_basis == "nbbo")),
            "twice_midpoint": pl.when(_valid).then(_bid + _ask),
            "open_width": pl.when(_valid).then(_ask - _bid),
            "widest_open": widths.widest_open(self.version),
            "nbbo_binds": pl.lit(True),
            "may_cancel_marketable": pl.lit(False),
        }

    def legal_width(self, bid: pl.Expr) -> pl.Expr:
        return widths.tiered_width(self.version, bid)

    def prices(self, book: pl.DataFrame, auctions: pl.DataFrame, readings: Readings) -> pl.DataFrame:
        """The most contracts, then the midpoint, then Limit Orders, then the higher price."""
        return opening_prices(book, auctions.with_columns(bid=_bid, ask=_ask), readings)

    @property
    def priority(self) -> Priority:
        return priority_of(self.version)

    def steps(self, row: Row, book: Sequence[Row], readings: Readings) -> Iterator[Told]:
        def to_the_price() -> Iterator[tuple[str, str, str]]:
            yield "", "Candidates", telling.candidates(row, "the NBBO")
            yield "volume", "Most contracts", telling.most(row)
            yield from telling.by_limit_orders(row, book, readings)

        return telling.under_6_64(row, "the NBBO", to_the_price())


def width_on(nbbo: pl.Expr) -> dict[str, pl.Expr]:
    """The legal width applies to the NBBO where `nbbo` holds, and otherwise to the venue's own quotes."""
    return {
        "width_on": pl.when(nbbo)
        .then(pl.lit("an NBBO", MARKETS))
        .otherwise(pl.lit("market-maker quotes", MARKETS)),
        "width_bid": pl.when(nbbo).then(_bid).otherwise("own_bid"),
        "width_ask": pl.when(nbbo).then(_ask).otherwise("own_ask"),
    }


def priority_of(version: Version) -> Priority:
    """Paragraph (b)(B), which the amendment left as it was."""
    return (
        ORDERS_BEFORE_QUOTES
        if version.get("hidden_size_waits", True)
        else Priority((BETTER_PRICE, QUOTES_LAST))
    )
