"""The queue, a case's page, and search."""

from dataclasses import replace
from functools import partial
from urllib.parse import urlencode

from duckdb import DuckDBPyConnection
from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from firstprint.checks.registry import CODES
from firstprint.checks.tables import SEVERITIES
from firstprint.market.wording import label
from firstprint.review import cases
from firstprint.review.actions import ACTIONS as EVERY
from firstprint.review.filters import STATES, Filter
from firstprint.review.nights import day_statuses, unjudged_notice
from firstprint.review.people import NOBODY, same_person
from firstprint.review.rows import fetch
from firstprint.web.caveats import caveats_of
from firstprint.web.evidence_pack import SHOWN_IN_FULL
from firstprint.web.lists import exception_link
from firstprint.web.rendering import link, render, segment
from firstprint.web.snapshots import Connection, CurrentSnapshot
from firstprint.web.verdicts import listing, lists_in_use, within_reach

router = APIRouter()
ACTIONS = EVERY[2:]

_ACTIONS_BY_STATE = {
    "open": ("close", "escalate", "comment", "assign"),
    "withdrawn": ("comment", "close", "escalate", "assign"),
    "escalated": ("close", "comment", "assign", "reopen"),
    "awaiting_approval": ACTIONS,
    "closed": ("comment", "assign", "reopen"),
}


def queue_filter(request: Request) -> Filter:
    return Filter.parse(request.query_params).in_queue()


@router.get("/cases")
def queue(
    request: Request, snapshot: CurrentSnapshot, connection: Connection, sort: str = "severity", page: int = 1
) -> Response:
    wanted = queue_filter(request)
    found = cases.list_cases(connection, wanted, sort=sort, page=page)
    of_symbol = replace(wanted.of_days(), venue=wanted.venue, symbol=wanted.symbol)
    of_symbol, earlier = within_reach(snapshot, of_symbol) if wanted.symbol else (of_symbol, None)
    lists = snapshot.remember("lists", lists_in_use) if wanted.symbol else []
    of_cases_only = dict.fromkeys(request.query_params.keys() - {"symbol", "venue", "date", "from", "to"})
    return render(
        request,
        "queue.html",
        section="/cases",
        wanted=wanted,
        filtered=wanted != Filter().in_queue(),
        sort=sort,
        page=found,
        totals=cases.selection(connection, wanted),
        listings=[listing(connection, shown, of_symbol, size=6) for shown in lists],
        earlier=earlier,
        unjudged=unjudged_notice(snapshot.remember("statuses", day_statuses), wanted),
        symbol_link=partial(link, request, **of_cases_only),
        options=_options(connection),
        actions=ACTIONS,
        receipt=request.app.state.receipts.get(request),
    )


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


@router.get("/search")
def search(connection: Connection, symbol: str = "") -> Response:
    named = fetch(connection, "SELECT case_id FROM cases WHERE upper(case_id) = upper(?)", [symbol.strip()])
    if named:
        return RedirectResponse(f"/cases/{segment(named[0]['case_id'])}", status_code=303)
    if exception := cases.find_exception(connection, symbol.strip()):
        return RedirectResponse(exception_link(exception), status_code=303)
    return RedirectResponse(f"/cases?{urlencode({'symbol': symbol, 'state': 'all'})}", status_code=303)


@router.get("/cases/{case_id:path}")
def case_page(
    request: Request, snapshot: CurrentSnapshot, connection: Connection, case_id: str, page: int = 1
) -> Response:
    case = cases.find_case(connection, case_id)
    actions = ACTIONS if case["needs_another_look"] else _ACTIONS_BY_STATE[case["state"]]
    proposed = case["state"] == "awaiting_approval" and not case["needs_another_look"]
    own_proposal = proposed and same_person(case["decided_by"], request.state.user.name)
    return render(
        request,
        "case.html",
        section="/cases",
        case=case,
        code=CODES.get(case["code"]),
        page=cases.case_exceptions(connection, case, page=page, size=25),
        history=cases.history(connection, case_id),
        caveats=caveats_of(snapshot, case["trade_date"]),
        actions=[action for action in actions if not (own_proposal and action == "close")],
        proposed=proposed,
        own_proposal=own_proposal,
        exception_link=exception_link,
        shown_in_full=SHOWN_IN_FULL,
        receipt=request.app.state.receipts.get(request),
    )
