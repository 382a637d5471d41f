"""The list of incidents, an incident's page, and their forms."""

from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Form, Request, Response

from firstprint.checks.registry import CODES
from firstprint.market.venues import VENUES
from firstprint.review import cases, incident_actions, incidents
from firstprint.review.actions import Action, Outcome
from firstprint.review.desk import Desk
from firstprint.review.filters import Filter
from firstprint.review.incident_actions import ALLOWED, Terms, incident_obstacle
from firstprint.review.recurrences import companion_codes, recurrences
from firstprint.web.rendering import render, segment
from firstprint.web.reviewing import SignedForm, answer, reviewer_named
from firstprint.web.snapshots import Connection, CurrentSnapshot

router = APIRouter()

_CHOICES = {"codes": sorted(CODES), "venues": VENUES}


class TermsForm(SignedForm):
    title: str = ""
    owner: str = ""
    ticket: str = ""
    code: tuple[str, ...] = ()
    venue: tuple[str, ...] = ()
    classes: str = ""  # separated by commas
    participant: tuple[str, ...] = ()
    first_day: str = ""
    last_day: str = ""

    def as_query(self) -> dict[str, object]:
        """What fills the form for a new incident."""
        renamed = {"class": self.classes.split(","), "from": self.first_day, "to": self.last_day}
        return self.model_dump(include={"title", "owner", "ticket", "code", "venue", "participant"}) | renamed

    def terms(self, request: Request, owner_now: str | None = None) -> Terms:
        owner = None if self.owner == owner_now else reviewer_named(request, self.owner)
        return Terms(self.title, owner, self.ticket, Filter.parse(self.as_query()))


class DecisionForm(SignedForm):
    action: str = ""
    disposition: str = ""
    seen: str = ""


@router.get("/incidents")
def incident_list(request: Request, snapshot: CurrentSnapshot, connection: Connection) -> Response:
    return render(
        request,
        "incidents.html",
        section="/incidents",
        incidents=incidents.list_incidents(connection),
        recurrences=recurrences(connection, snapshot.remember("companions", companion_codes)),
    )


@router.get("/incidents/new")
def new_incident(request: Request, title: str = "", owner: str = "", ticket: str = "") -> Response:
    """A filter in the query fills the form."""
    return render(
        request,
        "incident_new.html",
        section="/incidents",
        incident={"title": title, "owner": owner or request.state.user.name, "ticket": ticket},
        attaching=Filter.parse(request.query_params),
        choices=_CHOICES,
    )


@router.post("/incidents")
def open_incident(
    request: Request, snapshot: CurrentSnapshot, form: Annotated[TermsForm, Form()]
) -> Response:
    def write(desk: Desk) -> Outcome:
        return incident_actions.open_incident(desk, form.terms(request), reason=form.reason)

    return answer(
        request,
        snapshot,
        form,
        f"/incidents/new?{urlencode(form.as_query(), doseq=True)}",
        write,
        lambda done: f"/incidents/{done.entries[0]['case_id']}",
    )


@router.get("/incidents/{incident_id}")
def incident_page(request: Request, connection: Connection, incident_id: str, page: int = 1) -> Response:
    incident = incidents.find_incident(connection, incident_id)
    attaching, held = incidents.filter_of(incident), incidents.members(incident)
    return render(
        request,
        "incident.html",
        section="/incidents",
        incident=incident,
        attaching=Filter.parse(attaching or {}),
        filter_in_words=attaching and incidents.filter_in_words(attaching),
        choices=_CHOICES,
        page=cases.list_cases(connection, held, sort="action", page=page, size=25),
        totals=cases.selection(connection, held),
        covered=incidents.covered_by_proposal(connection, incident),
        history=incidents.incident_history(connection, incident),
        seen=incidents.incident_as_seen(connection, incident),
        actions=[step for step in ALLOWED if not incident_obstacle(incident, request.state.user.name, step)],
        receipt=request.app.state.receipts.get(request),
    )


@router.post("/incidents/{incident_id}")
def edit_incident(
    request: Request,
    snapshot: CurrentSnapshot,
    connection: Connection,
    incident_id: str,
    form: Annotated[TermsForm, Form()],
) -> Response:
    def write(desk: Desk) -> Outcome:
        terms = form.terms(request, incidents.find_incident(connection, incident_id)["owner"])
        return incident_actions.edit(desk, incident_id, terms, form.reason)

    return answer(request, snapshot, form, f"/incidents/{segment(incident_id)}", write)


@router.post("/incidents/{incident_id}/reviews")
def decide_incident(
    request: Request, snapshot: CurrentSnapshot, incident_id: str, form: Annotated[DecisionForm, Form()]
) -> Response:
    def write(desk: Desk) -> Outcome:
        action = Action(form.action, form.reason, form.disposition)
        return incident_actions.decide_incident(desk, incident_id, action, form.seen)

    return answer(request, snapshot, form, f"/incidents/{segment(incident_id)}", write)
