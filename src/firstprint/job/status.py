"""Whether the nights are being published, for `firstprint status` and the dashboard's monitoring."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from duckdb import DuckDBPyConnection

from firstprint.job.timetable import deadline_of, next_start
from firstprint.market.calendar import closing_time, last_finished_day, trading_days
from firstprint.review.nights import ABSENCES
from firstprint.review.rows import Row, fetch
from firstprint.settings import Settings

RECENT = timedelta(days=30)


@dataclass(frozen=True)
class Status:
    night: date  # the last that is due
    run: Row | None  # its published run, or else its last try
    latest: Row | None  # the published run of the latest day that has one
    awaited: tuple[date, datetime] | None  # a later day that has closed, and when it falls due
    unpublished: list[date]  # recent trading days before `night`, since the warehouse's first

    @property
    def state(self) -> str:
        """The status of `run`, or not_run."""
        return self.run["status"] if self.run else "not_run"

    @property
    def is_published(self) -> bool:
        return self.state == "published"


def standing_runs(connection: DuckDBPyConnection) -> dict[date, Row]:
    """For each day that has had a run: the one that judged it, or else the last."""
    query = """SELECT trade_date, run_id, status, started_at, finished_at, error FROM runs
        QUALIFY row_number() OVER (
            PARTITION BY trade_date ORDER BY status IN ('published', 'damaged') DESC, number DESC) = 1"""
    return {row["trade_date"]: row for row in fetch(connection, query)}


def status_at(now: datetime, runs: dict[date, Row], settings: Settings) -> Status:
    """A night is due once its deadline has passed, or sooner if its run has been made."""
    closed = last_finished_day(now)
    days = trading_days(closed - RECENT, closed)
    made = {day for day, run in runs.items() if run["status"] != "missing"}
    night = next((day for day in reversed(days) if day in made or _due_at(day, settings) <= now), days[0])
    published = [day for day, run in runs.items() if run["status"] == "published"]
    settled = {*published, *(day for day, run in runs.items() if run["status"] == "retired")}
    return Status(
        night,
        runs.get(night),
        runs[max(published)] if published else None,
        (closed, _due_at(closed, settings)) if closed > night else None,
        [day for day in days if min(runs, default=night) <= day < night and day not in settled],
    )


def run_figures(connection: DuckDBPyConnection, run: Row) -> Row:
    """How whole a published run is. Nothing here says what it found."""
    query = f"""
        FROM (
            SELECT coalesce(sum(count), 0) AS judged,
                coalesce(sum(count) FILTER (verdict = 'unverifiable'), 0) AS unverifiable
            FROM internal.verdicts WHERE run_id = $2
        ), (
            SELECT coalesce(sum(rows_read), 0) AS rows_read, coalesce(sum(rows_rejected), 0) AS rows_rejected
            FROM input_files WHERE trade_date = $1
        ), (
            SELECT count(*) AS warnings,
                coalesce(list(message) FILTER (expectation IN {ABSENCES}), []) AS absences
            FROM gate_results WHERE trade_date = $1 AND NOT passed
        )"""
    return fetch(connection, query, [run["trade_date"], run["run_id"]])[0]


def _due_at(day: date, settings: Settings) -> datetime:
    return deadline_of(day, next_start(settings, closing_time(day)), settings)
