"""NYSE Daily TAQ: stock trades, each market's quotes, and the master file."""

from collections.abc import Sequence
from datetime import date, datetime

import polars as pl

from firstprint.archive.delivery.layout import DATE_IN_NAME
from firstprint.archive.files.probe import Probe
from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.codes import without
from firstprint.archive.formats.common.conversion import Conversion, OnePass, PartBatches, table_batches
from firstprint.archive.formats.common.naming import holds_samples
from firstprint.archive.formats.common.quotes import counted_sides, sized_sides
from firstprint.archive.formats.common.siblings import spelled_as_in_classes
from firstprint.archive.formats.native.tables import DelimitedTable
from firstprint.archive.formats.nyse import taq_codes
from firstprint.archive.formats.nyse.stock_tapes import TAPE_MARKETS
from firstprint.archive.formats.nyse.taq_tables import FixedTable, TrailedTable, fixed_table
from firstprint.archive.source import Part
from firstprint.market.clock import HOUR, MINUTE, SECOND, at

_ROW = {"ts": "time", "market": "exchange", "symbol": "symbol"}
_TRADE = _ROW | {"price": "trade_price", "size": "trade_volume", "correction": "trade_correction_indicator"}
_QUOTE = _ROW | {"bid": "bid_price", "ask": "offer_price", "condition": "quote_condition"}
# Besides the columns by which a file is known.
_TRADE_DETAIL = {"condition": "sale_condition"}
_QUOTE_DETAIL = {
    "bid_size": "bid_size",
    "ask_size": "offer_size",
    "source": "source_of_quote",
    "status": "security_status_indicator",
    "band": "luld_bbo_indicator",
}
_MASTER = ("symbol", "security_description", "cusip", "listed_exchange")
_TIME = "^(?:[01][0-9]|2[0-3])[0-5][0-9][0-5][0-9][0-9]{9}$"
_FROM_UTP = pl.col("source") == "N"


class DailyTaq(OnePass):
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        if (table := _table(probe, context.day)) is None:
            return () if probe.header(*_MASTER) else None
        if "trade_price" in table.names:
            return [Part(probe.file, "underlying_trades", "daily taq trades")]
        # The NBBO file repeats some of the quotes, and no check wants a stock's NBBO.
        feeds = () if "best_bid_price" in table.names else ("underlying_quotes", "equity_quotes")
        return [
            Part(probe.file, feed, "daily taq quotes", holds_samples(probe.file, feed, context.settings))
            for feed in feeds
        ]

    def read_together(
        self, parts: Sequence[Part], probe: Probe, context: Context, batch_rows: int
    ) -> PartBatches:
        day = _named_day(probe.file.name, context.day)
        table = _table(probe, day)
        assert table
        day = table.day or day
        return table_batches(table, [_Rows(part, context, day) for part in parts], batch_rows)


def listing_markets(probe: Probe, context: Context) -> pl.DataFrame | None:
    """Each `symbol` of a master file with its primary `market`, or None if the file is not one."""
    if (header := probe.header(*_MASTER)) is None:
        return None
    market = TAPE_MARKETS.meaning(pl.col("listed_exchange"), context.settings)
    chunks = TrailedTable(probe, DelimitedTable(probe, header)).chunks(_MASTER, 100_000)
    stocks = [chunk.rows.select("symbol", market=market) for chunk in chunks]
    return pl.concat([pl.DataFrame(schema={"symbol": pl.String, "market": pl.String}), *stocks])


def _table(probe: Probe, day: date) -> TrailedTable | FixedTable | None:
    if header := probe.header(*_TRADE.values()) or probe.header(*_QUOTE.values()):
        return TrailedTable(probe, DelimitedTable(probe, header), day)
    return fixed_table(probe)


class _Rows(Conversion):
    def __init__(self, part: Part, context: Context, day: date) -> None:
        self._trades, self._day = part.feed == "underlying_trades", day
        super().__init__(part, context, _TRADE | _TRADE_DETAIL if self._trades else _QUOTE | _QUOTE_DETAIL)

    def convert(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = self._traded(rows) if self._trades else self._quoted(rows)
        rows = self.decode(_with_times(rows, self._day), "market", TAPE_MARKETS)
        return spelled_as_in_classes(rows, self.context)

    def _traded(self, rows: pl.DataFrame) -> pl.DataFrame:
        rows = self.decode(rows, "correction", taq_codes.CORRECTIONS)
        rows = self.decode(rows, "condition", taq_codes.SALE_CONDITIONS)
        return without(rows, (pl.col("correction") == "skip") | (pl.col("condition") == "skip"))

    def _quoted(self, rows: pl.DataFrame) -> pl.DataFrame:
        is_fast = _FROM_UTP & (pl.col("condition") == "F")
        condition = pl.when(is_fast).then(pl.lit(taq_codes.UTP_FAST_TRADING)).otherwise("condition")
        rows = sized_sides(rows).with_columns(condition=condition)
        for column, table in (
            ("condition", taq_codes.QUOTE_CONDITIONS),
            ("status", taq_codes.SECURITY_STATUSES),
            ("band", taq_codes.BAND_INDICATORS),
        ):
            if rows[column].null_count() < rows.height:
                rows = counted_sides(self.decode(rows, column, table), self.part.feed, column)
        return rows


def _with_times(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    text = rows["ts"]
    if not (sound := text.str.contains(_TIME).fill_null(False)).all():
        # As text, so that what is not a time is rejected as one. The mark stops it passing for a count.
        spelled = text.str.replace("^(..)(..)(..)", f"{day} ${{1}}:${{2}}:${{3}}.")
        return rows.with_columns(ts=pl.when(sound).then(spelled).otherwise("Time " + text))
    digits = text.cast(pl.Int64)
    nanos = digits // 10**13 * HOUR + digits // 10**11 % 100 * MINUTE + digits % (100 * SECOND)
    return rows.with_columns(ts=(nanos + at(day)).cast(pl.Datetime("ns")))


def _named_day(name: str, usual: date) -> date:
    """From the file's name, or else the nearest folder's. A second date in a name is that of a download."""
    for step in reversed(name.split("/")):
        days = [day for text in DATE_IN_NAME.findall(step) if (day := _as_date(text))]
        if days:
            return usual if usual in days else min(days)
    return usual


def _as_date(text: str) -> date | None:
    try:
        return datetime.strptime(text.replace("-", ""), "%Y%m%d").date()
    except ValueError:
        return None


FORMAT = DailyTaq()
