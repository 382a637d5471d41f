"""Warehouses of chosen results, published through the real store."""

from datetime import date, time

import polars as pl

from firstprint.checks.opening.tables import OPENINGS
from firstprint.checks.tables import EXCEPTIONS
from firstprint.market.clock import at
from firstprint.market.symbols import root_of
from firstprint.review.actions import Action, act
from firstprint.review.cases import find_case
from firstprint.warehouse.store import Provenance, Warehouse

DAY = date(2016, 8, 15)
SYMBOL = "ABC160819C00100000"
HIGH = "20160815-ARCO-PRICE_DEVIATION-ABC"
MEDIUM = "20160815-ARCO-LATE_OPEN-XYZ"


def exception(symbol=SYMBOL, code="PRICE_DEVIATION", severity="high", venue="ARCO", day=DAY, **fields):
    root = fields.pop("root", None) or root_of(symbol)
    return {
        "exception_id": f"{day:%Y%m%d}-{venue}-{symbol}-0-{code}",
        "case_id": f"{day:%Y%m%d}-{venue}-{code}-{root}",
        "venue": venue,
        "symbol": symbol,
        "sequence": 0,
        "root": root,
        "rule": "opening",
        "occurred_at": at(day, time(9, 30)) + 123_456_789,
        "code": code,
        "severity": severity,
        "citation": "6.64(c)",
        "message": f"{symbol} opened at 1.10, not 1.05.",
        "impact_dollars": 50_000_000,
        "harm_dollars": fields.get("impact_dollars", 50_000_000),
        "participants": ["FIRM1"],
    } | fields


def late(symbol="XYZ160819P00020000", **fields):
    return exception(symbol, "LATE_OPEN", "medium", **{"impact_dollars": None, "participants": []} | fields)


def opening(symbol=SYMBOL, verdict="conforms", **fields):
    known = {"venue": "ARCO", "symbol": symbol, "sequence": 0, "root": root_of(symbol), "verdict": verdict}
    return known | {"rule_version": "6.64 of 2016-07-11"} | fields


def publish(path, exceptions=(), day=DAY, openings=None, tables=(), simulated=False, **source):
    """Publish a day. `tables` holds more (table, rows) pairs. By default each exception has its opening."""
    if openings is None:
        about = {(row["venue"], row["symbol"]) for row in exceptions}
        openings = [opening(symbol, "deviates", venue=venue) for venue, symbol in sorted(about)]
    warehouse = Warehouse(path)
    with warehouse.stage(day, Provenance("1.0.0", simulated=simulated, **source)) as staged:
        for table, rows in ((EXCEPTIONS, exceptions), (OPENINGS, openings), *tables):
            staged.folder.write(table, "all", pl.DataFrame(list(rows), schema=table.schema))
        warehouse.publish(staged)
    return warehouse


def do(warehouse, reviewer, name, *case_ids, seen=None, **fields):
    return act(warehouse, reviewer, Action(name, **{"reason": "Checked."} | fields), case_ids, seen)


def case(warehouse, case_id):
    with warehouse.connect() as connection:
        return find_case(connection, case_id)
