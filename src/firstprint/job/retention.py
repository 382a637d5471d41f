"""What retiring some days would remove, and what speaks against it."""

from dataclasses import dataclass
from datetime import UTC, date, datetime

from firstprint.market.clock import NEW_YORK
from firstprint.market.wording import counted
from firstprint.review.people import system_user
from firstprint.review.reading import connected
from firstprint.review.rows import fetch
from firstprint.warehouse import retiring
from firstprint.warehouse.ledger import ListedRun, Retirement
from firstprint.warehouse.store import Warehouse

_YEARS_KEPT = 5


@dataclass(frozen=True)
class RetiredDay:
    day: date
    runs: int
    bytes: int
    cases: int
    open_cases: int


@dataclass(frozen=True)
class Plan:
    first: date | None
    last: date
    runs: list[ListedRun]
    days: list[RetiredDay]
    objections: list[str]


def plan_retirement(warehouse: Warehouse, first: date | None, last: date, today: date | None = None) -> Plan:
    """Changes nothing."""
    with connected(warehouse) as connection:
        query = """SELECT trade_date, count(*) AS cases, count(*) FILTER (needs_action) AS open_cases
            FROM cases WHERE trade_date BETWEEN ? AND ? GROUP BY trade_date"""
        cases = {row["trade_date"]: row for row in fetch(connection, query, [first or date.min, last])}
    with warehouse.explained("read"):
        held, gone = retiring.runs_between(warehouse.layout, first, last)
        by_day: dict[date, list[ListedRun]] = {}
        for run in (*held, *gone):
            if run.day:
                by_day.setdefault(run.day, []).append(run)
        days = [
            RetiredDay(
                day,
                len(runs),
                sum(file.stat().st_size for run in runs for file in retiring.files_of(warehouse.layout, run)),
                *(cases.get(day, {}).get(name, 0) for name in ("cases", "open_cases")),
            )
            for day, runs in sorted(by_day.items())
        ]
    damaged = {each.day for each in warehouse.damage()} & by_day.keys()
    objections = _objections(days, len(gone), len(damaged), today or datetime.now(NEW_YORK).date())
    # A catch-up leaves every day of the span alone, so the span must not reach days that are still to come.
    last = min(last, max((run.day for run in warehouse.runs()), default=max(by_day, default=date.min)))
    return Plan(first, max([last, *by_day]), [*held, *gone], days, objections)


def carry_out(warehouse: Warehouse, plan: Plan, reason: str) -> None:
    """Retire the days in this account's name, whatever the objections."""
    retirement = Retirement(
        at=datetime.now(UTC),
        by=system_user(),
        reason=reason.encode(errors="replace").decode().strip(),
        first=plan.first,
        last=plan.last,
        overrode=plan.objections,
        runs=plan.runs,
    )
    with warehouse.explained("retire days from"):
        if plan.runs:
            retiring.retire(warehouse.layout, retirement)
        retiring.delete_retired_files(warehouse.layout)


def _objections(days: list[RetiredDay], gone: int, damaged: int, today: date) -> list[str]:
    young = [
        d.day for d in days if (d.day.year + _YEARS_KEPT, d.day.month, d.day.day) >= today.timetuple()[:3]
    ]
    still_open = sum(day.open_cases for day in days)
    found = {
        f"These days hold {counted(still_open, 'open case')}.": still_open,
        f"Under five years old: {counted(len(young), 'day')}, from {min(young, default='')} on.": young,
        f"Damaged, so that open cases cannot be counted: {counted(damaged, 'day')}.": damaged,
        f"Already gone, with no retirement on record: {counted(gone, 'run')}.": gone,
    }
    return [objection for objection, holds in found.items() if holds]
