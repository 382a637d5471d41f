"""Arca 6.64 and American 952NY before July 2016, as that year's filings quote them."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from firstprint.auction.allocation import Priority
from firstprint.auction.earlier_price import earlier_opening_prices
from firstprint.checks.nbbo import is_valid
from firstprint.checks.opening.texts import telling, widths
from firstprint.checks.opening.texts.amended import priority_of, width_on
from firstprint.checks.opening.texts.base import Text
from firstprint.checks.opening.texts.telling import Row, Told
from firstprint.checks.opening.texts.triggers import TRADE_OR_QUOTE, Trigger
from firstprint.checks.rule import QuoteSearch
from firstprint.market.clock import ALWAYS
from firstprint.market.words import price
from firstprint.settings.judging import Readings

_bid, _ask = pl.col("nbbo_bid"), pl.col("nbbo_ask")
_own_bid, _own_ask = pl.col("own_bid"), pl.col("own_ask")
_valid = is_valid("nbbo_bid", "nbbo_ask")


class EarlierText(Text):
    parameters = (
        "earlier_text",
        "collar_low",
        "collar_high",
        "legal_width",
        "widest_open",
        "increments",
        "ready_from",
        "opening_only_expires",
        "contract_size",
    )
    readings = ("price_grid", "width_basis")
    quotes_stand_in = True

    @property
    def trigger(self) -> Trigger:
        return TRADE_OR_QUOTE

    def allows_opening(self, *, on_a_quote: bool) -> pl.Expr:
        return widths.allows_opening(self.version, on_a_quote=on_a_quote)

    def quote_searches(self, first_openings: pl.DataFrame) -> list[QuoteSearch]:
        all_day = first_openings.select("symbol", after=pl.lit(ALWAYS))
        return [QuoteSearch("valid", all_day, is_valid("bid", "ask"))]

    def with_history(self, openings: pl.DataFrame, quotes: pl.DataFrame) -> pl.DataFrame:
        first = (
            quotes.filter(is_valid("bid", "ask"))
            .unique("series", keep="first")
            .select("series", first_valid_at="ts", twice_first_midpoint=pl.col("bid") + pl.col("ask"))
        )
        return openings.join(first, on="series", how="left", maintain_order="left")

    def market(self, readings: Readings) -> Mapping[str, pl.Expr]:
        """The midpoint is that of the day's first valid NBBO. The venue's own quotes can stand in."""
        had_come = pl.col("first_valid_at") <= pl.max_horizontal("opened_at", "nbbo_at")
        return {
            **width_on(_valid & (readings.width_basis == "nbbo")),
            "twice_midpoint": pl.when(had_come).then("twice_first_midpoint").otherwise(_own_bid + _own_ask),
            "open_width": pl.min_horizontal(_ask - _bid, _own_ask - _own_bid),
            "widest_open": widths.widest_open(self.version),
            "nbbo_binds": pl.lit(False),
            "may_cancel_marketable": pl.lit(False),
        }

    def legal_width(self, bid: pl.Expr) -> pl.Expr:
        return widths.tiered_width(self.version, bid)

    def prices(self, book: pl.DataFrame, auctions: pl.DataFrame, readings: Readings) -> pl.DataFrame:
        """The most contracts nearest the midpoint, but through no order, and within the collar."""
        bid = pl.coalesce(_own_bid, pl.when(_valid).then(_bid))
        ask = pl.coalesce(_own_ask, pl.when(_valid).then(_ask))
        collared = auctions.with_columns(
            collar_low=(bid * self["collar_low"] + 99) // 100, collar_high=ask * self["collar_high"] // 100
        )
        return earlier_opening_prices(book, collared)

    @property
    def priority(self) -> Priority:
        return priority_of(self.version)

    def steps(self, row: Row, book: Sequence[Row], readings: Readings) -> Iterator[Told]:
        return telling.under_6_64(row, "the collar", self._to_the_price(row))

    def _to_the_price(self, row: Row) -> Iterator[tuple[str, str, str]]:
        chosen, first = price(row["expected_price"]), row["first_valid_at"]
        from_nbbo = first is not None and first <= max(row["opened_at"], row["nbbo_at"] or ALWAYS)
        source = "the day's first valid NBBO" if from_nbbo else "the venue's own best quotes"
        grid = telling.increments(row, row["best_low"], row["best_high"])
        yield "", "Candidates", f"Every price, {grid}: this text does not confine the auction to the NBBO."
        # After a collar the stored volume is what trades at its edge, not the most.
        yield "volume", "Most contracts", telling.most(row, with_volume=row["decided_by"] != "collar")
        either = " This text has no tie-break, so either conforms." * (row["decided_by"] == "either")
        nearest = f"{telling.midpoint(row)} The midpoint is that of {source}.{either}"
        yield "midpoint either", "Nearest the midpoint", nearest
        if row["decided_by"] == "traded_through":
            reason = f"That would trade through a Limit Order left unfilled, so the price moves to {chosen}."
            yield "traded_through", "No trade-through", reason
        collar = f"{self['collar_low']}% of the best bid to {self['collar_high']}% of the best offer"
        reason = f"A Limit Order takes the price beyond {collar}, so it stops at the edge: {chosen}."
        yield "collar", "Collar", reason
