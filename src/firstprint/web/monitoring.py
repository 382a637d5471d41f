"""The routes for a load balancer and for Prometheus.

Nobody signs in to these, so they say how the job is doing and never what it found: no class, person or case.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse
from prometheus_client import CollectorRegistry, Gauge, generate_latest

from firstprint.errors import explained
from firstprint.job.status import Status, run_figures, standing_runs, status_at
from firstprint.market.clock import NEW_YORK
from firstprint.review.rows import Row
from firstprint.web.snapshots import Snapshots

router = APIRouter()
OPEN_PATHS = ("/healthz", "/metrics")

_log = logging.getLogger(__name__)
_TEXT_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


@dataclass(frozen=True)
class _Reading:
    status: Status
    figures: Row  # of the latest published run
    damaged_files: int


@router.get("/healthz")
def health(request: Request) -> Response:
    """200 while the dashboard can read its warehouse. A late night is no reason to restart it."""
    if not (reading := _read(request)):
        return JSONResponse({"status": "the warehouse cannot be read"}, 503)
    night = {"last_due_night": str(reading.status.night), "published": reading.status.is_published}
    return JSONResponse({"status": "ok", **night})


@router.get("/metrics")
def metrics(request: Request) -> Response:
    registry = CollectorRegistry()
    for name, meaning, value in _gauges(_read(request)):
        Gauge(f"firstprint_{name}", meaning, registry=registry).set(value)
    return Response(generate_latest(registry), media_type=_TEXT_FORMAT)


def _read(request: Request) -> _Reading | None:
    snapshots: Snapshots = request.app.state.snapshots
    try:
        snapshot = snapshots.current()
        runs = snapshot.remember("standing runs", standing_runs)
        status = status_at(datetime.now(UTC), runs, request.app.state.settings)
        figures = snapshot.remember(
            "figures", lambda c: run_figures(c, status.latest) if status.latest else {}
        )
    except Exception as error:  # its text names files, so it goes to the log alone
        _log.error("%s", explained(error))
        return None
    return _Reading(status, figures, len(snapshots.damage))


def _gauges(reading: _Reading | None) -> Iterator[tuple[str, str, float]]:
    yield "warehouse_readable", "1 if the warehouse can be read.", reading is not None
    published = reading is not None and reading.status.is_published
    yield "due_night_published", "1 if the last night that is due has been published.", published
    if reading is None:
        return
    status, figures = reading.status, reading.figures
    yield "due_night_timestamp_seconds", "The date of that night, as midnight UTC.", _midnight(status.night)
    yield (
        "unpublished_nights",
        "Earlier trading days of the last 30 without results.",
        len(status.unpublished),
    )
    yield "damaged_files", "Stored files that were found damaged.", reading.damaged_files
    if not (run := status.latest):
        return
    started, finished = (
        run[name].replace(tzinfo=NEW_YORK).timestamp() for name in ("started_at", "finished_at")
    )
    yield (
        "last_night_timestamp_seconds",
        "The latest published night, as midnight UTC.",
        _midnight(run["trade_date"]),
    )
    yield "last_night_finished_timestamp_seconds", "When its run was published.", finished
    yield "last_night_duration_seconds", "How long its run took.", round(finished - started, 3)
    yield "last_night_rows_read", "Input rows that it read.", figures["rows_read"]
    yield "last_night_rows_rejected", "Input rows that it could not read.", figures["rows_rejected"]
    yield "last_night_judged", "Openings, crosses and pegged fills that it judged.", figures["judged"]
    yield "last_night_unverifiable", "Those that lacked the data for a verdict.", figures["unverifiable"]
    yield "last_night_warnings", "Warnings that it gave.", figures["warnings"]
    yield "last_night_incomplete", "1 if it lacks a feed, rule or venue.", bool(figures["absences"])


def _midnight(day: date) -> float:
    return datetime.combine(day, time(), UTC).timestamp()
