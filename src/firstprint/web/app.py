"""The web application: its pages, its gate and how errors look."""

import logging
from pathlib import Path

import duckdb
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from firstprint.errors import DamagedError, FirstprintError, UsageError
from firstprint.review.attachments import NoSuchAttachmentError, TooLargeError
from firstprint.review.cases import NoSuchCaseError
from firstprint.review.incidents import NoSuchIncidentError
from firstprint.review.reading import unreadable
from firstprint.settings import Settings
from firstprint.warehouse.safe_query import QueryError
from firstprint.warehouse.store import Warehouse
from firstprint.web import (
    attachments,
    cases,
    downloads,
    evidence,
    incidents,
    monitoring,
    overview,
    report,
    reviewing,
    runs,
    search,
    sql,
    verdicts,
)
from firstprint.web.access import SECURITY_HEADERS, Access, RefusedError
from firstprint.web.charts import PLOTLY_BUNDLE
from firstprint.web.damage import handle_damage
from firstprint.web.rendering import NotFoundError, render
from firstprint.web.snapshots import Snapshots

# `cases` comes last: an id may hold a slash, so its page takes whatever else is under /cases/.
PAGES = (
    overview,
    monitoring,
    verdicts,
    runs,
    sql,
    downloads,
    report,
    reviewing,
    incidents,
    attachments,
    search,
    evidence,
    cases,
)

_log = logging.getLogger(__name__)
_PROBLEMS = (
    (RefusedError, 403, "Access refused"),
    ((NotFoundError, NoSuchCaseError, NoSuchIncidentError, NoSuchAttachmentError), 404, "Not found"),
    (TooLargeError, 413, "Not recorded"),
    ((UsageError, QueryError), 400, "That cannot be shown"),
    (DamagedError, 409, "A stored file is damaged"),
    (FirstprintError, 500, "This page cannot be shown"),
)


def create_app(warehouse: Warehouse, access: Access, settings: Settings | None = None) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.warehouse = warehouse
    app.state.settings = settings or Settings.model_validate({})
    app.state.snapshots = Snapshots(warehouse)
    app.state.receipts = reviewing.Receipts()

    for pages in PAGES:
        app.include_router(pages.router)
    app.mount("/static", StaticFiles(directory=Path(__file__).with_name("static")))
    app.add_api_route("/plotly.js", _plotly)
    for kind in (FirstprintError, duckdb.Error, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _error_page)
    handle_damage(app, _error_page)
    app.add_middleware(_Gate, access)
    return app


class _Gate:
    """Plain ASGI, because FastAPI's own middleware would end a broken download as if it were whole."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in SECURITY_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        own_answer = None if scope["type"] == "lifespan" else self._answer(Request(scope))
        await (own_answer or self._app)(scope, receive, send_with_headers)

    def _answer(self, request: Request) -> Response | None:
        """None lets the request through."""
        if request.scope["path"] in monitoring.OPEN_PATHS:
            return None
        try:
            self._access.check_host(request)
            response = self._access.exchange_token(request)
            # The refusal page needs its styles, and they hold no data.
            if response is None and not request.scope["path"].startswith("/static/"):
                request.state.user = self._access.identify(request)
        except RefusedError as error:
            return _error_page(request, error)
        return response


def _plotly() -> FileResponse:
    return FileResponse(PLOTLY_BUNDLE, headers={"Cache-Control": "private, max-age=86400"})


def _error_page(request: Request, error: Exception) -> Response:
    known = _as_known(error)
    status, title = next((status, title) for kind, status, title in _PROBLEMS if isinstance(known, kind))
    if status == 500:
        _log.error("%s", known)
    return render(request, "error.html", status=status, title=title, error=known)


def _as_known(error: Exception) -> FirstprintError:
    match error:
        case FirstprintError():
            return error
        case RequestValidationError():
            first = error.errors()[0]
            return UsageError(f"The value of {first['loc'][-1]} is wrong: {first['msg']}.", "Check the link.")
        case HTTPException(status_code=404 | 405):
            return NotFoundError("There is no page at this address.", "Check the link.")
        case HTTPException():
            return UsageError(f"{error.detail}", "Go back and try again.")
        case _:
            return unreadable(error)
