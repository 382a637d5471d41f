"""How long evidence takes on a day of a million openings and 16 million order events.

One synthetic class is judged, and its rows are copied under 500 names straight into the warehouse.
`firstprint dashboard` runs in a process of its own, and pages are fetched over loopback HTTP.
"""

import statistics
from pathlib import Path

import polars as pl

from firstprint.checks.registry import DAY_TABLES, RESULT_TABLES
from firstprint.warehouse.store import Warehouse
from tests.benchmarks.dashboard import dashboard_of, milliseconds
from tests.checks.frames import TABLES
from tests.evidence.published import MISPRICED, publish_cases, stated

_CLASSES, _SERIES, _FLAGGED_CLASSES, _PART_ROWS = 500, 2_000, 50, 1_000_000
_ROOT = "CSEED"
_NAMED = ("root", "symbol", "case_id", "exception_id")
_BOOK = MISPRICED["book"] + ", buy 5 0.90, sell 5 1.30" * 5


def _renamed(column: str) -> pl.Expr:
    pieces = pl.col(column).str.splitn(_ROOT, 2).struct
    return pl.concat_str(pieces[0], "name", pieces[1]).alias(column)


def _fill(folder: Path) -> Warehouse:
    cases = [stated("SEED", **MISPRICED | {"book": _BOOK}) for _ in range(_SERIES)]
    for strike, case in enumerate(cases, start=1):
        case.symbol = f"{_ROOT}301220C{strike:05d}000"
    seed, warehouse = publish_cases(folder / "seed", cases), Warehouse(folder / "day")
    run = seed.runs()[0]
    with warehouse.stage(run.day, run.provenance) as staged:
        for table in (*TABLES.values(), *RESULT_TABLES.values(), *DAY_TABLES.values()):
            rows = seed.folder(run).scan(table).collect()
            if "root" not in table.schema:
                staged.folder.write(table, "all", rows.head(100))
                continue
            rows = rows.filter(root=_ROOT)
            rows = rows.head(1) if table.name == "classes" else rows
            count = _FLAGGED_CLASSES if table.name == "exceptions" else _CLASSES
            names = pl.DataFrame({"name": [f"R{number:03d}" for number in range(count)]})
            # As from a file in time order, every part holds some rows of every class.
            for part, some in enumerate(rows.iter_slices(_PART_ROWS // _CLASSES)):
                copies = names.join(some, how="cross", maintain_order="left_right").with_columns(
                    _renamed(column) for column in _NAMED if column in table.schema
                )
                staged.folder.write(table, f"part-{part:03d}", copies)
        warehouse.publish(staged)
    return warehouse


def _time_pages(warehouse: Warehouse) -> dict[str, float]:
    first, *later = (
        f"/openings/2016-08-15/ARCO/R{n:03d}301220C{n + 1:05d}000/0" for n in range(3, _FLAGGED_CLASSES, 3)
    )
    pack = "/cases/20160815-ARCO-PRICE_DEVIATION-R025/pack"
    with dashboard_of(warehouse) as (client, link):
        signing_in = f"{first}?{link.partition('?')[2]}"
        return {
            "first evidence page, as soon as the link is printed, ms": milliseconds(client.get, signing_in),
            "evidence page, ms": statistics.median(milliseconds(client.get, page) for page in later),
            f"pack of {_SERIES:,} exceptions, s": milliseconds(client.get, pack) / 1000,
            f"complete pack of {_SERIES:,} exceptions, s": milliseconds(client.get, f"{pack}.zip") / 1000,
        }


def measure(workdir: Path) -> dict[str, float]:
    return _time_pages(_fill(workdir))
