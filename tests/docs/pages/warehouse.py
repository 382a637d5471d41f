"""The pages on views and saved queries."""

import tempfile
from datetime import date
from itertools import groupby

from firstprint.warehouse.saved_queries import saved_queries
from firstprint.warehouse.store import Provenance, Warehouse
from tests.docs.pages.markdown import table


def views():
    """(view, its comment, column, type, its comment) of a new warehouse."""
    with tempfile.TemporaryDirectory() as folder:
        warehouse = Warehouse(folder)
        with warehouse.stage(date(2016, 8, 15), Provenance()) as staged:
            warehouse.publish(staged)
        with warehouse.connect() as connection:
            return connection.sql(
                "SELECT view_name, v.comment, column_name, data_type, c.comment "
                "FROM duckdb_views() v JOIN duckdb_columns() c ON c.table_oid = v.view_oid "
                "WHERE NOT v.internal AND v.schema_name = 'main' ORDER BY view_name, column_index"
            ).fetchall()


def views_page():
    lines = [
        "`WAREHOUSE/firstprint.duckdb` holds these views. See [first queries](../analyst.md).",
        "Prices are decimal dollars, and market times are nanoseconds on the New York clock.",
        "",
    ]
    for (view, about), columns in groupby(views(), lambda row: row[:2]):
        rows = [(f"`{column}`", kind, meaning) for *_, column, kind, meaning in columns]
        lines += [f"## {view}", "", about, "", *table(("column", "type", "meaning"), rows)]
    return lines


def queries_page():
    rows = [(f"[`{name}`](../../sql/queries/{name}.sql)", q.question) for name, q in saved_queries().items()]
    return ["`firstprint sql NAME` runs one.", "", *table(("name", "answers"), rows)]
