"""Cboe DataShop option trades, each with the NBBO at its time."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import polars as pl

from firstprint.archive.files.probe import Probe
from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.codes import CodeTable, meaning, rejecting, without
from firstprint.archive.formats.common.conversion import (
    ON_OUR_VENUES,
    Conversion,
    OnePass,
    PartBatches,
    table_batches,
)
from firstprint.archive.formats.common.tables import Tables, with_osi_symbol
from firstprint.archive.formats.native.damage import DamageWatch
from firstprint.archive.formats.native.tables import DelimitedTable
from firstprint.archive.raw import REJECT
from firstprint.archive.source import Part
from firstprint.archive.typed.times import read_times
from firstprint.market.calendar import closing_time, trading_days
from firstprint.market.clock import HOUR, at

_VENUES = CodeTable(
    "cboe_venues",
    meaning("other", 1, 5, 6, 9, 11, 22, 31, 42, 43, 47, 60, 65, 69, 71, 120) | {"7": "ARCO", "4": "AMXO"},
    "other",
)
# Up to 108 these are ThetaData's numbers. Above, they are not: 125 is a single leg there, and complex here.
_CONDITIONS = CodeTable(
    "cboe_conditions",
    meaning("regular", range(4), range(5, 16), 18, 22, range(29, 32), 34, 39, 45, range(54, 58), 62, 63, 65)
    | meaning("regular", 79, 89, 95, 96, 98, 99, range(104, 109), range(111, 119), range(134, 138))
    | meaning("reopening", 21, 97)
    | meaning("cancel", range(40, 45))
    | meaning("complex", range(35, 39), range(119, 134)),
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
_LONGEST_CLOSURE = timedelta(days=10)
_CLOSE_TO_NEXT_SESSION = 3 * HOUR  # the curb session ends at 17:00, and the next day's hours start at 20:15


class Cboe(OnePass):
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        if (table := Tables(probe).having(*_TRADE.values())) is None:
            return None
        trades = Part(probe.file, "opra_trades", "cboe trades")
        quotes = Part(probe.file, "opra_quotes", "cboe trades", sampled=True)
        return [trades, quotes] if {"best_bid", "best_ask"} <= set(table.names) else [trades]

    def read_together(
        self, parts: Sequence[Part], probe: Probe, context: Context, batch_rows: int
    ) -> PartBatches:
        table = Tables(probe).having(*_TRADE.values())
        assert table
        if isinstance(table, DelimitedTable):
            table = replace(table, ragged=_GROUPS in table.names)
        for part, raw in table_batches(table, [_Rows(part, context) for part in parts], batch_rows):
            yield part, replace(raw, open_end=(raw.open_end[0], REJECT)) if raw.open_end else raw


class _Rows(Conversion):
    def __init__(self, part: Part, context: Context) -> None:
        columns = _TRADE if part.feed == "opra_trades" else _QUOTE
        super().__init__(part, context, columns | {"groups": _GROUPS, "day": "market_date"})
        self._watch = DamageWatch(part, declared_format=False, typed_source=True)
        self._is_counted = False  # newer files may leave the count empty throughout

    def convert(self, rows: pl.DataFrame) -> pl.DataFrame:
        self._is_counted |= rows["groups"].is_not_null().any()
        short = pl.col("groups").is_null() & self._is_counted
        rows = rejecting(rows, short, pl.lit(f"the row stops before {_GROUPS}"))
        self._watch.observe(rows)
        self.settle_habits(rows)
        if self.part.feed == "opra_trades":
            rows = self.decode(self.decode(rows, "venue", _VENUES), "condition", _CONDITIONS, ON_OUR_VENUES)
            rows = without(rows, pl.col("condition") == "skip")
        else:
            rows = self._without_earlier_sessions(rows)
        return with_osi_symbol(rows, self.spelling)

    def _without_earlier_sessions(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Cboe's own evening and holiday hours are filed under the next trading day. Our venues have none."""
        day = self.context.day
        times = read_times(rows["ts"], self.spelling, day)
        if not (earlier := times < at(day)).any():
            return rows
        last = trading_days(day - _LONGEST_CLOSURE, day - timedelta(days=1))[-1]
        return without(
            rows, pl.lit(earlier & (times > at(last, closing_time(last).time()) + _CLOSE_TO_NEXT_SESSION))
        )


FORMAT = Cboe()
