"""What every page needs: the templates, their filters and links."""

from datetime import date, datetime
from functools import partial
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from firstprint.errors import FirstprintError
from firstprint.market import wording
from firstprint.market.clock import format_time
from firstprint.market.venues import VENUE_NAMES
from firstprint.review.cases import age, as_seen
from firstprint.web.caveats import standing_notes

_SECTIONS = (
    ("/", "Overview"),
    ("/cases", "Queue"),
    ("/incidents", "Incidents"),
    ("/openings", "Openings"),
    ("/harm", "Harm"),
    ("/report", "Report"),
    ("/runs", "Runs"),
    ("/sql", "SQL"),
)
_TONES = {
    "bad": ("high", "deviates", "violation", "failed", "missing", "damaged", "blocking"),
    "warn": ("medium", "unverifiable", "escalated", "warning"),
    "good": ("conforms", "closed", "published"),
    "info": ("explained", "open", "awaiting_approval"),
}


class NotFoundError(FirstprintError):
    """The address names nothing in this warehouse. It is shown as a 404 page."""


def segment(text: object) -> str:
    """Archive text as one segment of a path."""
    return quote(str(text), safe="")


def _tone(value: str) -> str:
    return next((tone for tone, values in _TONES.items() if value in values), "")


def _moment(value: datetime | None) -> str:
    return wording.DASH if value is None else f"{value:%Y-%m-%d %H:%M:%S}"


def _long_day(day: date) -> str:
    return f"{day:%A} {day.day} {day:%B %Y}"


templates = Environment(
    loader=PackageLoader("firstprint.web"),
    autoescape=True,
    undefined=StrictUndefined,
    lstrip_blocks=True,
    auto_reload=False,
    finalize=lambda value: wording.DASH if value is None else value,
)
templates.filters |= {
    "age": age,
    "as_seen": as_seen,
    "clock": lambda nanos: wording.DASH if nanos is None else format_time(nanos),
    "count": wording.count,
    "plural": wording.plural,
    "counted": wording.counted,
    "dollars": wording.dollars,
    "each": lambda given: (given or [None]) if isinstance(given, tuple | list) else [given],
    "label": wording.label,
    "price": wording.price,
    "long_day": _long_day,
    "moment": _moment,
    "segment": segment,
    "tone": _tone,
    "venue_name": lambda venue: VENUE_NAMES.get(venue, venue or "Unreadable venue"),
}


def link(request: Request, path: str | None = None, /, **changes: object) -> str:
    """This page's address, or another with the same query, with some parameters changed or removed."""
    given = {name: list(filter(None, request.query_params.getlist(name))) for name in request.query_params}
    merged = {**given, "recorded": None, **changes}
    query = urlencode({name: value for name, value in merged.items() if value not in (None, "")}, doseq=True)
    path = path or quote(request.scope["path"])
    return f"{path}?{query}" if query else path


def render(
    request: Request, template: str, *, section: str = "", status: int = 200, **values: object
) -> HTMLResponse:
    """A page. `section` is the path of the tab to mark, such as /openings."""
    user, snapshots = getattr(request.state, "user", None), request.app.state.snapshots
    frame = {
        "user": user,
        "damaged": snapshots.damage if user else [],
        "settings": request.app.state.settings,
        "standing_notes": []
        if status >= 400 or values.get("caveats")
        else standing_notes(snapshots.current()),
        "sections": _SECTIONS,
        "section": section,
        "link": partial(link, request),
    }
    return HTMLResponse(templates.get_template(template).render(frame | values), status_code=status)
