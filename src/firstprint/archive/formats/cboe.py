"""Cboe DataShop option trades, each with the NBBO at its time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from firstprint.archive.files.probe import Probe
from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.codes import CodeTable, rejecting
from firstprint.archive.formats.common.tables import table_batches, with_osi_symbol
from firstprint.archive.raw import REJECT, RawBatch
from firstprint.archive.source import Part

_VENUES = CodeTable("cboe_venues", {"7": "ARCO", "4": "AMXO"}, "other")
_CONDITIONS = CodeTable(
    "cboe_conditions",
    {"21": "reopening"} | dict.fromkeys(("40", "41", "42", "43", "44"), "cancel"),
    "regular",
    may_be_empty=True,
)

_ROW = {
    "ts": "quote_datetime",
    "root": "root",
    "expiry": "expiration",
    "right": "option_type",
    "strike": "strike",
}
_TRADE = _ROW | {
    "venue": "exchange_id",
    "price": "trade_price",
    "size": "trade_size",
    "condition": "trade_condition_id",
}
_QUOTE = _ROW | {
    "bid": "best_bid",
    "ask": "best_ask",
    "bid_size": "best_bid_size",
    "ask_size": "best_ask_size",
}
# The last fixed column. It counts the groups of fields that follow, so rows differ in length.
_GROUPS = "number_of_exchanges"


class Cboe:
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        if (header := probe.header(*_TRADE.values())) is None:
            return None
        trades = Part(probe.file, "opra_trades", "cboe trades")
        quotes = Part(probe.file, "opra_quotes", "cboe trades", sampled=True)
        return [trades, quotes] if {"best_bid", "best_ask"} <= set(header.names) else [trades]

    def read(self, part: Part, probe: Probe, context: Context, batch_rows: int) -> Iterator[RawBatch]:
        header = probe.header(*_TRADE.values())
        assert header
        settings, trades = context.settings, part.feed == "opra_trades"

        is_counted = False  # newer files may leave the count empty throughout

        def convert(rows: pl.DataFrame) -> pl.DataFrame:
            nonlocal is_counted
            is_counted |= rows["groups"].is_not_null().any()
            short = pl.col("groups").is_null() & is_counted
            rows = rejecting(rows, short, pl.lit(f"the row stops before {_GROUPS}"))
            if trades:
                rows = _CONDITIONS.decode(_VENUES.decode(rows, "venue", settings), "condition", settings)
            return with_osi_symbol(rows)

        columns = (_TRADE if trades else _QUOTE) | {"groups": _GROUPS}
        for raw in table_batches(probe, header, batch_rows, columns, convert, ragged=_GROUPS in header.names):
            yield replace(raw, open_end=(raw.open_end[0], REJECT)) if raw.open_end else raw


FORMAT = Cboe()
