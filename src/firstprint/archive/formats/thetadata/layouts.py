"""Where things are in ThetaData's files: those of its API, which have timestamps, and its flat files."""

from dataclasses import dataclass

import polars as pl

from firstprint.archive.formats.common.codes import rejecting
from firstprint.archive.formats.common.tables import Tables, as_integer, each_distinct
from firstprint.archive.formats.native.tables import Table
from firstprint.market.clock import DAY, MILLISECOND

_TRADE = ("sequence", "ext_condition1", "condition", "size", "exchange", "price")
_QUOTE = ("bid_size", "bid_exchange", "bid", "bid_condition", "ask_size", "ask", "ask_condition")
_FLAT = "ms_of_day"
# The columns of time for the trade and for the quote, in each kind of file.
_CLOCKS = (
    ("trade_timestamp", "quote_timestamp"),
    (_FLAT, "ms_of_day2"),
    (_FLAT, "quote_ms_of_day"),
    ("timestamp", None),
    (_FLAT, None),
    (None, "timestamp"),
    (None, _FLAT),
)


@dataclass(frozen=True)
class Layout:
    table: Table
    clocks: dict[str, str]  # for trade, quote or both, its column of times

    @property
    def kind(self) -> str:
        return "_".join(self.clocks)

    @property
    def is_flat(self) -> bool:
        return _FLAT in self.clocks.values()

    @property
    def of_options(self) -> bool:
        return "strike" in self.table.names

    @property
    def name_column(self) -> str | None:
        """That of the root or the ticker, which a stock's file may lack."""
        return next((name for name in ("symbol", "root") if name in self.table.names), None)

    def subject_and_time(self, held: str) -> dict[str, str]:
        name = self.name_column or "symbol"
        series = {"root": name, "expiry": "expiration", "right": "right", "strike": "strike"}
        columns = {"ts": self.clocks[held]} | ({"day": "date"} if self.is_flat else {})
        return columns | (series if self.of_options else {"symbol": name})

    def columns(self, held: str) -> dict[str, str]:
        where = "venue" if self.of_options else "market"
        trade = {where: "exchange", "price": "price", "size": "size", "condition": "condition"}
        quote = {name: name for name in _QUOTE if name != "bid_exchange"}
        return self.subject_and_time(held) | (trade if held == "trade" else quote)

    def with_times(self, rows: pl.DataFrame) -> pl.DataFrame:
        """A flat file has the date, and milliseconds from midnight in New York."""
        if not self.is_flat:
            return rows
        day = pl.first().str.replace_all(r"[- ]|\.0$", "").str.to_date("%Y%m%d", strict=False).cast(pl.Int64)
        days = each_distinct(rows["day"], pl.when(day.is_between(0, 80_000)).then(day))
        millis = pl.lit(as_integer(rows["ts"]))
        nanos = pl.when(millis.is_between(0, DAY // MILLISECOND - 1)).then(millis * MILLISECOND + days * DAY)
        given = (pl.col(name).cast(pl.String).fill_null("").str.head(30) for name in ("day", "ts"))
        why = pl.format("date '{}' and ms_of_day '{}' are not a time", *given)
        return rejecting(rows, nanos.is_null(), why).with_columns(ts=nanos.cast(pl.Datetime("ns")))


def layout_of(tables: Tables) -> Layout | None:
    for trade, quote in _CLOCKS:
        needed = [*((trade, *_TRADE) if trade else ()), *((quote, *_QUOTE) if quote else ())]
        if table := tables.having(*needed, *(["date"] if _FLAT in needed else [])):
            clocks = {held: name for held, name in (("trade", trade), ("quote", quote)) if name}
            return Layout(table, clocks)
    return None
