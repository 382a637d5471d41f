"""The search box."""

from urllib.parse import urlencode

from duckdb import DuckDBPyConnection
from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from firstprint.market.symbols import normalize_symbol
from firstprint.review.cases import find_exception
from firstprint.review.filters import Filter
from firstprint.review.rows import fetch
from firstprint.review.search import latest_days, order_rows, search
from firstprint.review.spelling import searched_symbol
from firstprint.web.lists import exception_link
from firstprint.web.rendering import render, segment
from firstprint.web.snapshots import Connection, CurrentSnapshot

router = APIRouter()

_ORDER_ROWS_AT_ONCE = 3_000_000


@router.get("/search")
def search_page(
    request: Request, snapshot: CurrentSnapshot, connection: Connection, symbol: str = "", q: str = ""
) -> Response:
    text = (q or symbol).strip()
    as_symbol = f"/cases?{urlencode({'symbol': text, 'state': 'all'})}"
    if page := _page_named(connection, text):
        return RedirectResponse(page, status_code=303)
    if not text or normalize_symbol(searched_symbol(text)):
        return RedirectResponse(as_symbol, status_code=303)
    asked = Filter.parse(request.query_params).of_days()
    days, earlier = latest_days(snapshot.remember("order rows", order_rows), asked, _ORDER_ROWS_AT_ONCE)
    found = search(connection, text, days)
    is_class = fetch(connection, "SELECT 1 FROM cases WHERE upper(root) = upper(?) LIMIT 1", [text])
    if not found.total and asked == Filter() and (symbol or is_class or not earlier):
        return RedirectResponse(as_symbol, status_code=303)
    return render(
        request, "search.html", text=text, found=found, days=days, earlier=earlier, as_symbol=as_symbol
    )


def _page_named(connection: DuckDBPyConnection, text: str) -> str | None:
    for view, column in (("cases", "case_id"), ("incidents", "incident_id")):
        if named := fetch(
            connection, f"SELECT {column} FROM {view} WHERE upper({column}) = upper(?)", [text]
        ):
            return f"/{view}/{segment(named[0][column])}"
    exception = find_exception(connection, text)
    return exception_link(exception) if exception else None
