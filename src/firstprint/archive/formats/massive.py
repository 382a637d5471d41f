"""Massive (formerly Polygon) flat files: option and stock quotes and trades."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from firstprint.archive.files.probe import Header, Probe
from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.codes import NO_MARKET, CodeTable, without
from firstprint.archive.formats.common.siblings import spelled_as_in_classes
from firstprint.archive.formats.common.tables import each_distinct, first_rows, table_batches
from firstprint.archive.raw import RawBatch
from firstprint.archive.source import Part

_VENUES = CodeTable("massive_venues", {"313": "ARCO", "300": "AMXO"}, "other")
_MARKETS = CodeTable(
    "massive_markets", {"1": "XASE", "10": "XNYS", "11": "ARCX", "12": "XNAS", "19": "BATS"}, NO_MARKET
)
# 206 and 208 are late reports of an opening, whose stamps are not the opening's: they stay regular.
_CONDITIONS = CodeTable(
    "massive_conditions",
    {"210": "reopening"} | dict.fromkeys(("201", "203", "205", "207"), "cancel"),
    "regular",
    may_be_empty=True,
)
# The record of a cancel or a correction is not a trade. The trade that it undoes was seen at the time.
_CORRECTIONS = CodeTable(
    "massive_corrections", dict.fromkeys(("10", "11", "12"), "skip"), "keep", may_be_empty=True
)

_ROW = {"ts": "sip_timestamp", "symbol": "ticker"}
_QUOTE = _ROW | {"bid": "bid_price", "ask": "ask_price", "bid_size": "bid_size", "ask_size": "ask_size"}
_TRADE = _ROW | {"price": "price", "size": "size"}
_COLUMNS = {
    "opra_quotes": _QUOTE,
    "underlying_quotes": _QUOTE,
    "opra_trades": _TRADE | {"venue": "exchange", "condition": "conditions"},
    "underlying_trades": _TRADE | {"market": "exchange", "correction": "correction"},
}


class Massive:
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        if (header := _header(probe)) is None:
            return () if probe.header("ticker", "window_start", "volume") else None  # aggregates
        held = "quotes" if "bid_price" in header.names else "trades"
        tickers = first_rows(probe, header)["ticker"]
        options = tickers.str.contains("[0-9]{6}[CP][0-9]{8}").any() if len(tickers) else None
        if options or (options is None and "tape" not in header.names):
            return [Part(probe.file, f"opra_{held}", f"massive option {held}")]
        return [Part(probe.file, f"underlying_{held}", f"massive stock {held}")]

    def read(self, part: Part, probe: Probe, context: Context, batch_rows: int) -> Iterator[RawBatch]:
        header = _header(probe)
        assert header
        convert = partial(_convert, part.feed, context)
        return table_batches(probe, header, batch_rows, _COLUMNS[part.feed], convert)


def _header(probe: Probe) -> Header | None:
    return probe.header(*_QUOTE.values()) or probe.header(*_TRADE.values(), "exchange")


def _convert(feed: str, context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    settings = context.settings
    if feed == "opra_trades":
        rows = _VENUES.decode(rows, "venue", settings)
        telling = [code for code, meaning in _CONDITIONS.as_set(settings).items() if meaning != "regular"]
        codes = pl.first().str.extract_all("[0-9]+")
        # Of a list of conditions, the one that matters; text with no number in it is left to be rejected.
        chosen = codes.list.eval(pl.element().filter(pl.element().is_in(telling))).list.first()
        condition = pl.coalesce(chosen, codes.list.first(), pl.first().str.strip_chars("[] "))
        rows = rows.with_columns(each_distinct(rows["condition"], condition))
        return _CONDITIONS.decode(rows, "condition", settings)
    if feed == "underlying_trades":
        rows = _CORRECTIONS.decode(_MARKETS.decode(rows, "market", settings), "correction", settings)
        rows = without(rows, pl.col("correction") == "skip")
    return rows if feed == "opra_quotes" else spelled_as_in_classes(rows, context)


FORMAT = Massive()
