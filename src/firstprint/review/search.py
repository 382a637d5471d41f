"""Finding what someone remembers: a participant, an order id, or words in a comment."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

from duckdb import DuckDBPyConnection

from firstprint.errors import UsageError
from firstprint.review.filters import Filter
from firstprint.review.rows import Page, Row, fetch, fetch_page

# Each view and column that holds an id.
_ORDER_IDS = (
    ("orders", "order_id"),
    ("reported_crosses", "cross_id"),
    ("peg_fills", "order_id"),
    ("peg_fills", "fill_id"),
)


@dataclass(frozen=True)
class Found:
    participants: Page  # participant, cases, open_cases
    orders: Page  # trade_date, venue, symbol, feed, and the case_ids of that symbol, venue and day
    comments: Page  # reviewer, recorded_at, words, case_id of the first, and how many `entries` say it
    incidents: Page

    @property
    def total(self) -> int:
        return self.participants.total + self.orders.total + self.comments.total + self.incidents.total


def search(connection: DuckDBPyConnection, text: str, order_days: Filter, size: int = 20) -> Found:
    """An id must match whole. Names and words match in part, whatever their case."""
    text = text.encode(errors="replace").decode().strip()
    if not text:
        raise UsageError("There is nothing to search for.", "Give a participant, an order id or some words.")

    def page(query: str, order: str) -> Page:
        return fetch_page(connection, query, [text], order=order, number=1, size=size)

    return Found(
        participants=page(
            """SELECT participant, count(*) AS cases, count(*) FILTER (needs_action) AS open_cases
            FROM (SELECT unnest(participants) AS participant, needs_action FROM cases)
            WHERE contains(lower(participant), lower(?)) GROUP BY participant""",
            "length(participant), participant",
        ),
        orders=_orders(connection, text, order_days.of_days(), size),
        # One action on many cases is one result.
        comments=page(
            """SELECT reviewer, recorded_at, arg_min(case_id, entry) AS case_id, count(*) AS entries,
                concat_ws(' ', json_extract_string(details, '$.name'), reason) AS words
            FROM review_log WHERE contains(lower(words), lower(?)) GROUP BY reviewer, recorded_at, words""",
            "recorded_at DESC",
        ),
        incidents=page(
            "FROM incidents WHERE contains(lower(concat_ws(' ', title, ticket)), lower(?))", "opened_at DESC"
        ),
    )


def _orders(connection: DuckDBPyConnection, text: str, days: Filter, size: int) -> Page:
    where, values = days.on_exceptions()
    holding = " UNION ".join(
        f"SELECT trade_date, venue, symbol, '{view}' AS feed FROM {view} WHERE {where} AND {column} = ?"
        for view, column in _ORDER_IDS
    )
    query = f"SELECT *, count(*) OVER () AS total FROM ({holding}) ORDER BY 1 DESC, 2, 3, 4 LIMIT {size}"
    rows = fetch(connection, query, [*values, text] * len(_ORDER_IDS))
    for row in rows:
        about = """SELECT DISTINCT case_id FROM exceptions
            WHERE trade_date = ? AND venue = ? AND symbol = ? ORDER BY case_id"""
        found = fetch(connection, about, [row["trade_date"], row["venue"], row["symbol"]])
        row["case_ids"] = [case["case_id"] for case in found]
    return Page(rows, rows[0]["total"] if rows else 0, 1, size)


def latest_days(sizes: list[Row], wanted: Filter, most_rows: int) -> tuple[Filter, date | None]:
    """The latest wanted days whose orders can be read at once, and the last day that this leaves out."""
    rows = 0
    for day in sizes:
        if (wanted.first_day or date.min) <= day["trade_date"] <= (wanted.last_day or date.max):
            if rows and rows + day["rows"] > most_rows and not wanted.day:
                return replace(wanted, first_day=day["trade_date"] + timedelta(days=1)), day["trade_date"]
            rows += day["rows"]
    return wanted, None


def order_rows(connection: DuckDBPyConnection) -> list[Row]:
    """How many order rows each day holds, newest first. Opening its files counts as 100,000 more."""
    query = """SELECT trade_date, coalesce(sum(rows_kept) FILTER (feed = 'orders'), 0) + 100000 AS rows
        FROM input_files GROUP BY trade_date ORDER BY trade_date DESC"""
    return fetch(connection, query)
