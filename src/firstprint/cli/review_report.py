"""Cases as the terminal shows them."""

import textwrap

from duckdb import DuckDBPyConnection
from rich.text import Text

from firstprint.cli.output import messages, printable, results
from firstprint.market.wording import count, counted, dollars
from firstprint.review.actions import SHORT_HASH
from firstprint.review.filters import Filter
from firstprint.review.nights import day_statuses, unjudged_notice
from firstprint.review.rows import Page, Row

_STYLES = {"high": "red", "medium": "yellow", "low": "dim"}
_HEADERS = ("case", "severity", "exceptions", "impact", "state", "assignee")


def _say(text: str = "", style: str = "", indent: int = 0) -> None:
    results.print(Text(textwrap.indent(printable(text), " " * indent), style), soft_wrap=True)


def _state(case: Row) -> str:
    notes = [
        case["disposition"] and case["disposition"].replace("_", " "),
        case["withdrawn"] and case["state"] != "withdrawn" and "withdrawn",
        case["needs_another_look"] and "needs another look",
    ]
    return ", ".join(filter(None, [case["state"].replace("_", " "), *notes]))


def warn(text: str) -> None:
    messages.print(f"Warning: {text}", style="yellow", soft_wrap=True)


def warn_of_unjudged_days(connection: DuckDBPyConnection, wanted: Filter) -> None:
    if notice := unjudged_notice(day_statuses(connection), wanted):
        warn(notice)


def show_cases(page: Page, wanted: Filter) -> None:
    """Lines are never wrapped or cut, because an id is there to be copied."""
    if not page.rows:
        _say(
            "No case matches."
            if wanted.state != ("active",)
            else "No matching case needs action. Try --state all."
        )
        return
    rows = [
        (
            c["case_id"],
            c["severity"],
            count(c["exceptions"]),
            dollars(c["impact_dollars"]),
            _state(c),
            c["assignee"] or "",
        )
        for c in page.rows
    ]
    widths = [max(map(len, column)) for column in zip(_HEADERS, *rows, strict=True)]
    for row in (_HEADERS, *rows):
        cells = (f"{cell:{side}{width}}" for cell, side, width in zip(row, "<<>><<", widths, strict=True))
        line = Text(printable("  ".join(cells).rstrip()), "bold" if row is _HEADERS else "")
        line.stylize(_STYLES.get(row[1], ""), widths[0], widths[0] + 2 + widths[1])
        results.print(line, soft_wrap=True)
    if page.total > len(rows):
        messages.print(f"These are the first {len(rows):,} of {page.total:,} cases. For more, raise --limit.")


def show_case(case: Row, exceptions: Page, history: list[Row]) -> None:
    _say(case["case_id"], "bold")
    for name, value in {
        "State": _state(case),
        "Severity": case["severity"],
        "Impact": dollars(case["impact_dollars"]),
        "Participants": ", ".join(case["participants"]) or "none named",
        "Assignee": case["assignee"] or "nobody",
        "Facts": f"{case['facts_hash'][:SHORT_HASH]} of run {case['run_id']}",
    }.items():
        _say(f"{name:<14}{value}", indent=2)
    _say()
    _say("Exceptions", "bold")
    for row in exceptions.rows:
        notes = [
            row["citation"],
            row["subject_id"],
            row["explained_by"] and f"explained by {row['explained_by']}",
            row["change"]
            and (row["change"] if row["change"] == "withdrawn" else f"{row['change']} since the decision"),
        ]
        _say(f"{row['symbol']}  ({', '.join(filter(None, notes))})", indent=2)
        _say(row["message"], indent=4)
    if more := exceptions.total - len(exceptions.rows):
        _say(f"And {more:,} more. To see them, raise --limit.", "dim", indent=2)
    _say()
    _say("History, in New York time", "bold")
    _say(f"{case['raised_at']:%Y-%m-%d %H:%M:%S}  A run raised the case.", indent=2)
    for entry in history:
        facts = (
            f", on {counted(entry['exceptions'], 'exception')} of run {entry['run_id']}"
            if entry["disposition"]
            else ""
        )
        _say(
            f"{entry['recorded_at']:%Y-%m-%d %H:%M:%S}  {entry['reviewer']} {entry['did']}{facts}.",
            indent=2,
        )
        if entry["reason"]:
            _say(entry["reason"], indent=23)
