"""Whether a night was clean and complete, and which nights have no results."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby

from duckdb import DuckDBPyConnection

from firstprint.checks.opening.readings import other_fits_better
from firstprint.checks.registry import RESULT_TABLES
from firstprint.checks.tables import VERDICT, VERDICTS
from firstprint.market.calendar import trading_days
from firstprint.market.wording import counted
from firstprint.review.rows import Row, fetch
from firstprint.settings.judging import Readings

VERDICT_TABLES = {name: table for name, table in RESULT_TABLES.items() if VERDICT in table.columns}
# These two say nothing about completeness. `rule_versions` and `readings` carry them.
_NOT_ABOUT_DATA = ("rule.text_is_in_force", "rule.reading_fits")
# The gate's warnings that a feed, rule or venue is missing.
ABSENCES = ("day.nothing_has_vanished", "day.holds_what_it_must")
_COUNTED_AHEAD = timedelta(days=60)
_TALLY = ", ".join(
    f"coalesce(sum(count) FILTER (verdict = '{verdict}'), 0) AS {verdict}" for verdict in VERDICTS
)


@dataclass(frozen=True)
class Night:
    """A day's published run."""

    run: Row
    verdicts: list[Row]  # subject, venue, total and each verdict's count
    gaps: list[Row]  # subject, gap, count
    rule_versions: list[str]
    warnings: list[Row]
    notes: list[Row]  # standing facts about how it was judged, which call for no action
    taken_out: Row  # how many cases this run `withdrawn` or `lowered` from the one that it replaced
    clocks: list[Row]
    readings: list[Row]
    inputs: Row  # files, rows_read, rows_rejected
    findings: Row  # exceptions, cases, high_cases and dollars of the unexplained; explained_cases
    absent_venues: list[str]  # those that had openings on the published night before

    def total(self, column: str = "total") -> int:
        return sum(row[column] for row in self.verdicts)

    @property
    def shortfalls(self) -> list[str]:
        """Each reason why the night is not complete."""
        unverified, rejected = self.total("unverifiable"), self.inputs["rows_rejected"]
        lacks = [warning["message"] for warning in self.warnings if warning["expectation"] in ABSENCES]
        absent = [venue for venue in self.absent_venues if not any(venue in lack for lack in lacks)]
        judged = f"{self.total():,} judged"
        reasons = {
            "The archive held nothing to judge.": not self.total(),
            f"No openings on {' or '.join(absent)}, unlike the night before.": absent,
            f"{unverified:,} of the {judged} could not be verified, for lack of data.": unverified,
            "Some checks were skipped for lack of data.": self.gaps and not unverified,
            f"{counted(rejected, 'input row')} could not be read.": rejected,
        }
        return [*lacks, *(reason for reason, holds in reasons.items() if holds)]


def read_night(connection: DuckDBPyConnection, day: date) -> Night | None:
    def of_day(query: str) -> list[Row]:
        return fetch(connection, query, [day])

    published = of_day("FROM runs WHERE trade_date = ? AND status = 'published'")
    if not published:
        return None
    verdicts = of_day(f"""
        SELECT subject, venue, sum(count) AS total, {_TALLY}
        FROM internal.verdicts JOIN runs USING (run_id) WHERE trade_date = ? AND status = 'published'
        GROUP BY subject, venue ORDER BY subject <> 'openings', subject, venue""")
    gaps: Counter[tuple[str, str]] = Counter()
    versions = set()
    for subject in {row["subject"] for row in verdicts} & VERDICT_TABLES.keys():
        for row in of_day(
            f"SELECT gaps, rule_version, count(*) AS n FROM {subject} WHERE trade_date = ? GROUP BY ALL"
        ):
            versions.add(row["rule_version"])
            gaps.update({(subject, gap): row["n"] for gap in (row["gaps"] or "").split()})
    absent = of_day("""
        SELECT venue FROM daily_summary
        WHERE trade_date = (SELECT max(trade_date) FROM daily_summary WHERE trade_date < $1)
        EXCEPT SELECT venue FROM daily_summary WHERE trade_date = $1 ORDER BY venue""")
    return Night(
        run=published[0],
        verdicts=verdicts,
        gaps=[{"subject": subject, "gap": gap, "count": n} for (subject, gap), n in gaps.most_common()],
        rule_versions=sorted(versions - {None}),
        warnings=of_day(f"""FROM gate_results WHERE trade_date = ? AND passed IS NOT TRUE
            AND expectation NOT IN {_NOT_ABOUT_DATA} ORDER BY suite <> 'rule', suite, expectation"""),
        notes=of_day(
            "FROM gate_results WHERE trade_date = ? AND severity = 'note' ORDER BY expectation, message"
        ),
        taken_out=fetch(
            connection,
            """SELECT count(*) FILTER (change = 'withdrawn') AS withdrawn,
                count(*) FILTER (change = 'lowered') AS lowered
            FROM case_changes WHERE trade_date = ? AND run_id = ?""",
            [day, published[0]["run_id"]],
        )[0],
        clocks=of_day("FROM clocks WHERE trade_date = ? ORDER BY venue"),
        readings=[
            row | {"follows": _follows(row), "is_setting": row["setting"] in Readings.model_fields}
            for row in of_day("FROM readings WHERE trade_date = ? AND differing > 0 ORDER BY venue, setting")
        ],
        inputs=of_day("""
            SELECT count(DISTINCT name) AS files, coalesce(sum(rows_read), 0) AS rows_read,
                coalesce(sum(rows_rejected), 0) AS rows_rejected
            FROM input_files WHERE trade_date = ?""")[0],
        findings=of_day("""
            SELECT count(*) AS exceptions, count(DISTINCT case_id) AS cases,
                sum(harm_dollars) AS harm_dollars, sum(premium_dollars) AS premium_dollars,
                count(DISTINCT case_id) FILTER (severity = 'high') AS high_cases,
                (SELECT count(DISTINCT case_id) FROM exceptions WHERE trade_date = $1) - cases
                    AS explained_cases
            FROM exceptions WHERE trade_date = $1 AND explained_by IS NULL""")[0],
        absent_venues=[row["venue"] for row in absent],
    )


def notes_on(connection: DuckDBPyConnection, days: Collection[date]) -> list[str]:
    """The standing facts about how these days were judged, once each."""
    query = """SELECT DISTINCT message FROM gate_results
        WHERE trade_date BETWEEN ? AND ? AND list_contains(?, trade_date) AND severity = 'note' ORDER BY 1"""
    return (
        [row["message"] for row in fetch(connection, query, [min(days), max(days), list(days)])]
        if days
        else []
    )


def _follows(reading: Row) -> str | None:
    """Which reading the engine follows, if enough openings tell."""
    current, other = reading["match_current"], reading["match_other"]
    return (
        "other"
        if other_fits_better(current, other)
        else "current"
        if other_fits_better(other, current)
        else None
    )


def daily_verdicts(connection: DuckDBPyConnection) -> dict[date, Row]:
    """Each published day's verdicts, over all venues and rules."""
    query = f"""SELECT trade_date, {_TALLY} FROM runs LEFT JOIN internal.verdicts USING (run_id)
        WHERE status = 'published' GROUP BY trade_date ORDER BY trade_date"""
    return {row["trade_date"]: row for row in fetch(connection, query)}


def day_statuses(connection: DuckDBPyConnection) -> dict[date, str]:
    """For each day that has had a run, in order: published, damaged, retired, or how the last try ended."""
    query = """SELECT trade_date, arg_max(status, (status IN ('published', 'damaged'), number))
        FROM runs GROUP BY trade_date ORDER BY trade_date"""
    return dict(connection.execute(query).fetchall())


@dataclass(frozen=True)
class Hole:
    """Consecutive trading days without results, for one reason: failed, missing, damaged or not_run."""

    first: date
    last: date
    days: int | None  # None for the months since the last run
    status: str


def holes(statuses: dict[date, str], due: date) -> list[Hole]:
    """From the first run to the last, or to `due` if that is later. Newest first."""
    # The calendar is slow to build, and a backfill of one old day would need years of it.
    end = min(max(*statuses, due), max(statuses) + _COUNTED_AHEAD)
    days = trading_days(min(statuses), end)
    spans = [(status, list(span)) for status, span in groupby(days, lambda day: statuses.get(day, "not_run"))]
    found = [
        Hole(span[0], span[-1], len(span), status)
        for status, span in spans
        if status not in ("published", "retired")
    ]
    if end < due:
        found[-1] = replace(found[-1], last=due, days=None)
    return found[::-1]
