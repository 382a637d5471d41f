"""Reading cases, their exceptions and their history."""

from collections.abc import Iterable
from datetime import date, datetime

from duckdb import DuckDBPyConnection

from firstprint.errors import UsageError
from firstprint.market.clock import NEW_YORK
from firstprint.market.wording import counted
from firstprint.review.filters import Filter
from firstprint.review.rows import Page, Row, fetch, fetch_page

# A re-run must not be able to sink a case that it lowered to the end of the queue.
_SEVERITY = """CASE WHEN severity = 'high' OR needs_two_people AND needs_action THEN 1
    WHEN severity = 'medium' THEN 2 ELSE 3 END"""
_DOLLARS = "harm_dollars DESC NULLS LAST, premium_dollars DESC NULLS LAST"
ORDERS = {
    "severity": f"{_SEVERITY}, {_DOLLARS}, trade_date DESC, case_id",
    "impact": f"{_DOLLARS}, {_SEVERITY}, case_id",
    "premium": f"premium_dollars DESC NULLS LAST, {_SEVERITY}, case_id",
    "size": f"exceptions DESC, {_SEVERITY}, case_id",
    "newest": f"trade_date DESC, {_SEVERITY}, {_DOLLARS}, case_id",
    "oldest": f"trade_date, {_SEVERITY}, {_DOLLARS}, case_id",
    "age": f"raised_at, {_SEVERITY}, {_DOLLARS}, case_id",
    "action": f"needs_action DESC, trade_date DESC, {_SEVERITY}, case_id",
}
SHORT_HASH = 12
_DID = {
    "comment": "commented",
    "escalate": "escalated it",
    "reject": "rejected the proposal",
    "reopen": "reopened it",
}
_FINDING = "(severity, explained_by, citation, message, impact_dollars, occurred_at, list_sort(participants))"


class NoSuchCaseError(UsageError):
    def __init__(self, case_id: str, day_status: str | None) -> None:
        cause, next_step = {
            "retired": (": its day was retired", "Its reviews remain: firstprint export reviews."),
            "damaged": (" that can be read: its day is damaged", "Run firstprint verify."),
        }.get(day_status or "", ("", "Find its id in the queue, or with firstprint review list."))
        super().__init__(f"There is no case {case_id}{cause}.", next_step)


def list_cases(
    connection: DuckDBPyConnection, wanted: Filter, *, sort: str = "severity", page: int = 1, size: int = 50
) -> Page:
    where, values = wanted.on_cases()
    return fetch_page(
        connection, f"FROM cases WHERE {where}", values, order=_order(sort), number=page, size=size
    )


def _order(sort: str) -> str:
    if sort not in ORDERS:
        raise UsageError(f"Cases cannot be sorted by {sort}.", f"Choose from {', '.join(ORDERS)}.")
    return ORDERS[sort]


def find_case(connection: DuckDBPyConnection, case_id: str) -> Row:
    return find_cases(connection, [case_id])[0]


def find_cases(connection: DuckDBPyConnection, case_ids: Iterable[str]) -> list[Row]:
    """In the order asked for, once each."""
    wanted = list(dict.fromkeys(case_id.encode(errors="replace").decode() for case_id in case_ids))
    # An id starts with its day, and naming the days spares the other days' files.
    days = [day for start in {case_id[:8] for case_id in wanted} if (day := _day_of(start))]
    query = "FROM cases WHERE trade_date BETWEEN ? AND ? AND case_id IN (SELECT unnest(?::VARCHAR[]))"
    rows = fetch(connection, query, [min(days), max(days), wanted]) if days else []
    found = {row["case_id"]: row for row in rows}
    for case_id in wanted:
        if case_id not in found:
            query = """SELECT max(status) AS status FROM runs
                WHERE trade_date = ? AND status IN ('retired', 'damaged')"""
            raise NoSuchCaseError(case_id, fetch(connection, query, [_day_of(case_id)])[0]["status"])
    return [found[case_id] for case_id in wanted]


def _day_of(identifier: str) -> date | None:
    try:
        return date.fromisoformat(identifier[:8])
    except ValueError:
        return None


def find_exception(connection: DuckDBPyConnection, exception_id: str) -> Row | None:
    """As the last run that raised it found it."""
    if not (day := _day_of(exception_id)):
        return None
    query = """FROM all_exceptions JOIN (SELECT run_id, number FROM runs) USING (run_id)
        WHERE trade_date = ? AND exception_id = ? ORDER BY number DESC LIMIT 1"""
    return next(iter(fetch(connection, query, [day, exception_id])), None)


def matching_cases(connection: DuckDBPyConnection, wanted: Filter) -> list[Row]:
    where, values = wanted.on_cases()
    return fetch(connection, f"FROM cases WHERE {where} ORDER BY case_id", values)


def neighbours(connection: DuckDBPyConnection, wanted: Filter, sort: str, case_id: str) -> Row:
    """The `previous` and `next` case in a queue, even once this has left it, and its `place` of `total`."""
    where, values = wanted.on_cases()
    query = f"""SELECT case_id, ({where}) IS TRUE AS queued FROM cases
        WHERE queued OR case_id = ? ORDER BY {_order(sort)}"""
    queue = connection.sql(query, params=[*values, case_id]).pl()
    ids = queue["case_id"]
    place = (ids == case_id).arg_true()[0]
    return {
        "previous": ids[place - 1] if place else None,
        "next": ids[place + 1] if place + 1 < len(ids) else None,
        "place": place + 1 if queue["queued"][place] else None,
        "total": queue["queued"].sum(),
    }


def matching_facts(connection: DuckDBPyConnection, wanted: Filter) -> dict[str, str]:
    """`as_seen` of every case that matches, by case."""
    where, values = wanted.on_cases()
    query = f"SELECT case_id, facts_hash, state, needs_another_look, proposed_at FROM cases WHERE {where}"
    return {case["case_id"]: as_seen(case) for case in fetch(connection, query, values)}


def selection(connection: DuckDBPyConnection, wanted: Filter) -> Row:
    """Totals of the cases that match. `digest` changes with them, their facts and their proposals."""
    where, values = wanted.on_cases()
    query = f"""
        SELECT sum(exceptions) AS exceptions, count(*) FILTER (state = 'awaiting_approval') AS proposals,
            sum(harm_dollars) AS harm_dollars, sum(premium_dollars) AS premium_dollars,
            concat(count(*), '-', sum(hash(case_id, facts_hash, proposed_at))) AS digest
        FROM cases WHERE {where}"""
    return fetch(connection, query, values)[0]


def proposals(connection: DuckDBPyConnection, wanted: Filter) -> list[Row]:
    """What awaits approval among the cases that match: each proposal once, with how many `cases` have it."""
    where, values = wanted.on_cases()
    query = f"""SELECT proposed_by, disposition, reason, count(*) AS cases FROM cases
        WHERE state = 'awaiting_approval' AND {where} GROUP BY ALL ORDER BY cases DESC, min(proposed_at)"""
    return fetch(connection, query, values)


def has_proposal(case: Row) -> bool:
    """Whether a finding awaits approval, and was proposed on the present facts."""
    return bool(case["state"] == "awaiting_approval" and not case["needs_another_look"])


def as_seen(case: Row) -> str:
    """Names the facts and any proposal on show, so that nobody decides what they have not read."""
    proposal = f".{case['proposed_at']:%M%S%f}" if has_proposal(case) else ""
    return f"{case['facts_hash'][:SHORT_HASH]}{proposal}"


def age(case: Row) -> str:
    """How long ago a run first raised it."""
    days = (datetime.now(NEW_YORK).date() - case["raised_at"].date()).days
    return counted(days, "day") if days > 0 else "today"


def history(connection: DuckDBPyConnection, case_id: str) -> list[Row]:
    """Each entry, and what it `did`, to follow the reviewer's name."""
    entries = fetch(connection, "FROM reviews WHERE case_id = ? ORDER BY entry", [case_id])
    return [entry | {"did": described(entry)} for entry in entries]


def case_exceptions(connection: DuckDBPyConnection, case: Row, *, page: int = 1, size: int = 50) -> Page:
    """Each exception that the case has ever held, as last raised, with `occurred_ns`.

    `change` is withdrawn, or new or changed since the last decision, or null.
    """
    decided = """SELECT arg_max(run_id, entry) AS run_id FROM review_log
        WHERE case_id = ? AND disposition IS NOT NULL"""
    decided_run = fetch(connection, decided, [case["case_id"]])[0]["run_id"]
    query = f"""
        WITH held AS (
            SELECT *, {_FINDING} AS finding
            FROM all_exceptions JOIN (SELECT run_id, number FROM runs) USING (run_id)
            WHERE trade_date = $1 AND case_id = $2
        )
        SELECT now.* EXCLUDE (finding), epoch_ns(now.occurred_at) AS occurred_ns,
            decided.message AS decided_message, decided.impact_dollars AS decided_impact,
            CASE
                WHEN NOT now.is_current THEN 'withdrawn'
                WHEN $3::VARCHAR IS NOT NULL AND decided.run_id IS NULL THEN 'new'
                WHEN $3::VARCHAR IS NOT NULL AND decided.finding IS DISTINCT FROM now.finding THEN 'changed'
            END AS change
        FROM (FROM held QUALIFY number = max(number) OVER (PARTITION BY exception_id)) AS now
        LEFT JOIN held AS decided ON decided.exception_id = now.exception_id AND decided.run_id = $3"""
    order = """change IN ('new', 'changed') IS TRUE DESC, NOT is_current, severity = 'high' DESC,
        severity = 'medium' DESC, impact_dollars DESC NULLS LAST, exception_id"""
    values = [case["trade_date"], case["case_id"], decided_run]
    return fetch_page(connection, f"FROM ({query})", values, order=order, number=page, size=size)


def described(entry: Row) -> str:
    """What an entry of `reviews` did, to follow the reviewer's name."""
    disposition, incident = (entry["disposition"] or "").replace("_", " "), entry["incident_id"]
    through = f" as part of {incident}" if incident else ""
    match entry["action"]:
        case "assign":
            return f"assigned it to {entry['assignee']}" if entry["assignee"] else "removed the assignment"
        case "attach":
            size = counted(entry["attachment_bytes"], "byte")
            return f"attached {entry['attachment']} ({size}, SHA-256 {entry['attachment_sha256']})"
        case "link":
            return f"linked it to {incident}"
        case "unlink":
            return f"took it out of {incident}"
        case "propose":
            return f"proposed closing it as {disposition}{through}"
        case "close" if entry["proposed_by"] and incident:
            return f"closed it as {disposition}, on the finding of {entry['proposed_by']} for {incident}"
        case "close" if entry["proposed_by"]:
            return f"closed it as {disposition}, approving {entry['proposed_by']}'s proposal"
        case "close":
            return f"closed it as {disposition}{through}"
        case action:
            return _DID[action] + through
