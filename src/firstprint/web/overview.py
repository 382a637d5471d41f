"""The first page: was last night clean and complete?"""

from datetime import date, timedelta
from typing import Annotated

from duckdb import DuckDBPyConnection
from fastapi import APIRouter, Query, Request, Response
from markupsafe import Markup

from firstprint.market.calendar import trading_days
from firstprint.market.wording import label
from firstprint.review import nights
from firstprint.review.cases import list_cases
from firstprint.review.filters import ACTIVE, Filter
from firstprint.review.incidents import list_incidents
from firstprint.review.recurrences import companion_codes, recurrences
from firstprint.review.rows import Row, fetch
from firstprint.web.caveats import caveats_of, missing_nights, night_of, today
from firstprint.web.charts import chart
from firstprint.web.lists import LISTS
from firstprint.web.rendering import NotFoundError, render
from firstprint.web.snapshots import Connection, CurrentSnapshot

router = APIRouter()

_TREND_DAYS = 30
_AGES = {0: "Today", 1: "1 to 2 days", 3: "3 to 7 days", 8: "8 to 30 days", 31: "Older"}
_SEVERITY_FILLS = {"high": "deviates", "medium": "unverifiable", "low": "not_opened"}
_STACKED = {"barmode": "stack", "dragmode": False, "showlegend": True}


@router.get("/")
def overview(
    request: Request,
    snapshot: CurrentSnapshot,
    connection: Connection,
    asked: Annotated[date | None, Query(alias="date")] = None,
) -> Response:
    statuses = snapshot.remember("statuses", nights.day_statuses)
    if not statuses:
        return render(request, "no_runs.html", section="/")
    day, holes = asked or max(statuses), missing_nights(snapshot)
    if day not in statuses and not any(hole.first <= day <= hole.last for hole in holes):
        raise NotFoundError(f"No run has judged {day}.", "The Runs page lists every night.")
    last_run = fetch(connection, "FROM runs WHERE trade_date = ? ORDER BY finished_at DESC LIMIT 1", [day])
    backlog = _backlog(connection)
    return render(
        request,
        "overview.html",
        section="/",
        day=day,
        day_status=statuses.get(day),
        recurrences=recurrences(connection, snapshot.remember("companions", companion_codes))[:3],
        incidents=[
            row for row in list_incidents(connection) if row["state"] != "closed" or row["open_cases"]
        ][:5],
        night=night_of(snapshot, day),
        caveats=caveats_of(snapshot, day),
        last_run=last_run[0] if last_run else None,
        earlier=max((other for other in statuses if other < day), default=None),
        later=min((other for other in statuses if other > day), default=None),
        holes=holes,
        lists=LISTS,
        top_cases=list_cases(connection, Filter(day=day).in_queue(), size=6),
        backlog=backlog,
        age_chart=_age_chart(backlog),
        trend_chart=_trend_chart(snapshot.remember("trend", nights.daily_verdicts), min(statuses), day),
    )


def _backlog(connection: DuckDBPyConnection) -> list[Row]:
    query = f"""
        SELECT greatest(0, ?::DATE - raised_at::DATE) AS age, severity, count(*) AS cases,
            count(*) FILTER (state = 'awaiting_approval') AS awaiting_approval,
            count(*) FILTER (state = 'escalated') AS escalated,
            count(*) FILTER (needs_another_look) AS needs_another_look
        FROM cases WHERE {ACTIVE} GROUP BY ALL"""
    return fetch(connection, query, [today()])


def _age_chart(backlog: list[Row]) -> Markup:
    counts = {severity: dict.fromkeys(_AGES, 0) for severity in _SEVERITY_FILLS}
    for row in backlog:
        counts[row["severity"]][max(start for start in _AGES if start <= row["age"])] += row["cases"]
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": label(severity),
            "y": list(_AGES.values()),
            "x": list(counts[severity].values()),
            "marker": {"color": f"var(--{fill})"},
            "meta": {"links": [f"/cases?severity={severity}&sort=age"] * len(_AGES)},
        }
        for severity, fill in _SEVERITY_FILLS.items()
    ]
    totals = {name: sum(by_age[start] for by_age in counts.values()) for start, name in _AGES.items()}
    axes = {
        "xaxis": _whole_numbers(max(totals.values())),
        "yaxis": {"autorange": "reversed", "ticksuffix": " "},
    }
    spoken = ", ".join(f"{name}: {total}" for name, total in totals.items())
    return chart(
        traces, _STACKED | axes | {"hovermode": "y unified"}, label=f"Open cases by age. {spoken}", height=200
    )


def _trend_chart(verdicts: dict[date, Row], first: date, last: date) -> Markup:
    days = trading_days(max(first, last - timedelta(days=2 * _TREND_DAYS)), last)[-_TREND_DAYS:]
    names, links = [f"{day.day} {day:%b}" for day in days], [f"/?date={day}" for day in days]
    counts = {
        verdict: [verdicts[day][verdict] if day in verdicts else 0 for day in days]
        for verdict in ("deviates", "unverifiable", "explained")
    }
    tallest = max([1, *map(sum, zip(*counts.values(), strict=True))])
    bar = {"type": "bar", "x": names, "meta": {"links": links}, "width": min(0.7, len(days) / 18)}
    traces = [
        bar | {"name": label(verdict), "y": values, "marker": {"color": f"var(--{verdict})"}}
        for verdict, values in counts.items()
    ]
    # A night without results must not look like a night without findings.
    if unjudged := [day for day in days if day not in verdicts]:
        hatched = {"color": "var(--band)", "pattern": {"shape": "/", "fgcolor": "var(--line-strong)"}}
        heights = [tallest if day in unjudged else None for day in days]
        traces.append(bar | {"name": "No results", "y": heights, "marker": hatched, "hoverinfo": "name"})
    axes = {"xaxis": {"type": "category", "nticks": 11}, "yaxis": _whole_numbers(tallest)}
    spoken = (
        f"Verdicts other than conforms on {len(days)} trading days. The daily_summary view has the figures."
    )
    return chart(traces, _STACKED | axes | {"hovermode": "x unified"}, label=spoken, height=236)


def _whole_numbers(largest: int) -> dict[str, object]:
    return {"rangemode": "nonnegative", "tickformat": ",d", "nticks": 6} | (
        {"dtick": 1} if largest < 6 else {}
    )
