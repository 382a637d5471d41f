"""What a reviewer may do to an incident.

A decision is also logged on each case that it covers, with that case's facts. So a case that comes or
changes later is never closed by it unseen, and each case's own history stays whole.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime

from duckdb import DuckDBPyConnection

from firstprint.errors import UsageError
from firstprint.review import actions
from firstprint.review.actions import LONGEST_NAME, Action, ConflictError, Outcome, case_entry, storable
from firstprint.review.cases import find_cases, has_proposal, matching_cases
from firstprint.review.desk import Desk
from firstprint.review.filters import Filter
from firstprint.review.incidents import filter_of, find_incident, incident_as_seen, members, stored_filter
from firstprint.review.people import NOBODY, same_person
from firstprint.review.rows import Row, fetch
from firstprint.warehouse.review_log import stamped

# By action: the states that allow it.
ALLOWED = {
    "approve": ("awaiting_approval",),
    "reject": ("awaiting_approval",),
    "close": ("open",),
    "comment": ("open", "awaiting_approval", "closed"),
    "reopen": ("awaiting_approval", "closed"),
}
_STANDS = {"open": "has no finding yet", "awaiting_approval": "is awaiting approval", "closed": "is closed"}


@dataclass(frozen=True)
class Terms:
    """What an incident is. In an edit, None keeps what it had."""

    title: str | None = None
    owner: str | None = None
    ticket: str | None = None
    attaching: Filter | None = None

    def __post_init__(self) -> None:
        if self.title is not None and not any(map(str.isalnum, self.title)):
            raise UsageError("An incident needs a title.", "Say in a few words what the fault is.")
        for name in ("title", "owner", "ticket"):
            if len(getattr(self, name) or "") > LONGEST_NAME:
                raise UsageError(f"The {name} is over {LONGEST_NAME} characters.", "Shorten it.")


def open_incident(desk: Desk, terms: Terms, case_ids: Iterable[str] = (), reason: str = "") -> Outcome:
    """Its id is the case_id of the outcome's first entry."""
    actions.check_reason(reason)

    def decide(connection: DuckDBPyConnection, now: datetime) -> list[Row]:
        number = fetch(connection, "SELECT count(*) + 1 AS n FROM review_log WHERE action = 'open'")[0]["n"]
        blank = {
            "incident_id": f"INC-{number}",
            "title": "",
            "owner": desk.reviewer,
            "ticket": None,
            "filter": None,
        }
        links = (
            case_entry(case, desk.reviewer, "link", "", now, {"incident": blank["incident_id"]})
            for case in find_cases(connection, case_ids)
        )
        details, owner = _revised(blank, terms)
        return [
            incident_entry(blank, desk.reviewer, "open", reason, now, details) | {"assignee": owner},
            *links,
        ]

    return Outcome(desk.record(decide), {})


def edit(desk: Desk, incident_id: str, terms: Terms, reason: str = "") -> Outcome:
    actions.check_reason(reason)

    def decide(connection: DuckDBPyConnection, now: datetime) -> list[Row]:
        incident = find_incident(connection, incident_id)
        details, owner = _revised(incident, terms)
        if (details, owner) == _revised(incident, Terms()):
            raise ConflictError(
                f"That changes nothing in {incident['incident_id']}.", "Nothing was recorded."
            )
        if incident["state"] != "open" and not _only_ends(filter_of(incident), details["filter"]):
            raise ConflictError(
                f"The filter of {incident['incident_id']} is part of its decision, so it can only be ended.",
                "Give it an earlier last day, or reopen the incident first.",
            )
        return [incident_entry(incident, desk.reviewer, "edit", reason, now, details) | {"assignee": owner}]

    return Outcome(desk.record(decide), {})


def _revised(incident: Row, terms: Terms) -> tuple[Row, str | None]:
    def text(name: str) -> str | None:
        given = getattr(terms, name)
        return incident[name] if given is None else storable(" ".join(given.split()))

    attaching = filter_of(incident) if terms.attaching is None else stored_filter(terms.attaching)
    owner = None if same_person(text("owner") or NOBODY, NOBODY) else text("owner")
    return {"title": text("title"), "ticket": text("ticket"), "filter": attaching}, owner


def _only_ends(old: Row | None, new: Row | None) -> bool:
    if new is None or old is None:
        return new is None
    return bool(old | {"to": ""} == new | {"to": ""} and new.get("to", "9999") <= old.get("to", "9999"))


def link(
    desk: Desk, incident_id: str, case_ids: Iterable[str], reason: str = "", *, undo: bool = False
) -> Outcome:
    """Put cases in the incident, or with `undo` take them out and keep its filter off them."""
    actions.check_reason(reason, "unlink" if undo else None)
    skipped: dict[str, str] = {}

    def decide(connection: DuckDBPyConnection, now: datetime) -> list[Row]:
        name = find_incident(connection, incident_id)["incident_id"]

        def why_not(case: Row) -> str | None:
            held = case["incident_id"] == name
            return None if held == undo else f"is {'already' if held else 'not'} in {name}"

        return [
            case_entry(case, desk.reviewer, "unlink" if undo else "link", reason, now, {"incident": name})
            for case in actions.without_obstacles(find_cases(connection, case_ids), why_not, skipped)
        ]

    return Outcome(desk.record(decide), skipped)


def decide_incident(desk: Desk, incident_id: str, action: Action, seen: str | None = None) -> Outcome:
    """Closing proposes a finding. `seen` is what `incident_as_seen` gave when the reviewer looked."""
    if action.name not in ALLOWED:
        raise UsageError(
            f"{action.name!r} is not an action on an incident.", f"Choose from {', '.join(ALLOWED)}."
        )

    def decide(connection: DuckDBPyConnection, now: datetime) -> list[Row]:
        incident = find_incident(connection, incident_id)
        name = incident["incident_id"]
        if action.name == "comment":
            return [incident_entry(incident, desk.reviewer, "comment", action.reason, now, None)]
        # As on a case, closing with the finding that was proposed approves it.
        agrees = incident["state"] == "awaiting_approval" and action.disposition == incident["disposition"]
        step = "approve" if action.name == "close" and agrees else action.name
        if why := incident_obstacle(incident, desk.reviewer, step):
            raise ConflictError(f"{name} {why}.", "Nothing was recorded.")
        if seen is not None and seen != incident_as_seen(connection, incident):
            raise ConflictError(
                f"{name} or its cases have changed since you looked at it.",
                "Nothing was recorded. Look at it again before deciding it.",
            )
        cases = _covered(connection, incident, step)
        logged = {"close": "propose", "approve": "close"}.get(step, step)
        finding = {"disposition": {"close": action.disposition, "approve": incident["disposition"]}.get(step)}
        entries = [
            incident_entry(incident, desk.reviewer, logged, action.reason, now, {"cases": len(cases)}),
            *(
                case_entry(case, desk.reviewer, logged, action.reason, now, {"incident": name})
                for case in cases
            ),
        ]
        return [entry | finding for entry in entries]

    return Outcome(desk.record(decide), {})


def incident_obstacle(incident: Row, reviewer: str, step: str) -> str | None:
    """Why the incident's state rules the step out, to follow its id."""
    if incident["state"] not in ALLOWED[step]:
        return _STANDS[incident["state"]]
    if step in ("approve", "reject") and same_person(incident["proposed_by"], reviewer):
        return f"needs a second person: {reviewer} proposed its finding"
    return None


def _covered(connection: DuckDBPyConnection, incident: Row, step: str) -> list[Row]:
    """A proposal covers the cases that need action. Each later step covers those that still carry it."""
    if step == "close":
        return matching_cases(connection, members(incident, "active"))
    cases = matching_cases(connection, members(incident))
    carrying = [case for case in cases if case["proposed_at"] == incident["proposed_at"]]
    if step == "reopen":
        return carrying
    return [case for case in carrying if has_proposal(case)]


def confirm(
    desk: Desk, incident_id: str, case_ids: Iterable[str], reason: str, seen: Mapping[str, str] | None = None
) -> Outcome:
    """Close later cases under the incident's finding, now that a reviewer has seen them.

    Two people approved the finding and the filter, so one is enough for a case that the filter brought and
    that nobody has decided otherwise. Any other case is closed by the usual rules.
    """
    actions.check_reason(reason, "confirm")
    skipped: dict[str, str] = {}

    def decide(connection: DuckDBPyConnection, now: datetime) -> list[Row]:
        incident, cases = find_incident(connection, incident_id), find_cases(connection, case_ids)
        name = incident["incident_id"]
        if incident["state"] != "closed":
            raise ConflictError(f"{name} {_STANDS[incident['state']]}.", "Two people must decide it first.")
        if seen is not None:
            actions.refuse_unseen(cases, seen)
        closing = Action("close", reason, incident["disposition"])
        handled = _handled_by_hand(connection, cases)
        decision = {
            "incident": name,
            "decided_by": f"{incident['proposed_by']} and {incident['decided_by']}",
            "proposed_at": str(incident["proposed_at"]),
            "analysis": incident["reason"],
        }

        def why_not(case: Row) -> str | None:
            return (
                actions.obstacle(case, desk.reviewer, closing)
                if case["incident_id"] == name
                else f"is not in {name}"
            )

        return [
            actions.entry_for(case, desk.reviewer, closing, now, {"incident": name})
            if case["case_id"] in handled or case["needs_another_look"]
            else actions.entry_for(case | {"needs_two_people": False}, desk.reviewer, closing, now, decision)
            for case in actions.without_obstacles(cases, why_not, skipped)
        ]

    return Outcome(desk.record(decide), skipped)


def _handled_by_hand(connection: DuckDBPyConnection, cases: list[Row]) -> set[str]:
    query = """SELECT DISTINCT case_id FROM review_log
        WHERE action NOT IN ('assign', 'comment', 'attach') AND case_id IN (SELECT unnest(?::VARCHAR[]))"""
    return {row["case_id"] for row in fetch(connection, query, [[case["case_id"] for case in cases]])}


def incident_entry(
    incident: Row, reviewer: str, logged: str, reason: str, now: datetime, details: Row | None
) -> Row:
    return stamped(
        now,
        details,
        case_id=incident["incident_id"],
        reviewer=reviewer,
        action=logged,
        reason=storable(reason),
    )
