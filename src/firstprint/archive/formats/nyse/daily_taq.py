"""NYSE Daily TAQ: stock trades, each market's quotes, and the master file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

import polars as pl

from firstprint.archive.delivery.layout import DATE_IN_NAME
from firstprint.archive.files.probe import Header, Probe
from firstprint.archive.files.streams import damaged
from firstprint.archive.formats.base import Context
from firstprint.archive.formats.common.codes import CodeTable, firm_sides, without
from firstprint.archive.formats.common.siblings import spelled_as_in_classes
from firstprint.archive.formats.common.tables import table_batches
from firstprint.archive.formats.nyse.stock_tapes import TAPE_MARKETS
from firstprint.archive.raw import LINE, RawBatch
from firstprint.archive.source import Part
from firstprint.errors import InputError
from firstprint.market.clock import HOUR, MINUTE, SECOND, at

# The record of a cancel or a correction is not a trade. The trade that it undoes was seen at the time.
_CORRECTIONS = CodeTable(
    "taq_corrections", dict.fromkeys(("10", "11", "12"), "skip"), "keep", may_be_empty=True
)
# Closed, and not firm.
_QUOTE_CONDITIONS = CodeTable(
    "taq_quote_conditions", {"L": "no_quote", "N": "no_quote"}, "firm", shape="^.$", may_be_empty=True
)

_ROW = {"ts": "time", "market": "exchange", "symbol": "symbol"}
_TRADE = _ROW | {"price": "trade_price", "size": "trade_volume", "correction": "trade_correction_indicator"}
_QUOTE = _ROW | {"bid": "bid_price", "ask": "offer_price", "condition": "quote_condition"}
_MASTER = {"ts": "symbol", "market": "security_description", "symbol": "cusip", "listed": "listed_exchange"}
_TIME = "^(?:[01][0-9]|2[0-3])[0-5][0-9][0-5][0-9][0-9]{9}$"


class DailyTaq:
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        if probe.header(*_TRADE.values()):
            return [Part(probe.file, "underlying_trades", "daily taq trades")]
        if header := probe.header(*_QUOTE.values()):
            # The NBBO file repeats some of the quotes, and no check wants a stock's NBBO.
            feeds = () if "best_bid_price" in header.names else ("underlying_quotes", "equity_quotes")
            return [Part(probe.file, feed, "daily taq quotes") for feed in feeds]
        return None if listing_markets(probe, context) is None else ()

    def read(self, part: Part, probe: Probe, context: Context, batch_rows: int) -> Iterator[RawBatch]:
        settings, trades = context.settings, part.feed == "underlying_trades"
        day = _named_day(probe.file.name) or context.day
        for raw in _above_trailer(probe, _TRADE if trades else _QUOTE, batch_rows, day):
            rows = TAPE_MARKETS.decode(_with_times(raw.rows, day), "market", settings)
            if trades:
                rows = without(
                    _CORRECTIONS.decode(rows, "correction", settings), pl.col("correction") == "skip"
                )
            else:
                rows = firm_sides(
                    _QUOTE_CONDITIONS.decode(rows, "condition", settings), "condition", "condition"
                )
            yield replace(
                raw, rows=spelled_as_in_classes(rows, context), filtered=raw.rows.height - rows.height
            )


def listing_markets(probe: Probe, context: Context) -> pl.DataFrame | None:
    """Each `symbol` of a master file with its primary `market`, or None if the file is not one."""
    if probe.header(*_MASTER.values()) is None:
        return None
    market = TAPE_MARKETS.meaning(pl.col("listed"), context.settings)
    stocks = [raw.rows.select(symbol="ts", market=market) for raw in _above_trailer(probe, _MASTER, 100_000)]
    return pl.concat([pl.DataFrame(schema={"symbol": pl.String, "market": pl.String}), *stocks])


@dataclass(frozen=True)
class _Trailer:
    """END|20161024|27052068, in the first three columns whatever they are named."""

    line: int
    day: str | None
    count: str | None

    def check(self, probe: Probe, rows_above: int, day: date | None) -> None:
        if (self.count or "").strip().lstrip("0") != str(rows_above).lstrip("0"):
            detail = f"its END row on line {self.line} counts {self.count} rows, and there are {rows_above}"
            raise damaged(probe.file, detail)
        if day and self.day != f"{day:%Y%m%d}":
            raise InputError(
                f"{probe.file.name} is dated {self.day} in its END row, and is being read as {day}.",
                "Its rows hold no date: put the right one in its name, and the file in that day's folder.",
            )


def _above_trailer(
    probe: Probe, columns: dict[str, str], batch_rows: int, day: date | None = None
) -> Iterator[RawBatch]:
    """The rows, less each END trailer once it is checked. Files joined end to end have several."""
    header: Header | None = probe.header(*columns.values())
    assert header
    seen = checked = 0
    for raw in table_batches(probe, header, batch_rows, columns, lambda rows: rows):
        is_end = (raw.rows["ts"] == "END") & raw.rows["market"].str.contains("^[0-9]{8}$")
        for earlier, index in enumerate(is_end.arg_true()):
            above = seen + index - earlier
            _Trailer(*raw.rows.select(LINE, "market", "symbol").row(index)).check(probe, above - checked, day)
            checked = above
        rows = raw.rows.filter(~is_end.fill_null(False))
        seen += rows.height
        yield replace(raw, rows=rows)


def _with_times(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    text = rows["ts"]
    if not (sound := text.str.contains(_TIME).fill_null(False)).all():
        # As text, so that what is not a time is rejected as one. The mark stops it passing for a count.
        spelled = text.str.replace("^(..)(..)(..)", f"{day} ${{1}}:${{2}}:${{3}}.")
        return rows.with_columns(ts=pl.when(sound).then(spelled).otherwise("Time " + text))
    digits = text.cast(pl.Int64)
    nanos = digits // 10**13 * HOUR + digits // 10**11 % 100 * MINUTE + digits % (100 * SECOND)
    return rows.with_columns(ts=(nanos + at(day)).cast(pl.Datetime("ns")))


def _named_day(name: str) -> date | None:
    for text in reversed(DATE_IN_NAME.findall(name)):
        try:
            return datetime.strptime(text.replace("-", ""), "%Y%m%d").date()
        except ValueError:
            continue
    return None


FORMAT = DailyTaq()
