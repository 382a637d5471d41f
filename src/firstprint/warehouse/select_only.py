"""Accepting a query only if it reads. DuckDB calls a statement a SELECT even if its WITH writes a file."""

import json
from collections.abc import Iterator
from typing import Any

import duckdb

from firstprint.errors import FirstprintError

_READING_NODES = {"SELECT_NODE", "SET_OPERATION_NODE", "RECURSIVE_CTE_NODE", "CTE_NODE"}
# Other table functions read files, run SQL given as text, or change the database's state.
_TABLE_FUNCTIONS = {
    "book_at",
    "range",
    "generate_series",
    "unnest",
    "json_each",
    "json_tree",
    "pragma_table_info",
    "duckdb_columns",
    "duckdb_functions",
    "duckdb_tables",
    "duckdb_views",
}


class QueryError(FirstprintError):
    """A user's SQL is wrong, is not allowed, or went beyond a limit."""


def check_select(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    if "\0" in sql or sql != sql.encode(errors="replace").decode():
        raise QueryError("The query holds characters that are not text.", "Save it as UTF-8.")
    statements = connection.extract_statements(sql)
    if len(statements) != 1:
        raise QueryError(f"There are {len(statements)} statements here.", "Give exactly one SELECT.")
    ((serialized,),) = connection.execute("SELECT json_serialize_sql(?)", [sql]).fetchall()
    try:
        tree = json.loads(serialized)
    except RecursionError:
        raise QueryError("The query is nested too deeply.", "Simplify it.") from None
    nodes = list(_nodes(tree))
    if tree["error"] or any(kind.endswith("_NODE") and kind not in _READING_NODES for kind, _ in nodes):
        hint = " A PIVOT must list its values: ON verdict IN ('conforms')." if "pivot" in sql.lower() else ""
        raise QueryError("Only a SELECT is allowed: the warehouse is read-only.", f"Rewrite it as one.{hint}")
    for kind, node in nodes:
        if (
            kind == "TABLE_FUNCTION"
            and (name := node["function"].get("function_name")) not in _TABLE_FUNCTIONS
        ):
            raise QueryError(
                f"{name}() is not allowed: a query can read only the warehouse's views.",
                "To join your own files, open firstprint.duckdb in a DuckDB client (see docs/warehouse.md).",
            )


def _nodes(tree: Any) -> Iterator[tuple[str, dict[str, Any]]]:
    waiting = [tree]
    while waiting:
        item = waiting.pop()
        if isinstance(item, dict):
            if isinstance(item.get("type"), str):
                yield item["type"], item
            waiting.extend(item.values())
        elif isinstance(item, list):
            waiting.extend(item)
