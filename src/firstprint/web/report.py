"""The report on a period, and who gained and lost in it."""

import calendar
from dataclasses import replace
from io import BytesIO

from duckdb import DuckDBPyConnection
from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from firstprint.checks.registry import CODES
from firstprint.errors import UsageError
from firstprint.market.venues import VENUE_NAMES
from firstprint.market.wording import label
from firstprint.review import harm
from firstprint.review.cases import find_cases
from firstprint.review.coverage import coverage_note, text_note
from firstprint.review.filters import Filter
from firstprint.review.incidents import refuse_unknown_incidents
from firstprint.review.nights import day_statuses
from firstprint.review.report.assembly import read_report
from firstprint.review.rows import Page, Row, fetch, fetch_page
from firstprint.web.caveats import today
from firstprint.web.downloads import attachment
from firstprint.web.lists import evidence_link
from firstprint.web.rendering import render
from firstprint.web.report_files import REPORT_WRITERS
from firstprint.web.snapshots import Connection, CurrentSnapshot, CurrentWarehouse, Snapshot

router = APIRouter()

_PAGE_SIZE = 50
_MONTHS_OFFERED = 12


@router.get("/report")
def report_page(request: Request, snapshot: CurrentSnapshot) -> Response:
    months = _months(snapshot)
    return render(request, "report/choose.html", section="/report", months=months[:_MONTHS_OFFERED])


@router.get("/report.{file_format}")
def report_file(
    request: Request, warehouse: CurrentWarehouse, connection: Connection, file_format: str
) -> Response:
    """The HTML opens in the browser, to be printed or saved from there, unless `save` is given."""
    wanted = Filter.parse(request.query_params)
    first, last = wanted.day or wanted.first_day, wanted.day or wanted.last_day
    if not (first and last) or wanted != wanted.of_days() or wanted.days:
        raise UsageError(
            "A report takes a first and a last day, and no other filter.", "Choose them at /report."
        )
    if file_format not in REPORT_WRITERS:
        raise UsageError(f"{file_format!r} is not a format of the report.", "Choose html or xlsx.")
    file = BytesIO()
    REPORT_WRITERS[file_format](
        read_report(warehouse, connection, first, last, request.state.user.name), file
    )
    if file_format == "html" and "save" not in request.query_params:
        return HTMLResponse(file.getvalue())
    return attachment(file, f"report-{first}-to-{last}", file_format)


@router.get("/harm")
def harm_page(request: Request, snapshot: CurrentSnapshot, connection: Connection, page: int = 1) -> Response:
    wanted = Filter.parse(request.query_params)
    refuse_unknown_incidents(connection, wanted)
    if wanted.of_days() == Filter() and "from" not in request.query_params:
        span = _usual_span(snapshot, connection, wanted)
        wanted = replace(wanted, first_day=span["first"], last_day=span["last"])
    query, values = harm.totals(wanted, "participant", "capacity")
    rows = fetch(connection, f"{query} ORDER BY {harm.LARGEST_FIRST}", values)
    days, day_values = wanted.of_days().on_exceptions()
    number = max(1, min(page, Page([], len(rows), 1, _PAGE_SIZE).pages))
    return render(
        request,
        "report/harm.html",
        section="/harm",
        wanted=wanted,
        period={} if request.query_params.get("date") else {"from": wanted.first_day, "to": wanted.last_day},
        rows=rows,
        page=Page(rows[(number - 1) * _PAGE_SIZE :][:_PAGE_SIZE], len(rows), number, _PAGE_SIZE),
        orders=_orders(connection, wanted, page) if wanted.participant else None,
        unjudged=coverage_note(connection, wanted),
        caveat=text_note(connection, wanted),
        simulated=fetch(
            connection, f"SELECT 1 FROM runs WHERE simulated AND status = 'published' AND {days}", day_values
        ),
        evidence_link=evidence_link,
        venues=VENUE_NAMES,
        codes={code: label(code) for code in sorted(CODES)},
    )


def _usual_span(snapshot: Snapshot, connection: DuckDBPyConnection, wanted: Filter) -> Row:
    """The days of the cases that are named, or else the latest month. Years of files are slow to read."""
    if not (wanted.case_id or wanted.incident):
        return _months(snapshot)[0]
    find_cases(connection, wanted.case_id)
    where, values = Filter(case_id=wanted.case_id, incident=wanted.incident).on_cases()
    query = f'SELECT min(trade_date) AS "first", max(trade_date) AS "last" FROM cases WHERE {where}'
    return fetch(connection, query, values)[0]


def _orders(connection: DuckDBPyConnection, wanted: Filter, page: int) -> Page:
    query, values = harm.by_order(wanted)
    order = f"{harm.LARGEST_FIRST}, exception_id, side, order_id"
    return fetch_page(connection, f"FROM ({query})", values, order=order, number=page, size=_PAGE_SIZE)


def _months(snapshot: Snapshot) -> list[Row]:
    """Each month with a run, newest first. The latest ends at its last run."""
    statuses = snapshot.remember("statuses", day_statuses)
    latest = max(statuses, default=today())
    firsts = sorted({day.replace(day=1) for day in (*statuses, latest)}, reverse=True)
    return [
        {
            "first": first,
            "last": min(latest, first.replace(day=calendar.monthrange(first.year, first.month)[1])),
        }
        for first in firsts
    ]
