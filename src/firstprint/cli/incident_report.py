"""Incidents as the terminal shows them."""

import shlex

from duckdb import DuckDBPyConnection

from firstprint.cli.output import messages
from firstprint.cli.review_report import decision_facts, say, show_cases, show_facts, show_history, show_table
from firstprint.market.wording import count, counted, dollars
from firstprint.review import incidents
from firstprint.review.actions import Outcome
from firstprint.review.cases import list_cases, selection
from firstprint.review.desk import Desk
from firstprint.review.recurrences import companion_codes, recurrences
from firstprint.review.rows import Row


def _state(incident: Row) -> str:
    return ", ".join(filter(None, [incident["state"], incident["disposition"]])).replace("_", " ")


def show_incidents(connection: DuckDBPyConnection) -> None:
    rows = [
        (
            i["incident_id"],
            _state(i),
            count(i["cases"]),
            count(i["open_cases"]),
            i["owner"] or "",
            i["ticket"] or "",
            i["title"],
        )
        for i in incidents.list_incidents(connection)
    ]
    if rows:
        show_table(("incident", "state", "cases", "need action", "owner", "ticket", "title"), "<<>><<<", rows)
    else:
        say("No incident has been opened.")
    for fault in recurrences(connection, companion_codes(connection)):
        flags = [
            word for name, values in fault.filter.items() for value in values for word in (f"--{name}", value)
        ]
        say()
        say(f"{fault.title} recurs: {counted(fault.cases, 'case')} on {counted(len(fault.days), 'day')}.")
        say(shlex.join(["firstprint", "incident", "open", "--title", fault.title, *flags]), indent=2)


def show_incident(connection: DuckDBPyConnection, incident_id: str, limit: int) -> None:
    incident = incidents.find_incident(connection, incident_id)
    name, held = incident["incident_id"], incidents.members(incident)
    totals = selection(connection, held)
    say(f"{name}  {incident['title']}", "bold")
    show_facts(
        {
            "State": _state(incident),
            **decision_facts(incident),
            "Owner": incident["owner"] or "nobody",
            "Ticket": incident["ticket"] or "none",
            "Filter": incidents.filter_in_words(incidents.filter_of(incident)),
            "Cases": f"{incident['cases']:,}, with {incident['open_cases']:,} to act on",
            "Price harm": dollars(totals["harm_dollars"]),
            "Premium affected": dollars(totals["premium_dollars"]),
            "Facts": incidents.incident_as_seen(connection, incident),
        }
    )
    if incident["cases"]:
        say()
        show_cases(list_cases(connection, held, sort="action", size=limit), held, proposals=False)
    if incident["state"] == "awaiting_approval":
        say(f"Approving closes {counted(incidents.covered_by_proposal(connection, incident), 'case')}.")
    if incident["state"] == "closed" and incident["open_cases"]:
        say(
            f"{counted(incident['open_cases'], 'case')} came or changed after the proposal.",
            "yellow",
        )
        say(f"Look at each, and then: firstprint incident confirm {name} CASE -m REASON")
    show_history(incidents.incident_history(connection, incident))


def show_holding(desk: Desk, outcome: Outcome) -> Outcome:
    """Say what a new or changed filter has attached."""
    with desk.read() as connection:
        incident = incidents.find_incident(connection, outcome.entries[0]["case_id"])
    messages.print(f"{incident['incident_id']} holds {counted(incident['cases'], 'case')}.")
    return outcome
