"""Massive (formerly Polygon) flat files: option and stock quotes and trades."""

from collections.abc import Sequence

import polars as pl

from firstprint.archive.files.probe import Probe
from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.codes import NO_MARKET, CodeTable, meaning, without
from firstprint.archive.formats.common.conversion import (
    ON_OUR_VENUES,
    Conversion,
    OnePass,
    PartBatches,
    table_batches,
)
from firstprint.archive.formats.common.naming import holds_samples
from firstprint.archive.formats.common.quotes import counted_sides, sized_sides
from firstprint.archive.formats.common.siblings import spelled_as_in_classes
from firstprint.archive.formats.common.tables import Tables, chunks_of, first_rows
from firstprint.archive.formats.native.tables import Table
from firstprint.archive.source import Part

_IN_A_LIST = r"-?[0-9]+(?:\.0+)?"
# An options exchange is 300 plus the place of its OPRA letter, from A at 0.
_VENUES = CodeTable(
    "massive_venues",
    meaning("other", *(300 + ord(letter) - ord("A") for letter in "BCDEGHIJMOPQSTUVWXZ"))
    | {"313": "ARCO", "300": "AMXO"},
    "other",
)
_MARKETS = CodeTable(
    "massive_markets",
    {"1": "XASE", "2": "XBOS", "3": "XCIS", "4": "FINR", "6": "XISX", "7": "EDGA", "8": "EDGX", "9": "XCHI"}
    | {"10": "XNYS", "11": "ARCX", "12": "XNAS", "14": "LTSE", "15": "IEXG", "16": "CBSX", "17": "XPSX"}
    | {"18": "BATY", "19": "BATS", "20": "EPRL", "21": "MEMX"}
    | meaning(NO_MARKET, 5, 13),  # the two processors
    NO_MARKET,
)
# 206 and 208 are late reports of an opening, whose stamps are not the opening's: they stay regular.
# 201 to 226 follow OPRA's letters, of which L, M, P and Q marked complex orders until 2019.
_CONDITIONS = CodeTable(
    "massive_conditions",
    meaning("regular", 202, 204, 206, 208, 209, 211, 214, 218, 219, 220, 224, range(227, 232), 247, 248)
    | meaning("reopening", 210)
    | meaning("cancel", 201, 203, 205, 207, 215)
    | meaning("complex", 212, 213, 216, 217, range(232, 247)),
    "regular",
    may_be_empty=True,
    each=_IN_A_LIST,
)
# The official close, official open and corrected close announce prices, and are no trades.
_STOCK_CONDITIONS = CodeTable(
    "massive_stock_conditions",
    meaning("keep", range(58)) | meaning("skip", 15, 16, 38),
    "keep",
    may_be_empty=True,
    each=_IN_A_LIST,
)
# The tapes' conditions under other numbers: see nyse/taq_codes.py.
_QUOTE_CONDITIONS = CodeTable(
    "massive_quote_conditions",
    meaning("firm", range(6), range(9, 14), 34, 41, 42, range(80, 93))
    | {"6": "no_bid", "7": "no_ask"}
    | meaning("no_quote", 8, range(14, 18), range(19, 34), 40, 43, 71)
    | meaning("skip", 18, range(35, 40), 89),
    "firm",
    may_be_empty=True,
    each=_IN_A_LIST,
)
# The record of a cancel or a correction is not a trade. The trade that it undoes was seen at the time.
_CORRECTIONS = CodeTable(
    "massive_corrections",
    meaning("keep", 0, 1, 7, 8) | meaning("skip", 10, 11, 12),
    "keep",
    may_be_empty=True,
)

_ROW = {"ts": "sip_timestamp", "symbol": "ticker"}
_QUOTE = _ROW | {"bid": "bid_price", "ask": "ask_price", "bid_size": "bid_size", "ask_size": "ask_size"}
_TRADE = _ROW | {"price": "price", "size": "size"}
_CONDITION = {"condition": "conditions"}
_COLUMNS = {
    "opra_quotes": _QUOTE,
    "underlying_quotes": _QUOTE | _CONDITION,
    "opra_trades": _TRADE | _CONDITION | {"venue": "exchange"},
    "underlying_trades": _TRADE | _CONDITION | {"market": "exchange", "correction": "correction"},
}


class Massive(OnePass):
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        tables = Tables(probe)
        if (table := _table(tables)) is None:
            return () if tables.having("ticker", "window_start", "volume") else None  # aggregates
        held = "quotes" if "bid_price" in table.names else "trades"
        tickers = first_rows(table, ["ticker"])["ticker"].cast(pl.String)
        options = (
            tickers.str.contains("[0-9]{6}[CP][0-9]{8}").any() if len(tickers) else "tape" not in table.names
        )
        feed, kind = (f"opra_{held}", "option") if options else (f"underlying_{held}", "stock")
        return [
            Part(
                probe.file,
                feed,
                f"massive {kind} {held}",
                sampled=holds_samples(probe.file, feed, context.settings),
                no_conditions=feed == "opra_trades" and not _has_conditions(table),
            )
        ]

    def read_together(
        self, parts: Sequence[Part], probe: Probe, context: Context, batch_rows: int
    ) -> PartBatches:
        table = _table(Tables(probe))
        assert table
        return table_batches(table, [_Rows(part, context, _COLUMNS[part.feed]) for part in parts], batch_rows)


def _table(tables: Tables) -> Table | None:
    return tables.having(*_QUOTE.values()) or tables.having(*_TRADE.values(), "exchange")


def _has_conditions(table: Table) -> bool:
    """Older files leave the column empty throughout."""
    chunks = chunks_of(table, ["conditions"], 20_000)
    return any(chunk.rows["conditions"].cast(pl.String).str.contains("[0-9]").any() for chunk in chunks)


class _Rows(Conversion):
    def convert(self, rows: pl.DataFrame) -> pl.DataFrame:
        match self.part.feed:
            case "opra_quotes":
                return rows
            case "opra_trades":
                rows = self.decode(
                    self.decode(rows, "venue", _VENUES), "condition", _CONDITIONS, ON_OUR_VENUES
                )
                return without(rows, pl.col("condition") == "skip")
            case "underlying_quotes":
                rows = self.decode(sized_sides(rows), "condition", _QUOTE_CONDITIONS)
                rows = counted_sides(rows, self.part.feed, "condition")
            case _:
                rows = self.decode(self.decode(rows, "market", _MARKETS), "correction", _CORRECTIONS)
                rows = self.decode(rows, "condition", _STOCK_CONDITIONS)
                rows = without(rows, (pl.col("correction") == "skip") | (pl.col("condition") == "skip"))
        return spelled_as_in_classes(rows, self.context)


FORMAT = Massive()
