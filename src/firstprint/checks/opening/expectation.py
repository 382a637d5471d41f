"""What should have happened at each opening, given an NBBO, a text and a reading of it."""

from dataclasses import dataclass

import polars as pl

from firstprint.auction.grid import snap_down, snap_up
from firstprint.auction.price import PRICE_COLUMNS, nearest_midpoint
from firstprint.checks.opening.facts import with_sparse
from firstprint.checks.opening.tables import OPENINGS
from firstprint.checks.opening.texts.base import Text
from firstprint.market.prices import CENT
from firstprint.settings.judging import Readings

_NO_PRICES = {name: OPENINGS.schema[name] for name in PRICE_COLUMNS} | {"market": pl.UInt32()}

# What a text may read to price an auction, of its facts and of its orders. To copy the rest costs much.
_PRICED_BY = pl.col(
    "^(opening|increments|actual_price|twice_midpoint|within_legal|(nbbo|own|width)_(bid|ask))$"
)
_PRICED = pl.exclude("order_id", "participant", "capacity", "eligible", "contingent")


@dataclass(frozen=True)
class Auctions:
    """One venue's eligible books and the text that governs them."""

    book: pl.DataFrame
    text: Text

    def expect(self, openings: pl.DataFrame, readings: Readings) -> pl.DataFrame:
        """Add the facts of MARKET, WIDTH and EXPECTED. An opening may appear once per NBBO tried."""
        markets = with_market(openings, self.text, readings).drop(PRICE_COLUMNS, strict=False)
        is_due = markets.select(pl.all_horizontal("recomputed", "crossed", self.text.is_priced())).to_series()
        due = markets.select(_PRICED_BY).with_row_index("market").filter(is_due)
        prices = self._prices(due, readings) if due.height else pl.DataFrame(schema=_NO_PRICES)
        return with_sparse(markets, prices, "market").with_columns(
            expected_volume=pl.when("recomputed").then(pl.col("expected_volume").fill_null(0))
        )

    def _prices(self, due: pl.DataFrame, readings: Readings) -> pl.DataFrame:
        due = due.with_row_index("auction").with_columns(**self.text.grid(readings))
        book = self.book.select(_PRICED).join(due.select("opening", "auction"), on="opening")
        prices = self.text.prices(book, due, readings)
        return prices.select(*PRICE_COLUMNS, market=due["market"].gather(prices["auction"]))


def with_market(openings: pl.DataFrame, text: Text, readings: Readings) -> pl.DataFrame:
    """Add the facts of MARKET and WIDTH."""
    width_bid, width_ask = pl.col("width_bid"), pl.col("width_ask")
    return (
        openings.with_columns(**text.market(readings))
        .with_columns(legal_width=text.legal_width(width_bid), midpoint=pl.col("twice_midpoint") // 2)
        .with_columns(
            priceable=pl.col("twice_midpoint").is_not_null(),
            openable=pl.col("open_width").is_not_null(),
            within_legal=(width_ask - width_bid <= pl.col("legal_width")).fill_null(False),
        )
    )


def with_workings(openings: pl.DataFrame, text: Text, readings: Readings) -> pl.DataFrame:
    """Add what else a text's `steps` read: the grid, `lowest`, `highest`, `below` and `above`."""
    # With no class the increments are unknown, and nothing was priced: cents serve to draw the book.
    gridded = openings.with_columns(
        **{name: step.fill_null(CENT) for name, step in text.grid(readings).items()}
    )
    on_collars = pl.col("width_on") == "a best quote"
    bid, ask = (
        pl.when(on_collars).then(f"width_{side}").otherwise(f"nbbo_{side}") for side in ("bid", "ask")
    )
    ranged = gridded.with_columns(lowest=snap_up(bid.clip(lower_bound=1)), highest=snap_down(ask))
    return nearest_midpoint(ranged, pl.col("best_low"), pl.col("best_high"))
