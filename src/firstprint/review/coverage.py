"""What a range of days does not cover, so that an empty export or report is never taken for a clean one."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import groupby

from duckdb import DuckDBPyConnection

from firstprint.market.calendar import trading_days
from firstprint.market.clock import NEW_YORK
from firstprint.market.wording import counted
from firstprint.review.filters import Filter
from firstprint.review.nights import day_statuses
from firstprint.review.rows import Row, fetch
from firstprint.warehouse.store import Warehouse

WHY_NO_RESULTS = {
    "not_run": "no run was made",
    "missing": "the archive never arrived",
    "failed": "the run failed",
    "damaged": "a stored file is damaged",
    "retired": "judged, and since retired",
}
_CALENDAR_STARTS = date(1990, 1, 1)
_SPANS_NAMED = 12


@dataclass(frozen=True)
class Span:
    """Consecutive trading days that have no results, for one reason."""

    days: list[date]
    status: str

    def __str__(self) -> str:
        return str(self.days[0]) if len(self.days) == 1 else f"{self.days[0]} to {self.days[-1]}"


def days_due(connection: DuckDBPyConnection, wanted: Filter) -> dict[date, str]:
    """The status of each trading day that the filter takes in, up to yesterday or the latest run.

    A range with no first or last day reaches as far as the runs do.
    """
    statuses = day_statuses(connection)
    first, last = _bounds(wanted)
    yesterday = datetime.now(NEW_YORK).date() - timedelta(days=1)
    first = first or min([*statuses, last or date.max])
    last = min(last or max([*statuses, first]), max([yesterday, *statuses]))
    named = _named_days(wanted)
    days = trading_days(max(first, _CALENDAR_STARTS), last) if first <= last else []
    return {day: statuses.get(day, "not_run") for day in days if not named or day in named}


def spans_without_results(due: dict[date, str]) -> list[Span]:
    return [
        Span(list(days), status) for status, days in groupby(due, due.__getitem__) if status != "published"
    ]


def coverage_note(connection: DuckDBPyConnection, wanted: Filter) -> str | None:
    """Sentences that name the days in the filter's range that have no results. None if all have."""
    due = days_due(connection, wanted)
    if not due:
        return "No trading day in this range has been judged, so an empty result is not a clean one."
    if not (spans := spans_without_results(due)):
        return None
    absent = sum(len(span.days) for span in spans)
    named = [f"{span} ({WHY_NO_RESULTS.get(span.status, span.status)})" for span in spans[:_SPANS_NAMED]]
    if more := sum(len(span.days) for span in spans[_SPANS_NAMED:]):
        named.append(f"and {counted(more, 'later day')}")
    lack = "was" if absent == 1 else "were"
    kept = all(span.status not in ("retired", "damaged") for span in spans)
    return (
        f"{absent:,} of the {counted(len(due), 'trading day')} in this range {lack} "
        f"{'never judged' if kept else 'left out'}: {'; '.join(named)}. "
        "Where a day has no results, an empty result is not a clean one."
        + " A retired day keeps its reviews."
        * any(span.status == "retired" for span in spans)
    )


def checks_off(connection: DuckDBPyConnection, first: date, last: date) -> list[Row]:
    """Each `code` that was switched off, with its `days`, `first_day` and `last_day`."""
    query = """
        SELECT code, count(*) AS days, min(trade_date) AS first_day, max(trade_date) AS last_day
        FROM (
            SELECT trade_date, unnest(json_extract_string(settings, '$.checks_off[*]')) AS code
            FROM runs WHERE status = 'published' AND trade_date BETWEEN ? AND ?
        ) GROUP BY code ORDER BY code"""
    return fetch(connection, query, [first, last])


def export_notes(connection: DuckDBPyConnection, wanted: Filter) -> list[str]:
    """All that the reader of an export must know of its limits."""
    first, last = _bounds(wanted)
    off = [
        f"{row['code']} was switched off on {counted(row['days'], 'day')}, starting {row['first_day']}."
        for row in checks_off(connection, first or date.min, last or date.max)
        if not wanted.code or row["code"] in wanted.code
    ]
    return [*filter(None, [coverage_note(connection, wanted), *off, text_note(connection, wanted)])]


def text_note(connection: DuckDBPyConnection, wanted: Filter) -> str | None:
    """What the runs in the filter's range said of a rule whose text we do not hold."""
    first, last = _bounds(wanted)
    query = """SELECT string_agg(DISTINCT message, ' ') AS note FROM gate_results
        WHERE trade_date BETWEEN ? AND ? AND expectation = 'rule.text_is_not_held'"""
    note: str | None = fetch(connection, query, [first or date.min, last or date.max])[0]["note"]
    return note


def refuse_damage(warehouse: Warehouse, wanted: Filter) -> None:
    """A damaged day stops only what takes it in."""
    named = _named_days(wanted)
    for day in sorted(named):
        warehouse.refuse_damage(day, day)
    if not named:
        warehouse.refuse_damage(*_bounds(wanted))


def _named_days(wanted: Filter) -> set[date]:
    """A case's id starts with its day."""
    try:
        return set(wanted.days) or {date.fromisoformat(case_id[:8]) for case_id in wanted.case_id}
    except ValueError:
        return set()


def _bounds(wanted: Filter) -> tuple[date | None, date | None]:
    named = _named_days(wanted)
    return (
        wanted.day or wanted.first_day or min(named, default=None),
        wanted.day or wanted.last_day or max(named, default=None),
    )
