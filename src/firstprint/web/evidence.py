"""The evidence pages, and the address of a case's evidence pack."""

from datetime import date
from functools import partial
from itertools import chain
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import HTMLResponse

from firstprint.errors import UsageError
from firstprint.evidence.assembly import evidence_for
from firstprint.evidence.book import books_at, parse_instant, side_listings
from firstprint.evidence.document import Subject
from firstprint.evidence.lookup import Judged, Wanted, find, matching
from firstprint.evidence.stored import NotJudgedError
from firstprint.market.clock import format_time
from firstprint.market.venues import OPTION_VENUE_SPELLINGS, OPTION_VENUES
from firstprint.review.filters import Filter
from firstprint.review.spelling import searched_symbol
from firstprint.web.caveats import Caveats
from firstprint.web.downloads import LongDownload, saved_as
from firstprint.web.evidence_drawing import plotted
from firstprint.web.evidence_pack import as_html, as_zip, read_pack
from firstprint.web.evidence_view import HELPERS
from firstprint.web.lists import evidence_link
from firstprint.web.rendering import NotFoundError, render
from firstprint.web.snapshots import Connection, CurrentSnapshot, CurrentWarehouse, Snapshot

router = APIRouter()

SubjectId = Annotated[str, Query(alias="id")]
_OTHERS_SHOWN, _ORDERS_SHOWN = 12, 500


@router.get("/openings/{day}/{venue}/{symbol}/{sequence}")
def opening_page(
    request: Request,
    snapshot: CurrentSnapshot,
    day: date,
    venue: str,
    symbol: str,
    sequence: Annotated[int, Path(ge=0, le=10**9)],
) -> Response:
    wanted = Wanted(
        "opening", OPTION_VENUE_SPELLINGS.get(venue.upper(), venue), searched_symbol(symbol), sequence
    )
    return _page(request, snapshot, day, wanted)


@router.get("/crosses/{day}")
def cross_page(request: Request, snapshot: CurrentSnapshot, day: date, cross_id: SubjectId) -> Response:
    return _page(request, snapshot, day, Wanted("cross", subject_id=cross_id))


@router.get("/pegs/{day}/{symbol:path}")
def peg_page(
    request: Request, snapshot: CurrentSnapshot, day: date, symbol: str, fill_id: SubjectId
) -> Response:
    return _page(request, snapshot, day, Wanted("peg", symbol=symbol, subject_id=fill_id))


@router.get("/verdicts/{rule}/{day}")
def verdict_page(
    request: Request,
    snapshot: CurrentSnapshot,
    rule: str,
    day: date,
    symbol: str,
    venue: str | None = None,
    sequence: Annotated[int | None, Query(ge=0, le=10**9)] = None,
    subject_id: Annotated[str | None, Query(alias="id")] = None,
) -> Response:
    return _page(request, snapshot, day, Wanted(rule, venue, symbol, sequence, subject_id))


@router.get("/book")
def book_page(request: Request, snapshot: CurrentSnapshot) -> Response:
    asked = {
        name: request.query_params.get(name, "").strip() for name in ("symbol", "venue", "date", "at", "run")
    }
    found: dict[str, object] = {"books": [], "error": None, "caveats": None, "superseded": False}
    status = 200
    if asked["symbol"] and asked["at"]:
        try:
            day, instant = parse_instant(asked["at"], Filter.parse({"date": asked["date"]}).day)
            run = snapshot.run(day, asked["run"] or None)
            venue = OPTION_VENUE_SPELLINGS.get(asked["venue"].upper(), asked["venue"]) or None
            found |= {
                "books": books_at(run, searched_symbol(asked["symbol"]), venue, instant),
                "caveats": Caveats.of([], simulated=run.record.provenance.simulated),
                "superseded": run.record.status == "superseded",
                "opening_link": lambda b: _link(
                    Subject("opening", b.venue, b.symbol, 0), day, asked["run"] or None
                ),
            }
        except (UsageError, NotJudgedError) as error:  # shown beside the form, which keeps what was typed
            found["error"], status = error, 400 if isinstance(error, UsageError) else 404
    return render(
        request,
        "evidence/book.html",
        section="/openings",
        status=status,
        asked=asked,
        venues={venue: venue for venue in OPTION_VENUES},
        side_listings=partial(side_listings, most=_ORDERS_SHOWN),
        **found,
    )


@router.get("/cases/{case_id:path}/pack")
def pack_download(warehouse: CurrentWarehouse, connection: Connection, case_id: str) -> Response:
    pack = read_pack(warehouse, connection, case_id)
    return HTMLResponse(as_html(pack), headers=saved_as(f"{pack.name}.html"))


@router.get("/cases/{case_id:path}/pack.zip")
def complete_pack_download(warehouse: CurrentWarehouse, connection: Connection, case_id: str) -> Response:
    # A large case takes a while, and a proxy would give up on an answer that is silent for so long.
    pack = read_pack(warehouse, connection, case_id)
    pieces = as_zip(pack)
    begun = chain([next(pieces)], pieces)  # most faults show in the first piece, in time for an error page
    return LongDownload(begun, media_type="application/zip", headers=saved_as(f"{pack.name}.zip"))


def _page(request: Request, snapshot: Snapshot, day: date, wanted: Wanted) -> Response:
    run_id = request.query_params.get("run")
    try:
        run = snapshot.run(day, run_id)
        judged = find(run, wanted)[0]
    except NotJudgedError as error:
        raise NotFoundError(error.cause, error.next_step) from None
    subject, source = judged.subject, run.record.provenance
    # A series has a few openings, which are worth comparing. A stock may have thousands of fills.
    kin = matching(run, Wanted(subject.rule, symbol=subject.symbol)) if subject.sequence is not None else []
    return render(
        request,
        "evidence/page.html",
        section="/openings",
        evidence=evidence_for(run, judged),
        caveats=Caveats.of(
            [judged.row["rule_version"] or ""], simulated=source.simulated, settings=source.settings
        ),
        draw=plotted,
        book_link=_book_link(judged, day, run_id),
        latest=_link(subject, day, None),
        permanent=_link(subject, day, run.record.run_id),
        tabs={_link(other.subject, day, run_id): other for other in kin[:_OTHERS_SHOWN]},
        **HELPERS,
    )


def _book_link(judged: Judged, day: date, run_id: str | None) -> str | None:
    """To the book that was judged: at T, or at the day's end for a series that never opened."""
    subject, instant = judged.subject, judged.row.get("opened_at") or judged.row.get("ts")
    if subject.venue not in OPTION_VENUES or not (instant or subject.rule == "opening"):
        return None
    query = {"symbol": subject.symbol, "venue": subject.venue, "date": day, "run": run_id}
    query["at"] = format_time(instant) if instant else "23:59:59.999999999"
    return f"/book?{urlencode({name: value for name, value in query.items() if value})}"


def _link(subject: Subject, day: date, run_id: str | None) -> str:
    return evidence_link(vars(subject) | {"trade_date": day}, run_id=run_id)
