"""The queue and a case's page."""

from dataclasses import replace
from functools import partial
from urllib.parse import urlencode

from duckdb import DuckDBPyConnection
from fastapi import APIRouter, Request, Response

from firstprint.checks.registry import CODES
from firstprint.checks.tables import SEVERITIES
from firstprint.market.wording import label
from firstprint.review import cases
from firstprint.review.coverage import coverage_note
from firstprint.review.filters import STATES, Filter
from firstprint.review.incidents import find_incident, refuse_unknown_incidents
from firstprint.review.people import NOBODY, same_person
from firstprint.review.reruns import ANOTHER_LOOK, timeline
from firstprint.review.rows import Row
from firstprint.web.caveats import caveats_of
from firstprint.web.evidence_pack import SHOWN_IN_FULL
from firstprint.web.lists import exception_link
from firstprint.web.rendering import link, render
from firstprint.web.snapshots import Connection, CurrentSnapshot
from firstprint.web.verdicts import listing, lists_in_use, within_reach

router = APIRouter()

_IN_BULK = ("close", "escalate", "comment", "assign", "reopen")
_ACTIONS_BY_STATE = {
    "open": ("close", "escalate", "comment", "assign"),
    "withdrawn": ("comment", "close", "escalate", "assign"),
    "escalated": ("close", "comment", "assign", "reopen"),
    "awaiting_approval": ("approve", "reject", "close", "escalate", "comment", "assign"),
    "closed": ("comment", "assign", "reopen"),
}


def queue_filter(request: Request) -> Filter:
    return Filter.parse(request.query_params).in_queue()


@router.get("/cases")
def queue(
    request: Request, snapshot: CurrentSnapshot, connection: Connection, sort: str = "severity", page: int = 1
) -> Response:
    wanted = queue_filter(request)
    refuse_unknown_incidents(connection, wanted)
    found = cases.list_cases(connection, wanted, sort=sort, page=page)
    totals = cases.selection(connection, wanted)
    of_symbol = replace(wanted.of_days(), venue=wanted.venue, symbol=wanted.symbol)
    of_symbol, earlier = within_reach(snapshot, of_symbol) if wanted.symbol else (of_symbol, None)
    lists = snapshot.remember("lists", lists_in_use) if wanted.symbol else []
    of_cases_only = dict.fromkeys(request.query_params.keys() - {"symbol", "venue", "date", "from", "to"})
    incidents = _incident_names(connection)
    approving = ("approve", "reject") if totals["proposals"] else ()
    others = (*_IN_BULK, "link") if incidents else _IN_BULK
    return render(
        request,
        "queue.html",
        section="/cases",
        wanted=wanted,
        filtered=wanted != Filter().in_queue(),
        sort=sort,
        page=found,
        totals=totals,
        proposals=cases.proposals(connection, wanted) if approving and found.pages > 1 else [],
        listings=[listing(connection, shown, of_symbol, size=6) for shown in lists],
        earlier=earlier,
        unjudged=wanted.of_days() != Filter() and coverage_note(connection, wanted),
        symbol_link=partial(link, request, **of_cases_only),
        options=_options(connection),
        incidents=incidents,
        actions=(*approving, *others) if wanted.state == ("awaiting_approval",) else (*others, *approving),
        receipt=request.app.state.receipts.get(request),
    )


def _incident_names(connection: DuckDBPyConnection) -> dict[str, str]:
    query = "SELECT incident_id, incident_id || ' ' || title FROM incidents ORDER BY opened_at DESC"
    return dict(connection.execute(query).fetchall())


def _options(connection: DuckDBPyConnection) -> dict[str, dict[str, str]]:
    def distinct(column: str) -> dict[str, str]:
        query = f"SELECT DISTINCT {column}, {column} FROM cases WHERE {column} IS NOT NULL ORDER BY 1"
        return dict(connection.execute(query).fetchall())

    return {
        "venue": distinct("venue"),
        "code": distinct("code"),
        "assignee": {NOBODY: "Nobody"} | distinct("assignee"),
        "severity": {severity: label(severity) for severity in reversed(SEVERITIES)},
        "state": {state: label(state) for state in STATES} | {"active": "Needs action"},
    }


@router.get("/cases/{case_id:path}")
def case_page(
    request: Request,
    snapshot: CurrentSnapshot,
    connection: Connection,
    case_id: str,
    page: int = 1,
    sort: str = "severity",
) -> Response:
    """The query is that of the queue from which the reader came, and gives the next and previous case."""
    case = cases.find_case(connection, case_id)
    own_proposal = cases.has_proposal(case) and same_person(case["proposed_by"], request.state.user.name)
    return render(
        request,
        "case.html",
        section="/cases",
        case=case,
        code=CODES.get(case["code"]),
        page=cases.case_exceptions(connection, case, page=page, size=25),
        history=timeline(connection, case),
        another_look=ANOTHER_LOOK.get(case["another_look_because"]),
        neighbours=cases.neighbours(connection, queue_filter(request), sort, case_id),
        incident=case["incident_id"] and find_incident(connection, case["incident_id"]),
        incidents=_incident_names(connection),
        caveats=caveats_of(snapshot, case["trade_date"]),
        actions=_actions_on(case, own_proposal=own_proposal),
        own_proposal=own_proposal,
        exception_link=exception_link,
        export_link=lambda path, **_: f"{path}?{urlencode({'case': case_id})}",
        shown_in_full=SHOWN_IN_FULL,
        receipt=request.app.state.receipts.get(request),
    )


def _actions_on(case: Row, *, own_proposal: bool) -> tuple[str, ...]:
    if own_proposal:
        return ("comment", "escalate", "assign", "reopen")
    if case["needs_another_look"] and case["state"] != "escalated":
        return _IN_BULK if case["disposition"] else _ACTIONS_BY_STATE["open"]
    return _ACTIONS_BY_STATE[case["state"]]
