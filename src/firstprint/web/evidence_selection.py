"""Which verdicts a filter asks evidence for, and which cases they belong to."""

from dataclasses import dataclass, fields

import polars as pl
from duckdb import DuckDBPyConnection

from firstprint.errors import UsageError
from firstprint.evidence.document import Subject
from firstprint.review.cases import find_cases
from firstprint.review.filters import Filter, Where
from firstprint.review.rows import Row, fetch
from firstprint.web.lists import LISTS

SUBJECT_COLUMNS = tuple(field.name for field in fields(Subject))
_KEYS = f"trade_date, run_id, {', '.join(SUBJECT_COLUMNS)}"
_FILTER_NAMES = {"day": "date", "days": "date", "first_day": "from", "last_day": "to", "root": "class"}


@dataclass(frozen=True, eq=False)
class Selection:
    noun: str  # what was asked for, such as opening or exception
    terms: dict[str, str]  # the filter, in words
    verdicts: pl.DataFrame  # `trade_date`, `run_id` and a Subject's columns, each class's together
    cases: list[Row]  # those with an exception on any of the verdicts


def select(connection: DuckDBPyConnection, subject: str, wanted: Filter) -> Selection:
    if wanted.case_id:
        find_cases(connection, wanted.case_id)  # a mistyped id must not look like an empty case
    if subject == "exceptions" and wanted.case_id and wanted == Filter(case_id=wanted.case_id):
        subject = "cases"  # a withdrawn case has no current exceptions, and still has its evidence
    query, values = _verdicts(subject, wanted)
    order = "trade_date, run_id, rule, symbol, venue, sequence, subject_id"
    verdicts = connection.sql(f"{query} ORDER BY {order}", params=values).pl()
    days, some_days = wanted.of_days().on_cases()
    raised = f"""SELECT case_id FROM (FROM all_exceptions WHERE {days}) AS raised
        SEMI JOIN ({query}) AS chosen
        ON (raised.run_id, raised.rule, raised.symbol) = (chosen.run_id, chosen.rule, chosen.symbol)
        AND (raised.venue, raised.sequence, raised.subject_id)
            IS NOT DISTINCT FROM (chosen.venue, chosen.sequence, chosen.subject_id)"""
    cases = fetch(
        connection,
        f"FROM cases WHERE {days} AND case_id IN ({raised}) ORDER BY case_id",
        [*some_days, *some_days, *values],
    )
    noun = LISTS[subject].noun if subject in LISTS else subject.removesuffix("s")
    return Selection(noun, _in_words(wanted), verdicts, cases)


def _verdicts(subject: str, wanted: Filter) -> Where:
    if subject == "exceptions":
        where, values = wanted.on_exceptions()
        return f"SELECT DISTINCT {_KEYS} FROM exceptions WHERE {where}", values
    if subject == "cases":
        (where, values), (days, some_days) = wanted.on_cases(), wanted.of_days().on_cases()
        theirs = f"(case_id, run_id) IN (SELECT case_id, run_id FROM cases WHERE {where})"
        return f"SELECT DISTINCT {_KEYS} FROM all_exceptions WHERE {days} AND {theirs}", some_days + values
    if subject not in LISTS:
        choices = ", ".join(["exceptions", "cases", *LISTS])
        raise UsageError(f"There is no evidence pack of {subject}.", f"Choose from {choices}.")
    explainer, (where, values) = LISTS[subject].explainer, wanted.on_verdicts(subject)
    keys = {"sequence": "NULL::BIGINT", "subject_id": "NULL::VARCHAR", explainer.rule.named_by: explainer.key}
    named = ", ".join(f"{value} AS {name}" for name, value in keys.items())
    columns = f"trade_date, run_id, '{explainer.rule.name}' AS rule, venue, symbol, {named}"
    return f"SELECT {columns} FROM {subject} WHERE {where}", values


def _in_words(wanted: Filter) -> dict[str, str]:
    return {
        _FILTER_NAMES.get(name, name.removesuffix("_id")): (
            " or ".join(map(str, value)) if isinstance(value, tuple) else str(value)
        )
        for name, value in vars(wanted).items()
        if value
    }
