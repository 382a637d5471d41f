"""Databento's records as a feed's rows. Every encoding comes here in the same columns."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.codes import NO_MARKET, rejecting, without
from firstprint.archive.formats.common.conversion import Conversion
from firstprint.archive.formats.common.quotes import SIDES
from firstprint.archive.formats.databento.instruments import Instruments
from firstprint.archive.formats.databento.schemas import (
    MARKETS,
    OPRA_CONSOLIDATED,
    VENUES,
    Holdings,
    Schema,
    schemas_of,
)
from firstprint.archive.raw import LINE, Spelling
from firstprint.archive.source import Part
from firstprint.archive.typed.columns import read_column
from firstprint.market.prices import DOLLAR
from firstprint.market.tables import Column, Kind

_PUBLISHER, _IS_TRADE = pl.col("publisher_id"), pl.col("is_trade")
_TITLES = {"venue": "publisher_id", "market": "publisher_id"}
_ROUND_LOT = 100
# The round lot of stocks above each price in dollars. Rule 600(b)(93) goes by the average close, for which
# the quote stands in. Before its tiers, only the listing markets had made exceptions.
_TIERS_FROM = date(2025, 11, 3)
_TIERS = {250: 40, 1_000: 10, 10_000: 1}
_EARLIER_TIERS = {10_000: 1}


class Records(Conversion):
    """Takes records with an integer `rtype`, `publisher_id` and `instrument_id`, and with `is_trade`."""

    def __init__(
        self,
        part: Part,
        context: Context,
        instruments: Instruments,
        holdings: Holdings,
        spelling: Spelling,
        columns: Mapping[str, str] = _TITLES,
    ) -> None:
        super().__init__(part, context, {**columns, **_TITLES})
        self.spelling, self._instruments, self._holdings = spelling, instruments, holdings

    def convert(self, rows: pl.DataFrame) -> pl.DataFrame:
        if rows["publisher_id"].has_nulls():
            rows = rejecting(rows, _PUBLISHER.is_null(), pl.lit("publisher_id is not a number"))
        first, *others = schemas_of(self.part)
        is_first = (pl.col("rtype") == first.rtype) | pl.col("rtype").is_null()
        pieces, served = (
            [self._of_schema(_only(rows, is_first), first)],
            self._holdings.get(first.name, set()),
        )
        # An instrument that was subscribed to in two schemas has each print in both.
        for schema in others:
            own = rows.filter(pl.col("rtype") == schema.rtype, ~pl.col("instrument_id").is_in(served))
            pieces.append(self._of_schema(own, schema))
            served = served | self._holdings[schema.name]
        return self._instruments.with_symbols(pl.concat(pieces).sort(LINE) if others else pieces[0])

    def _of_schema(self, rows: pl.DataFrame, schema: Schema) -> pl.DataFrame:
        feed = self.part.feed
        # An interval's ts_event is its last trade's; ts_recv is its end.
        rows = rows.with_columns(ts="ts_recv" if schema.at_intervals else "ts_event")
        if feed.endswith("trades"):
            rows = without(rows, ~_IS_TRADE)
        elif not schema.is_sampled:
            rows = without(rows, _IS_TRADE)  # a trade changes no quote: the next record does
        match feed:
            case "opra_trades":
                return self.decode(rows.with_columns(venue=_PUBLISHER), "venue", VENUES)
            case "opra_quotes":
                return without(rows, _PUBLISHER != OPRA_CONSOLIDATED) if schema.name == "mbp-1" else rows
        rows = self.decode(rows.with_columns(market=_PUBLISHER), "market", MARKETS)
        is_own = pl.col("market") != "consolidated"
        if feed == "underlying_trades":
            return rows.with_columns(market=pl.when(is_own).then("market").otherwise(pl.lit(NO_MARKET)))
        if feed == "equity_quotes":
            rows = self._without_odd_lots(without(rows, ~is_own))
        return rows.with_columns(market=pl.when(is_own & (not schema.consolidated)).then("market"))

    def _without_odd_lots(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A direct feed's best price may be an odd lot, which is not protected and hides what is."""
        day = self.context.day
        for side in SIDES:
            price = pl.lit(read_column(rows[side], Column(side, Kind.PRICE, ""), self.spelling, day))
            size = pl.lit(read_column(rows[f"{side}_size"], Column(side, Kind.COUNT, ""), self.spelling, day))
            lot = pl.lit(_ROUND_LOT)
            for dollars, shares in (_TIERS if day >= _TIERS_FROM else _EARLIER_TIERS).items():
                lot = pl.when(price > dollars * DOLLAR).then(shares).otherwise(lot)
            is_odd = (size > 0) & (size < lot) & price.is_not_null()
            rows = rows.with_columns(pl.when(~is_odd.fill_null(False)).then(side))
        return rows


def _only(rows: pl.DataFrame, wanted: pl.Expr) -> pl.DataFrame:
    return rows if rows.select(wanted.all()).item() else rows.filter(wanted)
