"""Which rows an export holds."""

from typing import IO

from duckdb import DuckDBPyConnection

from firstprint.errors import UsageError
from firstprint.review import harm
from firstprint.review.cases import ORDERS, find_cases
from firstprint.review.coverage import export_notes
from firstprint.review.files import WRITERS
from firstprint.review.filters import Filter, Where
from firstprint.review.incidents import refuse_unknown_incidents
from firstprint.review.nights import VERDICT_TABLES
from firstprint.review.rows import fetch

SUBJECTS = ("exceptions", "cases", "reviews", "incidents", "harm", "harm_by_order", *VERDICT_TABLES)
_BATCH_ROWS = 100_000
_REVIEW = """case_id, state, needs_another_look, assignee, disposition, decided_by, decided_at, reason,
    proposed_by, approval_reason, incident_id"""
# A retired day's cases are gone and its reviews are not. A case's id tells what can still be known of it.
_CASES_EVER = r"""
    FROM cases UNION ALL BY NAME
    SELECT DISTINCT trade_date, case_id,
        unnest(regexp_extract(case_id, '^\d+-(\w+)-(\w+)-(.*)', ['venue', 'code', 'root']))
    FROM reviews WHERE trade_date IN (SELECT trade_date FROM runs WHERE status = 'retired')
        AND case_id NOT IN (SELECT case_id FROM cases)"""


def export(
    connection: DuckDBPyConnection, subject: str, wanted: Filter, file_format: str, file: IO[bytes]
) -> int:
    """Write the rows that match, and return how many there were."""
    if file_format not in WRITERS:
        raise UsageError(f"{file_format!r} is not a format.", f"Choose from {', '.join(WRITERS)}.")
    (query, values), order = _selection(subject, wanted)
    _require_cases(connection, subject, wanted)
    refuse_unknown_incidents(connection, wanted)
    notes = export_notes(connection, wanted)
    total: int = fetch(connection, f"SELECT count(*) AS total FROM ({query})", values)[0]["total"]
    rows = connection.sql(f"{query} ORDER BY {order}", params=values).to_arrow_reader(_BATCH_ROWS)
    WRITERS[file_format](rows, file, notes)
    return total


def _require_cases(connection: DuckDBPyConnection, subject: str, wanted: Filter) -> None:
    """A mistyped id must not look like an empty case."""
    unknown = set(wanted.case_id)
    if unknown and subject == "reviews":
        unknown -= {row["case_id"] for row in fetch(connection, "SELECT DISTINCT case_id FROM reviews")}
    if unknown:
        find_cases(connection, sorted(unknown))


def _selection(subject: str, wanted: Filter) -> tuple[Where, str]:
    if subject == "exceptions":
        where, values = wanted.on_exceptions()
        review = f"SELECT trade_date, {_REVIEW} FROM cases"
        rows = f"FROM (FROM exceptions WHERE {where}) JOIN ({review}) USING (trade_date, case_id)"
        return (rows, values), "case_id, exception_id"
    if subject == "cases":
        where, values = wanted.on_cases()
        return (f"FROM cases WHERE {where}", values), ORDERS["severity"]
    if subject == "reviews":
        where, values = wanted.on_cases()
        matching = f"SELECT case_id FROM ({_CASES_EVER}) WHERE {where}"
        return (f"FROM reviews WHERE case_id IN ({matching})", values), "entry"
    if subject == "incidents":
        where, values = wanted.on_cases()
        holding = f"incident_id IN (SELECT incident_id FROM cases WHERE {where})"
        return (f"FROM incidents WHERE {'true' if wanted == Filter() else holding}", values), "opened_at"
    if subject == "harm":
        return harm.totals(wanted, "participant", "capacity"), harm.LARGEST_FIRST
    if subject == "harm_by_order":
        return harm.by_order(wanted), "ALL"
    if subject in VERDICT_TABLES:
        where, values = wanted.on_verdicts(subject)
        return (f"FROM {subject} WHERE {where}", values), "ALL"
    raise UsageError(f"{subject!r} cannot be exported.", f"Choose from {', '.join(SUBJECTS)}.")
