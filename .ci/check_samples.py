"""Check the readers against real vendor files, which are other people's data and are not in this repository.

Usage: python .ci/check_samples.py FOLDER, where FOLDER holds databento, thetadata and nyse_daily_taq.
"""

import sys
from datetime import date
from pathlib import Path

import polars as pl

from firstprint.archive.formats.nyse.daily_taq import listing_markets
from firstprint.archive.reading import DayArchive, open_archive
from firstprint.archive.source import SourceFile
from firstprint.archive.unknown import UnknownCodes, describe_unknown
from firstprint.market.clock import format_time
from firstprint.market.prices import to_dollars
from firstprint.settings import Settings

_SHOWN = ("ts", "venue", "market", "symbol", "bid", "ask", "price", "size")
_AAPL = "2025-02-20 {} AAPL250221C00250000 {}"
_SPY_PRINT = "2024-06-14 13:57:50.736 ARCO SPY240621C00500000 42.00 12"
_SECOND = (4, 0, 2, _AAPL.format("09:30:02.000", "0.18 0.21"))
_OTHER_VENUES = (0, 4, None, "")

# By file and feed: rows kept, rows filtered, and the kept row at some index.
EXPECTED: dict[str, dict[str, tuple[int, int, int | None, str]]] = {
    "databento/opra.cbbo-1m.dbn.zst": {"opra_quotes": (4, 0, 1, _AAPL.format("09:31:00.000", "0.32 0.34"))},
    "databento/opra.cbbo-1s.dbn.zst": {"opra_quotes": _SECOND},
    "databento/opra.cbbo-1s.transcoded-pretty.csv": {"opra_quotes": _SECOND},
    "databento/opra.cbbo-1s.transcoded-raw.csv": {"opra_quotes": _SECOND},
    "databento/opra.definition.dbn.zst": {},
    "databento/opra.statistics.dbn.zst": {},
    "databento/opra.mbp-1.dbn.zst": {
        "opra_trades": _OTHER_VENUES,
        "opra_quotes": (1, 3, 0, _AAPL.format("08:00:00.467415552", "None None")),
    },
    "databento/opra.tbbo.dbn.zst": {
        "opra_trades": _OTHER_VENUES,
        "opra_quotes": (4, 0, 0, _AAPL.format("09:30:00.817657088", "0.24 0.25")),
    },
    "databento/opra.trades.dbn.zst": {"opra_trades": _OTHER_VENUES},
    "databento/opra.trades.transcoded-pretty.csv": {"opra_trades": _OTHER_VENUES},
    "databento/opra.trades.transcoded-raw.csv": {"opra_trades": _OTHER_VENUES},
    "nyse_daily_taq/small_EQY_US_ALL_REF_MASTER_20180306": {},
    "nyse_daily_taq/small_EQY_US_ALL_TRADE_20180730": {
        "underlying_trades": (98, 2, 5, "2018-07-30 09:30:01.004652 XNYS A 65.87 11870")
    },
    "nyse_daily_taq/small_SPLITS_US_ALL_BBO_Z_20180730": dict.fromkeys(
        ("underlying_quotes", "equity_quotes"),
        (100, 0, 99, "2018-07-30 08:20:26.435680774 EDGX Z 50.05 58.60"),
    ),
    "thetadata/codes.exchanges.csv": {},
    "thetadata/codes.quote-conditions.csv": {},
    "thetadata/codes.trade-conditions.csv": {},
    "thetadata/openapi_example.option_quote.csv": {
        "opra_quotes": (5, 0, 1, "2024-11-04 09:31:00.000 AAPL241108C00220000 4.55 4.70")
    },
    "thetadata/openapi_example.option_trade_quote.csv": {
        "opra_trades": (0, 5, None, ""),
        "opra_quotes": (5, 0, 0, "2024-11-04 09:30:00.396 AAPL241108C00220000 3.90 4.05"),
    },
    "thetadata/option_history_trade.decoded.csv": {"opra_trades": (10, 88, 0, _SPY_PRINT)},
    "thetadata/option_history_trade_quote.decoded.csv": {
        "opra_trades": (10, 88, 0, _SPY_PRINT),
        "opra_quotes": (98, 0, 0, "2024-06-14 09:54:59.396 SPY240621C00500000 41.20 42.09"),
    },
    "thetadata/stock_history_trade_quote.decoded.csv": {
        "underlying_trades": (8190, 2, 1381, "2024-01-02 09:30:01.189 XNAS AAPL 187.03 1345683"),
        "underlying_quotes": (8192, 0, 1382, "2024-01-02 09:30:01.188 None AAPL 187.01 187.05"),
    },
}


def _open(folder: Path, *names: str) -> DayArchive:
    files = [SourceFile(name, folder / name, (folder / name).stat().st_size, "") for name in names]
    # Every file states its own date, in its rows or its name.
    return open_archive(files, date(2016, 8, 15), Settings(thetadata_tickers={"stock_*": "AAPL"}))


def _spelled(rows: pl.DataFrame, index: int) -> str:
    def spell(name: str, value: object) -> object:
        if not isinstance(value, int):
            return value
        if name == "size":
            return value // 10**6 if "market" in rows.columns else value
        return format_time(value, with_date=True) if name == "ts" else to_dollars(value)

    row = rows.row(index, named=True)
    return " ".join(str(spell(name, row[name])) for name in _SHOWN if name in row)


def _differences(folder: Path, name: str) -> list[str]:
    archive = _open(folder, *{name, "databento/opra.definition.dbn.zst"})
    found, unknown = {}, UnknownCodes()
    for part in archive.parts:
        batches = list(archive.batches(part))
        unknown = sum((batch.unknown for batch in batches), unknown)
        rows = pl.concat(batch.rows for batch in batches)
        index = EXPECTED[name].get(part.feed, _OTHER_VENUES)[2]
        shown = _spelled(rows, index) if index is not None and index < rows.height else ""
        found[part.feed] = (rows.height, sum(batch.filtered for batch in batches), index, shown)
    wrong = [f"not recognised: {why}" for _, why in archive.unrecognised]
    wrong += [f"unknown codes: {line}" for line in describe_unknown(unknown)]
    return wrong + ([] if found == EXPECTED[name] else [f"expected {EXPECTED[name]}, read {found}"])


def main(folder: Path) -> int:
    faults = [f"{name}: {fault}" for name in EXPECTED for fault in _differences(folder, name)]
    context = _open(folder, "nyse_daily_taq/small_EQY_US_ALL_REF_MASTER_20180306").context
    master = listing_markets(context.probe(context.files[0]), context)
    if master is None or (master.height, master.row(0), master.row(2)) != (
        100,
        ("A", "XNYS"),
        ("AABA", "XNAS"),
    ):
        faults.append("the Daily TAQ master does not give its 100 stocks' primary markets")
    print("\n".join(faults) or f"All {len(EXPECTED)} real files are read as expected.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
