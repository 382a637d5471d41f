"""ThetaData v3 CSV: quote, trade and trade_quote, for options and for stocks."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from functools import partial

import polars as pl

from firstprint.archive.files.probe import Header, Probe
from firstprint.archive.formats.base import Context, UnrecognisedError
from firstprint.archive.formats.common.codes import NO_MARKET, CodeTable, firm_sides, without
from firstprint.archive.formats.common.siblings import spelled_as_in_classes, without_repeated_prints
from firstprint.archive.formats.common.tables import first_rows, table_batches, with_osi_symbol
from firstprint.archive.raw import RawBatch
from firstprint.archive.source import Part
from firstprint.market.clock import MILLISECOND, MINUTE, SECOND

_VENUES = CodeTable("thetadata_venues", {"7": "ARCO", "4": "AMXO"}, "other")
_MARKETS = CodeTable(
    "thetadata_markets",
    {"1": "XNAS", "3": "XNYS", "4": "XASE", "7": "ARCX", "8": "XCIS", "9": "XPSX", "11": "XBOS", "12": "XNAS"}
    | {"13": "XNAS", "17": "XCHI", "43": "EPRL", "57": "FINN", "58": "FINC", "59": "FINY", "60": "BATS"}
    | {"63": "BATY", "64": "EDGA", "65": "EDGX", "68": "IEXG", "73": "MEMX", "75": "LTSE"},
    NO_MARKET,
)
# 5 to 7 are late reports of an opening, whose stamps are not the opening's: they stay regular.
_CONDITIONS = CodeTable(
    "thetadata_conditions",
    {"21": "reopening", "97": "reopening"} | dict.fromkeys(("40", "41", "42", "43", "44"), "cancel"),
    "regular",
    may_be_empty=True,
)
_QUOTE_CONDITIONS = CodeTable(
    "thetadata_quote_conditions",
    {"17": "no_quote", "21": "no_quote", "70": "no_bid", "71": "no_ask"},
    "firm",
    may_be_empty=True,
)

_TRADE = ("sequence", "ext_condition1", "condition", "size", "exchange", "price")
_QUOTE = ("bid_size", "bid_exchange", "bid", "bid_condition", "ask_size", "ask", "ask_condition")
_KINDS = {
    "trade_quote": ("trade_timestamp", "quote_timestamp", *_TRADE, *_QUOTE),
    "trade": ("timestamp", *_TRADE),
    "quote": ("timestamp", *_QUOTE),
}
_SERIES = {"root": "symbol", "expiry": "expiration", "right": "right", "strike": "strike"}
_CODE_LISTS = (("code", "name", "symbol"), ("code", "name", "firm"), ("code", "name", "latereport"))
_TICKER = re.compile(r"(?<![A-Za-z])[A-Z]{1,5}(?:\.[A-Z])?(?![A-Za-z])")
_NOT_TICKERS = {"CSV", "GZ", "ZST", "NBBO", "STOCK", "TRADE", "QUOTE", "TICK", "THETA", "DATA"}


class ThetaData:
    def parts(self, probe: Probe, context: Context) -> Sequence[Part] | None:
        if (found := _kind(probe)) is None:
            if any(probe.header("ms_of_day", "date", name) for name in ("bid_condition", "ext_condition1")):
                raise UnrecognisedError("it is from version 2 of ThetaData's API; download it with version 3")
            return () if any(probe.header(*names) for names in _CODE_LISTS) else None
        kind, header = found
        options = "strike" in header.names
        sampled = kind == "trade_quote" or (kind == "quote" and _is_at_intervals(probe, header))
        if not options:
            if kind == "quote" and sampled:
                raise UnrecognisedError(
                    "it holds ThetaData stock quotes at intervals, too coarse to time a trigger; "
                    "download them with interval=tick"
                )
            if "symbol" not in header.names:
                _ticker(probe, context)
        prefix = "opra" if options else "underlying"
        return [
            Part(probe.file, f"{prefix}_{held}s", f"thetadata {kind}", sampled=sampled and held == "quote")
            for held in kind.split("_")
        ]

    def read(self, part: Part, probe: Probe, context: Context, batch_rows: int) -> Iterator[RawBatch]:
        found = _kind(probe)
        assert found
        kind, header = found
        held = "trade" if part.feed.endswith("trades") else "quote"
        columns = {"ts": f"{held}_timestamp" if kind == "trade_quote" else "timestamp"}
        columns |= _SERIES if part.feed.startswith("opra") else {"symbol": "symbol"}
        if held == "trade":
            where = "venue" if part.feed == "opra_trades" else "market"
            columns |= {where: "exchange", "price": "price", "size": "size", "condition": "condition"}
        else:
            columns |= {name: name for name in _QUOTE}
        ticker = None if "symbol" in header.names or "root" in columns else _ticker(probe, context)
        convert = partial(_convert, part.feed, ticker, context)
        for raw in table_batches(probe, header, batch_rows, columns, convert):
            yield without_repeated_prints(raw, part, context)


def _kind(probe: Probe) -> tuple[str, Header] | None:
    return next(((kind, header) for kind, names in _KINDS.items() if (header := probe.header(*names))), None)


def _convert(feed: str, ticker: str | None, context: Context, rows: pl.DataFrame) -> pl.DataFrame:
    settings = context.settings
    if feed.endswith("quotes"):
        for side in ("bid_condition", "ask_condition"):
            rows = _QUOTE_CONDITIONS.decode(rows, side, settings)
        rows = firm_sides(rows, "bid_condition", "ask_condition")
    elif feed == "opra_trades":
        rows = _CONDITIONS.decode(_VENUES.decode(rows, "venue", settings), "condition", settings)
    else:
        rows = _CONDITIONS.decode(_MARKETS.decode(rows, "market", settings), "condition", settings)
        rows = without(rows, pl.col("condition") == "cancel")
    if feed.startswith("opra"):
        return with_osi_symbol(rows)
    return spelled_as_in_classes(rows.with_columns(symbol=pl.lit(ticker)) if ticker else rows, context)


def _is_at_intervals(probe: Probe, header: Header) -> bool:
    """Only the stamps tell: whole seconds, or one step of 10 ms or more from row to row."""
    stamps = first_rows(probe, header)["timestamp"]
    seconds = stamps.str.extract(r":([0-9]{2}(?:\.[0-9]{1,9})?)$").drop_nulls()
    nanos = seconds.cast(pl.Decimal(18, 9)).to_physical().cast(pl.Int64)
    if nanos.is_empty() or (nanos % (10 * MILLISECOND) != 0).any():
        return False
    steps = nanos.diff().drop_nulls() % MINUTE
    steady = len(steps) > 1 and steps.filter(steps > 0).unique_counts().sort().tail(1).sum() * 2 > len(steps)
    return bool(steady or (nanos % SECOND == 0).all())


def _ticker(probe: Probe, context: Context) -> str:
    name = probe.file.name
    *folders, base = name.split("/")
    for pattern, ticker in context.settings.thetadata_tickers.items():
        if pattern == base or fnmatchcase(base, pattern) or fnmatchcase(name, pattern):
            return ticker
    for text in (base, *folders[-1:]):
        if tickers := set(_TICKER.findall(text)) - _NOT_TICKERS:
            if len(tickers) == 1:
                return str(tickers.pop())
            break
    raise UnrecognisedError(
        "it is a ThetaData stock file, which does not say which stock; put the one ticker in its name, "
        "in capitals (AAPL_trades.csv), or in the setting thetadata_tickers"
    )


FORMAT = ThetaData()
