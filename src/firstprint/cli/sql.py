"""firstprint sql"""

import csv
import os
import re
import sys
from collections.abc import Iterator
from decimal import Decimal
from difflib import get_close_matches
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer
from rich.cells import cell_len

from firstprint.cli.options import ConfigOption, WarehouseOption, settings_from
from firstprint.cli.output import messages, printable
from firstprint.errors import UsageError
from firstprint.warehouse.saved_queries import saved_queries

if TYPE_CHECKING:
    from firstprint.warehouse.safe_query import Result

_TABLE_ROWS = 1_000


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def sql(
    query: Annotated[
        str | None,
        typer.Argument(
            metavar="[QUERY]",
            help="One SELECT, a saved query's name, or - to read it from standard input. "
            "Without it, the saved queries are listed.",
        ),
    ] = None,
    output: Annotated[
        Format, typer.Option("--format", help=f"A table shows {_TABLE_ROWS:,} rows at most; the others, all.")
    ] = Format.TABLE,
    warehouse: WarehouseOption = None,
    config: ConfigOption = None,
) -> None:
    """Ask the warehouse a question in read-only SQL.

    Example: firstprint sql "SELECT code, count(*) FROM exceptions GROUP BY code"
    """
    from firstprint.warehouse.safe_query import Limits, Result, run_query
    from firstprint.warehouse.store import Warehouse

    if query is None:
        saved = ((each.name, each.question) for each in saved_queries().values())
        write_result(Result(["name", "question"], saved), output)
        return
    settings = settings_from(config, warehouse=warehouse)
    limits = Limits(None, settings.memory_limit, _TABLE_ROWS if output is Format.TABLE else None, spill=True)
    store = Warehouse(settings.warehouse)
    with run_query(store, _text_of(query), limits) as result:
        write_result(result, output)
    for damage in store.damage():
        messages.print(printable(f"Warning: {damage.message}"), soft_wrap=True)
    if result.truncated:
        messages.print(f"These are the first {_TABLE_ROWS:,} rows. For all of them, add --format csv.")


def _text_of(query: str) -> str:
    if query == "-":
        return sys.stdin.buffer.read().decode("utf-8-sig", errors="surrogateescape")
    if not re.fullmatch(r"[\w.-]+", query):
        return query
    saved = saved_queries()
    if found := saved.get(query.removesuffix(".sql").replace("-", "_")):
        return found.sql
    similar = get_close_matches(query, saved, n=1)
    raise UsageError(
        f"There is no saved query named {query}.",
        f"Did you mean {similar[0]}?"
        if similar
        else "List them with firstprint sql, or give a SELECT in quotes.",
    )


def write_result(result: "Result", output: Format) -> None:
    lines = {Format.TABLE: _table, Format.CSV: _csv, Format.JSON: _json}[output](result)
    try:
        # A pipe or a file gets the text exactly. A terminal must not be driven by it.
        sys.stdout.writelines(map(printable, lines) if sys.stdout.isatty() else lines)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _table(result: "Result") -> Iterator[str]:
    from firstprint.warehouse.safe_query import cell_text

    rows = list(result.rows)
    cells = [
        [re.sub(r"[\n\t]", " ", printable(cell_text(v))) for v in row] for row in (result.columns, *rows)
    ]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    numeric = [any(type(row[i]) in (int, float, Decimal) for row in rows) for i in range(len(widths))]
    for line in (cells[0], ["-" * width for width in widths], *cells[1:]):
        padded = (
            " " * (width - cell_len(text)) + text if right else text + " " * (width - cell_len(text))
            for text, width, right in zip(line, widths, numeric, strict=True)
        )
        yield "  ".join(padded).rstrip() + "\n"


class _Returned:
    """Makes a csv.writer return each line."""

    def write(self, line: str) -> str:
        return line.removesuffix("\r\n") + "\n"


def _csv(result: "Result") -> Iterator[str]:
    from firstprint.warehouse.safe_query import cell_text

    writer = csv.writer(_Returned())
    yield writer.writerow(result.columns)
    for row in result.rows:
        yield writer.writerow(map(cell_text, row))


def _json(result: "Result") -> Iterator[str]:
    from firstprint.warehouse.safe_query import json_text

    names: list[str] = []
    for name in result.columns:  # a repeated key would hide a column
        names.append(
            next(n for n in (name, *(f"{name}_{i}" for i in range(1, len(names) + 1))) if n not in names)
        )
    separator = "["
    for row in result.rows:
        yield f"{separator}\n{json_text(dict(zip(names, row, strict=True)))}"
        separator = ","
    yield "[]\n" if separator == "[" else "\n]\n"
