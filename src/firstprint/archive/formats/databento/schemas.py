"""What Databento's schemas hold, as feeds. DBN and CSV files come here in the same columns."""

from dataclasses import dataclass

import polars as pl

from firstprint.archive.formats.common.codes import NO_MARKET, CodeTable, rejecting, without
from firstprint.archive.source import Part, SourceFile
from firstprint.market.venues import AMERICAN_OPTIONS, ARCA_OPTIONS
from firstprint.settings import Settings

PRICE_SCALE = 10**9
NO_PRICE = 2**63 - 1
NO_SIZE = 2**32 - 1

OPRA_PUBLISHERS = (*range(20, 38), 61, 108, 109)
_OPRA_CONSOLIDATED = 30
_OPTION_VENUES = {29: ARCA_OPTIONS, 20: AMERICAN_OPTIONS}
_STOCK_PUBLISHERS = {
    "ARCX": (43, 79, 123),
    "BATS": (5, 71, 129),
    "BATY": (6, 72, 128),
    "EDGA": (7, 73, 118),
    "EDGX": (8, 74, 119),
    "EPRL": (16, 42, 51, 65, 116),
    "FINC": (18, 56, 70, 83, 132),
    "FINN": (17, 54, 68, 82, 130),
    "FINY": (19, 55, 69, 131),
    "IEXG": (38, 41, 50, 64, 126),
    "LTSE": (80, 120),
    "MEMX": (15, 77, 125),
    "XASE": (11, 78, 111),
    "XBOS": (3, 75, 86, 88, 112),
    "XCHI": (12, 39, 48, 62, 121),
    "XCIS": (10, 13, 14, 40, 49, 63, 91, 113),
    "XNAS": (2, 46, 47, 52, 66, 81, 124),
    "XNYS": (9, 44, 45, 53, 67, 92, 122),
    "XPSX": (4, 76, 87, 89, 127),
    "consolidated": (59, 60, 90, 93, 94, 95, 96, 134),
}
MARKETS = CodeTable(
    "databento_markets", {str(n): mic for mic, ids in _STOCK_PUBLISHERS.items() for n in ids}, NO_MARKET
)


@dataclass(frozen=True)
class Schema:
    name: str
    rtype: int
    trades: bool = True
    quotes: bool = True
    consolidated: bool = True  # else each row is its publisher's own quote
    at_trades: bool = False

    @property
    def at_intervals(self) -> bool:
        return not self.trades

    def parts(self, file: SourceFile, *, options: bool) -> list[Part]:
        feeds = ["opra_trades" if options else "underlying_trades"] if self.trades else []
        sampled = self.at_trades or self.at_intervals
        if self.quotes and options:
            feeds.append("opra_quotes")
        elif self.quotes and not self.at_intervals:  # a trigger timed to the second would accuse wrongly
            feeds.append("underlying_quotes")
            feeds += [] if sampled or self.consolidated else ["equity_quotes"]
        name = f"databento {self.name}"
        return [Part(file, feed, name, sampled=sampled and feed.endswith("quotes")) for feed in feeds]


# In the order of preference for a live capture that mixes them.
SCHEMAS = {
    schema.name: schema
    for schema in (
        Schema("cmbp-1", 177),
        Schema("mbp-1", 1, consolidated=False),
        Schema("tcbbo", 194, at_trades=True),
        Schema("tbbo", 1, consolidated=False, at_trades=True),
        Schema("trades", 0, quotes=False),
        Schema("cbbo-1s", 192, trades=False),
        Schema("cbbo-1m", 193, trades=False),
        Schema("bbo-1s", 195, trades=False, consolidated=False),
        Schema("bbo-1m", 196, trades=False, consolidated=False),
    )
}


def schema_of(part: Part) -> Schema:
    return SCHEMAS[part.format.removeprefix("databento ")]


def as_feed(records: pl.DataFrame, part: Part, settings: Settings) -> pl.DataFrame:
    """The records that belong to the part's feed. They have an integer `publisher_id`, and `is_trade`."""
    schema, publisher, is_trade = schema_of(part), pl.col("publisher_id"), pl.col("is_trade")
    # An interval's ts_event is its last trade's; ts_recv is its end.
    rows = records.with_columns(ts="ts_recv" if schema.at_intervals else "ts_event")
    if rows["publisher_id"].has_nulls():
        rows = rejecting(rows, publisher.is_null(), pl.lit("publisher_id is not a number"))
    if part.feed.endswith("trades"):
        rows = without(rows, ~is_trade)
    elif not (schema.at_trades or schema.at_intervals):
        rows = without(rows, is_trade)  # a trade changes no quote: the next record does
    match part.feed:
        case "opra_trades":
            return rows.with_columns(venue=publisher.replace_strict(_OPTION_VENUES, default="other"))
        case "opra_quotes":
            return without(rows, publisher != _OPRA_CONSOLIDATED) if schema.name == "mbp-1" else rows
    rows = MARKETS.decode(rows.with_columns(market=publisher), "market", settings)
    is_own = pl.col("market") != "consolidated"
    if part.feed == "underlying_trades":
        return rows.with_columns(market=pl.when(is_own).then("market").otherwise(pl.lit(NO_MARKET)))
    rows = without(rows, ~is_own) if part.feed == "equity_quotes" else rows
    return rows.with_columns(market=pl.when(is_own & (not schema.consolidated)).then("market"))
