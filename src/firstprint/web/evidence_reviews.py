"""What people and re-runs have done to the cases in a pack."""

from dataclasses import dataclass
from pathlib import Path

from duckdb import DuckDBPyConnection

from firstprint.review.cases import described
from firstprint.review.reruns import reruns
from firstprint.review.rows import Row, fetch
from firstprint.warehouse.review_log import hashed_text, verify_chain

_THEIRS = "WHERE case_id IN (SELECT unnest(?::VARCHAR[])) ORDER BY entry"


@dataclass(frozen=True, eq=False)
class Reviews:
    histories: dict[str, list[Row]]  # by case, each entry with the text that its hash covers
    reruns: dict[str, list[Row]]  # by case
    last_entry: Row | None
    chain_problems: list[str]
    root: Path  # of the warehouse, which holds the attachments


def read_reviews(root: Path, connection: DuckDBPyConnection, cases: list[Row]) -> Reviews:
    ids = [[case["case_id"] for case in cases]]
    log = f"SELECT * REPLACE (epoch_ns(recorded_at) AS recorded_at) FROM review_log {_THEIRS}"
    hashed = {
        entry["entry"]: {"previous_hash": entry["previous_hash"], "hashed": hashed_text(entry)}
        for entry in fetch(connection, log, ids)
    }
    histories: dict[str, list[Row]] = {}
    for entry in fetch(connection, f"FROM reviews {_THEIRS}", ids):
        told = entry | hashed[entry["entry"]] | {"did": described(entry)}
        histories.setdefault(entry["case_id"], []).append(told)
    # Each takes a query, so of many cases only those that a re-run took something from are asked about.
    changed = (case for case in cases if len(cases) == 1 or case["withdrawn"] or case["needs_another_look"])
    return Reviews(
        histories,
        {case["case_id"]: reruns(connection, case) for case in changed},
        next(iter(fetch(connection, "FROM review_log ORDER BY entry DESC LIMIT 1")), None),
        verify_chain(root),
        root,
    )
