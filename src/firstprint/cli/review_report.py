"""Cases as the terminal shows them."""

import textwrap
from collections.abc import Callable, Mapping, Sequence

from duckdb import DuckDBPyConnection
from rich.text import Text

from firstprint.cli.output import messages, printable, results
from firstprint.market.wording import count, counted, dollars
from firstprint.review.cases import age, as_seen
from firstprint.review.coverage import coverage_note
from firstprint.review.filters import Filter
from firstprint.review.nights import notes_on
from firstprint.review.reruns import ANOTHER_LOOK
from firstprint.review.rows import Page, Row
from firstprint.review.search import Found

_STYLES = {"high": "red", "medium": "yellow", "low": "dim"}
_HEADERS = ("case", "severity", "age", "exceptions", "price harm", "premium", "state", "assignee")


def say(text: str = "", style: str = "", indent: int = 0) -> None:
    results.print(Text(textwrap.indent(printable(text), " " * indent), style), soft_wrap=True)


def _state(case: Row) -> str:
    notes = [
        case["disposition"] and case["disposition"].replace("_", " "),
        case["withdrawn"] and case["state"] != "withdrawn" and "withdrawn",
        case["another_look_because"] == "lowered" and "was high",
        case["needs_another_look"] and "needs another look",
        case["explained"] == case["exceptions"] and "explained",
        case["incident_id"],
    ]
    return ", ".join(filter(None, [case["state"].replace("_", " "), *notes]))


def warn(text: str) -> None:
    messages.print(printable(f"Warning: {text}"), style="yellow", soft_wrap=True)


def warn_of_unjudged_days(connection: DuckDBPyConnection, wanted: Filter) -> None:
    if wanted.of_days() != Filter() and (notice := coverage_note(connection, wanted)):
        warn(notice)


def show_notes(connection: DuckDBPyConnection, cases: list[Row]) -> None:
    for note in notes_on(connection, {case["trade_date"] for case in cases}):
        messages.print(printable(f"Note: {note}"), soft_wrap=True)


def show_table(
    headers: Sequence[str], sides: str, rows: Sequence[Sequence[str]], notes: Mapping[int, str] | None = None
) -> None:
    """Lines are never wrapped or cut, because an id is there to be copied. A note goes under its row."""
    widths = [max(map(len, column)) for column in zip(headers, *rows, strict=True)]
    for number, row in enumerate((headers, *rows), start=-1):
        cells = (f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True))
        line = Text(printable("  ".join(cells).rstrip()), "bold" if row is headers else "")
        line.stylize(_STYLES.get(row[1], ""), widths[0], widths[0] + 2 + widths[1])
        results.print(line, soft_wrap=True)
        if notes and number in notes:
            say(notes[number], indent=4)


def show_cases(page: Page, wanted: Filter, *, proposals: bool = True) -> None:
    if not page.rows:
        say(
            "No case matches."
            if wanted.state != ("active",)
            else "No matching case needs action. Try --state all."
        )
        return
    rows = [
        (
            case["case_id"],
            case["severity"],
            age(case) if case["needs_action"] else "",
            count(case["exceptions"]),
            *_dollars(case),
            _state(case),
            case["assignee"] or "",
        )
        for case in page.rows
    ]
    notes = {
        number: f"Proposed by {case['proposed_by']}: {case['reason']}"
        for number, case in enumerate(page.rows)
        if proposals and case["state"] == "awaiting_approval"
    }
    show_table(_HEADERS, "<<>>>><<", rows, notes)
    if page.total > len(rows):
        messages.print(f"These are the first {len(rows):,} of {page.total:,} cases. For more, raise --limit.")


def _dollars(case: Row) -> tuple[str, str]:
    if case["counted_in"] and case["harm_dollars"] is None and case["premium_dollars"] is None:
        return "elsewhere", "elsewhere"
    return dollars(case["harm_dollars"]), dollars(case["premium_dollars"])


def show_facts(facts: Mapping[str, str | None]) -> None:
    for name, value in facts.items():
        if value:
            say(f"{name:<18}{textwrap.indent(value, ' ' * 18).lstrip()}", indent=2)


def decision_facts(subject: Row) -> dict[str, str | None]:
    """The words of each person who decided a case or an incident."""
    if not subject["proposed_by"]:
        return {"Closed by": subject["disposition"] and f"{subject['decided_by']}: {subject['reason']}"}
    return {
        "Proposed by": f"{subject['proposed_by']}: {subject['reason']}",
        "Approved by": subject["approval_reason"]
        and f"{subject['decided_by']}: {subject['approval_reason']}",
    }


def show_case(case: Row, exceptions: Page, history: list[Row]) -> None:
    say(case["case_id"], "bold")
    show_facts(
        {
            "State": _state(case),
            "Look again": ANOTHER_LOOK.get(case["another_look_because"]),
            **decision_facts(case),
            "Severity": case["severity"],
            "Price harm": dollars(case["harm_dollars"]),
            "Premium affected": dollars(case["premium_dollars"]),
            "Shared trades": case["counted_in"] and f"counted once, in {case['counted_in']}",
            "Participants": ", ".join(case["participants"]) or "none named",
            "Assignee": case["assignee"] or "nobody",
            "Raised": f"{case['raised_at']:%Y-%m-%d %H:%M:%S} ({age(case)})",
            "Facts": f"{as_seen(case)} of run {case['run_id']}",
        }
    )
    say()
    say("Exceptions", "bold")
    for row in exceptions.rows:
        notes = [
            row["citation"],
            row["subject_id"],
            row["explained_by"] and f"explained by {row['explained_by']}",
            row["change"]
            and (row["change"] if row["change"] == "withdrawn" else f"{row['change']} since the decision"),
        ]
        say(f"{row['symbol']}  ({', '.join(filter(None, notes))})", indent=2)
        say(row["message"], indent=4)
    if more := exceptions.total - len(exceptions.rows):
        say(f"And {more:,} more. To see them, raise --limit.", "dim", indent=2)
    show_history(history)


def show_history(history: list[Row]) -> None:
    say()
    say("History, in New York time" if history else "Nobody has acted on it.", "bold")
    for entry in history:
        if entry["action"] == "rerun":
            *more, first = entry["sentences"]
        else:
            first, more = f"{entry['reviewer']} {entry['did']}", [entry["reason"]] if entry["reason"] else []
            if entry["disposition"] and entry["run_id"]:
                first += f", on {counted(entry['exceptions'], 'exception')} of run {entry['run_id']}"
            first += f", as log entry {entry['entry']}." if entry["action"] == "attach" else "."
        say(f"{entry['recorded_at']:%Y-%m-%d %H:%M:%S}  {first}", indent=2)
        for line in more:
            say(line, indent=23)


def show_found(found: Found) -> None:
    sections: dict[str, tuple[Page, Callable[[Row], str]]] = {
        "Participants affected by cases": (
            found.participants,
            lambda row: (
                f"{row['participant']}  {counted(row['cases'], 'case')}, {row['open_cases']:,} to act on"
            ),
        ),
        "Orders, crosses and fills with this id": (
            found.orders,
            _order,
        ),
        "Comments, reasons and attached files": (found.comments, _comment),
        "Incidents": (
            found.incidents,
            lambda row: f"{row['incident_id']}  {row['title']}  {row['ticket'] or ''}".strip(),
        ),
    }
    for title, (page, line) in sections.items():
        if page.total:
            say(title, "bold")
            for row in page.rows:
                say(line(row), indent=2)
        if more := page.total - len(page.rows):
            say(f"And {more:,} more. To see them, raise --limit.", "dim", indent=2)
    if not found.total:
        say("No participant, order id, comment or incident matches.")


def _order(row: Row) -> str:
    return f"{row['trade_date']}  {row['venue']}  {row['symbol']}  {' '.join(row['case_ids']) or 'no case'}"


def _comment(row: Row) -> str:
    others = f" and {counted(row['entries'] - 1, 'more case')}" if row["entries"] > 1 else ""
    return (
        f"{row['recorded_at']:%Y-%m-%d %H:%M}  {row['reviewer']} on {row['case_id']}{others}: {row['words']}"
    )
