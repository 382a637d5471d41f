"""Browsing everything that was judged, whatever its verdict and rule."""

import json
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any
from urllib.parse import urlencode

from duckdb import DuckDBPyConnection
from fastapi import APIRouter, Request, Response

from firstprint.checks.tables import VERDICTS
from firstprint.evidence.registry import EXPLAINERS
from firstprint.market import wording
from firstprint.market.clock import format_time
from firstprint.market.symbols import OSI_TAIL_LENGTH, normalize_symbol
from firstprint.market.tables import Column, Kind
from firstprint.market.venues import VENUE_NAMES
from firstprint.review import nights
from firstprint.review.coverage import coverage_note
from firstprint.review.filters import Filter
from firstprint.review.rows import Row, fetch, fetch_page
from firstprint.web.caveats import Caveats, caveats_of
from firstprint.web.lists import LISTS, VerdictList, evidence_link
from firstprint.web.rendering import NotFoundError, link, render
from firstprint.web.snapshots import Connection, CurrentSnapshot, Snapshot

router = APIRouter()

_SEARCHED_ROWS = 3_000_000


def listing(
    connection: DuckDBPyConnection, shown: VerdictList, wanted: Filter, *, page: int = 1, size: int = 50
) -> Row:
    """What the `verdict_table` macro needs."""
    keys = ["symbol", "venue", shown.explainer.key]
    times = {column.name for column in shown.columns if column.kind is Kind.TIME}
    selected = ", ".join(
        f'epoch_ns("{name}") AS "{name}"' if name in times else f'"{name}"'
        for name in dict.fromkeys([*keys, *(column.name for column in shown.columns)])
    )
    where, values = wanted.on_verdicts(shown.view)
    query = (
        f"SELECT trade_date, {selected}, verdict, gaps, rule_version, run_id FROM {shown.view} WHERE {where}"
    )
    order = ", ".join(keys if wanted.day else ["trade_date DESC", *keys])
    found = fetch_page(connection, query, values, order=order, number=page, size=size)
    for row in found.rows:
        row["link"] = evidence_link(vars(shown.explainer.subject(row)) | {"trade_date": row["trade_date"]})
        row["cells"] = [_cell(column, row[column.name]) for column in shown.columns]
    return vars(shown) | {"view": shown.view, "page": found}


def _cell(column: Column, value: Any) -> str:
    if value is None:
        return wording.DASH
    match column.kind:
        case Kind.TIME:
            return format_time(value)
        case Kind.PRICE:
            return wording.price(value)
        case Kind.COUNT:
            return wording.count(value)
        case Kind.MILLIONTHS:
            return f"{value.normalize():,f}"
        case _:
            return str(value)


def within_reach(snapshot: Snapshot, wanted: Filter) -> tuple[Filter, date | None]:
    """A search with no first day, held to the latest days that can be read at once.

    Also the last day that it leaves out, from which to search on.
    """
    if wanted.day or wanted.first_day:
        return wanted, None
    last = wanted.last_day or date.max
    # A series has no opening after it expires.
    if len(wanted.symbol) == 1 and normalize_symbol(wanted.symbol[0]):
        last = min(last, datetime.strptime(f"20{wanted.symbol[0][-OSI_TAIL_LENGTH:][:6]}", "%Y%m%d").date())
    rows = 0
    for day, counts in reversed(snapshot.remember("trend", nights.daily_verdicts).items()):
        if rows >= _SEARCHED_ROWS:
            return replace(wanted, first_day=day + timedelta(days=1), last_day=last), day
        rows += sum(counts[verdict] for verdict in VERDICTS) if day <= last else 0
    return wanted, None


def lists_in_use(connection: DuckDBPyConnection) -> list[VerdictList]:
    """Openings, and the other lists once a run has judged something of theirs."""
    judged = {row["subject"] for row in fetch(connection, "SELECT DISTINCT subject FROM internal.verdicts")}
    return [shown for view, shown in LISTS.items() if view == "openings" or view in judged]


def _caveats(connection: DuckDBPyConnection, rows: list[Row]) -> Caveats:
    """Of the rows on a page, when they may be of several days."""
    query = "SELECT simulated, settings FROM runs WHERE list_contains(?::VARCHAR[], run_id)"
    runs = fetch(connection, query, [list({row["run_id"] for row in rows})])
    off = {code for run in runs for code in json.loads(run["settings"]).get("checks_off", ())}
    return Caveats.of(
        {row["rule_version"] or "" for row in rows},
        simulated=any(run["simulated"] for run in runs),
        settings={"checks_off": off},
    )


def _when(days: Filter) -> str:
    if days.day:
        return f" on {days.day:%A} {days.day.day} {days.day:%B %Y}"
    if days.days:
        return f" on {', '.join(map(str, days.days))}"
    return f" from {days.first_day}" * bool(days.first_day) + f" up to {days.last_day}" * bool(days.last_day)


def _query(days: Filter) -> str:
    terms = (
        {"date": days.days} if days.days else {"date": days.day, "from": days.first_day, "to": days.last_day}
    )
    query = urlencode({name: value for name, value in terms.items() if value}, doseq=True)
    return query and f"?{query}"


@router.get("/openings")
@router.get("/crosses")
@router.get("/pegs")
@router.get("/verdicts/{rule}")
def browse(request: Request, snapshot: CurrentSnapshot, connection: Connection, page: int = 1) -> Response:
    rule = request.path_params.get("rule")
    named = (s for s in LISTS.values() if s.path == request.scope["path"] or s.explainer.rule.name == rule)
    if (shown := next(named, None)) is None:
        raise NotFoundError(f"There is no rule {rule}.", f"The rules are {', '.join(EXPLAINERS)}.")
    wanted = Filter.parse(request.query_params)
    if not (wanted.day or wanted.first_day or wanted.last_day or wanted.symbol):
        wanted = replace(wanted, day=max(snapshot.remember("trend", nights.daily_verdicts), default=None))
    if wanted.first_day and wanted.first_day == wanted.last_day and not (wanted.day or wanted.days):
        wanted = replace(wanted, day=wanted.first_day, first_day=None, last_day=None)
    asked = wanted.of_days()
    wanted, earlier = within_reach(snapshot, wanted)
    found = listing(connection, shown, wanted, page=page)
    return render(
        request,
        "verdicts.html",
        link=partial(link, request, **({"date": wanted.day, "from": None, "to": None} if wanted.day else {})),
        when=_when(asked),
        same_days=_query(asked),
        unjudged=coverage_note(connection, asked) if asked != Filter() else None,
        earlier=earlier,
        section="/openings",
        wanted=wanted,
        listing=found,
        tabs={other.path: other.noun for other in snapshot.remember("lists", lists_in_use)},
        caveats=caveats_of(snapshot, wanted.day) if wanted.day else _caveats(connection, found["page"].rows),
        judged=wanted.day is None or wanted.day in snapshot.remember("trend", nights.daily_verdicts),
        venues={venue: venue for venue in VENUE_NAMES},
        verdicts={verdict: wording.label(verdict) for verdict in VERDICTS},
    )
