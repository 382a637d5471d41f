"""Running a user's SQL: one SELECT, over the warehouse and no other file, within limits."""

import glob
import json
import re
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from itertools import chain, islice
from typing import Any

import duckdb

from firstprint.errors import DamagedError, FirstprintError, WarehouseError
from firstprint.market.prices import tidy_decimal
from firstprint.warehouse.query_thread import OutOfTimeError, QueryThread
from firstprint.warehouse.review_mirror import mirror_path
from firstprint.warehouse.select_only import QueryError, check_select
from firstprint.warehouse.store import Warehouse

__all__ = ["Limits", "QueryError", "Result", "cell_text", "json_text", "run_query"]

_FETCH_ROWS = 2048
_NATIVE = re.compile(r"boolean|varchar|double|u?(tinyint|smallint|integer|bigint|hugeint)")
_NESTED = ("list", "array", "struct", "map")
_Reader = Callable[[Any], Any] | None


@dataclass(frozen=True)
class Limits:
    """None is no limit. `seconds` runs until the last row is fetched."""

    seconds: float | None = 30
    memory_bytes: int = 10**9
    rows: int | None = 10_000
    spill: bool = False  # whether a query may go on in temporary files once memory is full


@dataclass
class Result:
    """Values are None, bool, int, float, Decimal, list, dict or str. Times are text, to the nanosecond."""

    columns: list[str]
    rows: Iterator[tuple[Any, ...]]
    truncated: bool = False  # known once `rows` is exhausted


@contextmanager
def run_query(warehouse: Warehouse, sql: str, limits: Limits) -> Iterator[Result]:
    """Rows stream from the query while the context is open. A fault in it is a QueryError."""
    with ExitStack() as cleanup:
        try:
            result = cleanup.enter_context(_running(warehouse, sql, limits))
        except DamagedError:  # now that the views know of it, a query of other days gets past it
            result = cleanup.enter_context(_running(warehouse, sql, limits))
        yield result


@contextmanager
def _running(warehouse: Warehouse, sql: str, limits: Limits) -> Iterator[Result]:
    with warehouse.connect() as connection, ExitStack() as cleanup:
        spill = (
            cleanup.enter_context(tempfile.TemporaryDirectory(prefix="firstprint-")) if limits.spill else ""
        )
        _confine(connection, warehouse, limits.memory_bytes, spill)
        worker = QueryThread(connection, cleanup.enter_context(ThreadPoolExecutor(1)), limits.seconds)
        try:
            columns, readers = worker.call(lambda: _start(connection, sql, limits.rows))
            result = Result(columns, iter(()))
            rows = _rows(worker, readers, result, limits.rows)
            # Most faults show by the first row, so they come before any output.
            result.rows = chain(list(islice(rows, 1)), rows)
            yield result
        except (duckdb.Error, OutOfTimeError) as error:
            raise _explain(error, warehouse, limits) from None


def cell_text(value: object) -> str:
    """A value as a table or CSV shows it. Null is empty."""
    if value is None or isinstance(value, str):
        return value or ""
    return str(value) if type(value) in (int, float) else json_text(value)


def json_text(value: object) -> str:
    """A value as JSON, in which a decimal keeps its exact digits."""
    match value:
        case Decimal():
            return f"{value:f}"
        case list():
            return f"[{', '.join(map(json_text, value))}]"
        case dict():
            return (
                "{" + ", ".join(f"{json_text(key)}: {json_text(item)}" for key, item in value.items()) + "}"
            )
        case float() if value - value != 0:  # JSON has no NaN or infinity
            return f'"{value}"'
        case int() if not isinstance(value, bool):
            return str(value)
        case _:
            return json.dumps(value, ensure_ascii=False)


def _confine(connection: duckdb.DuckDBPyConnection, warehouse: Warehouse, memory: int, spill: str) -> None:
    mirror = str(mirror_path(warehouse.path))
    runs = f"{warehouse.layout.runs}/"
    for name, value in {
        "memory_limit": f"{memory}B",
        "temp_directory": spill,
        "TimeZone": "America/New_York",
        "allowed_directories": [runs, glob.escape(runs)],
        "allowed_paths": [mirror, glob.escape(mirror)],
        "autoload_known_extensions": False,
        "enable_external_access": False,
        "lock_configuration": True,
    }.items():
        connection.execute(f"SET {name} = ?", [value])


def _start(
    connection: duckdb.DuckDBPyConnection, sql: str, most: int | None
) -> tuple[list[str], list[_Reader]]:
    check_select(connection, sql)
    relation = connection.sql(sql)
    columns = list(relation.columns)
    plans = [_plan(number, kind.id) for number, kind in enumerate(relation.types, 1)]
    limit = "" if most is None else f"LIMIT {most + 1}"
    connection.execute(f"SELECT {', '.join(cast for cast, _ in plans)} FROM query(?) {limit}", [sql])
    return columns, [read for _, read in plans]


def _rows(
    worker: QueryThread, readers: list[_Reader], result: Result, most: int | None
) -> Iterator[tuple[Any, ...]]:
    converted = [(index, read) for index, read in enumerate(readers) if read]
    count = 0
    while chunk := worker.call(lambda: worker.connection.fetchmany(_FETCH_ROWS)):
        for row in chunk:
            if count == most:
                result.truncated = True
                return
            count += 1
            values = list(row)
            for index, read in converted:
                if values[index] is not None:
                    values[index] = read(values[index])
            yield tuple(values)


def _plan(number: int, kind: str) -> tuple[str, _Reader]:
    """How to fetch a column, and what to do to each value. Python's own times would drop nanoseconds."""
    if kind in _NESTED:
        return f"to_json(#{number})::VARCHAR", lambda text: json.loads(text, parse_float=_decimal)
    if _NATIVE.fullmatch(kind):
        return f"#{number}", None
    return f"#{number}::VARCHAR", _PARSERS.get(kind)


@lru_cache(maxsize=65_536)  # prices repeat
def _decimal(text: str) -> Decimal:
    return tidy_decimal(Decimal(text))


_PARSERS: dict[str, _Reader] = {"decimal": _decimal, "float": float}


def _explain(error: Exception, warehouse: Warehouse, limits: Limits) -> FirstprintError:
    narrow = "Narrow it, for example to one trade_date."
    # The second part quotes SQL that the user did not write.
    said = str(error).partition("\n\nLINE ")[0].strip()
    if isinstance(error, OutOfTimeError):
        return QueryError(f"The query ran for more than {limits.seconds:g} seconds.", narrow)
    if isinstance(error, duckdb.OutOfMemoryException):
        return QueryError(
            f"The query needs more than {limits.memory_bytes / 10**6:,.0f} MB of memory.", narrow
        )
    if isinstance(error, duckdb.PermissionException):
        return QueryError("A query can read only the warehouse's views.", "List them with SHOW TABLES.")
    if damaged := warehouse.damage_behind(error):
        return damaged
    if isinstance(error, duckdb.IOException):
        return WarehouseError(f"A stored file cannot be read. {said}", "Run firstprint verify.")
    return QueryError(said, "SHOW TABLES lists the views, and DESCRIBE openings lists a view's columns.")
