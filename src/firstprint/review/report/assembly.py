"""Reads the report on a period from the warehouse."""

from datetime import date, datetime

from duckdb import DuckDBPyConnection

from firstprint.errors import UsageError
from firstprint.market.clock import NEW_YORK
from firstprint.review.coverage import days_due
from firstprint.review.filters import Filter
from firstprint.review.report import findings, handling, scope
from firstprint.review.report.document import IN_PERIOD, Period, Report
from firstprint.review.rows import fetch
from firstprint.warehouse.review_log import verify_chain
from firstprint.warehouse.store import Warehouse


def read_report(
    warehouse: Warehouse, connection: DuckDBPyConnection, first: date, last: date, made_by: str
) -> Report:
    if first > last:
        raise UsageError(f"The dates run backwards, from {first} to {last}.", "Swap them.")
    warehouse.refuse_damage(first, last)
    due = days_due(connection, Filter(first_day=first, last_day=last))
    if not due:
        raise UsageError(
            f"There is no finished trading day from {first} to {last}.", "Choose another period."
        )
    period = Period(connection, first, last, due, datetime.now(NEW_YORK).replace(tzinfo=None))
    tally = scope.tallies(period)
    sections = [
        scope.days(period),
        scope.checked(period, tally),
        scope.gaps(period, tally),
        findings.exceptions(period),
        findings.harm(period),
        handling.incidents(period),
        handling.decisions(period),
        handling.ageing(period),
        handling.changes(period),
    ]
    simulated = period.rows(f"FROM runs WHERE {IN_PERIOD} AND status = 'published' AND simulated LIMIT 1")
    if problems := verify_chain(warehouse.path):
        assurance = (
            f"The review log does not verify, so the decisions here may have been altered. {problems[0]}"
        )
        sections[0].limits.insert(0, assurance)
    else:
        assurance = _end_of_log(connection)
    return Report(
        first, last, period.now, made_by, bool(simulated), sections, findings.day_by_day(period), assurance
    )


def _end_of_log(connection: DuckDBPyConnection) -> str:
    for last in fetch(connection, "FROM review_log ORDER BY entry DESC LIMIT 1"):
        entry = f"number {last['entry']:,}, whose hash is {last['entry_hash']}"
        return f"The review log verifies up to its last entry, {entry}."
    return "The review log is empty."
