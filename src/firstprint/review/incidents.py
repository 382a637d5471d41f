"""Reading incidents."""

import hashlib
import json

from duckdb import DuckDBPyConnection

from firstprint.errors import UsageError
from firstprint.market.wording import counted
from firstprint.review.cases import SHORT_HASH, described, selection
from firstprint.review.filters import Filter
from firstprint.review.rows import Row, fetch


class NoSuchIncidentError(UsageError):
    def __init__(self, incident_id: str) -> None:
        super().__init__(
            f"There is no incident {incident_id}.",
            "Find its id on the Incidents page, or with firstprint incident list.",
        )


def list_incidents(connection: DuckDBPyConnection) -> list[Row]:
    """Those that need action first, then the newest."""
    return fetch(connection, "FROM incidents ORDER BY state = 'closed' AND open_cases = 0, opened_at DESC")


def find_incident(connection: DuckDBPyConnection, incident_id: str) -> Row:
    named = incident_id.encode(errors="replace").decode().strip()
    if found := fetch(connection, "FROM incidents WHERE incident_id = upper(?)", [named]):
        return found[0]
    raise NoSuchIncidentError(named)


def refuse_unknown_incidents(connection: DuckDBPyConnection, wanted: Filter) -> None:
    """So that a mistyped id does not look like an incident with no cases."""
    for incident_id in set(wanted.incident) - {"NONE"}:
        find_incident(connection, incident_id)


def members(incident: Row, state: str = "all") -> Filter:
    return Filter(incident=(incident["incident_id"],), state=(state,))


def incident_as_seen(connection: DuckDBPyConnection, incident: Row) -> str:
    """Names what a decision would cover: the proposal, or else the filter and the cases that need action."""
    covered = incident["proposed_at"] or selection(connection, members(incident, "active"))["digest"]
    return hashlib.sha256(f"{incident['filter']} {covered}".encode()).hexdigest()[:SHORT_HASH]


def covered_by_proposal(connection: DuckDBPyConnection, incident: Row) -> int:
    """How many cases an approval would close."""
    query = """SELECT count(*) AS cases FROM cases
        WHERE incident_id = ? AND proposed_at = ?
            AND state = 'awaiting_approval' AND NOT needs_another_look"""
    return int(fetch(connection, query, [incident["incident_id"], incident["proposed_at"]])[0]["cases"])


def log_entries(connection: DuckDBPyConnection, condition: str, value: object) -> list[Row]:
    """Entries of the log itself, with the columns that `reviews` adds about a file."""
    entries = fetch(connection, f"FROM review_log WHERE {condition} ORDER BY entry", [value])
    for entry in entries:
        details = entry["details"] = json.loads(entry["details"] or "{}")
        entry["attachment"] = details.get("name")
        entry |= {f"attachment_{name}": details.get(name) for name in ("sha256", "bytes")}
    return entries


def incident_history(connection: DuckDBPyConnection, incident: Row) -> list[Row]:
    """Each entry, and what it `did`, to follow the reviewer's name."""
    entries = log_entries(connection, "case_id = ?", incident["incident_id"])
    before: dict[str, str] = {}
    for entry in entries:
        details, cases = entry["details"], counted(entry["details"].get("cases", 0), "case")
        match entry["action"]:
            case "open" | "edit":
                terms = {
                    "title": details["title"],
                    "owner": entry["assignee"] or "nobody",
                    "ticket": details["ticket"] or "none",
                    "filter": filter_in_words(details["filter"]),
                }
                changed = "; ".join(f"{k}: {text}" for k, text in terms.items() if text != before.get(k))
                entry["did"], before = f"{'changed' if before else 'opened'} it ({changed})", terms
            case _:
                did = described(entry | {"proposed_by": None, "incident_id": None})
                entry["did"] = f"{did}, with {cases}" if "cases" in details else did
    return entries


def stored_filter(wanted: Filter) -> Row | None:
    """As the log holds it, under the names that users see. The `cases` view applies it."""
    kept = Filter(
        wanted.day,
        wanted.first_day,
        wanted.last_day,
        code=wanted.code,
        venue=wanted.venue,
        root=wanted.root,
        participant=wanted.participant,
    )
    if wanted != kept:
        raise UsageError(
            "An incident's filter can name only codes, venues, classes, participants and one range of days.",
            "Link any other cases by hand.",
        )
    if wanted == Filter():
        return None
    first, last = wanted.first_day or wanted.day, wanted.last_day or wanted.day
    lists = {
        "code": wanted.code,
        "venue": wanted.venue,
        "class": wanted.root,
        "participant": {name.lower() for name in wanted.participant},
    }
    days = {name: str(day) for name, day in (("from", first), ("to", last)) if day}
    return {name: sorted(values) for name, values in lists.items() if values} | days


def filter_of(incident: Row) -> Row | None:
    stored: Row | None = json.loads(incident["filter"] or "null")
    return stored


def filter_in_words(stored: Row | None) -> str:
    leads = {
        "code": "",
        "venue": "on ",
        "class": "in ",
        "participant": "affecting ",
        "from": "from ",
        "to": "to ",
    }
    parts = (
        leads[name] + (value if isinstance(value, str) else " or ".join(value))
        for name, value in (stored or {}).items()
    )
    return ", ".join(parts) or "none"
