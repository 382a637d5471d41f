"""Keeping the pages up when a stored file is damaged."""

from collections.abc import Callable
from contextlib import suppress

import duckdb
import polars as pl
from fastapi import FastAPI, Request, Response
from fastapi.responses import RedirectResponse

from firstprint.errors import DamagedError, FirstprintError, WarehouseError, explained
from firstprint.warehouse.store import Warehouse
from firstprint.web.snapshots import Snapshots


def handle_damage(app: FastAPI, error_page: Callable[[Request, Exception], Response]) -> None:
    """When a page cannot read something, find the file. If that is news, the page is asked for again."""
    warehouse: Warehouse = app.state.warehouse
    snapshots: Snapshots = app.state.snapshots

    def answer(request: Request, error: Exception) -> Response:
        if not isinstance(error, DamagedError):
            cause = error.__cause__ or error.__context__ if isinstance(error, WarehouseError) else error
            error = warehouse.damage_behind(cause or error) or error
        if isinstance(error, DamagedError) and request.method == "GET" and _is_news(request, snapshots):
            path = "/" + request.scope["raw_path"].decode("latin-1").partition("?")[0].lstrip("/\\")
            return RedirectResponse(f"{path}?{request.url.query}".removesuffix("?"))
        known = isinstance(error, FirstprintError | duckdb.Error)
        return error_page(request, error if known else explained(error))

    for kind in (WarehouseError, duckdb.Error, pl.exceptions.PolarsError, OSError):
        app.add_exception_handler(kind, answer)


def _is_news(request: Request, snapshots: Snapshots) -> bool:
    """Whether the pages now go around damage that they did not when this request began."""
    known = getattr(request.state, "known_damage", snapshots.damage)
    with suppress(WarehouseError, duckdb.Error):
        snapshots.current()
    return snapshots.damage != known
